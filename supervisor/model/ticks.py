"""Time inside the product is a whole number of microseconds, so sums are exact."""

from datetime import UTC, datetime, timedelta, tzinfo
from typing import TypeAlias

Ticks: TypeAlias = int
Instant: TypeAlias = int
"""Ticks since the Unix epoch."""

MILLISECOND = 1_000
SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
FOREVER = 2**62

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def in_units(ticks: Ticks, time_unit: Ticks) -> int | float:
    """The number that users see: an int when it is whole, so that JSON says 21 and not 21.0."""
    whole, rest = divmod(ticks, time_unit)
    return round(ticks / time_unit, 9) if rest else whole


def units_text(ticks: Ticks, time_unit: Ticks) -> str:
    """A time in the plant file's unit, short enough for a sentence."""
    return f"{ticks / time_unit:.3f}".rstrip("0").rstrip(".")


def duration_text(ticks: Ticks) -> str:
    """For people: the two largest units, as in "2 h 5 min"."""
    if ticks < MINUTE:
        return f"{max(round(ticks / SECOND, 1), 0.1 if ticks else 0):g} s"
    if ticks >= 2 * DAY:
        large, small = DAY, HOUR
    elif ticks >= HOUR:
        large, small = HOUR, MINUTE
    else:
        large, small = MINUTE, SECOND
    counts = divmod(round(ticks / small), large // small)
    names = {DAY: "days", HOUR: "h", MINUTE: "min", SECOND: "s"}
    return " ".join(f"{n} {names[size]}" for n, size in zip(counts, (large, small), strict=True) if n)


def to_instant(moment: datetime) -> Instant:
    return (moment.astimezone(UTC) - _EPOCH) // timedelta(microseconds=1)


def to_datetime(instant: Instant, zone: tzinfo | None) -> datetime:
    """Without a zone, in the PC's."""
    return (_EPOCH + timedelta(microseconds=instant)).astimezone(zone)


def shown_twice(moment: datetime) -> bool:
    """Whether it lies in the hour that the clock repeats when summer time ends."""
    return moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()


def span_between(start: Ticks, end: Ticks) -> Ticks:
    """An end before the start is a time of the next day."""
    return end - start if end >= start else end + DAY - start
