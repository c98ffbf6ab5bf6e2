"""The journal's format. Records that are only ever read whole are kept as JSON."""

import re
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

from supervisor.control.records import Anchor, Book, Ledger, LineRecord, Orders, PlanRecord

VERSION = 1
APPLICATION_ID = 0x464D534A
"""The letters FMSJ."""
KEPT_PERIODS = 100
KEPT_PARTS = 100_000

TABLES = """
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE documents (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE machines (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE periods (number INTEGER PRIMARY KEY, value TEXT NOT NULL, carried TEXT);
CREATE TABLE orders (id TEXT PRIMARY KEY, parts INTEGER NOT NULL) WITHOUT ROWID;
CREATE TABLE parts (
    number INTEGER PRIMARY KEY, id TEXT NOT NULL, product TEXT NOT NULL, order_id TEXT,
    outcome TEXT, period INTEGER, closed_at INTEGER
);
CREATE INDEX parts_by_period ON parts (period);
CREATE TABLE operations (
    part INTEGER NOT NULL, machine TEXT NOT NULL, period INTEGER NOT NULL,
    started_at INTEGER NOT NULL, ended_at INTEGER,
    length INTEGER NOT NULL, time INTEGER NOT NULL, timed INTEGER NOT NULL,
    PRIMARY KEY (part, machine)
) WITHOUT ROWID;
CREATE TABLE waits (
    period INTEGER NOT NULL, machine TEXT NOT NULL, cause TEXT NOT NULL, ticks INTEGER NOT NULL,
    PRIMARY KEY (period, machine, cause)
) WITHOUT ROWID;
CREATE TABLE changes (period INTEGER NOT NULL, at INTEGER NOT NULL, who TEXT NOT NULL, what TEXT NOT NULL);
"""

SINGLE: dict[type, tuple[str, str]] = {
    LineRecord: ("facts", "line"),
    Anchor: ("facts", "anchor"),
    Ledger: ("documents", "ledger"),
    Orders: ("documents", "orders"),
    PlanRecord: ("documents", "plan"),
    Book: ("documents", "maintenance"),
}
"""The table and the row of each record of which there is one. The large ones have a table to themselves."""

T = TypeVar("T")


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def to_json(record: object) -> str:
    kind: type = type(record)
    return _adapter(kind).dump_json(record).decode()


def from_json(kind: type[T], text: str) -> T:
    plain: type = kind
    if kind is Book:
        text = re.sub(r'"machine":("(?:[^"\\]|\\.)*")', r'"machines":[\1]', text)
    record: T = _adapter(plain).validate_json(text)
    return record
