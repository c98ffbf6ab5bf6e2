"""Which shift the line is in."""

from dataclasses import replace

from supervisor.control.records import Period
from supervisor.model.names import fold
from supervisor.model.shop.calendar import Calendar, DatedShift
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
        and (fold(one.name) == fold(other.name) or one.start == other.start)
    )


def period_at(calendar: Calendar, period: Period | None, now: Instant, skew: Ticks) -> Period:
    """The period that should be in force. Between shifts that is the next, so that its plan is ready."""
    wall = now + skew
    stepped_back = period is not None and 0 < period.opened - wall < _SMALL_STEP
    due = calendar.shift_from(period.opened if period and stepped_back else wall)
    zero = None if due is None else due.start - skew
    if period is None:
        return Period(1, wall, due, zero)
    begun = period.zero is None or period.zero <= now
    if same_shift(due, period.shift):
        # Time zero follows the shift's start until work has begun. A clock that goes back does not undo it.
        undone = due is not None and period.shift is not None and due.start == period.shift.start and begun
        fixed = (
            due is None
            or period.planned is not None
            or (undone and zero is not None and 0 < zero - now < _SMALL_STEP)
        )
        return replace(period, shift=due, zero=period.zero if fixed else zero)
    return Period(period.number + 1 if begun else period.number, wall, due, zero)
