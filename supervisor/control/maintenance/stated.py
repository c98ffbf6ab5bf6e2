"""A window as a command states it, and in words."""

from dataclasses import dataclass, replace
from typing import TypeAlias

from supervisor.model.errors import InputError
from supervisor.model.plant import Plant
from supervisor.model.shop.calendar import EVERY_DAY, Basis, Calendar, Maintenance, Moment
from supervisor.model.shortages import fault_in
from supervisor.model.ticks import (
    DAY,
    MINUTE,
    SECOND,
    Instant,
    Ticks,
    duration_text,
    span_between,
    to_datetime,
    units_text,
)

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


@dataclass(frozen=True)
class FromNow:
    ticks: Ticks


Span: TypeAlias = tuple[Moment | FromNow, Moment | FromNow]


def stated(window: Maintenance, span: Span, plant: Plant, now: Instant, zero: Instant) -> Maintenance:
    """The window with these times. `now` and `zero` are on the wall clock.

    Two times of one kind mean what they mean in the file. Any other pair is one window, once.
    """
    start, end = span
    if isinstance(start, Moment) and isinstance(end, Moment) and start.basis is end.basis:
        first = start.ticks % DAY if start.basis is Basis.DAILY else start.ticks
        window = replace(window, basis=start.basis, start=first, end=end.ticks)
    else:
        first = _instant(start, plant.calendar, now, zero, now)
        window = replace(
            window, basis=Basis.DATED, start=first, end=_instant(end, plant.calendar, now, zero, first + 1)
        )
    if window.end == window.start or (window.end < window.start and window.basis is not Basis.DAILY):
        raise InputError("the window does not end after it starts; give a later --end (+10min is from now)")
    if window.basis is Basis.DATED and window.end <= now:
        raise InputError("the window is already over; give an --end in the future")
    if window.basis is not Basis.DAILY and window.has_days:
        raise InputError("--days, --first-day and --last-day go with two times of day; give such, as 12:00")
    today = to_datetime(now, plant.calendar.zone).date()
    if window.last_day and window.last_day < max(window.first_day or window.last_day, today):
        raise InputError(
            f"--last-day: {window.last_day} is before the first day, or is over; give a later one"
        )
    if fault := fault_in(window, plant.line):
        raise InputError(f"--{fault[0]}: {fault[1]}")
    _require_room(window, plant, now, zero)
    return window


def span_words(plant: Plant, window: Maintenance) -> tuple[str, str]:
    """A window's start and end, as a command would take them."""

    def words(ticks: int) -> str:
        if window.basis is Basis.ZERO:
            return units_text(ticks, plant.time_unit)
        if window.basis is Basis.DATED:
            return to_datetime(ticks, plant.calendar.zone).isoformat(timespec="seconds")
        minutes, seconds = divmod(ticks % DAY // SECOND, MINUTE // SECOND)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")

    return words(window.start), words(window.end)


def in_words(plant: Plant, window: Maintenance) -> str:
    words = "on {}, {} to {}".format(", ".join(window.machines), *span_words(plant, window))
    if window.basis is Basis.DAILY:
        words += " each " + (
            "day" if window.days == EVERY_DAY else ", ".join(_DAYS[d] for d in sorted(window.days))
        )
    words += f" from {window.first_day}" if window.first_day else ""
    words += f" until {window.last_day}" if window.last_day else ""
    words += f", for {duration_text(window.duration)} of that span" if window.duration else ""
    words += f", with {window.count} away" if window.count else ""
    words += f", by {' and '.join(window.needs)}" if window.needs else ""
    return f"{words}, as a pause," if window.pause else f"{words},"


def _require_room(window: Maintenance, plant: Plant, now: Instant, zero: Instant) -> None:
    if window.duration is None:
        return
    if window.pause:
        raise InputError("--duration cannot go with --pause, as the planner cannot move a standstill")
    room = span_between(window.start, window.end)
    if not plant.calendar.repeats(window):
        room = min(room, window.end + (zero if window.basis is Basis.ZERO else 0) - now)
    if not 0 < window.duration <= room:
        raise InputError(
            f"--duration: {duration_text(window.duration)} does not fit between --start and --end, "
            f"which leave {duration_text(max(room, 0))}; give a shorter one above 0, or a "
            "wider span"
        )


def _instant(
    time: Moment | FromNow, calendar: Calendar, now: Instant, zero: Instant, after: Instant
) -> Instant:
    return now + time.ticks if isinstance(time, FromNow) else calendar.instant(time, zero, after)
