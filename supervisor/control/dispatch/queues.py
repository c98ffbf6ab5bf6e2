"""Follows a plan's order. It passes over the operations that have started or gone, so a stale plan still
serves."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from supervisor.control.dispatch.parts import Parts
from supervisor.control.plan import ActivePlan
from supervisor.model.line import Line
from supervisor.model.routes import Visit

_MOST_PASSED = 200
"""At one look. After thousands of parts are cancelled, the next plan is here sooner than they are passed."""


class Claim(NamedTuple):
    """An operation that a machine was offered, or has passed."""

    visit: Visit
    machine: int


class Queues:
    def __init__(self, line: Line, plan: ActivePlan, parts: Parts) -> None:
        self.plan, self._parts = plan, parts
        # The last operation that the plan takes for begun may be a command that is then withdrawn.
        self.passed = [max(0, begun - 1) for begun in plan.begun]
        """For each machine, how many operations of its queue have started or gone."""
        self._turns_passed = [
            max(0, sum(plan.begun[machine] for machine in stage.machines) - len(stage.machines))
            for stage in line.stages
        ]

    def head(self, machine: int) -> Visit | None:
        """What this machine starts next."""
        queue = self.plan.queues[machine]
        self.passed[machine] = self._first(queue, self.passed[machine])
        return self._due_at(queue, self.passed[machine])

    def after_head(self, machine: int) -> Visit | None:
        queue = self.plan.queues[machine]
        return self._due_at(queue, self._first(queue, self.passed[machine] + 1))

    def turn(self, stage: int, excused: Collection[Visit]) -> Visit | None:
        """What starts next at this stage, but for these. None if its machines need not take turns."""
        turns = self.plan.turns.get(stage, ())
        index = self._turns_passed[stage] = self._first(turns, self._turns_passed[stage])
        while index < len(turns) and self.plan.visit(turns[index]) in excused:
            index = self._first(turns, index + 1)
        return self.plan.visit(turns[index]) if index < len(turns) else None

    def _first(self, operations: Sequence[int], index: int) -> int:
        stop = min(len(operations), index + _MOST_PASSED)
        while index < stop and self._due_at(operations, index) is None:
            index += 1
        return index

    def _due_at(self, operations: Sequence[int], index: int) -> Visit | None:
        if index >= len(operations):
            return None
        visit = self.plan.visit(operations[index])
        reached = self._parts.reached(visit.part)
        return visit if reached is not None and reached <= visit.step else None


def agrees(line: Line, plan: ActivePlan, since: Sequence[Claim], parts: Parts) -> bool:
    """Whether the plan's next operations are those that have begun while it was made, in that order."""
    placed, begun = plan.problem.under_way.placed, {claim.visit for claim in since}

    def upcoming(operations: Sequence[int], first: int) -> Iterator[Visit]:
        ahead = (plan.visit(operations[index]) for index in range(first, len(operations)))
        return (visit for visit in ahead if visit in begun or parts.reached(visit.part) is not None)

    queues = [upcoming(queue, first) for queue, first in zip(plan.queues, plan.begun, strict=True)]
    turns = {
        stage: upcoming(operations, sum(plan.begun[machine] for machine in line.stages[stage].machines))
        for stage, operations in plan.turns.items()
    }
    for visit, machine in since:
        stage, position = line.stage_of[machine], plan.position_of.get(visit.part)
        if position is None:
            return False
        if position < len(placed) and visit.step < len(placed[position].starts):
            if placed[position].machines[visit.step] != machine:
                return False
        elif next(queues[machine], None) != visit or (stage in turns and next(turns[stage], None) != visit):
            return False
    return True
