"""Reads and writes the JSON of a journal whose format today's `documents` does not know."""

import json
from sqlite3 import Connection
from typing import Any

from supervisor.journal.writing import text


def value_in(db: Connection, table: str, name: str) -> Any:
    row = db.execute(f"SELECT value FROM {table} WHERE name = ?", (name,)).fetchone()
    return row and json.loads(row[0])


def store(db: Connection, table: str, name: str, value: Any) -> None:
    db.execute(f"REPLACE INTO {table} VALUES (?, ?)", (name, text(value)))


def run(db: Connection, statements: str) -> None:
    """Not `executescript`, which would commit what came before."""
    for statement in statements.split(";"):
        db.execute(statement)
