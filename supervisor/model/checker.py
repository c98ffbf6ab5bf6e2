"""Checks a schedule against its problem. It shares no code with the timing rule, on purpose."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush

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
    line, placed, positions = problem.line, problem.under_way.placed, list(range(len(schedule.parts)))
    if schedule.parts[: len(placed)] != tuple(row.part for row in placed):
        yield "the parts that have started do not come first, in their order"
    elif sorted(schedule.parts[len(placed) :]) != sorted(problem.parts):
        yield "it does not hold each part exactly once"
    elif positions and (
        len(schedule.stages) != len(line.stages)
        or any(len(column) != len(positions) for plan in schedule.stages for column in plan)
        or any(sorted(plan.turns) != positions for plan in schedule.stages)
    ):
        yield "it does not hold one operation for each part at each stage"
    elif any(list(plan.turns) != positions for plan in schedule.stages[: 1 if line.overtaking else None]):
        yield "a stage takes the parts in another order than the sequence"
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
    elif positions:
        for stage in range(len(line.stages)):
            yield from _stage_faults(problem, schedule, stage)
            yield from _buffer_faults(problem, schedule, stage)


def _too_soon(problem: Problem, schedule: Schedule) -> Iterator[bool]:
    busy_until = [problem.under_way.now] * len(problem.line.machines)
    for row in problem.under_way.placed if problem.slots else ():
        for machine, end in zip(row.machines, row.ends, strict=True):
            busy_until[machine] = max(busy_until[machine], end)
    for slot, span in zip(schedule.slots, problem.slots, strict=True):
        yield slot.start < min(span.latest, busy_until[slot.machine])


def _stage_faults(problem: Problem, schedule: Schedule, index: int) -> Iterator[str]:
    line, state, stage = problem.line, problem.under_way, problem.line.stages[index]
    turns, machines, starts, ends = schedule.stages[index]
    previous = list(state.last_products or [None] * len(line.machines))
    busy_until = defaultdict[int, Ticks](lambda: state.now)
    closed = {
        m: merge([*problem.windows[m], *(Window(s.start, s.end) for s in schedule.slots if s.machine == m)])
        for m in stage.machines
    }
    closed_ends = {machine: [window.end for window in windows] for machine, windows in closed.items()}
    changing = {machine for rule in line.changeovers for machine in rule.machines}
    parts, products, placed = schedule.parts, line.product_named, len(state.placed)
    ends_before, transfer = schedule.stages[index - 1].ends, line.stages[index - 1].transfer
    latest_start, causes = state.now, list[str]()
    for k in turns:
        part, machine, start, end = parts[k], machines[k], starts[k], ends[k]
        if k < placed and index < len((row := state.placed[k]).starts):
            if (machine, start, end) != (row.machines[index], row.starts[index], row.ends[index]):
                causes.append("has begun, and was moved")
        elif machine not in closed or (time := products[part.product].times[machine]) is None:
            yield f"{part.id} is on a machine that cannot make it, at {stage.name}"
            continue
        else:
            paused, length = 0, time and time + line.overhead
            windows, first = closed[machine], bisect_right(closed_ends[machine], start)
            if first < len(windows) and windows[first].start <= end:
                paused = (
                    _paused(windows, first, start, end) if time or not line.machines[machine].bypass else 0
                )
            if time and machine in changing:
                length += line.changeover(machine, previous[machine], part.product)
            if paused < 0:
                causes.append("overlaps a window")
            elif end - start - paused != length:
                causes.append("has the wrong length")
            if start < busy_until[machine]:
                causes.append("starts before the machine is free")
            elif start < latest_start:
                causes.append("starts before a part that is ahead of it")
            if index and start < ends_before[k] + transfer:
                causes.append("starts before the part has arrived")
            if not index and (dates := problem.dates.get(part.order_key)) and start < dates.release:
                causes.append("starts before its order's release")
            previous[machine], latest_start = part.product if time else previous[machine], start
        if end > busy_until[machine]:
            busy_until[machine] = end
        while causes:
            yield f"{part.id} on {line.machines[machine].name} {causes.pop(0)}"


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


def _buffer_faults(problem: Problem, schedule: Schedule, index: int) -> Iterator[str]:
    """A part is in the buffer from its machine's next start until its own start at the next stage."""
    line, placed, places = problem.line, problem.under_way.placed, problem.line.stages[index].buffer
    if places is None:
        return
    turns, machines, starts, _ = schedule.stages[index]
    leaves = schedule.stages[index + 1].starts
    on_machine: dict[int, int] = {}
    inside: list[Ticks] = []
    for k in turns:
        if (pushed := on_machine.pop(machines[k], None)) is not None:
            heappush(inside, leaves[pushed])
        begun = len(placed[k].starts) - index if k < len(placed) else 0
        if begun == 1 and placed[k].in_buffer:
            heappush(inside, leaves[k])
        elif begun <= 1:
            on_machine[machines[k]] = k
        if begun <= 0:
            while inside and inside[0] <= starts[k]:
                heappop(inside)
            if len(inside) > places:
                name = line.machines[machines[k]].name
                yield f"{schedule.parts[k].id} on {name} starts while the buffer is full"
