"""Follows a plan's queues. It passes over the parts that have started or gone, so a stale plan still
serves."""

from collections.abc import Collection, Iterator, Sequence

from supervisor.control.dispatch.parts import Parts
from supervisor.control.replanning.plan import ActivePlan
from supervisor.model.line import Line

_MOST_PASSED = 200
"""At one look. After thousands of parts are cancelled, the next plan is here sooner than they are passed."""


class Queues:
    def __init__(self, line: Line, plan: ActivePlan, parts: Parts) -> None:
        self.plan, self._line, self._parts = plan, line, parts
        self._numbers = plan.record.numbers
        # The last operation that the plan takes for begun may be a command that is then withdrawn.
        self.passed = [max(0, begun - 1) for begun in plan.begun]
        """For each machine, how many operations of its queue have started or gone."""
        self._turns_passed = [
            max(0, sum(plan.begun[machine] for machine in stage.machines) - len(stage.machines))
            for stage in line.stages
        ]

    def head(self, machine: int) -> int | None:
        """The position of the part that this machine starts next."""
        queue = self.plan.queues[machine]
        index = self.passed[machine] = self._first(queue, self.passed[machine], self._line.stage_of[machine])
        return (
            queue[index]
            if index < len(queue) and self._is_due(queue[index], self._line.stage_of[machine])
            else None
        )

    def after_head(self, machine: int) -> int | None:
        queue, stage = self.plan.queues[machine], self._line.stage_of[machine]
        index = self._first(queue, self.passed[machine] + 1, stage)
        return queue[index] if index < len(queue) and self._is_due(queue[index], stage) else None

    def turn(self, stage: int, excused: Collection[int]) -> int | None:
        """The position of the part that starts next at this stage, but for those with these numbers."""
        turns = self.plan.schedule.stages[stage].turns if self._numbers else ()
        index = self._turns_passed[stage] = self._first(turns, self._turns_passed[stage], stage)
        while index < len(turns) and self._numbers[turns[index]] in excused:
            index = self._first(turns, index + 1, stage)
        return turns[index] if index < len(turns) else None

    def number(self, position: int) -> int:
        return self._numbers[position]

    def _first(self, positions: Sequence[int], index: int, stage: int) -> int:
        stop = min(len(positions), index + _MOST_PASSED)
        while index < stop and not self._is_due(positions[index], stage):
            index += 1
        return index

    def _is_due(self, position: int, stage: int) -> bool:
        reached = self._parts.reached(self._numbers[position])
        return reached is not None and reached <= stage


def agrees(line: Line, plan: ActivePlan, since: Sequence[tuple[int, int]], parts: Parts) -> bool:
    """Whether the plan's next operations are those that have begun while it was made.

    `since` holds each one's part number and machine, in order.
    """
    placed, numbers = plan.problem.under_way.placed, plan.record.numbers
    begun = {number for number, _ in since}

    def upcoming(positions: Sequence[int], first: int) -> Iterator[int]:
        ahead = (numbers[positions[index]] for index in range(first, len(positions)))
        return (number for number in ahead if number in begun or parts.reached(number) is not None)

    queues = [upcoming(queue, first) for queue, first in zip(plan.queues, plan.begun, strict=True)]
    turns = [
        upcoming(times.turns, sum(plan.begun[machine] for machine in stage.machines))
        for stage, times in zip(line.stages, plan.schedule.stages, strict=False)
    ]
    for number, machine in since:
        stage, position = line.stage_of[machine], plan.position_of.get(number)
        if position is None:
            return False
        if position < len(placed) and stage < len(placed[position].starts):
            if placed[position].machines[stage] != machine:
                return False
        elif next(queues[machine], None) != number or (
            line.stages[stage].in_turn and next(turns[stage], None) != number
        ):
            return False
    return True
