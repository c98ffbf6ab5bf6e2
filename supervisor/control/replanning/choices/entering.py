"""A part that only passes its first machines enters when its first real work needs it. All of it is pure.

Such a pass costs nothing, so the earliest plan lets every part in at once. None could then be held back by a
drain, or give way to a rush order.
"""

from array import array
from collections.abc import Sequence
from dataclasses import replace

from supervisor.model.plans.events import leg_of, operation_of
from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.windows import Window, fit, next_window
from supervisor.model.ticks import FOREVER, Ticks
from supervisor.net.timed.timing import with_slots


def just_in_time(problem: Problem, schedule: Schedule, margin: Ticks) -> Schedule:
    """With each such pass as late as delays nothing. One that a window is in the way of keeps `margin`."""
    passes = _leading_passes(problem, schedule)
    if not passes:
        return schedule
    line, windows = problem.line, with_slots(problem.windows, schedule.slots)
    starts, ends, machine_of = array("q", schedule.start_of), array("q", schedule.end_of), schedule.machine_of
    next_on, next_at = [FOREVER] * len(line.machines), [FOREVER] * len(line.stages)
    for event in reversed(schedule.events):
        if leg_of(event):
            continue
        operation = operation_of(event)
        machine = machine_of[operation]
        stage = line.stage_of[machine]
        if event < 0:
            start = schedule.task_of[operation].start
            next_on[machine], next_at[stage] = start, min(next_at[stage], start)
            continue
        if operation in passes:
            limits = [_leaves(problem, schedule, operation, starts), next_on[machine]]
            if line.stages[stage].in_turn:
                limits.append(next_at[stage])
            if schedule.step_of(operation):
                # It frees a place at the stage before, which the next start there may need.
                limits.append(next_at[line.stage_of[machine_of[operation - 1]]])
            in_the_way = () if line.machines[machine].bypass else windows[machine]
            latest = _last_open(in_the_way, min(limits), margin)
            if latest is not None and latest > starts[operation]:
                starts[operation] = ends[operation] = latest
        next_on[machine], next_at[stage] = starts[operation], min(next_at[stage], starts[operation])
    return replace(schedule, start_of=starts, end_of=ends)


def _leaves(problem: Problem, schedule: Schedule, operation: int, starts: Sequence[Ticks]) -> Ticks:
    """When the part must leave this operation, to be in time for its next start or move."""
    position = schedule.position_of[operation]
    step = problem.steps_of(schedule.parts[position])[schedule.step_of(operation)]
    onward, due = schedule.machine_of[operation + 1], starts[operation + 1]
    if move := next((move for move in schedule.moves_of(position) if move.operation == operation + 1), None):
        onward, due = move.target, move.start
    return due - problem.line.transfer(step, schedule.machine_of[operation], onward)


def _last_open(windows: Sequence[Window], latest: Ticks, margin: Ticks) -> Ticks | None:
    """`latest`, or else `margin` before the window that is in its way. None if that is closed too."""
    window = next_window(windows, latest)
    if window is None:
        return latest
    latest = min(latest, window.start - margin)
    return latest if fit(windows, latest, 0)[0] == latest else None


def _leading_passes(problem: Problem, schedule: Schedule) -> set[int]:
    """Up to the first machine whose places a carrier shares out."""
    passes: set[int] = set()
    line, starts, ends = problem.line, schedule.start_of, schedule.end_of
    for position in range(len(problem.under_way.placed), len(schedule.parts)):
        operations = schedule.operations_of(position)
        if starts[operations[0]] == ends[operations[0]]:
            first_real = next((one for one in operations if starts[one] < ends[one]), operations[0])
            route = problem.steps_of(schedule.parts[position])
            for one, step in zip(range(operations[0], first_real), route, strict=False):
                machine = schedule.machine_of[one]
                if line.handling.places.get(machine):
                    break
                # One that takes a tool keeps its turn at that.
                if not (step.needs or step.holds or line.machines[machine].needs):
                    passes.add(one)
    return passes
