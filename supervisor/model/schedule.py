"""A schedule: every operation's machine and times, and the order in which they take their resources."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from supervisor.model.orders import Part
from supervisor.model.problem import Choices, UnderWay
from supervisor.model.ticks import Ticks


class _Span(NamedTuple):
    part: Part
    machine: int
    start: Ticks
    end: Ticks


class Operation(_Span):
    """It unpacks as four values, which programs rely on."""

    step: int = 1
    """From 1, in its product's route."""
    breaks: Sequence[tuple[Ticks, Ticks]] = ()
    """From when to when it stands still between two cycles."""

    @property
    def pieces(self) -> int:
        return self.part.pieces


class Slot(NamedTuple):
    machine: int
    start: Ticks
    end: Ticks


class Task(NamedTuple):
    """A set-up by people, for this operation."""

    operation: int
    machine: int
    start: Ticks
    end: Ticks


def firsts_of(counts: Iterable[int]) -> Sequence[int]:
    """`Schedule.firsts`, for parts with these numbers of steps."""
    return array("i", accumulate(counts, initial=0))


@dataclass(frozen=True)
class Schedule:
    """Operations are numbered part by part, and within a part step by step.

    They are flat arrays, because a large plan as objects would hold up the daemon whenever one is freed.
    """

    parts: tuple[Part, ...] = ()
    """The sequence: the order of first starts. A part's position is its place here."""
    firsts: Sequence[int] = field(default_factory=lambda: firsts_of(()))
    """By position, each part's first operation; and then the number of all."""
    machine_of: Sequence[int] = field(default_factory=lambda: array("h"))
    start_of: Sequence[Ticks] = field(default_factory=lambda: array("q"))
    end_of: Sequence[Ticks] = field(default_factory=lambda: array("q"))
    order: Sequence[int] = field(default=(), compare=False)
    """Every operation once, so that each could start if only those before it had. A machine's queue is
    its share of this, and so are a stage's turns."""
    slots: tuple[Slot, ...] = ()
    """One for each of the problem's spans."""
    stops: Sequence[int] = field(default_factory=lambda: array("q"), compare=False)
    """Where lots stand still between two cycles: operation, from and to, one after another."""
    set_ups: Sequence[int] = field(default_factory=lambda: array("q"))
    """Those by people: operation, start, end, and how many operations of `order` come before it."""

    @classmethod
    def of(cls, parts: Iterable[Part], columns: Sequence[Sequence[int]], slots: Iterable[Slot]) -> "Schedule":
        firsts, machine_of, start_of, end_of, order, stops, set_ups = columns
        return cls(tuple(parts), firsts, machine_of, start_of, end_of, order, tuple(slots), stops, set_ups)

    @property
    def columns(self) -> tuple[Sequence[int], ...]:
        """The flat arrays, for sending it in pieces."""
        return self.firsts, self.machine_of, self.start_of, self.end_of, self.order, self.stops, self.set_ups

    @cached_property
    def makespan(self) -> Ticks:
        return max(self.part_ends, default=0)

    @property
    def choices(self) -> Choices:
        return Choices(self.machine_of, self.events, tuple(slot.start for slot in self.slots))

    def operations_of(self, position: int) -> range:
        return range(self.firsts[position], self.firsts[position + 1])

    @cached_property
    def position_of(self) -> Sequence[int]:
        """By operation, its part's position."""
        positions = array("i")
        for position, (first, stop) in enumerate(pairwise(self.firsts)):
            positions.extend([position] * (stop - first))
        return positions

    def step_of(self, operation: int) -> int:
        """From 0, among the steps that its part takes."""
        return operation - self.firsts[self.position_of[operation]]

    def has_begun(self, operation: int, state: UnderWay) -> bool:
        position = self.position_of[operation]
        return position < len(state.placed) and self.step_of(operation) < len(state.placed[position].starts)

    @cached_property
    def part_starts(self) -> Sequence[Ticks]:
        """By position, as are the ends."""
        return array("q", [self.start_of[first] for first in self.firsts[:-1]])

    @cached_property
    def part_ends(self) -> Sequence[Ticks]:
        return array("q", [self.end_of[stop - 1] for stop in self.firsts[1:]])

    @cached_property
    def breaks(self) -> Mapping[int, Sequence[tuple[Ticks, Ticks]]]:
        """By operation, for those that have any."""
        breaks = defaultdict(list)
        for first in range(0, len(self.stops), 3):
            operation, since, until = self.stops[first : first + 3]
            breaks[operation].append((since, until))
        return dict(breaks)

    @cached_property
    def task_of(self) -> Mapping[int, Task]:
        """By operation, in the plan's order."""
        rows = zip(self.set_ups[::4], self.set_ups[1::4], self.set_ups[2::4], strict=True)
        return {one: Task(one, self.machine_of[one], start, end) for one, start, end in rows}

    @cached_property
    def events(self) -> Sequence[int]:
        """`order`, with each set-up by people in its place as `~operation`."""
        if not self.set_ups:
            return self.order
        events, passed = array("i"), 0
        for operation, rank in zip(self.set_ups[::4], self.set_ups[3::4], strict=True):
            events.extend([*self.order[passed:rank], ~operation])
            passed = rank
        events.extend(list(self.order[passed:]))
        return events

    def events_from(self, now: Ticks) -> Iterator[int]:
        """Without the set-ups that have begun, which a problem of that time holds as facts."""
        return (event for event in self.events if event >= 0 or self.task_of[~event].start >= now)

    def in_sequence(self, sequence: Sequence[int]) -> "Schedule":
        """The same schedule, with the parts at these positions first, second and so on."""
        if all(position == rank for rank, position in enumerate(sequence)):
            return self
        old = array("i")
        for position in sequence:
            old.extend(self.operations_of(position))
        new = array("i", old)
        for number, operation in enumerate(old):
            new[operation] = number
        stops, set_ups = array("q", self.stops), array("q", self.set_ups)
        stops[::3] = array("q", map(new.__getitem__, stops[::3]))
        set_ups[::4] = array("q", map(new.__getitem__, set_ups[::4]))
        return Schedule(
            tuple(self.parts[position] for position in sequence),
            firsts_of(len(self.operations_of(position)) for position in sequence),
            array("h", map(self.machine_of.__getitem__, old)),
            array("q", map(self.start_of.__getitem__, old)),
            array("q", map(self.end_of.__getitem__, old)),
            array("i", map(new.__getitem__, self.order)),
            self.slots,
            stops,
            set_ups,
        )

    def queue(self, machine: int) -> Sequence[int]:
        """The operations that this machine takes, in its order."""
        return self._queues.get(machine, ())

    @cached_property
    def _queues(self) -> Mapping[int, Sequence[int]]:
        queues, machine_of = defaultdict[int, "array[int]"](lambda: array("i")), self.machine_of
        for operation in self.order:
            queues[machine_of[operation]].append(operation)
        return dict(queues)

    def route(self, position: int) -> list[Operation]:
        """One part's operations."""
        part, route = self.parts[position], []
        for step, index in enumerate(self.operations_of(position), part.skipped + 1):
            operation = Operation(part, self.machine_of[index], self.start_of[index], self.end_of[index])
            operation.step, operation.breaks = step, self.breaks.get(index, ())
            route.append(operation)
        return route

    def operations(self) -> Iterator[Operation]:
        """Part by part."""
        for position in range(len(self.parts)):
            yield from self.route(position)

    @cached_property
    def starts(self) -> tuple[tuple[Ticks, ...], ...]:
        """By position and step, as are the ends: the public API's timetable."""
        return tuple(tuple(self.start_of[first:stop]) for first, stop in pairwise(self.firsts))

    @cached_property
    def ends(self) -> tuple[tuple[Ticks, ...], ...]:
        return tuple(tuple(self.end_of[first:stop]) for first, stop in pairwise(self.firsts))
