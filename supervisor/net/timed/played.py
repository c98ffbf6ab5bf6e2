"""What a timer has played, and the schedule that it makes."""

from array import array
from collections.abc import Sequence
from dataclasses import replace

from supervisor.model.plans.events import order_of
from supervisor.model.plans.problem import PlacedPart
from supervisor.model.plans.schedule import Move, Schedule, Slot, Task
from supervisor.model.shop.cycles import stretches
from supervisor.model.shop.orders import Part
from supervisor.model.shop.windows import Window
from supervisor.model.ticks import Ticks
from supervisor.net.timed.carriers import TimedTrip


class Played:
    """It starts with the operations and the moves that have begun."""

    def __init__(self, parts: tuple[Part, ...], firsts: Sequence[int], placed: Sequence[PlacedPart]) -> None:
        self._parts, self._firsts, self._placed = parts, firsts, placed
        # As lists, these would stop every thread whenever the garbage collector walked them.
        self.machines, self.starts, self.ends = (array(kind, [0]) * firsts[-1] for kind in "hqq")
        """By operation."""
        self.events = order_of()
        """Those that had not begun, in the order of their timing."""
        self.has_dropped_a_task = False
        self._stops = array("q")
        self._tasks: dict[int, Task] = {}
        self._trips: dict[int, TimedTrip] = {}
        """Both by event."""
        for first, row in zip(firsts, placed, strict=False):
            begun = slice(first, first + len(row.starts))
            self.machines[begun] = array("h", row.machines)
            self.starts[begun], self.ends[begun] = array("q", row.starts), array("q", row.ends)

    def add_task(self, task: Task) -> None:
        self.events.append(~task.operation)
        self._tasks[~task.operation] = task

    def drop_task(self, task: Task) -> None:
        self.events.remove(~task.operation)
        del self._tasks[~task.operation]
        self.has_dropped_a_task = True

    def add_trip(self, trip: TimedTrip) -> None:
        self.events.append(trip.move.event)
        self._trips[trip.move.event] = trip

    def add_stops(
        self, operation: int, windows: Sequence[Window], since: Ticks, cycle: Ticks, count: int
    ) -> None:
        """Where a lot stands still, in the `count` cycles that follow `since`."""
        for start, end in stretches(windows, since, cycle, count):
            if start > since:
                self._stops.extend((operation, since, start))
            since = end

    def copy(self, operations: slice, other: "Played", its_operations: slice, delay: Ticks) -> None:
        self.machines[operations] = other.machines[its_operations]
        for column, source in ((self.starts, other.starts), (self.ends, other.ends)):
            times = source[its_operations]
            column[operations] = array("q", (time + delay for time in times)) if delay else times

    def part_by_part(self, slots: tuple[Slot, ...]) -> Schedule:
        order = range(self._firsts[-1])
        return Schedule(
            self._parts, self._firsts, self.machines, self.starts, self.ends, order, slots, self._stops
        )

    def by_their_starts(self, slots: tuple[Slot, ...], begun: Sequence[int]) -> Schedule:
        """Nothing starts before what it has waited for, so this is still an order that can be played.

        `begun` holds the operations that come first.
        """
        tasks, trips, entered = self._tasks, self._trips, len(self._placed)
        order, set_ups, carried = array("i", begun), array("q"), array("q")
        for move in self._begun_moves():
            carried.extend((*move, len(order)))
        for event in sorted(self.events, key=self._start_of if tasks or trips else self.starts.__getitem__):
            if event >= 0:
                order.append(event)
            elif event in trips:
                for move in filter(None, trips[event]):
                    carried.extend((*move, len(order)))
            else:
                set_ups.extend((~event, tasks[event].start, tasks[event].end, len(order)))
        entering = {self._firsts[position]: position for position in range(entered, len(self._parts))}
        sequence = [*range(entered), *(entering[first] for first in order if first in entering)]
        timed = replace(self.part_by_part(slots), order=order, set_ups=set_ups, carried=carried)
        return timed.in_sequence(sequence)

    def _start_of(self, event: int) -> Ticks:
        if event >= 0:
            return self.starts[event]
        return self._trips[event].move.start if event in self._trips else self._tasks[event].start

    def _begun_moves(self) -> list[Move]:
        moves = [
            Move(first + step, carrier, source, target, start, end)
            for first, row in zip(self._firsts, self._placed, strict=False)
            for step, carrier, source, target, start, end, _ in row.moves
        ]
        return sorted(moves, key=lambda move: (move.start, move.end))
