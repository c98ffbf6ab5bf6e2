"""All that the placed parts of a serial line mean for those after them."""

from dataclasses import dataclass

from supervisor.model.plans.problem import Problem
from supervisor.model.ticks import Ticks
from supervisor.net.timed.timing import schedule
from supervisor.planning.flow import by_stage


@dataclass(frozen=True)
class Frontier:
    """All that the placed parts mean for those after them. No later part can move an earlier one."""

    free: tuple[Ticks, ...]
    """When each machine can take its next part."""
    last_products: tuple[str | None, ...]
    releases: tuple[tuple[Ticks, ...], ...]
    """With a buffer of b after machine j, b + 1 times: the i-th part after the placed ones starts on j
    no sooner than `releases[j][i]`. Empty where the buffer is unlimited or can never fill."""


def frontier(problem: Problem) -> Frontier:
    line, state = problem.line, problem.under_way
    count = len(line.machines)
    head = by_stage(schedule(problem, ()), count)
    made = list(state.last_products or [None] * count)
    releases: list[tuple[Ticks, ...]] = []
    for j, machine in enumerate(line.machines):
        if state.placed and len(state.placed[-1].starts) <= j:
            made[j] = state.placed[-1].part.product
        parts = len(state.placed) + len(problem.parts)
        if machine.buffer is None or j + 1 == count or machine.buffer + 1 >= parts:
            releases.append(())
            continue
        known = [max(state.now, start) for start in head[j + 1].starts[-machine.buffer - 1 :]]
        releases.append((state.now,) * (machine.buffer + 1 - len(known)) + tuple(known))
    free = tuple(max([state.now, *stage.ends]) for stage in head)
    return Frontier(free, tuple(made), tuple(releases))
