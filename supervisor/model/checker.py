"""Checks a schedule against its problem. It shares no code with the timing rule, on purpose."""

from array import array
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import accumulate

from supervisor.model.problem import Problem
from supervisor.model.schedule import Schedule
from supervisor.model.ticks import Ticks
from supervisor.model.windows import Window, merge


class InvalidPlanError(RuntimeError):
    """A planner broke the rules. This is our fault, never the user's."""


def require_valid(problem: Problem, schedule: Schedule) -> None:
    for fault in faults(problem, schedule):
        raise InvalidPlanError(f"the plan is not valid: {fault}")


def faults(problem: Problem, schedule: Schedule) -> Iterator[str]:
    """Each way in which the schedule breaks the rules. Operations that have begun are facts, and pass."""
    placed, count = problem.under_way.placed, schedule.firsts[-1]
    columns = (schedule.machine_of, schedule.start_of, schedule.end_of)
    if schedule.parts[: len(placed)] != tuple(row.part for row in placed):
        yield "the parts that have started do not come first, in their order"
    elif sorted(schedule.parts[len(placed) :]) != sorted(problem.parts):
        yield "it does not hold each part exactly once"
    elif (
        list(schedule.firsts) != [0, *accumulate(len(problem.steps_of(part)) for part in schedule.parts)]
        or any(len(column) != count for column in columns)
        or sorted(schedule.order) != list(range(count))
    ):
        yield "it does not hold one operation for each step of each part"
    elif len(schedule.slots) != len(problem.slots) or any(
        slot.machine != span.machine
        or not span.earliest <= slot.start <= span.latest
        or slot.end - slot.start != span.duration
        for slot, span in zip(schedule.slots, problem.slots, strict=True)
    ):
        yield "it does not hold each slot, whole and within its span"
    elif any(_too_soon(problem, schedule)):
        yield "a slot that could wait starts in the past, or while its machine is still working"
    elif schedule.makespan > problem.horizon:
        yield "it ends beyond the last window that is known"
    else:
        yield from _Replay(problem, schedule).faults()


def _too_soon(problem: Problem, schedule: Schedule) -> Iterator[bool]:
    busy_until = [problem.under_way.now] * len(problem.line.machines)
    for row in problem.under_way.placed if problem.slots else ():
        for machine, end in zip(row.machines, row.ends, strict=True):
            busy_until[machine] = max(busy_until[machine], end)
    for slot, span in zip(schedule.slots, problem.slots, strict=True):
        yield slot.start < min(span.latest, busy_until[slot.machine])


class _Replay:
    """Goes through the operations in the schedule's order. One may rely only on those before it, so two
    parts that change places at one instant do not pass."""

    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        line, state = problem.line, problem.under_way
        self._problem, self._schedule, self._line = problem, schedule, line
        self._steps = [problem.steps_of(part) for part in schedule.parts]
        self._done = [len(row.starts) for row in state.placed] + [0] * len(problem.parts)
        self._previous = list(state.last_products or [None] * len(line.machines))
        self._changing = {machine for rule in line.changeovers for machine in rule.machines}
        self._busy_until = [state.now] * len(line.machines)
        self._closed = [
            merge([*row, *(Window(s.start, s.end) for s in schedule.slots if s.machine == machine)])
            for machine, row in enumerate(problem.windows)
        ]
        self._closed_ends = [[window.end for window in windows] for windows in self._closed]
        self._latest_start = [state.now] * len(line.stages)
        self._latest_part = [-1] * len(line.stages)
        self._entered = len(state.placed)
        self._lying_on: dict[int, int] = {}
        """By machine: its last operation, unless that was its part's last."""
        self._staying: list[set[int]] = [set() for _ in line.stages]
        """In each buffer, the operations whose parts have not been seen to go on."""
        self._leaving: list[list[Ticks]] = [[] for _ in line.stages]
        """For each buffer, a heap of the moments at which the others do."""

    def faults(self) -> Iterator[str]:
        schedule, line = self._schedule, self._line
        position_of, firsts, begun = schedule.position_of, schedule.firsts, self._done.copy()
        to_do = array("i")
        for operation in schedule.order:
            position = position_of[operation]
            if operation - firsts[position] >= begun[position]:
                to_do.append(operation)
            elif not self._note_fact(operation, position):
                name = line.machines[schedule.machine_of[operation]].name
                yield f"{schedule.parts[position].id} on {name} has begun, and was moved"
        for operation in to_do:
            position, machine = position_of[operation], schedule.machine_of[operation]
            part, index = schedule.parts[position], operation - firsts[position]
            time = self._steps[position][index].time_on(machine)
            if time is None or index != self._done[position]:
                cause = "is on a machine that cannot make it" if time is None else "is out of its order"
                yield f"{part.id} {cause}, at step {part.skipped + index + 1}"
                return
            for cause in self._causes(operation, position, index, time):
                yield f"{part.id} on {line.machines[machine].name} {cause}"

    def _note_fact(self, operation: int, position: int) -> bool:
        """False if the schedule says something else than what has happened."""
        schedule, row = self._schedule, self._problem.under_way.placed[position]
        index = operation - schedule.firsts[position]
        machine, stage = row.machines[index], self._line.stage_of[row.machines[index]]
        self._busy_until[machine] = max(self._busy_until[machine], row.ends[index])
        if (pushed := self._lying_on.pop(machine, None)) is not None:
            self._staying[stage].add(pushed)
        if index + 1 == len(row.starts) < len(self._steps[position]):
            if row.in_buffer:
                self._staying[stage].add(operation)
            else:
                self._lying_on[machine] = operation
        shown = schedule.machine_of[operation], schedule.start_of[operation], schedule.end_of[operation]
        return shown == (machine, row.starts[index], row.ends[index])

    def _causes(self, operation: int, position: int, index: int, time: Ticks) -> list[str]:
        schedule, line, causes = self._schedule, self._line, []
        part, machine = schedule.parts[position], schedule.machine_of[operation]
        start, end = schedule.start_of[operation], schedule.end_of[operation]
        number = line.stage_of[machine]
        stage = line.stages[number]
        paused, length = 0, time and time + line.overhead
        windows, first = self._closed[machine], bisect_right(self._closed_ends[machine], start)
        if (
            first < len(windows)
            and windows[first].start <= end
            and (time or not line.machines[machine].bypass)
        ):
            paused = _paused(windows, first, start, end)
        if time and machine in self._changing:
            length += line.changeover(machine, self._previous[machine], part.product)
        if paused < 0:
            causes.append("overlaps a window")
        elif end - start - paused != length:
            causes.append("has the wrong length")
        if start < self._busy_until[machine]:
            causes.append("starts before the machine is free")
        elif stage.in_turn and start < self._latest_start[number]:
            causes.append("starts before a part that is ahead of it")
        if not line.overtaking and position < self._latest_part[number]:
            causes.append("is taken in another order than the sequence")
        causes += self._arrival_faults(operation, position, index)
        if stage.buffer is not None and not self._finds_room(operation, index, number, stage.buffer):
            causes.append("starts while the buffer is full")
        if (
            index
            and operation - 1 in self._staying[before := line.stage_of[schedule.machine_of[operation - 1]]]
        ):
            self._staying[before].remove(operation - 1)
            heappush(self._leaving[before], start)
        self._latest_start[number], self._latest_part[number] = start, position
        self._busy_until[machine], self._done[position] = max(self._busy_until[machine], end), index + 1
        if time:
            self._previous[machine] = part.product
        return causes

    def _arrival_faults(self, operation: int, position: int, index: int) -> list[str]:
        schedule, line, start = self._schedule, self._line, self._schedule.start_of[operation]
        if index:
            before, transfer = schedule.machine_of[operation - 1], self._steps[position][index - 1].transfer
            if transfer is None:
                stays = before == schedule.machine_of[operation]
                transfer = 0 if stays else line.stages[line.stage_of[before]].transfer
            is_early = start < schedule.end_of[operation - 1] + transfer
            return ["starts before the part has arrived"] if is_early else []
        causes, dates = [], self._problem.dates.get(schedule.parts[position].order_key)
        if dates and start < dates.release:
            causes.append("starts before its order's release")
        if position > self._entered:
            causes.append("enters in another order than the sequence")
        self._entered = position + 1
        return causes

    def _finds_room(self, operation: int, index: int, stage: int, places: int) -> bool:
        """A part is in the buffer from its machine's next start until the start of its own next step."""
        schedule, staying, leaving = self._schedule, self._staying[stage], self._leaving[stage]
        machine, pushed = (
            schedule.machine_of[operation],
            self._lying_on.pop(schedule.machine_of[operation], None),
        )
        if pushed is not None and not (index and pushed == operation - 1):
            if self._done[schedule.position_of[pushed]] > schedule.step_of(pushed) + 1:
                heappush(leaving, schedule.start_of[pushed + 1])
            else:
                staying.add(pushed)
        if operation + 1 < schedule.firsts[schedule.position_of[operation] + 1]:
            self._lying_on[machine] = operation
        while leaving and leaving[0] <= schedule.start_of[operation]:
            heappop(leaving)
        return len(staying) + len(leaving) <= places


def _paused(windows: Sequence[Window], first: int, start: Ticks, end: Ticks) -> Ticks:
    """The length of the pauses that this span holds whole. -1 if it meets a window in any other way."""
    if 0 < first < len(windows) and windows[first - 1].end == start == windows[first].start:
        return -1
    paused = 0
    for index in range(first, len(windows)):
        window = windows[index]
        if end <= window.start:
            break
        if not (window.pause and start < window.start and window.end < end):
            return -1
        paused += window.end - window.start
    return paused
