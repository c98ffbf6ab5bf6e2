"""The marking that a timer starts from: what the work that has begun holds, and when it gives that back."""

from collections.abc import Sequence

from supervisor.model.plans.problem import Problem
from supervisor.model.shop.routes import Route
from supervisor.net.marking import Marking


def begun_steps(problem: Problem) -> list[tuple[int, int]]:
    """The position and the step of each operation that has begun, in the order in which they did."""
    placed = problem.under_way.placed
    steps = [(position, nth) for position, row in enumerate(placed) for nth in range(len(row.starts))]
    if problem.line.overtaking:
        steps.sort(key=lambda step: (placed[step[0]].starts[step[1]], placed[step[0]].ends[step[1]]))
    return steps


def mark_begun(
    marking: Marking, problem: Problem, routes: Sequence[Route], steps: Sequence[tuple[int, int]]
) -> None:
    """All but the places that carriers serve."""
    line, state, table = problem.line, problem.under_way, marking.table
    for position, nth in steps:
        row, route = state.placed[position], routes[position]
        machine, is_latest = row.machines[nth], nth + 1 == len(row.starts)
        if line.stages[line.stage_of[machine]].buffer is not None:
            marking.clear(machine)
            if is_latest and nth + 1 < len(route):
                marking.put(position, machine, in_buffer=row.in_buffer)
        if line.resources and is_latest:
            marking.keep_tools(position, table.in_hand(route, nth, machine))
            marking.give_tools(position, table.tools(route, nth, machine).gives, row.ends[nth])
    for machine, end in state.setting_up.items():
        marking.keep_tools(~machine, table.set_up(machine).takes)
        marking.give_tools(~machine, table.set_up(machine).gives, end)
