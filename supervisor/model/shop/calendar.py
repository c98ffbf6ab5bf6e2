"""Shifts, holidays and maintenance as people state them, and the windows that follow from them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from enum import StrEnum
from itertools import count, pairwise, takewhile
from typing import NamedTuple

from supervisor.model.shop.line import Line
from supervisor.model.shop.windows import LineWindows, Window, merge
from supervisor.model.ticks import DAY, MINUTE, Instant, Ticks, to_datetime, to_instant

EVERY_DAY = frozenset(range(7))
"""Monday is 0."""
NOTICE = 15 * MINUTE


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
    machines: tuple[str, ...]
    """As `Line.machines_named` takes them. The name of a resource makes it an absence."""
    basis: Basis
    start: Ticks
    end: Ticks
    days: frozenset[int] = EVERY_DAY
    """With times of day: the days on which it starts."""
    first_day: date | None = None
    last_day: date | None = None
    pause: bool = False
    duration: Ticks | None = None
    """The planner places one slot of this length in each occurrence, on each machine."""
    notice: Ticks = NOTICE
    """A slot stays put from this long before its start."""
    needs: tuple[str, ...] = ()
    """The crew that it takes on each machine."""
    count: int | None = None
    """For an absence: how many are away. None is all."""
    reason: str | None = None

    @property
    def is_unbroken(self) -> bool:
        """The entry takes all of each day up to its last day, and so is one long window."""
        all_day = self.basis is Basis.DAILY and (self.end - self.start) % DAY == 0 and self.duration is None
        return all_day and self.days == EVERY_DAY and self.last_day is not None

    @property
    def has_days(self) -> bool:
        """The entry names days of the week, or a season."""
        return self.days != EVERY_DAY or self.first_day is not None or self.last_day is not None

    def starts_on(self, day: date) -> bool:
        return day.weekday() in self.days and (self.first_day or day) <= day <= (self.last_day or day)


@dataclass(frozen=True)
class Shift:
    name: str
    start: Ticks
    """After midnight, on the plant's clock."""
    end: Ticks
    """An end that is not after the start is on the next day."""
    days: frozenset[int] = EVERY_DAY
    """The days on which it starts."""
    pause: bool = False
    """The gap after it is a pause."""
    without: frozenset[str] = frozenset()
    """The machines that do not work in it."""


class DatedShift(NamedTuple):
    """A shift on one particular day."""

    name: str
    start: Instant
    end: Instant


@dataclass(frozen=True)
class Calendar:
    zone: tzinfo = UTC
    shifts: tuple[Shift, ...] = ()
    holidays: frozenset[date] = frozenset()
    """No shift starts on these days. Without shifts, they are closed."""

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

    def instant(self, moment: Moment, zero: Instant, after: Instant) -> Instant:
        """A time of day is its first occurrence from `after` on."""
        if moment.basis is Basis.DAILY:
            return next(
                at for day in self._days_from(after) if (at := self.on_day(day, moment.ticks)) >= after
            )
        return moment.ticks + (zero if moment.basis is Basis.ZERO else 0)

    def shifts_from(self, moment: Instant) -> Iterator[DatedShift]:
        """The shift that is on at `moment`, if any, and all later ones."""
        if not self.shifts:
            return
        for day in self._days_from(moment):
            yield from (shift for shift in self._shifts_on(day) if shift.end > moment)

    def shift_from(self, moment: Instant) -> DatedShift | None:
        """The shift that is on at `moment`, or else the next. None when the plant has no shifts."""
        return next(self.shifts_from(moment), None)

    def repeats(self, entry: Maintenance) -> bool:
        return entry.basis is Basis.DAILY or (entry.basis is Basis.ZERO and bool(self.shifts))

    def recurs(self, maintenance: Iterable[Maintenance]) -> bool:
        """Whether windows go on for ever."""
        return bool(self.shifts) or any(entry.basis is Basis.DAILY for entry in maintenance)

    def occurrences(self, entry: Maintenance, zero: Instant, since: Instant, until: Instant) -> list[Window]:
        """The occurrences that end after `since` and, if the entry recurs, start before `until`."""
        spans: Iterable[Window]
        if entry.is_unbroken and entry.last_day:
            start = self.on_day(entry.first_day or next(self._days_from(since)), entry.start)
            whole = Window(start, self._span(entry.last_day, entry.start, entry.end).end, entry.pause)
            return [whole] if max(since, start) < whole.end else []
        if entry.basis is Basis.DAILY:
            last = to_datetime(until, self.zone).date()
            days = takewhile(lambda day: day <= last, self._days_from(since))
            spans = (self._span(day, entry.start, entry.end) for day in days if entry.starts_on(day))
        elif self.repeats(entry):
            shifts = takewhile(lambda shift: shift.start < until, self.shifts_from(since - entry.end))
            spans = (Window(shift.start + entry.start, shift.start + entry.end) for shift in shifts)
        else:
            origin = zero if entry.basis is Basis.ZERO else 0
            spans = [Window(origin + entry.start, origin + entry.end)]
        return [
            Window(start, end, entry.pause)
            for start, end, _ in spans
            if start < end and end > since and (start < until or not self.repeats(entry))
        ]

    def closures(self, since: Instant, until: Instant) -> list[Window]:
        """When the whole line is closed: between shifts, or without shifts on holidays."""
        if not self.shifts:
            return [span for day in self.holidays if (span := self._span(day, 0, 0)).end > since]
        shifts = [self._shift_before(since)]
        for shift in self.shifts_from(shifts[0].end):
            if shifts[-1].end >= until:
                break
            shifts.append(shift)
        pausing = {shift.name for shift in self.shifts if shift.pause}
        return [Window(a.end, b.start, a.name in pausing) for a, b in pairwise(shifts) if a.end < b.start]

    def windows(
        self, line: Line, maintenance: Sequence[Maintenance], zero: Instant, since: Ticks, until: Ticks
    ) -> LineWindows:
        """Each machine's fixed windows, counted from `zero`: all that end after `since`, and those that
        recur at least as far as `until`."""
        first, last = zero + since, zero + until
        rotas = [tuple(s for s in self.shifts if m.name not in s.without) for m in line.machines]
        closed = {rota: replace(self, shifts=rota).closures(first, last) for rota in set(rotas)}
        spans: list[list[Window]] = []
        entries_of: list[list[int]] = [[] for _ in line.machines]
        for entry in maintenance:
            if entry.duration is None and (found := self.occurrences(entry, zero, first, last)):
                for machine in line.machines_named(entry.machines):
                    entries_of[machine].append(len(spans))
                spans.append(found)
        kinds = list(zip(rotas, map(tuple, entries_of), strict=True))
        merged = {
            (rota, entries): tuple(
                Window(start - zero, end - zero, pause)
                for start, end, pause in merge(
                    [*closed[rota], *(span for entry in entries for span in spans[entry])]
                )
                if end > first
            )
            for rota, entries in set(kinds)
        }
        return tuple(merged[kind] for kind in kinds)

    def _shifts_on(self, day: date) -> list[DatedShift]:
        today = () if day in self.holidays else (s for s in self.shifts if day.weekday() in s.days)
        dated = (DatedShift(shift.name, *self._span(day, shift.start, shift.end)[:2]) for shift in today)
        return sorted((shift for shift in dated if shift.start < shift.end), key=lambda shift: shift.start)

    def _shift_before(self, moment: Instant) -> DatedShift:
        today = to_datetime(moment, self.zone).date()
        earlier = (shift for back in count() for shift in self._shifts_on(today - timedelta(back))[::-1])
        return next(shift for shift in earlier if shift.start <= moment)

    def _span(self, day: date, start: Ticks, end: Ticks) -> Window:
        return Window(self.on_day(day, start), self.on_day(day, end if end > start else end + DAY))

    def _days_from(self, moment: Instant) -> Iterator[date]:
        """From the day before, whose night shift may still be on."""
        today = to_datetime(moment, self.zone).date()
        return (today + timedelta(offset) for offset in count(-1))
