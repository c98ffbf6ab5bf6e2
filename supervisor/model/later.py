"""The problem that is left at a later moment, if the line keeps to its schedule until then."""

from dataclasses import replace

from supervisor.model.problem import PlacedPart, Problem, UnderWay
from supervisor.model.schedule import Schedule
from supervisor.model.ticks import Ticks


def problem_at(problem: Problem, schedule: Schedule, now: Ticks) -> Problem:
    """The schedule is its plan to beat. Positions stay as they are, so finished parts stay placed."""
    line, before = problem.line, problem.under_way
    now = max(now, before.now)
    reached = [len(row.starts) for row in before.placed] + [0] * len(problem.parts)
    pushed = [row.in_buffer for row in before.placed] + [False] * len(problem.parts)
    last_products = list(before.last_products or [None] * len(line.machines))
    for stage, (turns, machines, starts, _) in enumerate(schedule.stages):
        for position in turns:
            if reached[position] == stage and starts[position] < now:
                reached[position], pushed[position] = stage + 1, False
                product, machine = schedule.parts[position].product, machines[position]
                if line.product_named[product].times[machine]:
                    last_products[machine] = product
    placed = []
    for position, count in enumerate(reached):
        if count:
            _, machines, starts, ends = zip(*schedule.route(position)[:count], strict=True)
            placed.append(PlacedPart(schedule.parts[position], starts, ends, machines, pushed[position]))
    slots = tuple(
        span._replace(earliest=slot.start, latest=slot.start)
        if slot.start < now
        else span._replace(earliest=max(span.earliest, now))
        for span, slot in zip(problem.slots, schedule.slots, strict=True)
    )
    return replace(
        problem,
        parts=schedule.parts[len(placed) :],
        under_way=UnderWay(now, tuple(placed), tuple(last_products)),
        slots=slots,
        given=schedule.choices,
    )
