"""Keeps the machine and the turn of what is about to start, as `frozen` asks. All of it is pure."""

from array import array
from collections.abc import Callable, Iterator
from dataclasses import replace

from supervisor.control.plan import Draft, ReplanInput
from supervisor.control.replanning.kept import Frozen
from supervisor.model.plans.events import operation_of, order_of
from supervisor.model.plans.problem import ANY, Choices, Problem
from supervisor.model.plans.schedule import firsts_of
from supervisor.model.shop.routes import Visit


class Head:
    """The start of a draft, which another must share to take its place."""

    def __init__(self, given: ReplanInput, draft: Draft) -> None:
        schedule = draft.schedule
        frozen = Frozen(given.now - given.zero + given.frozen, given.settled)
        end = frozen.end_in(schedule, draft.problem.under_way) if given.frozen else 0
        self._queues: list[list[Visit]] = []
        if not end:
            return
        for machine in range(len(given.line.machines)):
            coming = _coming(draft, machine)
            self._queues.append([visit for visit, start in coming if start < end])

    def is_kept_by(self, draft: Draft) -> bool:
        for machine, visits in enumerate(self._queues):
            coming = _coming(draft, machine)
            if any(next(coming, (None, 0))[0] != visit for visit in visits):
                return False
        return True

    def before(self, reorder: Callable[[Problem], Problem]) -> Callable[[Problem], Problem]:
        """Lets `reorder` change only the sequence of the parts that enter later."""
        visits = {visit for queue in self._queues for visit in queue}
        return (lambda problem: _behind(problem, visits, reorder(problem))) if visits else reorder


def _coming(draft: Draft, machine: int) -> Iterator[tuple[Visit, int]]:
    schedule = draft.schedule
    for operation in schedule.queue(machine):
        if not schedule.has_begun(operation, draft.problem.under_way):
            part = schedule.parts[schedule.position_of[operation]]
            yield Visit(part.number, schedule.step_of(operation)), schedule.start_of[operation]


def _behind(problem: Problem, visits: set[Visit], reordered: Problem) -> Problem:
    entering = [rank for rank, part in enumerate(problem.parts) if Visit(part.number, 0) in visits]
    head, given = problem.parts[: max(entering, default=-1) + 1], problem.given
    numbers = {part.number for part in head}
    sequence = (*head, *(part for part in reordered.parts if part.number not in numbers))
    if problem.is_flow and sequence == problem.parts:
        return problem
    parts = (*(row.part for row in problem.under_way.placed), *head)
    firsts = firsts_of(len(problem.steps_of(part)) for part in parts)
    count = sum(len(problem.steps_of(part)) for part in problem.all_parts)
    machines = array("h", [*given.machines[: firsts[-1]], *[ANY] * (count - firsts[-1])])
    if problem.is_flow:
        order = [*(one for one in given.order if one < firsts[-1]), *range(firsts[-1], len(given.order))]
    else:
        position_of = {part.number: position for position, part in enumerate(parts)}
        fixed = {firsts[position_of[number]] + step for number, step in visits if number in position_of}
        order = [event for event in given.order if operation_of(event) in fixed]
    choices = Choices(machines if given.machines else (), order_of(order), given.slots)
    return replace(problem, parts=sequence, given=choices)
