"""Which shift the line is in. No step of the wall clock and no reload may serve a shift twice."""

from dataclasses import replace

from supervisor.control.records import Period
from supervisor.model.calendar import Calendar
from supervisor.model.ticks import DAY, Instant, Ticks

_WRONG_CLOCK = 8 * DAY
"""A period that opened this far in the future was opened by a wrong clock."""


def period_at(calendar: Calendar, period: Period | None, now: Instant, skew: Ticks) -> Period:
    """The period that should be in force. Between shifts that is the next, so that its plan is ready."""
    wall = now + skew
    if period is not None and 0 < period.opened - wall < _WRONG_CLOCK:
        due = calendar.shift_from(period.opened)
    else:
        due = calendar.shift_from(wall)
    if period is not None:
        old = period.shift
        if due == old:
            return period
        if due is not None and old is not None and period.zero is not None and period.zero <= now:
            overlaps = due.start < old.end and old.start < due.end
            if overlaps and (due.name == old.name or due.start == old.start):
                return replace(period, shift=due)
    number = 1 if period is None else period.number + 1
    return Period(number, wall, due, None if due is None else due.start - skew)
