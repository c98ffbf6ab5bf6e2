"""The marks on a chart's time axis."""

from collections.abc import Iterator
from datetime import timedelta, tzinfo
from itertools import count

from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND, Instant, Ticks, to_datetime, units_text

_CLOCK_STEPS = (
    *(n * unit for unit in (SECOND, MINUTE) for n in (1, 2, 5, 10, 15, 30)),
    *(n * HOUR for n in (1, 2, 3, 6, 12)),
)


def round_up(least: float, unit: Ticks) -> Ticks:
    """The first of 1, 2, 5, 10, 20... units that reaches `least`, from a thousandth of a unit on."""
    steps: Iterator[Ticks] = (unit * digit * 10**power // 1000 for power in count() for digit in (1, 2, 5))
    return next(step for step in steps if step >= max(least, 1))


def unit_marks(start: Ticks, end: Ticks, most: int, time_unit: Ticks) -> list[tuple[Ticks, str]]:
    """Round numbers of the plant file's unit."""
    step = round_up((end - start) / most, time_unit)
    return [(at, units_text(at, time_unit)) for at in range(start + -start % step, end + 1, step)]


def clock_marks(start: Ticks, end: Ticks, most: int, zero: Instant, zone: tzinfo) -> list[tuple[Ticks, str]]:
    """Round times on the plant's wall clock."""
    least = (end - start) / most
    step = next((step for step in _CLOCK_STEPS if step >= least), None) or round_up(max(least, DAY), DAY)
    offset = (to_datetime(zero + start, zone).utcoffset() or timedelta()) // timedelta(microseconds=1)
    form = "%H:%M:%S" if step < MINUTE else "%H:%M" if end - start <= DAY else "%a %H:%M"
    first = start + -(zero + start + offset) % step
    return [
        (at, to_datetime(zero + at, zone).strftime("%d %b" if step >= DAY else form))
        for at in range(first, end + 1, step)
    ]


def unit_name(time_unit: Ticks) -> str:
    """`s` or `min` where the unit is one of those, else a factor such as `× 250 ms`."""
    size, name = next(
        (size, name)
        for size, name in ((HOUR, "h"), (MINUTE, "min"), (SECOND, "s"), (1000, "ms"), (1, "µs"))
        if time_unit % size == 0
    )
    return name if time_unit == size else f"× {time_unit // size} {name}"
