"""A schedule: every operation's machine and times, and the order in which they take their resources."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from heapq import merge
from itertools import accumulate, compress, pairwise
from operator import itemgetter
from typing import NamedTuple

from supervisor.model.plans.events import is_set_up, move_event, order_of
from supervisor.model.plans.problem import Choices, UnderWay
from supervisor.model.shop.orders import Part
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


class Move(NamedTuple):
    """A carrier takes a part towards this operation, or runs empty to fetch it."""

    operation: int
    carrier: int
    source: int
    target: int
    start: Ticks
    end: Ticks
    is_empty: bool = False

    @property
    def event(self) -> int:
        return move_event(self.operation, self.carrier, self.target)


MOVE_WIDTH = len(Move._fields) + 1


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
    carried: Sequence[int] = field(default_factory=lambda: array("q"))
    """Moves and empty runs in the plan's order: each as a `Move`, and then how many operations of `order`
    come before it. Those that have begun come first, but a begun empty run is not among them."""

    @classmethod
    def of(cls, parts: Iterable[Part], columns: Sequence[Sequence[int]], slots: Iterable[Slot]) -> "Schedule":
        firsts, machine_of, start_of, end_of, order, *others = columns
        return cls(tuple(parts), firsts, machine_of, start_of, end_of, order, tuple(slots), *others)

    @property
    def columns(self) -> tuple[Sequence[int], ...]:
        """The flat arrays, for sending it in pieces."""
        by_operation = self.machine_of, self.start_of, self.end_of
        return self.firsts, *by_operation, self.order, self.stops, self.set_ups, self.carried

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
            positions += array("i", [position]) * (stop - first)
        return positions

    @property
    def is_part_by_part(self) -> bool:
        """Its events are all of the first part's operations, then the second's, and so on."""
        return self.order == range(self.firsts[-1]) and not (self.set_ups or self.carried)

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
    def moves(self) -> Sequence[Move]:
        """With the empty runs, each just before its move."""
        *numbers, are_empty = (self.carried[field::MOVE_WIDTH] for field in range(len(Move._fields)))
        return [Move._make(row) for row in zip(*numbers, map(bool, are_empty), strict=True)]

    def moves_of(self, position: int) -> Sequence[Move]:
        """One part's, in their order and without empty runs."""
        return self._moves_by_position.get(position, ())

    @cached_property
    def _moves_by_position(self) -> Mapping[int, Sequence[Move]]:
        moves = defaultdict(list)
        for move in self.moves:
            if not move.is_empty:
                moves[self.position_of[move.operation]].append(move)
        return dict(moves)

    @cached_property
    def events(self) -> Sequence[int]:
        """`order`, with each set-up by people and each move in its place. Empty runs go with moves."""
        if not (self.set_ups or self.carried):
            return self.order
        set_ups = zip(self.set_ups[3::4], (~operation for operation in self.set_ups[::4]), strict=True)
        ranked = zip(self.carried[MOVE_WIDTH - 1 :: MOVE_WIDTH], self.moves, strict=True)
        moves = ((rank, move.event) for rank, move in ranked if not move.is_empty)
        events, passed = order_of(), 0
        for rank, event in merge(moves, set_ups, key=itemgetter(0)):
            events.extend([*self.order[passed:rank], event])
            passed = rank
        events.extend(list(self.order[passed:]))
        return events

    def events_from(self, now: Ticks) -> Iterator[int]:
        """Without the set-ups that have begun, which a problem of that time holds as facts."""
        return (event for event in self.events if not is_set_up(event) or self.task_of[~event].start >= now)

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
        return Schedule(
            tuple(self.parts[position] for position in sequence),
            firsts_of(len(self.operations_of(position)) for position in sequence),
            array("h", map(self.machine_of.__getitem__, old)),
            array("q", map(self.start_of.__getitem__, old)),
            array("q", map(self.end_of.__getitem__, old)),
            array("i", map(new.__getitem__, self.order)),
            self.slots,
            *self.renumbered_rows(new.__getitem__),
        )

    def renumbered_rows(self, new: Callable[[int], int]) -> list[Sequence[int]]:
        """`stops`, `set_ups` and `carried`, for operations that get these numbers."""
        tables = []
        for rows, width in ((self.stops, 3), (self.set_ups, 4), (self.carried, MOVE_WIDTH)):
            table = array("q", rows)
            table[::width] = array("q", map(new, table[::width]))
            tables.append(table)
        return list(tables)

    def queue(self, machine: int) -> Sequence[int]:
        """The operations that this machine takes, in its order."""
        return self._queues.get(machine, ())

    @cached_property
    def _queues(self) -> Mapping[int, Sequence[int]]:
        if self.parts and self.is_part_by_part and (by_steps := self._queues_by_steps()):
            return by_steps
        queues, machine_of = defaultdict[int, "array[int]"](lambda: array("i")), self.machine_of
        for operation in self.order:
            queues[machine_of[operation]].append(operation)
        return dict(queues)

    def _queues_by_steps(self) -> Mapping[int, Sequence[int]] | None:
        """On a flow line, a machine takes the same step of every part. None if that is not so."""
        queues: dict[int, Sequence[int]] = {}
        steps = self.firsts[1]
        for step in range(steps):
            operations, chosen = range(step, self.firsts[-1], steps), self.machine_of[step::steps]
            machines = set(chosen)
            if not machines.isdisjoint(queues):
                return None
            if len(machines) == 1:
                queues[chosen[0]] = operations
                continue
            for machine in machines:
                queues[machine] = array("i", compress(operations, [one == machine for one in chosen]))
        return queues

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
