"""Checks a schedule against its problem. It shares no code with the timing rule, on purpose."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import accumulate

from supervisor.model.carriers import BY_HAND
from supervisor.model.events import is_set_up, operation_of, order_of
from supervisor.model.problem import Problem
from supervisor.model.routes import Way
from supervisor.model.schedule import Schedule
from supervisor.model.ticks import Ticks
from supervisor.model.transport import Transport
from supervisor.model.usage import usage_faults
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
        if problem.line.resources:
            yield from usage_faults(problem, schedule)


def _too_soon(problem: Problem, schedule: Schedule) -> Iterator[bool]:
    busy_until = [problem.under_way.now] * len(problem.line.machines)
    for row in problem.under_way.placed if problem.slots else ():
        for machine, end in zip(row.machines, row.ends, strict=True):
            busy_until[machine] = max(busy_until[machine], end)
        for move in (move for move in row.moves if move.carrier != BY_HAND):
            for machine in (move.carrier, move.source, move.target):
                busy_until[machine] = max(busy_until[machine], move.end)
    for carrier, standing in problem.under_way.standing.items():
        busy_until[carrier] = max(busy_until[carrier], standing.free)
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
        self._last_steps = list(state.last_steps or [None] * len(line.machines))
        self._stays = dict(state.stays)
        self._changing = {machine for rule in line.changeovers for machine in rule.machines}
        self._busy_until = [max(state.now, state.setting_up.get(m, 0)) for m in range(len(line.machines))]
        self._prepared = set(state.prepared)
        self._set_up_for: dict[int, int] = {}
        """By machine: the operation that people have set it up for in this plan."""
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
        has_moves = line.handling.carriers or schedule.carried or any(row.moves for row in state.placed)
        self._transport = Transport(problem, schedule, self._paused) if has_moves else None

    def faults(self) -> Iterator[str]:
        schedule, line = self._schedule, self._line
        position_of, firsts, begun = schedule.position_of, schedule.firsts, self._done.copy()
        to_do = order_of()
        yield from self._transport.fact_faults() if self._transport else ()
        for operation in schedule.events_from(self._problem.under_way.now):
            position = position_of[operation_of(operation)]
            if operation < 0 or operation - firsts[position] >= begun[position]:
                to_do.append(operation)
            elif not self._note_fact(operation, position):
                name = line.machines[schedule.machine_of[operation]].name
                yield f"{schedule.parts[position].id} on {name} has begun, and was moved"
        for operation in to_do:
            if operation < 0:
                yield from self._faults_before_a_start(operation)
                continue
            position, machine = position_of[operation], schedule.machine_of[operation]
            part, index = schedule.parts[position], operation - firsts[position]
            way = self._steps[position][index].way_on(machine)
            if way is None or index != self._done[position]:
                cause = "is on a machine that cannot make it" if way is None else "is out of its order"
                yield f"{part.id} {cause}, at step {part.skipped + index + 1}"
                return
            for cause in self._causes(operation, position, index, way):
                yield f"{part.id} on {line.machines[machine].name} {cause}"

    def _faults_before_a_start(self, event: int) -> Iterator[str]:
        schedule, operation = self._schedule, operation_of(event)
        if is_set_up(event):
            name = self._line.machines[schedule.machine_of[operation]].name
            yield from (f"the set-up of {name} {cause}" for cause in self._set_up_faults(operation))
        elif self._transport:
            yield from self._transport.next_move_faults(self._done[schedule.position_of[operation]])

    def _paused(self, machine: int, start: Ticks, end: Ticks) -> Ticks:
        return _paused(self._closed[machine], bisect_right(self._closed_ends[machine], start), start, end)

    def _note_fact(self, operation: int, position: int) -> bool:
        """False if the schedule says something else than what has happened."""
        schedule, row = self._schedule, self._problem.under_way.placed[position]
        index = operation - schedule.firsts[position]
        machine, stage = row.machines[index], self._line.stage_of[row.machines[index]]
        self._busy_until[machine] = max(self._busy_until[machine], row.ends[index])
        if (pushed := self._lying_on.pop(machine, None)) is not None:
            self._staying[stage].add(pushed)
        if index + 1 == len(row.starts) < len(self._steps[position]) and not row.last_move:
            if row.in_buffer:
                self._staying[stage].add(operation)
            else:
                self._lying_on[machine] = operation
        shown = schedule.machine_of[operation], schedule.start_of[operation], schedule.end_of[operation]
        return shown == (machine, row.starts[index], row.ends[index])

    def _causes(self, operation: int, position: int, index: int, way: Way) -> list[str]:
        schedule, line = self._schedule, self._line
        part, machine = schedule.parts[position], schedule.machine_of[operation]
        start, end = schedule.start_of[operation], schedule.end_of[operation]
        number = line.stage_of[machine]
        stage = line.stages[number]
        causes = self._length_faults(operation, position, way)
        if self._is_split(position, index, machine):
            causes.append("splits its order")
        if start < self._busy_until[machine]:
            causes.append("starts before the machine is free")
        elif stage.in_turn and start < self._latest_start[number]:
            causes.append("starts before a part that is ahead of it")
        if not line.overtaking and position < self._latest_part[number]:
            causes.append("is taken in another order than the sequence")
        causes += self._arrival_faults(operation, position, index)
        if self._transport:
            causes += self._transport.start_faults(operation, position)
        if not self._finds_room(operation, start):
            causes.append("starts while the buffer is full")
        self._lying_on.pop(machine, None)
        if index + 1 < len(self._steps[position]):
            self._lying_on[machine] = operation
        if (
            index
            and operation - 1 in self._staying[before := line.stage_of[schedule.machine_of[operation - 1]]]
        ):
            self._staying[before].remove(operation - 1)
            heappush(self._leaving[before], start)
        self._latest_start[number], self._latest_part[number] = start, position
        self._busy_until[machine], self._done[position] = max(self._busy_until[machine], end), index + 1
        if way.time:
            self._previous[machine], self._last_steps[machine] = part.product, part.order_step(index)
            self._prepared.discard(machine)
        return causes

    def _change(self, operation: int, way: Way) -> Ticks:
        """The changeover and the set-up that are due before it."""
        part = self._schedule.parts[self._schedule.position_of[operation]]
        machine, change = way.machine, 0
        if way.time and machine in self._changing:
            change = self._line.changeover(machine, self._previous[machine], part.product)
        if not (way.time and (way.setup or self._prepared)):
            return change
        if self._last_steps[machine] != part.order_step(self._schedule.step_of(operation)):
            return change + way.setup
        return 0 if machine in self._prepared else change

    def _set_up_faults(self, operation: int) -> list[str]:
        schedule, line, causes = self._schedule, self._line, []
        _, machine, start, end = schedule.task_of[operation]
        way = self._steps[schedule.position_of[operation]][schedule.step_of(operation)].way_on(machine)
        stage, paused = line.stage_of[machine], self._paused(machine, start, end)
        if way is None or not line.machines[machine].setup_by or machine in self._set_up_for:
            return ["is no task for people"]
        if paused < 0:
            causes.append("overlaps a window")
        elif end - start - paused != self._change(operation, way):
            causes.append("has the wrong length")
        if start < self._busy_until[machine]:
            causes.append("starts before the machine is free")
        if line.stages[stage].buffer is not None:
            if start < self._latest_start[stage] or not self._finds_room(operation, start):
                causes.append("starts while the buffer is full, or out of its turn")
            self._latest_start[stage] = start
        self._busy_until[machine], self._set_up_for[machine] = max(self._busy_until[machine], end), operation
        return causes

    def _length_faults(self, operation: int, position: int, way: Way) -> list[str]:
        """Between its breaks it makes whole cycles. All that comes before the first belongs to that."""
        schedule, line, machine, part = (
            self._schedule,
            self._line,
            way.machine,
            self._schedule.parts[position],
        )
        lead = line.overhead if way.time else 0
        change, set_up_for = self._change(operation, way), self._set_up_for.pop(machine, None)
        if not line.machines[machine].setup_by:
            lead += change
        elif set_up_for != (operation if change else None):
            return ["is not what its machine was set up for"]
        start, windows = schedule.start_of[operation], self._closed[machine]
        left = way.time * ((part.pieces + way.per_cycle - 1) // way.per_cycle)
        for end, resumes in (*schedule.breaks.get(operation, ()), (schedule.end_of[operation], None)):
            paused, first = 0, bisect_right(self._closed_ends[machine], start)
            if first < len(windows) and windows[first].start <= end:
                paused = (
                    _paused(windows, first, start, end)
                    if way.time or not line.machines[machine].bypass
                    else 0
                )
            if paused < 0:
                return ["overlaps a window"]
            worked = end - start - paused - lead
            if resumes is None:
                return [] if worked == left else ["has the wrong length"]
            if not 0 < worked < left or worked % way.time or resumes <= end:
                return ["stands still elsewhere than between two cycles"]
            start, left, lead = resumes, left - worked, 0
        return []

    def _is_split(self, position: int, index: int, machine: int) -> bool:
        """Whether the order was on another machine that can do this step, and may not leave it."""
        step, key = self._steps[position][index], self._schedule.parts[position].order_step(index)
        if step.split or self._stays.get(key) == machine:
            return False
        if key in self._stays and self._stays[key] in step.machines:
            return True
        # Parts that keep an older route may have no machine in common with the others.
        if not self._problem.routes:
            self._stays[key] = machine
        return False

    def _arrival_faults(self, operation: int, position: int, index: int) -> list[str]:
        schedule, line, start = self._schedule, self._line, self._schedule.start_of[operation]
        if index:
            before, transfer = schedule.machine_of[operation - 1], self._steps[position][index - 1].transfer
            if transfer is None:
                stays = before == schedule.machine_of[operation]
                transfer = 0 if stays else line.stages[line.stage_of[before]].transfer
            moved = self._transport.arrival(position) if self._transport else None
            is_early = start < (schedule.end_of[operation - 1] + transfer if moved is None else moved)
            return ["starts before the part has arrived"] if is_early else []
        causes, dates = [], self._problem.dates.get(schedule.parts[position].order_key)
        if dates and start < dates.release:
            causes.append("starts before its order's release")
        if position > self._entered:
            causes.append("enters in another order than the sequence")
        self._entered = position + 1
        return causes

    def _finds_room(self, operation: int, start: Ticks) -> bool:
        """A part is in the buffer from its machine's next start or set-up until its own next start."""
        schedule, machine = self._schedule, self._schedule.machine_of[operation]
        stage = self._line.stage_of[machine]
        places, staying, leaving = self._line.stages[stage].buffer, self._staying[stage], self._leaving[stage]
        if places is None:
            return True
        pushed = self._lying_on.get(machine)
        if pushed is not None and pushed != operation - 1:
            if self._done[schedule.position_of[pushed]] > schedule.step_of(pushed) + 1:
                heappush(leaving, schedule.start_of[pushed + 1])
            else:
                staying.add(pushed)
            del self._lying_on[machine]
        while leaving and leaving[0] <= start:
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
