"""A shift's figures are worked out once, when it closes. Nothing that happens later can reach them."""

import json
from collections.abc import Iterator
from sqlite3 import Connection
from typing import Any

from supervisor.journal.history import sums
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
        figures = figures_of(db, line, shift, accounts, _counted_before(db, number))
        counted = [[*key, ticks] for key, ticks in figures.counted.items()]
        texts = map(json.dumps, (figures.head, sums.document(figures.sums), counted, figures.details))
        db.execute("INSERT INTO reports VALUES (?, ?, ?, ?, ?)", (number, *texts))


def heads(db: Connection, now: Instant | None = None, after: int = 0) -> Iterator[dict[str, Any]]:
    """Oldest first."""
    query = (
        "SELECT number, head FROM periods LEFT JOIN reports ON period = number WHERE number > ? ORDER BY 1"
    )
    for number, text in db.execute(query, (after,)):
        yield parsed(dict, text) if text else _so_far(db, number, now).head


def sums_in(db: Connection, number: int, now: Instant | None) -> sums.Sums:
    row = db.execute("SELECT sums FROM reports WHERE period = ?", (number,)).fetchone()
    return parsed(sums.sums_of, row[0]) if row else _so_far(db, number, now).sums


def in_full(db: Connection, number: int, now: Instant | None) -> dict[str, Any]:
    row = db.execute("SELECT head, details FROM reports WHERE period = ?", (number,)).fetchone()
    if row:
        return parsed(dict, row[0]) | parsed(dict, row[1])
    figures = _so_far(db, number, now)
    return figures.head | figures.details


def _so_far(db: Connection, number: int, now: Instant | None) -> Figures:
    line = line_record(db)
    shift = shift_in(db, number, line.skew, now)
    return figures_of(db, line, shift, accounts_in(db, number, number), _counted_before(db, number))


def _counted_before(db: Connection, number: int) -> Counted:
    row = db.execute("SELECT counted FROM reports WHERE period = ?", (number - 1,)).fetchone()
    return {(part, start): ticks for part, start, ticks in json.loads(row[0])} if row else {}
