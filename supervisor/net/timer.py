"""Plays the marking with times, one operation after another.

An operation starts when its part has arrived, its machine is free, its turn has come, the marking has room
for it, and it fits between the windows.
"""

from array import array
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

from supervisor.model.orders import Part
from supervisor.model.problem import ANY, Problem
from supervisor.model.schedule import Schedule, Slot, firsts_of
from supervisor.model.ticks import FOREVER, Ticks
from supervisor.model.windows import LineWindows, Window, fit, next_window
from supervisor.net.marking import Marking
from supervisor.net.table import Table

Grace: TypeAlias = Callable[[Part, int, Window], Ticks]
"""How far this part's operation on this machine may run into this window."""
Option: TypeAlias = tuple[Ticks, Ticks, int]
"""An operation's end, start and machine."""


class Timer:
    """Parts go by their positions: the placed ones, and then the sequence."""

    def __init__(
        self, problem: Problem, sequence: Sequence[Part], windows: LineWindows, grace: Grace | None
    ) -> None:
        line, now, placed = problem.line, problem.under_way.now, problem.under_way.placed
        self.line, self._windows, self._grace, self._placed = line, windows, grace, len(placed)
        self.parts = (*(row.part for row in placed), *sequence)
        self.routes = [problem.steps_of(part) for part in self.parts]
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
        self._played = array("i")
        self._last_start = [now] * len(line.stages)
        self._setups = list(problem.under_way.last_products or [None] * len(line.machines))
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

    def option(self, position: int, machine: int, time: Ticks) -> Option | None:
        """The part's next operation on this machine. None if it needs room, and none is known yet."""
        line, stage, free = self.line, self._stages[machine], self.free[machine]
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
            length += line.changeover(machine, self._setups[machine], self.parts[position].product)
        end = start + length
        if end >= self._clear_until[machine] and (length or not line.machines[machine].bypass):
            windows, grace = self._windows[machine], self._grace
            start, end = fit(windows, start, length, grace and partial(grace, self.parts[position], machine))
            window = next_window(windows, free)
            self._clear_until[machine] = window.start if window else 4 * FOREVER
        return end, start, machine

    def place(self, position: int, wished: int = ANY) -> bool:
        """Times the part's next operation: on the machine wished, if that can do it, or else where it ends
        first. False if it needs room, and none is known yet."""
        step, best = self.routes[position][self.reached[position]], None
        if wished != ANY and (time := step.time_on(wished)) is not None:
            best = self.option(position, wished, time)
        else:
            for machine, time in step.ways:
                option = self.option(position, machine, time)
                if option is not None and (best is None or option[0] < best[0]):
                    best = option
        if best is not None:
            self.take(position, best)
        return best is not None

    def take(self, position: int, option: Option) -> None:
        end, start, machine = option
        index, marking = self.reached[position], self.marking
        operation = self.firsts[position] + index
        self._machines[operation], self._starts[operation], self._ends[operation] = machine, start, end
        self._played.append(operation)
        self._last_start[self.line.stage_of[machine]] = start
        self.free[machine] = self.ready[position] = end
        self.reached[position] = index + 1
        if start < end:
            self._setups[machine] = self.parts[position].product
        if self._stages[machine].buffer is not None:
            marking.start(position, machine, start)
            if index + 1 == len(self.routes[position]):
                marking.finish(position, end)
        elif position in marking.lies_in:
            marking.lift(position, start)

    def result(self, slots: tuple[Slot, ...]) -> Schedule:
        columns = (self._machines, self._starts, self._ends)
        if not self.line.overtaking:
            return Schedule(self.parts, self.firsts, *columns, range(self.firsts[-1]), slots)
        # Nothing starts before what it has waited for, so this is still an order that can be played.
        order = array("i", [*self._begun, *sorted(self._played, key=self._starts.__getitem__)])
        entering = {self.firsts[position]: position for position in range(self._placed, len(self.parts))}
        sequence = [*range(self._placed), *(entering[first] for first in order if first in entering)]
        return in_sequence(Schedule(self.parts, self.firsts, *columns, order, slots), sequence)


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
    return Schedule(
        tuple(schedule.parts[position] for position in sequence),
        firsts_of(len(schedule.operations_of(position)) for position in sequence),
        array("h", map(schedule.machine_of.__getitem__, old)),
        array("q", map(schedule.start_of.__getitem__, old)),
        array("q", map(schedule.end_of.__getitem__, old)),
        array("i", map(new.__getitem__, schedule.order)),
        schedule.slots,
    )
