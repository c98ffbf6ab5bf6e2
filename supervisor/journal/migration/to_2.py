"""From format 1, which release 1.0.0 wrote, to format 2."""

import json
from collections import Counter
from sqlite3 import Connection
from typing import Any

from supervisor.journal.migration.rows import run, store, value_in
from supervisor.journal.writing import text
from supervisor.model.names import fold

_NEW_TABLES = """
ALTER TABLE periods ADD COLUMN closed_at INTEGER;
ALTER TABLE parts ADD COLUMN entry INTEGER NOT NULL DEFAULT 0;
ALTER TABLE parts ADD COLUMN rank INTEGER;
ALTER TABLE parts ADD COLUMN recipe INTEGER;
ALTER TABLE parts ADD COLUMN in_buffer INTEGER NOT NULL DEFAULT 0;
CREATE INDEX parts_in_the_plan ON parts (rank) WHERE rank IS NOT NULL;
ALTER TABLE operations ADD COLUMN rejected INTEGER NOT NULL DEFAULT 0;
ALTER TABLE operations ADD COLUMN changeover INTEGER NOT NULL DEFAULT 0;
CREATE TABLE accounts (
    number INTEGER PRIMARY KEY, folded_id TEXT NOT NULL UNIQUE, finished_in INTEGER, value TEXT NOT NULL
);
CREATE INDEX accounts_by_period ON accounts (finished_in);
CREATE TABLE samples (
    machine TEXT NOT NULL, product TEXT NOT NULL, basis INTEGER NOT NULL, ratios TEXT NOT NULL,
    PRIMARY KEY (machine, product)
) WITHOUT ROWID;
CREATE TABLE learnt (machine TEXT PRIMARY KEY, times TEXT NOT NULL);
CREATE TABLE events (
    number INTEGER PRIMARY KEY AUTOINCREMENT, at INTEGER NOT NULL, kind TEXT NOT NULL,
    order_id TEXT, product TEXT NOT NULL, job TEXT
)
"""


def migrate(db: Connection) -> None:
    run(db, _NEW_TABLES)
    line = value_in(db, "facts", "line") or {"machines": [], "skew": 0}
    _machines(db)
    _parts_and_plan(db, line["machines"])
    _changeovers(db)
    _accounts(db, line["skew"])
    _small_documents(db, line)


def _machines(db: Connection) -> None:
    machines = [json.loads(value) for (value,) in db.execute("SELECT value FROM machines")]
    in_use = (value_in(db, "facts", "line") or {}).get("machines", [])
    db.execute("DELETE FROM machines")
    for old in sorted(machines, key=lambda machine: machine["name"] in in_use):
        intent, counters = old["memory"]["intent"], old.pop("memory")["counters"]
        if intent:
            intent["marks"] = [intent.pop("accepted_before")]
        new = {"protocol": "counter", "intent": intent, "counters": counters, "rejects": 0, "confirmed": []}
        store(db, "machines", fold(old["name"]), old | new)


def _parts_and_plan(db: Connection, machines: list[str]) -> None:
    """Every machine's queue was the sequence, so a part's place follows from how far it has come."""
    plan = value_in(db, "documents", "plan") or {"numbers": [], "ahead_of": []}
    numbers = plan["numbers"]
    known = dict(db.execute("SELECT number, outcome FROM parts"))
    if not {number for number, outcome in known.items() if outcome is None} <= {*numbers} <= known.keys():
        raise ValueError("its plan and its parts do not agree")
    intents = (
        json.loads(value)["intent"] for (value,) in db.execute("SELECT value FROM machines").fetchall()
    )
    recipes = {intent["job"][0]: intent["job"][1] for intent in intents if intent}
    progress = "SELECT part, count(*), max(length) FROM operations GROUP BY part"
    reached = {part: (count, length) for part, count, length in db.execute(progress)}
    for rank, number in enumerate(numbers, 1):
        if number in reached:
            count, length = reached[number]
            pushed = rank < len(numbers) and reached.get(numbers[rank], (0, 0))[0] >= count
            # 0 stands for a recipe that is not known, and is taken from the plant file.
            recipe = recipes.get(number, 0) if length else None
            row = (rank, recipe, pushed and count < len(machines), number)
            db.execute("UPDATE parts SET rank = ?, recipe = ?, in_buffer = ? WHERE number = ?", row)
    graces = [
        [numbers[count - 1], machine, start]
        for machine, windows in enumerate(plan["ahead_of"])
        for start, count in windows
        if count
    ]
    store(db, "documents", "plan", {"numbers": numbers, "machines": [], "turns": [], "graces": graces})


def _changeovers(db: Connection) -> None:
    """Format 1 has only the sum of changeover and overhead. The least of those sums is the overhead."""
    (overhead,) = db.execute(
        "SELECT min(length - time) FROM operations WHERE 0 < time AND time <= length"
    ).fetchone()
    db.execute(
        "UPDATE operations SET changeover = max(0, length - time - ?) WHERE time > 0", (overhead or 0,)
    )


def _accounts(db: Connection, skew: int) -> None:
    """Format 1 counted the parts that an order was given, whether they were made or still open."""
    orders = (value_in(db, "documents", "orders") or {"orders": []})["orders"]
    stated = {fold(order["id"]): order for order in orders if order["id"]}
    given: Counter[str] = Counter()
    ids, products, open_parts, begun, scrapped, last_made = {}, {}, Counter[str](), set(), Counter[str](), {}
    for order_id, parts in db.execute("SELECT id, parts FROM orders").fetchall():
        given[fold(order_id)] += parts
        ids[fold(order_id)] = order_id
    for order_id, product, outcome, recipe, period, closed_at in db.execute(
        "SELECT order_id, product, outcome, recipe, period, closed_at FROM parts WHERE order_id IS NOT NULL "
        "ORDER BY closed_at"
    ):
        key = fold(order_id)
        products[key] = product
        open_parts[key] += 1 if outcome is None else 0
        scrapped[key] += 1 if outcome == "scrapped" else 0
        if outcome is None:
            ids[key] = order_id
        if outcome is None and recipe is not None:
            begun.add(key)
        if outcome == "made":
            last_made[key] = [period, closed_at + skew]
    (period,) = db.execute("SELECT ifnull(max(number), 1) FROM periods").fetchone()
    for number, (key, order_id) in enumerate(ids.items(), 1):
        made, order = max(0, given[key] - open_parts[key]), stated.get(key, {})
        quantity = order.get("quantity", given[key])
        finished = last_made.get(key, [0, 0]) if made and made >= quantity and not open_parts[key] else None
        account = {
            "id": order_id,
            "number": number,
            "product": order.get("product", products.get(key, "")),
            "quantity": quantity,
            "source": "file",
            "period": period,
            "withdrawn": not order,
            "begun": made > 0 or key in begun,
            "made_here": made,
            "scrapped": scrapped[key],
            "reported": None,
            "done_elsewhere": None,
            "reported_ahead": 0,
            "weight": 1,
            "due": None,
            "release": None,
            "finished": finished,
        }
        db.execute(
            "INSERT INTO accounts VALUES (?, ?, ?, ?)", (number, key, finished and finished[0], text(account))
        )
    db.execute("DROP TABLE orders")
    db.execute("DELETE FROM documents WHERE name = 'orders'")
    rows = [
        order | {"done": None, "weight": 1, "due": None, "release": None, "other_ids": []} for order in orders
    ]
    store(db, "documents", "accepted", {"path": None, "text": None, "id_column": None, "orders": rows})


def _small_documents(db: Connection, line: dict[str, Any]) -> None:
    if line["machines"]:
        stages = list(range(len(line["machines"])))
        store(db, "facts", "line", line | {"stages": stages, "overtaking": False, "draining": False})
    for number, value in db.execute("SELECT number, value FROM periods").fetchall():
        db.execute(
            "UPDATE periods SET value = ? WHERE number = ?",
            (text(json.loads(value) | {"piled_up": [], "standing_dues": []}), number),
        )
    if ledger := value_in(db, "documents", "ledger"):
        serials: dict[str, int] = {}
        for product, serial in ledger["serials"].items():
            serials[fold(product)] = max(serial, serials.get(fold(product), 0))
        served = [[entry["shift"], _standing(entry["standing"])] for entry in ledger["served"]]
        new = {
            "serials": serials,
            "standing": _standing(ledger["standing"]),
            "done_before": {},
            "served": served,
        }
        store(db, "documents", "ledger", ledger | new)
    if book := value_in(db, "documents", "maintenance"):
        for entry in book["entries"]:
            entry.update(
                window=_window(entry["window"]), in_file=_window(entry["in_file"]), missing_since=None
            )
        store(db, "documents", "maintenance", book)


def _standing(counts: dict[str, int]) -> dict[str, list[int]]:
    return {fold(product): [count] for product, count in counts.items()}


def _window(old: dict[str, Any] | None) -> dict[str, Any] | None:
    if old is None:
        return None
    every_day = {"days": [0, 1, 2, 3, 4, 5, 6], "season": [None, None]}
    return {
        "machines": [old.pop("machine")],
        **old,
        **every_day,
        "pause": False,
        "duration": None,
        "notice": 900_000_000,
    }
