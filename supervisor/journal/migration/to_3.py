"""From format 2, which release 1.1.0 wrote, to format 3."""

import json
import tomllib
from sqlite3 import Connection
from zoneinfo import available_timezones

from supervisor.journal.migration.rows import run, store, value_in
from supervisor.journal.writing import text
from supervisor.model.names import fold

_NEW_TABLES = """
CREATE INDEX operations_by_period ON operations (period, started_at);
CREATE INDEX operations_without_end ON operations (part) WHERE ended_at IS NULL;
ALTER TABLE waits ADD COLUMN since_start INTEGER;
CREATE TABLE reports (
    period INTEGER PRIMARY KEY, head TEXT NOT NULL, details TEXT NOT NULL, counted TEXT NOT NULL
);
CREATE TABLE answers (
    who TEXT NOT NULL, key TEXT NOT NULL, at INTEGER NOT NULL, request TEXT NOT NULL, answer TEXT NOT NULL,
    PRIMARY KEY (who, key)
)
"""


def migrate(db: Connection) -> None:
    run(db, _NEW_TABLES)
    _orders(db)
    _machines(db)
    _line(db)


def _orders(db: Connection) -> None:
    for number, value in db.execute("SELECT number, value FROM accounts").fetchall():
        account = json.loads(value) | {"held": False}
        db.execute("UPDATE accounts SET value = ? WHERE number = ?", (text(account), number))
    if accepted := value_in(db, "documents", "accepted"):
        accepted["orders"] = [order | {"held": False} for order in accepted["orders"]]
        store(db, "documents", "accepted", accepted)


def _machines(db: Connection) -> None:
    for name, value in db.execute("SELECT name, value FROM machines").fetchall():
        machine = json.loads(value)
        rejected = [number for number, _ in machine["confirmed"] if _was_rejected(db, number, name)]
        store(db, "machines", name, machine | {"breakdown": None, "rejected": rejected})


def _was_rejected(db: Connection, part: int, folded_machine: str) -> bool:
    rows = db.execute("SELECT machine FROM operations WHERE part = ? AND rejected", (part,))
    return any(fold(machine) == folded_machine for (machine,) in rows)


def _line(db: Connection) -> None:
    if line := value_in(db, "facts", "line"):
        accepted = value_in(db, "documents", "accepted") or {}
        zone = _zone_in(accepted.get("text") or "")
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
