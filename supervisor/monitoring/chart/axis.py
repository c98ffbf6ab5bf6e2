"""The marks on a chart's time axis, and its times in words."""

from collections.abc import Iterator
from datetime import UTC, time, timedelta, tzinfo
from itertools import count
from typing import NamedTuple

from supervisor.model.ticks import (
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    Instant,
    Ticks,
    duration_text,
    to_datetime,
    units_text,
)

DATE = "%a %-d %b %Y"
_CLOCK_STEPS = (
    *(n * unit for unit in (SECOND, MINUTE) for n in (1, 2, 5, 10, 15, 30)),
    *(n * HOUR for n in (1, 2, 3, 6, 12)),
)


class Axis(NamedTuple):
    """On the plant's clock if it has a `zero`, and else in the plant file's unit."""

    time_unit: Ticks
    zero: Instant | None = None
    zone: tzinfo = UTC

    def marks(self, start: Ticks, end: Ticks, most: int) -> list[tuple[Ticks, str]]:
        if self.zero is None:
            return unit_marks(start, end, most, self.time_unit)
        return clock_marks(start, end, most, self.zero, self.zone)

    def moment(self, at: Ticks, *, seconds: bool = False) -> str:
        if self.zero is None:
            return units_text(at, self.time_unit)
        then, first = (to_datetime(self.zero + ticks, self.zone) for ticks in (at, 0))
        clock = "%H:%M:%S" if seconds else "%H:%M"
        return then.strftime(day_form((then.date() - first.date()).days) + clock)

    def day(self, at: Ticks) -> str:
        return "" if self.zero is None else to_datetime(self.zero + at, self.zone).strftime(DATE)

    def span(self, start: Ticks, end: Ticks) -> str:
        unit = f" {unit_name(self.time_unit)}" if self.zero is None else ""
        seconds = end - start < 10 * MINUTE
        return f"{self.moment(start, seconds=seconds)} to {self.moment(end, seconds=seconds)}{unit}"

    def length(self, ticks: Ticks) -> str:
        if self.zero is None:
            return f"{units_text(ticks, self.time_unit)} {unit_name(self.time_unit)}"
        return duration_text(ticks)


def day_form(days_away: int) -> str:
    """For strftime: as much of the date as a reader needs."""
    if days_away == 0:
        return ""
    return "%a " if -1 <= days_away < 6 else f"{DATE} "


def round_up(least: float, unit: Ticks) -> Ticks:
    """The first of 1, 2, 5, 10, 20... units that reaches `least`, from a thousandth of a unit on."""
    steps: Iterator[Ticks] = (unit * digit * 10**power // 1000 for power in count() for digit in (1, 2, 5))
    return next(step for step in steps if step >= max(least, 1))


def unit_marks(start: Ticks, end: Ticks, most: int, time_unit: Ticks) -> list[tuple[Ticks, str]]:
    """Round numbers of the plant file's unit."""
    step = round_up((end - start) / most, time_unit)
    return [(at, units_text(at, time_unit)) for at in range(start + -start % step, end + 1, step)]


def clock_marks(start: Ticks, end: Ticks, most: int, zero: Instant, zone: tzinfo) -> list[tuple[Ticks, str]]:
    """Round times on the plant's wall clock. The first of a new day names that day."""
    least = (end - start) / most
    step = next((step for step in _CLOCK_STEPS if step >= least), None) or round_up(max(least, DAY), DAY)
    offset = (to_datetime(zero + start, zone).utcoffset() or timedelta()) // timedelta(microseconds=1)
    clock = "%H:%M:%S" if step < MINUTE else "%H:%M"
    marks = []
    for at in range(start + -(zero + start + offset) % step, end + 1, step):
        then, before = (to_datetime(zero + ticks, zone) for ticks in (at, at - step))
        form = clock if then.date() == before.date() else f"%a {clock}"
        if step >= DAY or then.time() == time():
            # Summer time can put a day's mark an hour before its midnight.
            then, form = then + timedelta(hours=2), "%a %-d %b"
        marks.append((at, then.strftime(form)))
    return marks


def unit_name(time_unit: Ticks) -> str:
    """`s` or `min` where the unit is one of those, else a factor such as `× 250 ms`."""
    size, name = next(
        (size, name)
        for size, name in ((HOUR, "h"), (MINUTE, "min"), (SECOND, "s"), (1000, "ms"), (1, "µs"))
        if time_unit % size == 0
    )
    return name if time_unit == size else f"× {time_unit // size} {name}"
