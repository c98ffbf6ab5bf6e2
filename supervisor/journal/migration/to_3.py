"""From format 2, which release 1.1.0 wrote, to format 3."""

import json
import tomllib
from collections.abc import Mapping
from sqlite3 import Connection
from zoneinfo import available_timezones

from supervisor.journal.migration.rows import run, store, value_in
from supervisor.journal.writing import text
from supervisor.model.names import fold

_NEW_TABLES = """
ALTER TABLE parts ADD COLUMN skipped INTEGER NOT NULL DEFAULT 0;
ALTER TABLE parts ADD COLUMN route INTEGER;
ALTER TABLE parts ADD COLUMN pieces INTEGER NOT NULL DEFAULT 1;
ALTER TABLE parts ADD COLUMN made_good INTEGER NOT NULL DEFAULT 0;
ALTER TABLE parts ADD COLUMN made_scrap INTEGER NOT NULL DEFAULT 0;
ALTER TABLE events ADD COLUMN pieces INTEGER;
UPDATE events SET pieces = 1 WHERE job IS NOT NULL;
CREATE TABLE moves (
    part INTEGER NOT NULL, nth INTEGER NOT NULL, step INTEGER NOT NULL,
    carrier TEXT, source TEXT, target TEXT, bay INTEGER NOT NULL,
    period INTEGER NOT NULL, started_at INTEGER NOT NULL, ended_at INTEGER NOT NULL,
    PRIMARY KEY (part, nth)
) WITHOUT ROWID;
CREATE INDEX moves_by_period ON moves (period);
CREATE TABLE output (
    period INTEGER NOT NULL, machine TEXT NOT NULL, product TEXT NOT NULL,
    good INTEGER NOT NULL, scrap INTEGER NOT NULL, ideal INTEGER NOT NULL,
    PRIMARY KEY (period, machine, product)
) WITHOUT ROWID;
INSERT INTO output SELECT operations.period, machine, product, sum(NOT rejected), sum(rejected), sum(time)
    FROM operations JOIN parts ON part = number WHERE ended_at IS NOT NULL AND length > 0
    GROUP BY operations.period, machine, product;
CREATE TABLE routes (number INTEGER PRIMARY KEY, value TEXT NOT NULL UNIQUE);
ALTER TABLE operations RENAME TO by_machine;
CREATE TABLE operations (
    part INTEGER NOT NULL, machine TEXT NOT NULL, period INTEGER NOT NULL,
    started_at INTEGER NOT NULL, ended_at INTEGER,
    length INTEGER NOT NULL, time INTEGER NOT NULL, timed INTEGER NOT NULL,
    rejected INTEGER NOT NULL DEFAULT 0, changeover INTEGER NOT NULL DEFAULT 0,
    step INTEGER NOT NULL, recipe INTEGER, pieces INTEGER NOT NULL, scrap INTEGER NOT NULL,
    PRIMARY KEY (part, step)
) WITHOUT ROWID;
CREATE INDEX operations_by_period ON operations (period, started_at);
CREATE INDEX operations_without_end ON operations (part) WHERE ended_at IS NULL;
ALTER TABLE waits ADD COLUMN since_start INTEGER;
CREATE TABLE resource_waits (
    period INTEGER NOT NULL, machine TEXT NOT NULL, resource TEXT NOT NULL, ticks INTEGER NOT NULL,
    PRIMARY KEY (period, machine, resource)
) WITHOUT ROWID;
CREATE TABLE resource_use (
    period INTEGER NOT NULL, resource TEXT NOT NULL,
    present INTEGER NOT NULL, busy INTEGER NOT NULL, all_busy INTEGER NOT NULL,
    PRIMARY KEY (period, resource)
) WITHOUT ROWID;
CREATE TABLE reports (
    period INTEGER PRIMARY KEY, head TEXT NOT NULL, sums TEXT NOT NULL, counted TEXT NOT NULL,
    details TEXT NOT NULL
);
CREATE TABLE stops (
    number INTEGER PRIMARY KEY, machine TEXT NOT NULL, cause TEXT NOT NULL, fault_code INTEGER NOT NULL,
    started_at INTEGER NOT NULL, seen_at INTEGER NOT NULL, period INTEGER NOT NULL, is_over INTEGER NOT NULL,
    reason TEXT, planned INTEGER NOT NULL, note TEXT, who TEXT
);
CREATE INDEX stops_not_over ON stops (number) WHERE NOT is_over;
CREATE TABLE stop_times (
    stop INTEGER NOT NULL, period INTEGER NOT NULL, ticks INTEGER NOT NULL, PRIMARY KEY (stop, period)
) WITHOUT ROWID;
CREATE INDEX stop_times_by_period ON stop_times (period);
CREATE TABLE rulings (
    part INTEGER NOT NULL, period INTEGER NOT NULL, at INTEGER NOT NULL, who TEXT NOT NULL,
    ruling TEXT NOT NULL, machine TEXT, step INTEGER NOT NULL, pieces INTEGER NOT NULL,
    counts_against INTEGER NOT NULL, reason TEXT
);
CREATE INDEX rulings_by_part ON rulings (part);
CREATE TABLE serials (part INTEGER PRIMARY KEY, serial TEXT NOT NULL COLLATE NOCASE);
CREATE INDEX serials_by_text ON serials (serial);
CREATE INDEX parts_by_id ON parts (id COLLATE NOCASE);
CREATE INDEX parts_by_order ON parts (order_id COLLATE NOCASE);
CREATE INDEX changes_by_period ON changes (period);
CREATE TABLE answers (
    who TEXT NOT NULL, key TEXT NOT NULL, at INTEGER NOT NULL, request TEXT NOT NULL, answer TEXT NOT NULL,
    PRIMARY KEY (who, key)
)
"""


def migrate(db: Connection) -> None:
    run(db, _NEW_TABLES)
    line = value_in(db, "facts", "line") or {"machines": (), "stages": ()}
    stage_of = dict(zip(map(fold, line["machines"]), line["stages"], strict=True))
    _operations(db, stage_of)
    _plan(db)
    _orders(db)
    _machines(db, stage_of)
    _line(db)
    _maintenance(db)


def _operations(db: Connection, stage_of: Mapping[str, int]) -> None:
    """A part that is in the plan took one step at each stage. An older one may have run on another line."""
    db.create_function("stage_of", 1, lambda name: stage_of.get(fold(name), -1), deterministic=True)
    db.execute(
        "REPLACE INTO operations SELECT by_machine.*, CASE WHEN parts.period IS NULL OR rank IS NOT NULL "
        "THEN stage_of(machine) + 1 "
        "ELSE row_number() OVER (PARTITION BY part ORDER BY started_at, ended_at IS NULL, stage_of(machine)) "
        "END, CASE WHEN length THEN nullif(recipe, 0) END, 1, rejected "
        "FROM by_machine LEFT JOIN parts ON part = number ORDER BY started_at"
    )
    db.execute("DROP TABLE by_machine")


def _plan(db: Connection) -> None:
    """Machines and turns went by stage. The order needs to be right only within each stage."""
    if plan := value_in(db, "documents", "plan"):
        machines, turns = plan.pop("machines"), plan.pop("turns")
        stages, count = len(machines or turns), len(plan["numbers"])
        plan["firsts"] = list(range(0, stages * count + 1, stages)) if stages else []
        plan["machines"] = [machine for row in zip(*machines, strict=True) for machine in row]
        plan["order"] = [position * stages + stage for stage, row in enumerate(turns) for position in row]
        store(db, "documents", "plan", plan)


def _orders(db: Connection) -> None:
    for number, value in db.execute("SELECT number, value FROM accounts").fetchall():
        account = json.loads(value) | {"held": False, "from_step": None, "closed_midway": 0}
        account["steering"] = [None, None, 0, []]
        db.execute("UPDATE accounts SET value = ? WHERE number = ?", (text(account), number))
    if accepted := value_in(db, "documents", "accepted"):
        accepted["orders"] = [order | {"held": False, "from_step": None} for order in accepted["orders"]]
        store(db, "documents", "accepted", accepted)


def _machines(db: Connection, stage_of: Mapping[str, int]) -> None:
    for name, value in db.execute("SELECT name, value FROM machines").fetchall():
        machine = json.loads(value)
        rejected = [number for number, _ in machine["confirmed"] if _was_rejected(db, number, name)]
        if machine["intent"]:
            machine["intent"] |= {"tally": [0, 0], "at_most": None}
        origin = stage_of[name] - 1 if stage_of.get(name) else None
        machine |= {"last_step": None, "lead": 0, "resumed_at": None, "booked": [0, 0]}
        machine |= {"tools": [], "set_up": None, "prepared": False, "trip": None, "at": None}
        store(db, "machines", name, machine | {"breakdown": None, "rejected": rejected, "origin": origin})


def _maintenance(db: Connection) -> None:
    if book := value_in(db, "documents", "maintenance"):
        for entry in book["entries"]:
            for window in filter(None, (entry["window"], entry["in_file"])):
                window.update(needs=[], count=None, reason=None)
        store(db, "documents", "maintenance", book)


def _was_rejected(db: Connection, part: int, folded_machine: str) -> bool:
    rows = db.execute("SELECT machine FROM operations WHERE part = ? AND rejected", (part,))
    return any(fold(machine) == folded_machine for (machine,) in rows)


def _line(db: Connection) -> None:
    if line := value_in(db, "facts", "line"):
        accepted = value_in(db, "documents", "accepted") or {}
        zone = _zone_in(accepted.get("text") or "")
        line |= {"served": [], "stores": [], "places": [], "hold_reason": None}
        store(db, "facts", "line", line | {"zone": zone, "held_by": [], "hold_number": 0})


def _zone_in(plant_file: str) -> str | None:
    """Format 2 holds the text of the plant file. If that names no zone in full, the daemon's start will."""
    try:
        stated = tomllib.loads(plant_file.removeprefix("\ufeff")).get("timezone")
    except tomllib.TOMLDecodeError:
        return None
    if not isinstance(stated, str):
        return None
    names = {name.lower(): name for name in available_timezones()}
    return names.get(stated.strip().lower().replace(" ", "_"))
