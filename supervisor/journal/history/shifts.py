"""A shift of the journal, and the stretch of time that it covers."""

from sqlite3 import Connection
from typing import NamedTuple

from supervisor.control.records import Period
from supervisor.journal import documents
from supervisor.journal.reading import parsed
from supervisor.model.ticks import Instant, Ticks

IN_PERIODS = "IN (SELECT value FROM json_each(?))"
"""It takes their numbers as JSON."""


class RecordedShift(NamedTuple):
    """A shift or a batch, as the journal holds it. It has no length until its time zero has come."""

    period: Period
    over: bool
    start: Instant
    end: Instant
    """So far, if it is not over."""
    skew: Ticks
    """The wall clock minus the line's clock, as it was then."""

    def overlap(self, start: Instant, end: Instant) -> Ticks:
        return max(0, min(end, self.end) - max(start, self.start))


_LAST_WORK = "SELECT max(ifnull(ended_at, started_at)) FROM operations WHERE period = :n"
_COUNTED = "SELECT machine, ticks FROM waits WHERE period = :n"
_WITH_WORK = (
    f"{_COUNTED} AND cause != 'working' "
    "UNION ALL SELECT machine, ended_at - started_at FROM operations WHERE period = :n AND timed"
)
"""Format 1 did not count working time."""


def shift_in(db: Connection, number: int, skew: Ticks, now: Instant | None) -> RecordedShift:
    """Without `now`, a shift that is not over ends with the last that is known of it."""
    text, over, closed_at = db.execute(
        "SELECT value, carried IS NOT NULL, closed_at FROM periods WHERE number = ?", (number,)
    ).fetchone()
    period = parsed(documents.period_of, text)
    start = period.opened - skew if period.zero is None else period.zero
    (last_work,) = db.execute(_LAST_WORK, {"n": number}).fetchone()
    known = max(last_work or start, start + _longest(db, _WITH_WORK, number))
    end = closed_at or (None if over else now)
    if period.shift:
        # A daemon that was stopped closes the shift only at its next start, and format 1 kept no time.
        last = start + period.shift.end - period.shift.start
        end = min(last, end or (last if over else known))
    elif period.zero is None:
        end = start
    end = max(end or known, start + _longest(db, _COUNTED, number))
    return RecordedShift(period, bool(over), start, end, period.shift.start - start if period.shift else skew)


def _longest(db: Connection, rows: str, number: int) -> Ticks:
    """The largest sum of any machine."""
    sums = f"SELECT sum(ticks) AS total FROM ({rows}) GROUP BY machine"
    return int(db.execute(f"SELECT ifnull(max(total), 0) FROM ({sums})", {"n": number}).fetchone()[0])
