"""A shift's figures are worked out once, when it closes. Nothing that happens later can reach them."""

import json
from collections.abc import Sequence
from sqlite3 import Connection
from typing import Any

from supervisor.journal.history.figures import Figures, figures_of
from supervisor.journal.history.machines import Counted
from supervisor.journal.history.orders import accounts_in
from supervisor.journal.history.shifts import shift_in
from supervisor.journal.reading import line_record, parsed
from supervisor.model.ticks import Instant


def close_shifts(db: Connection) -> None:
    """Store the figures of each shift that is over and has none: one, or all those of an older journal."""
    lacking = "carried IS NOT NULL AND number NOT IN (SELECT period FROM reports)"
    numbers = [number for (number,) in db.execute(f"SELECT number FROM periods WHERE {lacking} ORDER BY 1")]
    if not numbers:
        return
    line, accounts = line_record(db), accounts_in(db, numbers[0], numbers[-1])
    for number in numbers:
        shift = shift_in(db, number, line.skew, None)
        head, details, counted = figures_of(db, line, shift, accounts, _counted_before(db, number))
        texts = map(json.dumps, (head, details, [[*key, ticks] for key, ticks in counted.items()]))
        db.execute("INSERT INTO reports VALUES (?, ?, ?, ?)", (number, *texts))


def head_of(db: Connection, number: int, now: Instant | None = None) -> dict[str, Any]:
    row = db.execute("SELECT head FROM reports WHERE period = ?", (number,)).fetchone()
    return parsed(dict, row[0]) if row else _so_far(db, number, now).head


def in_full(db: Connection, number: int, now: Instant | None) -> dict[str, Any]:
    row = db.execute("SELECT head, details FROM reports WHERE period = ?", (number,)).fetchone()
    if row:
        return parsed(dict, row[0]) | parsed(dict, row[1])
    figures = _so_far(db, number, now)
    return figures.head | figures.details


def with_lists(db: Connection, number: int, now: Instant | None, names: Sequence[str]) -> dict[str, Any]:
    """The head and at least these lists, two or more. Over a year, the others would take long to read."""
    paths = ", ".join(f"'$.{name}'" for name in names)
    query = f"SELECT head, json_extract(details, {paths}) FROM reports WHERE period = ?"
    row = db.execute(query, (number,)).fetchone()
    if row is None:
        return in_full(db, number, now)
    return parsed(dict, row[0]) | dict(zip(names, parsed(list, row[1]), strict=True))


def _so_far(db: Connection, number: int, now: Instant | None) -> Figures:
    line = line_record(db)
    shift = shift_in(db, number, line.skew, now)
    return figures_of(db, line, shift, accounts_in(db, number, number), _counted_before(db, number))


def _counted_before(db: Connection, number: int) -> Counted:
    row = db.execute("SELECT counted FROM reports WHERE period = ?", (number - 1,)).fetchone()
    return {(part, start): ticks for part, start, ticks in json.loads(row[0])} if row else {}
