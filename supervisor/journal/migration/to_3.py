"""From format 2, which release 1.1.0 wrote, to format 3."""

import json
import tomllib
from sqlite3 import Connection
from zoneinfo import available_timezones

from supervisor.journal.migration.rows import run, store, value_in
from supervisor.journal.writing import text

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
    _zone(db)


def _orders(db: Connection) -> None:
    for number, value in db.execute("SELECT number, value FROM accounts").fetchall():
        account = json.loads(value) | {"held": False}
        db.execute("UPDATE accounts SET value = ? WHERE number = ?", (text(account), number))
    if accepted := value_in(db, "documents", "accepted"):
        accepted["orders"] = [order | {"held": False} for order in accepted["orders"]]
        store(db, "documents", "accepted", accepted)


def _machines(db: Connection) -> None:
    for name, value in db.execute("SELECT name, value FROM machines").fetchall():
        store(db, "machines", name, json.loads(value) | {"breakdown": None})


def _zone(db: Connection) -> None:
    if line := value_in(db, "facts", "line"):
        accepted = value_in(db, "documents", "accepted") or {}
        store(db, "facts", "line", line | {"zone": _zone_in(accepted.get("text") or "")})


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
