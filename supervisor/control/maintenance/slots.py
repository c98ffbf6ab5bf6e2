"""The maintenance in force at one moment, with each slot where it stands. All of it is pure."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from supervisor.control.records import PlacedSlot, SlotKey
from supervisor.model.names import fold
from supervisor.model.shop.absences import absences
from supervisor.model.shop.calendar import Basis, Calendar, Maintenance
from supervisor.model.shop.line import Line
from supervisor.model.shop.resources import Absence, Absences, during, summed
from supervisor.model.shop.windows import LineWindows
from supervisor.model.ticks import DAY, HOUR, Instant, Ticks
from supervisor.planning.horizon import slot_occurrences

_SMALL_STEP = HOUR
"""A slot that was made still counts after a step of the wall clock has moved its span by this much."""


class LiveSlot(NamedTuple):
    """Instants are on the line's clock."""

    key: SlotKey
    machine: int
    start: Instant
    duration: Ticks
    earliest: Instant
    latest: Instant
    """The starts that a plan may still give it. Both are `start` once it stays put."""
    announced: bool


class StatedWindow(NamedTuple):
    """One occurrence of an entry, on the line's clock."""

    entry: Maintenance
    machines: Collection[int]
    start: Instant
    end: Instant


@dataclass(frozen=True)
class MaintenanceView:
    calendar: Calendar
    line: Line
    entries: Mapping[int, Maintenance]
    """By id, on the wall clock."""
    placed: Mapping[SlotKey, PlacedSlot]
    skew: Ticks
    period: int

    def windows(self, zero: Instant, since: Ticks, until: Ticks) -> LineWindows:
        """The fixed ones, counted from `zero`."""
        return self.calendar.windows(self.line, list(self.entries.values()), zero + self.skew, since, until)

    def stated(self, zero: Instant, now: Instant, until: Instant) -> list[StatedWindow]:
        """The windows and slots between these moments, each with the entry that it comes from."""
        skew, found = self.skew, []
        for entry in self.entries.values():
            spans = (
                ()
                if entry.duration
                else self.calendar.occurrences(entry, zero + skew, now + skew, until + skew)
            )
            found += [
                StatedWindow(entry, self.line.machines_named(entry.machines), start - skew, end - skew)
                for start, end, _ in spans
                if start - skew < until
            ]
        return found + [
            StatedWindow(
                self.entries[slot.key.entry], (slot.machine,), slot.start, slot.start + slot.duration
            )
            for slot in self.slots(zero, now, now - DAY, until)
        ]

    def absences(self, zero: Instant, since: Ticks, until: Ticks) -> Absences:
        """Without the crews of slots, and counted from `zero`."""
        return absences(self.calendar, self.line, list(self.entries.values()), zero + self.skew, since, until)

    def entry_at(self, machine: int, moment: Instant, zero: Instant) -> int | None:
        """The id of a fixed window that closes the machine then. A gap between shifts has none."""
        wall = moment + self.skew
        for number, entry in self.entries.items():
            is_elsewhen = entry.basis is Basis.DATED and not entry.start <= wall < entry.end
            if is_elsewhen or entry.duration or machine not in self.line.machines_named(entry.machines):
                continue
            if any(
                o.start <= wall for o in self.calendar.occurrences(entry, zero + self.skew, wall, wall + 1)
            ):
                return number
        return None

    def crew_of(self, slot: LiveSlot) -> tuple[int, ...]:
        return tuple(self.line.resources_named(self.entries[slot.key.entry].needs))

    def with_crews(self, stated: Absences, slots: Iterable[LiveSlot], zero: Instant) -> Absences:
        rows = self._taken(stated, slots, zero)
        return tuple(summed(row, one.count) for row, one in zip(rows, self.line.resources, strict=True))

    def without_crew(self, slots: Iterable[LiveSlot], zero: Instant) -> tuple[LiveSlot, ...]:
        """The slots whose crew is away, or busy with another slot."""
        manned = [slot for slot in slots if self.crew_of(slot)] if self.line.resources else []
        if not manned:
            return ()
        since, until = min(slot.start for slot in manned), max(slot.start + slot.duration for slot in manned)
        taken = self._taken(self.absences(zero, since - zero, until - zero), manned, zero)
        counts = [resource.count for resource in self.line.resources]
        wanted = [summed(row, count + 1) for row, count in zip(taken, counts, strict=True)]
        return tuple(
            slot
            for slot in manned
            if any(
                one.away > counts[resource]
                for resource in self.crew_of(slot)
                for one in during(wanted[resource], slot.start - zero, slot.start - zero + slot.duration)
            )
        )

    def _taken(self, stated: Absences, slots: Iterable[LiveSlot], zero: Instant) -> list[list[Absence]]:
        rows = [list(row) for row in stated]
        if not rows:
            return rows
        for slot in slots:
            for resource in self.crew_of(slot):
                rows[resource].append(Absence(slot.start - zero, slot.start - zero + slot.duration, 1))
        return rows

    def slots(self, zero: Instant, now: Instant, since: Instant, until: Instant) -> Iterator[LiveSlot]:
        """One for each occurrence that has a slot, or still has room for one."""
        movable = {number: entry for number, entry in self.entries.items() if entry.duration}
        numbers, entries, skew = list(movable), list(movable.values()), self.skew
        found = slot_occurrences(self.calendar, self.line, entries, zero + skew, since + skew, until + skew)
        for position, machine, start, end in found:
            entry = entries[position]
            only_occurrence = self.period if entry.basis is Basis.ZERO else 0
            occurrence = start if self.calendar.repeats(entry) else only_occurrence
            key = SlotKey(numbers[position], fold(self.line.machines[machine].name), occurrence)
            duration = entry.duration or 0
            if room := _room(self.placed.get(key), start - skew, end - skew - duration, entry.notice, now):
                yield LiveSlot(key, machine, room[0], duration, *room[1:])


def _room(
    placed: PlacedSlot | None, first: Instant, last: Instant, notice: Ticks, now: Instant
) -> tuple[Instant, Instant, Instant, bool] | None:
    """Start, earliest start, latest start, and whether it is announced. None if its span was missed."""
    if placed and placed.announced:
        start = placed.start
        leeway = _SMALL_STEP if start <= now else 0
        if first - leeway <= start <= last + leeway:
            stays = start - notice <= now
            return (start, start, start, True) if stays else (start, max(first, now + notice), last, True)
    if last <= now:
        return (last, last, last, False) if placed or last == now else None
    earliest = max(first, now)
    return max(placed.start, earliest) if placed and placed.start <= last else last, earliest, last, False
