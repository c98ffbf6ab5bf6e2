"""Checks a timetable against its problem. It shares no code with the timing rule, on purpose."""

from collections.abc import Iterator

from supervisor.model.plan import Timetable
from supervisor.model.problem import Problem


class InvalidPlanError(RuntimeError):
    """A planner broke the rules. This is our fault, never the user's."""


def require_valid(problem: Problem, timetable: Timetable) -> None:
    for fault in faults(problem, timetable):
        raise InvalidPlanError(f"the plan is not valid: {fault}")


def faults(problem: Problem, timetable: Timetable) -> Iterator[str]:
    """Each way in which the timetable breaks the rules. Operations that have begun are facts, and pass."""
    placed = problem.under_way.placed
    count = len(problem.line.machines)
    if timetable.parts[: len(placed)] != tuple(row.part for row in placed):
        yield "the parts that have started do not come first, in their order"
    elif sorted(timetable.parts[len(placed) :]) != sorted(problem.parts):
        yield "it does not hold each part exactly once"
    elif any(
        len(rows) != len(timetable.parts) or any(len(row) != count for row in rows)
        for rows in (timetable.starts, timetable.ends)
    ):
        yield "it does not hold one operation for each part on each machine"
    else:
        for machine in range(count):
            yield from _machine_faults(problem, timetable, machine)


def _machine_faults(problem: Problem, timetable: Timetable, j: int) -> Iterator[str]:
    line, state = problem.line, problem.under_way
    machine, windows = line.machines[j], problem.windows[j]
    buffer = machine.buffer if j + 1 < len(line.machines) else None
    previous = state.last_products[j] if state.last_products else None
    busy_until = state.now
    passed = 0
    for k, part in enumerate(timetable.parts):
        start, end = timetable.starts[k][j], timetable.ends[k][j]
        causes = []
        if k < len(state.placed) and j < len(state.placed[k].starts):
            if (start, end) != (state.placed[k].starts[j], state.placed[k].ends[j]):
                causes.append("has begun, and was moved")
        else:
            time = line.product_named[part.product].times[j]
            extra = line.overhead + line.changeovers.get((j, previous or "", part.product), 0)
            if end - start != (time + extra if time else 0):
                causes.append("has the wrong length")
            if start < busy_until:
                causes.append("starts before the machine is free")
            if j and start < timetable.ends[k][j - 1] + line.machines[j - 1].transfer:
                causes.append("starts before the part has arrived")
            if buffer is not None and k > buffer and start < timetable.starts[k - buffer - 1][j + 1]:
                causes.append("starts while the buffer is full")
            while passed < len(windows) and windows[passed].end <= start:
                passed += 1
            if passed < len(windows) and end > windows[passed].start:
                causes.append("overlaps a window")
            previous = part.product
        busy_until = max(busy_until, end)
        for cause in causes:
            yield f"{part.id} on {machine.name} {cause}"
