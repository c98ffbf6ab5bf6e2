"""Which shift the line is in."""

from dataclasses import replace

from supervisor.control.records import Period
from supervisor.model.calendar import Calendar, DatedShift
from supervisor.model.ticks import HOUR, Instant, Ticks

_SMALL_STEP = HOUR
"""A wall clock that goes back by less does not lead back into the shift before."""


def same_shift(one: DatedShift | None, other: DatedShift | None) -> bool:
    """An edit of a shift's times, or of its name, does not make it another."""
    if one is None or other is None:
        return one == other
    return (
        one.start < other.end
        and other.start < one.end
        and (one.name == other.name or one.start == other.start)
    )


def period_at(calendar: Calendar, period: Period | None, now: Instant, skew: Ticks) -> Period:
    """The period that should be in force. Between shifts that is the next, so that its plan is ready."""
    wall = now + skew
    stepped_back = period is not None and 0 < period.opened - wall < _SMALL_STEP
    due = calendar.shift_from(period.opened if period and stepped_back else wall)
    zero = None if due is None else due.start - skew
    if period is None:
        return Period(1, wall, due, zero)
    if same_shift(due, period.shift):
        # Time zero follows the shift's start until work has begun, and then stays.
        fixed = due is None or period.planned is not None
        return replace(period, shift=due, zero=period.zero if fixed else zero)
    begun = period.zero is None or period.zero <= now
    return Period(period.number + begun, wall, due, zero)
