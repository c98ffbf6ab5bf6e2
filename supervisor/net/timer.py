"""Plays the marking with times, one operation after another.

An operation starts when its part has arrived, its machine is free, its turn has come, the marking has room
for it, and it fits between the windows.
"""

from array import array
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

from supervisor.model.cycles import end_of_cycles, stretches
from supervisor.model.orders import Part
from supervisor.model.problem import ANY, Problem
from supervisor.model.routes import Route, Way
from supervisor.model.schedule import Schedule, Slot, firsts_of
from supervisor.model.ticks import FOREVER, Ticks
from supervisor.model.windows import LineWindows, Window, fit, next_window
from supervisor.net.marking import Marking
from supervisor.net.table import Table

Grace: TypeAlias = Callable[[Part, int, Window], Ticks]
"""How far this part's operation on this machine may run into this window."""
Option: TypeAlias = tuple[Ticks, Ticks, Way, Ticks]
"""An operation's end and start, its way, and the end of its first cycle."""


class Timer:
    """Parts go by their positions: the placed ones, and then the sequence."""

    def __init__(
        self,
        problem: Problem,
        sequence: Sequence[Part],
        routes: Sequence[Route],
        windows: LineWindows,
        grace: Grace | None,
    ) -> None:
        """`routes` holds each part's steps, by position."""
        line, now, placed = problem.line, problem.under_way.now, problem.under_way.placed
        self.line, self._windows, self._grace, self._placed = line, windows, grace, len(placed)
        self.parts = (*(row.part for row in placed), *sequence)
        self.routes = routes
        self.firsts = firsts_of(map(len, self.routes))
        self.reached = [len(row.starts) for row in placed] + [0] * len(sequence)
        """How many of each part's steps have been timed."""
        dates = problem.dates
        self.ready = [dates[p.order_key].release if p.order_key in dates else 0 for p in self.parts]
        """Each part's release, and then the end of its last step."""
        self.free = [now] * len(line.machines)
        self.marking = Marking(Table(line))
        """It knows only the parts that may block another."""
        # As lists, these would stop every thread whenever the garbage collector walked them.
        self._machines, self._starts, self._ends = (array(kind, [0]) * self.firsts[-1] for kind in "hqq")
        self._played, self._stops = array("i"), array("q")
        self._last_start = [now] * len(line.stages)
        self._setups = list(problem.under_way.last_products or [None] * len(line.machines))
        self._last_steps = list(problem.under_way.last_steps or [None] * len(line.machines))
        self._has_setups = not problem.is_plain_flow
        self._changing = {machine for rule in line.changeovers for machine in rule.machines}
        self._clear_until = [now] * len(line.machines)
        """An operation that ends sooner meets no window."""
        self._stages = [line.stages[stage] for stage in line.stage_of]
        self._begun = self._note_begun(problem)

    def _note_begun(self, problem: Problem) -> list[int]:
        placed, begun = problem.under_way.placed, []
        for position, row in enumerate(placed):
            for index, (machine, start, end) in enumerate(
                zip(row.machines, row.starts, row.ends, strict=True)
            ):
                operation = self.firsts[position] + index
                self._machines[operation], self._starts[operation], self._ends[operation] = (
                    machine,
                    start,
                    end,
                )
                self.free[machine], self.ready[position] = max(self.free[machine], end), end
                begun.append((start, end, position, index))
        if self.line.overtaking:
            begun.sort()
        for _, _, position, index in begun:
            row = placed[position]
            machine = row.machines[index]
            if self._stages[machine].buffer is not None:
                self.marking.clear(machine)
                if index + 1 == len(row.starts) < len(self.routes[position]):
                    self.marking.put(position, machine, in_buffer=row.in_buffer)
        return [self.firsts[position] + index for _, _, position, index in begun]

    def has_steps_left(self, position: int) -> bool:
        return self.reached[position] < len(self.routes[position])

    def arrival(self, position: int, machine: int) -> Ticks:
        """When the part can be at this machine for its next step."""
        index = self.reached[position]
        if not index:
            return self.ready[position]
        came_from = self._machines[self.firsts[position] + index - 1]
        return self.ready[position] + self.line.transfer(self.routes[position][index - 1], came_from, machine)

    def option(self, position: int, way: Way) -> Option | None:
        """The part's next operation, done in this way. None if it needs room, and none is known yet."""
        machine, time, per_cycle, setup = way
        line, part, stage, free = self.line, self.parts[position], self._stages[machine], self.free[machine]
        # Here and below, `max` would take a tenth of the time.
        start = self.arrival(position, machine)
        if start < free:
            start = free
        if stage.in_turn and start < self._last_start[line.stage_of[machine]]:
            start = self._last_start[line.stage_of[machine]]
        if stage.buffer is not None:
            room = self.marking.earliest(position, machine)
            if room is None:
                return None
            if start < room:
                start = room
        length = time and time + line.overhead
        if length and machine in self._changing:
            length += line.changeover(machine, self._setups[machine], part.product)
        if length and setup and self._last_steps[machine] != part.order_step(self.reached[position]):
            length += setup
        more = way.cycles(part.pieces) - 1 if time and part.pieces > per_cycle else 0
        first_end = start + length
        end = first_end + more * time
        if end >= self._clear_until[machine] and (length or not line.machines[machine].bypass):
            # A lot needs no grace: the cycle that does not fit waits, and not the whole operation.
            windows, grace = self._windows[machine], None if more else self._grace
            start, first_end = fit(windows, start, length, grace and partial(grace, part, machine))
            end = end_of_cycles(windows, first_end, time, more) if more else first_end
            window = next_window(windows, free)
            self._clear_until[machine] = window.start if window else 4 * FOREVER
        return end, start, way, first_end

    def place(self, position: int, wished: int = ANY) -> bool:
        """Times the part's next operation: on the machine wished, if that can do it, or else where it ends
        first. False if it needs room, and none is known yet."""
        step, best = self.routes[position][self.reached[position]], None
        if wished != ANY and (way := step.way_on(wished)) is not None:
            best = self.option(position, way)
        else:
            for way in step.ways:
                option = self.option(position, way)
                if option is not None and (best is None or option[0] < best[0]):
                    best = option
        if best is not None:
            self.take(position, best)
        return best is not None

    def take(self, position: int, option: Option) -> None:
        end, start, way, first_end = option
        machine, part, index, marking = (
            way.machine,
            self.parts[position],
            self.reached[position],
            self.marking,
        )
        operation = self.firsts[position] + index
        self._machines[operation], self._starts[operation], self._ends[operation] = machine, start, end
        self._played.append(operation)
        self._last_start[self.line.stage_of[machine]] = start
        self.free[machine] = self.ready[position] = end
        self.reached[position] = index + 1
        if start < end:
            self._setups[machine] = part.product
            if self._has_setups:
                self._last_steps[machine] = part.order_step(index)
        if first_end < end:
            self._note_stops(operation, way, first_end, way.cycles(part.pieces) - 1)
        if self._stages[machine].buffer is not None:
            marking.start(position, machine, start)
            if index + 1 == len(self.routes[position]):
                marking.finish(position, end)
        elif position in marking.lies_in:
            marking.lift(position, start)

    def _note_stops(self, operation: int, way: Way, since: Ticks, cycles: int) -> None:
        for start, end in stretches(self._windows[way.machine], since, way.time, cycles):
            if start > since:
                self._stops.extend((operation, since, start))
            since = end

    def result(self, slots: tuple[Slot, ...]) -> Schedule:
        columns = (self._machines, self._starts, self._ends)
        if not self.line.overtaking:
            return Schedule(self.parts, self.firsts, *columns, range(self.firsts[-1]), slots, self._stops)
        # Nothing starts before what it has waited for, so this is still an order that can be played.
        order = array("i", [*self._begun, *sorted(self._played, key=self._starts.__getitem__)])
        entering = {self.firsts[position]: position for position in range(self._placed, len(self.parts))}
        sequence = [*range(self._placed), *(entering[first] for first in order if first in entering)]
        return in_sequence(Schedule(self.parts, self.firsts, *columns, order, slots, self._stops), sequence)


def in_sequence(schedule: Schedule, sequence: Sequence[int]) -> Schedule:
    """The same schedule, with the parts at these positions first, second and so on."""
    if all(position == rank for rank, position in enumerate(sequence)):
        return schedule
    old = array("i")
    for position in sequence:
        old.extend(schedule.operations_of(position))
    new = array("i", old)
    for number, operation in enumerate(old):
        new[operation] = number
    stops = array("q", schedule.stops)
    stops[::3] = array("q", map(new.__getitem__, stops[::3]))
    return Schedule(
        tuple(schedule.parts[position] for position in sequence),
        firsts_of(len(schedule.operations_of(position)) for position in sequence),
        array("h", map(schedule.machine_of.__getitem__, old)),
        array("q", map(schedule.start_of.__getitem__, old)),
        array("q", map(schedule.end_of.__getitem__, old)),
        array("i", map(new.__getitem__, schedule.order)),
        schedule.slots,
        stops,
    )
