"""Forgets what is older than the plant keeps, or more than the journal holds. Nothing open is forgotten."""

from sqlite3 import Connection

from supervisor.journal.history.shifts import shift_in
from supervisor.journal.schema import KEPT_EVENTS, KEPT_PARTS
from supervisor.model.ticks import Instant

_SHIFTS_AT_ONCE = 10
"""Starts wait for this commit. And a PC that boots with a date far ahead must not cost all history."""
_BY_SHIFT = ("reports", "output", "waits", "resource_waits", "resource_use", "changes", "stop_times")
_BY_PART = ("operations", "moves", "rulings", "serials")


def forget_shifts(db: Connection, closed: int, ended_before: Instant) -> None:
    """The shift that has just `closed` stays: the next one's figures go on from it."""
    oldest = "SELECT number FROM periods WHERE number < ? ORDER BY number LIMIT ?"
    last = None
    for (number,) in db.execute(oldest, (closed, _SHIFTS_AT_ONCE)).fetchall():
        if shift_in(db, number, 0, None).end >= ended_before:
            break
        last = number
    if last is None:
        return
    _forget_parts(db, "period <= ?", last)
    db.execute("DELETE FROM periods WHERE number <= ?", (last,))
    for table in _BY_SHIFT:
        db.execute(f"DELETE FROM {table} WHERE period <= ?", (last,))
    # The newest stop stays, so that no id is given out twice.
    db.execute(
        "DELETE FROM stops WHERE is_over AND period <= ? AND number < (SELECT max(number) FROM stops)",
        (last,),
    )


def forget_excess(db: Connection) -> None:
    (last,) = db.execute("SELECT ifnull(max(number), 0) - ? FROM parts", (KEPT_PARTS,)).fetchone()
    _forget_parts(db, "number <= ? AND outcome IS NOT NULL", last)
    # A restore leaves a gap in the events' numbers, so the rows are counted.
    newest_old = "SELECT number FROM events ORDER BY number DESC LIMIT 1 OFFSET ?"
    db.execute(f"DELETE FROM events WHERE number <= ({newest_old})", (KEPT_EVENTS,))


def _forget_parts(db: Connection, condition: str, last: int) -> None:
    for table in _BY_PART:
        db.execute(f"DELETE FROM {table} WHERE part IN (SELECT number FROM parts WHERE {condition})", (last,))
    if db.execute(f"DELETE FROM parts WHERE {condition}", (last,)).rowcount:
        db.execute("DELETE FROM routes WHERE number NOT IN (SELECT route FROM parts WHERE route IS NOT NULL)")
