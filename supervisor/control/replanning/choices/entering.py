"""A part that only passes its first machines enters when its first real work needs it. All of it is pure.

Such a pass costs nothing, so the earliest plan lets every part in at once. None could then be held back by a
drain, or give way to a rush order.
"""

from array import array
from dataclasses import replace

from supervisor.model.plans.events import leg_of, operation_of
from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.windows import fit, next_window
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
            nth, part = schedule.step_of(operation), schedule.parts[schedule.position_of[operation]]
            onward, leaves = machine_of[operation + 1], starts[operation + 1]
            moves = schedule.moves_of(schedule.position_of[operation])
            if move := next((move for move in moves if move.operation == operation + 1), None):
                onward, leaves = move.target, move.start
            limits = [leaves - line.transfer(problem.steps_of(part)[nth], machine, onward), next_on[machine]]
            if line.stages[stage].in_turn:
                limits.append(next_at[stage])
            if nth:
                # It frees a place at the stage before, which the next start there may need.
                limits.append(next_at[line.stage_of[machine_of[operation - 1]]])
            latest = min(limits)
            window = None if line.machines[machine].bypass else next_window(windows[machine], latest)
            if window and latest > window.start - margin:
                latest = window.start - margin
            if latest > starts[operation] and (not window or fit(windows[machine], latest, 0)[0] == latest):
                starts[operation] = ends[operation] = latest
        next_on[machine], next_at[stage] = starts[operation], min(next_at[stage], starts[operation])
    return replace(schedule, start_of=starts, end_of=ends)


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
