"""From format 2, which release 1.1.0 wrote, to format 3."""

import json
from sqlite3 import Connection

from supervisor.journal.migration.rows import run, store, value_in
from supervisor.journal.writing import text

_NEW_TABLES = """
CREATE TABLE answers (
    who TEXT NOT NULL, key TEXT NOT NULL, at INTEGER NOT NULL, request TEXT NOT NULL, answer TEXT NOT NULL,
    PRIMARY KEY (who, key)
)
"""


def migrate(db: Connection) -> None:
    run(db, _NEW_TABLES)
    _orders(db)


def _orders(db: Connection) -> None:
    for number, value in db.execute("SELECT number, value FROM accounts").fetchall():
        account = json.loads(value) | {"held": False}
        db.execute("UPDATE accounts SET value = ? WHERE number = ?", (text(account), number))
    if accepted := value_in(db, "documents", "accepted"):
        accepted["orders"] = [order | {"held": False} for order in accepted["orders"]]
        store(db, "documents", "accepted", accepted)
