"""Shifts and maintenance as people state them, and the windows that follow from them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from enum import StrEnum
from itertools import pairwise
from typing import NamedTuple

from supervisor.model.line import Line
from supervisor.model.ticks import DAY, Instant, Ticks, to_datetime, to_instant
from supervisor.model.windows import LineWindows, Window, merge


class Basis(StrEnum):
    """What a time is counted from."""

    ZERO = "zero"
    """Time zero: with shifts, the start of each one."""
    DAILY = "daily"
    """Midnight on the plant's clock, each day. An end before the start is on the next day."""
    DATED = "dated"
    """The Unix epoch."""


class Moment(NamedTuple):
    basis: Basis
    ticks: Ticks


@dataclass(frozen=True)
class Maintenance:
    machine: str
    basis: Basis
    start: Ticks
    end: Ticks


@dataclass(frozen=True)
class Shift:
    name: str
    start: Ticks
    """After midnight, on the plant's clock."""
    end: Ticks
    """An end that is not after the start is on the next day."""
    days: frozenset[int] = frozenset(range(7))
    """The days on which it starts. Monday is 0."""


class DatedShift(NamedTuple):
    """A shift on one particular day."""

    name: str
    start: Instant
    end: Instant


@dataclass(frozen=True)
class Calendar:
    zone: tzinfo = UTC
    shifts: tuple[Shift, ...] = ()

    def on_day(self, day: date, after_midnight: Ticks) -> Instant:
        """When the plant's clock first shows this time. A time that summer time skips is the jump itself."""
        shown = datetime.combine(day, time()) + timedelta(microseconds=after_midnight)
        late = to_instant(shown.replace(tzinfo=self.zone))
        early = to_instant(shown.replace(tzinfo=self.zone, fold=1))
        while early < late:
            middle = (early + late) // 2
            if to_datetime(middle, self.zone).replace(tzinfo=None) >= shown:
                late = middle
            else:
                early = middle + 1
        return late

    def shifts_between(self, start: Instant, end: Instant) -> list[DatedShift]:
        """The shifts that touch [start, end), earliest first."""
        found = [
            DatedShift(shift.name, *self._span(day, shift.start, shift.end))
            for day in self._days(start, end)
            for shift in self.shifts
            if day.weekday() in shift.days
        ]
        touching = (s for s in found if s.start < s.end and s.start < end and s.end > start)
        return sorted(touching, key=lambda shift: shift.start)

    def shift_from(self, moment: Instant) -> DatedShift | None:
        """The shift that is on at `moment`, or else the next. None when the plant has no shifts."""
        return next(iter(self.shifts_between(moment, moment + 15 * DAY)), None) if self.shifts else None

    def daily(self, start: Ticks, end: Ticks, since: Instant, until: Instant) -> Iterator[Window]:
        """Each day's occurrence of a span on the plant's clock, as instants."""
        return (self._span(day, start, end) for day in self._days(since, until))

    def repeats(self, entry: Maintenance) -> bool:
        return entry.basis is Basis.DAILY or (entry.basis is Basis.ZERO and bool(self.shifts))

    def recurs(self, maintenance: Iterable[Maintenance]) -> bool:
        """Whether windows go on for ever."""
        return bool(self.shifts) or any(entry.basis is Basis.DAILY for entry in maintenance)

    def windows(
        self, line: Line, maintenance: Sequence[Maintenance], zero: Instant, since: Ticks, until: Ticks
    ) -> LineWindows:
        """Each machine's windows, counted from `zero`: all that end after `since`, and those that recur
        at least as far as `until`."""
        first, last = zero + since, zero + until
        reach = max((entry.end for entry in maintenance if entry.basis is Basis.ZERO), default=0)
        shifts = self.shifts_between(first - max(reach, 8 * DAY), last + 8 * DAY) if self.shifts else []
        zeros = [shift.start for shift in shifts if shift.start < last] if self.shifts else [zero]
        work = merge(Window(shift.start, shift.end) for shift in shifts)
        rest = [Window(a.end, b.start) for a, b in pairwise(work) if a.end < last]
        closed = [list(rest) for _ in line.machines]
        for entry in maintenance:
            spans = closed[line.position_of[entry.machine]]
            if entry.basis is Basis.DAILY:
                spans += (w for w in self.daily(entry.start, entry.end, first - DAY, last) if w.start < last)
            elif entry.basis is Basis.DATED:
                spans.append(Window(entry.start, entry.end))
            else:
                spans += (Window(origin + entry.start, origin + entry.end) for origin in zeros)
        return tuple(
            tuple(Window(w.start - zero, w.end - zero) for w in merge(spans) if w.end > first)
            for spans in closed
        )

    def _span(self, day: date, start: Ticks, end: Ticks) -> Window:
        return Window(self.on_day(day, start), self.on_day(day, end if end > start else end + DAY))

    def _days(self, start: Instant, end: Instant) -> Iterator[date]:
        """From the day before `start`, whose night shift may still be on, to the day of `end`."""
        first = to_datetime(start, self.zone).date() - timedelta(days=1)
        count = (to_datetime(end, self.zone).date() - first).days + 1
        return (first + timedelta(days=offset) for offset in range(count))
