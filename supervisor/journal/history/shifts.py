"""The shifts that a journal holds, and the stretch of time that each one covers."""

from sqlite3 import Connection
from typing import NamedTuple

from supervisor.control.records import Period
from supervisor.journal import documents
from supervisor.journal.reading import parsed
from supervisor.model.ticks import Instant, Ticks


class Shift(NamedTuple):
    """Or a batch. It has no length until its time zero has come."""

    period: Period
    over: bool
    start: Instant
    end: Instant
    """So far, if it is not over."""
    skew: Ticks
    """The wall clock minus the line's clock, as it was then."""

    def overlap(self, start: Instant, end: Instant) -> Ticks:
        return max(0, min(end, self.end) - max(start, self.start))


_LAST_WORK = "SELECT period, max(ifnull(ended_at, started_at)) FROM operations GROUP BY period"
_COUNTED = "SELECT period, machine, ticks FROM waits"
_WITH_WORK = (
    f"{_COUNTED} WHERE cause != 'working' "
    "UNION ALL SELECT period, machine, ended_at - started_at FROM operations WHERE timed"
)
"""Format 1 did not count working time."""


def shifts_in(db: Connection, skew: Ticks, now: Instant | None) -> list[Shift]:
    """Oldest first. Without `now`, a shift that is not over ends with the last that is known of it."""
    last_work = dict(db.execute(_LAST_WORK))
    counted, with_work = _longest(db, _COUNTED), _longest(db, _WITH_WORK)
    shifts = []
    for number, text, over, closed_at in db.execute(
        "SELECT number, value, carried IS NOT NULL, closed_at FROM periods ORDER BY number"
    ):
        period = parsed(documents.period_of, text)
        start = period.opened - skew if period.zero is None else period.zero
        known = max(last_work.get(number, start), start + with_work.get(number, 0))
        end = closed_at or (None if over else now)
        if period.shift:
            # A daemon that was stopped closes the shift only at its next start, and format 1 kept no time.
            last = start + period.shift.end - period.shift.start
            end = min(last, end or (last if over else known))
        elif period.zero is None:
            end = start
        end = max(end or known, start + counted.get(number, 0))
        shifts.append(
            Shift(period, bool(over), start, end, period.shift.start - start if period.shift else skew)
        )
    return shifts


def _longest(db: Connection, rows: str) -> dict[int, Ticks]:
    """By period, the largest sum of any machine."""
    sums = f"SELECT period, sum(ticks) AS total FROM ({rows}) GROUP BY period, machine"
    return dict(db.execute(f"SELECT period, max(total) FROM ({sums}) GROUP BY period"))
