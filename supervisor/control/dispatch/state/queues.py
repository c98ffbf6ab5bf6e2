"""Follows a plan's order. It passes over the operations that have started or gone, so a stale plan still
serves."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from supervisor.control.dispatch.state.parts import Parts
from supervisor.control.plan import ActivePlan
from supervisor.model.plans.events import is_set_up, leg_of, move_event, operation_of
from supervisor.model.shop.routes import Visit
from supervisor.net.table import Table
from supervisor.net.turns import pools_of

_MOST_PASSED = 200
"""At one look. After thousands of parts are cancelled, the next plan is here sooner than they are passed."""


class Claim(NamedTuple):
    """An operation that a machine was offered or has passed, or its set-up by people, or a move before it."""

    visit: Visit
    machine: int
    is_set_up: bool = False
    target: int | None = None
    """Of a move, whose machine is its carrier."""


class Queues:
    def __init__(self, plan: ActivePlan, parts: Parts) -> None:
        self.plan, self._parts = plan, parts
        # The last operation that the plan takes for begun may be a command that is then withdrawn.
        self.passed = [max(0, begun - 1) for begun in plan.begun]
        """For each machine, how many operations of its queue have started or gone."""
        self._turns_passed = {pool: turns.settled for pool, turns in plan.turns.items()}

    def head(self, machine: int) -> Visit | None:
        """What this machine starts next."""
        queue = self.plan.queues[machine]
        self.passed[machine] = self._first(queue, self.passed[machine])
        return self._due_at(queue, self.passed[machine])

    def after_head(self, machine: int) -> Visit | None:
        queue = self.plan.queues[machine]
        return self._due_at(queue, self._first(queue, self.passed[machine] + 1))

    def turn(
        self, pool: int, excused: Collection[Visit], is_set_up_for: Callable[[int, Visit], bool]
    ) -> Claim | None:
        """What takes this stage, tool, carrier or place next, but for the excused. None if nothing waits."""
        plan, index = self.plan, self._turns_passed.get(pool, 0)
        events, is_first = plan.turns[pool].events if pool in plan.turns else (), True
        while (index := self._first(events, index)) < len(events):
            if is_first:
                self._turns_passed[pool] = index
            claim = _claim_of(plan, events[index])
            if not (claim.is_set_up and is_set_up_for(claim.machine, claim.visit)):
                if claim.visit not in excused:
                    return claim
                is_first = False
            index += 1
        if is_first and events:
            self._turns_passed[pool] = index
        return None

    def _first(self, operations: Sequence[int], index: int) -> int:
        stop = min(len(operations), index + _MOST_PASSED)
        while index < stop and self._due_at(operations, index) is None:
            index += 1
        return index

    def _due_at(self, operations: Sequence[int], index: int) -> Visit | None:
        if index >= len(operations):
            return None
        event = operations[index]
        visit = self.plan.visit(operation_of(event))
        reached = self._parts.reached(visit.part)
        if reached is None or reached > visit.step:
            return None
        is_made = (
            reached
            and leg_of(event)
            and self.plan.move(event)[0] < len(self._parts.on_line[visit.part].moves)
        )
        return None if is_made else visit


def _claim_of(plan: ActivePlan, event: int) -> Claim:
    operation = operation_of(event)
    if leg := leg_of(event):
        return Claim(plan.visit(operation), leg.carrier, target=leg.target)
    return Claim(plan.visit(operation), plan.schedule.machine_of[operation], is_set_up(event))


def agrees(plan: ActivePlan, since: Sequence[Claim], parts: Parts) -> bool:
    """Whether the plan's next events are those that have begun while it was made, in that order."""
    schedule, state = plan.schedule, plan.problem.under_way
    begun = {claim.visit for claim in since}

    def upcoming(events: Sequence[int], first: int) -> Iterator[int]:
        for event in (events[index] for index in range(first, len(events))):
            visit = plan.visit(operation_of(event))
            if visit in begun or parts.reached(visit.part) is not None:
                yield event

    queues = [upcoming(queue, first) for queue, first in zip(plan.queues, plan.begun, strict=True)]
    turns = {pool: upcoming(one.events, one.begun) for pool, one in plan.turns.items()}
    table, heads, moved = Table(plan.problem.line), dict[int, int | None](), Counter[int]()

    def is_in_turn(event: int) -> bool:
        pools = pools_of(plan.problem, table, schedule, event)
        return all(next(turns[pool], None) == event for pool in pools if pool in turns)

    for visit, machine, is_a_set_up, target in since:
        operation = plan.operation(visit)
        if operation is None:
            return False
        position = schedule.position_of[operation]
        facts = state.placed[position].moves if position < len(state.placed) else ()
        next_move = next(iter(schedule.moves_of(position)[len(facts) + moved[position] :]), None)
        if target is not None:
            if any(
                (fact.step, fact.carrier, fact.target) == (visit.step, machine, target) for fact in facts[-1:]
            ):
                continue
            event = move_event(operation, machine, target)
            if next_move is None or next_move.event != event or not is_in_turn(event):
                return False
            moved[position] += 1
            continue
        if schedule.machine_of[operation] != machine:
            return False
        if schedule.has_begun(operation, state):
            continue
        head = heads.pop(machine) if machine in heads else next(queues[machine], None)
        if head != operation or (is_a_set_up and operation not in schedule.task_of):
            return False
        if is_a_set_up:
            heads[machine] = head
        elif next_move and next_move.operation == operation:
            return False
        if not is_in_turn(~operation if is_a_set_up else operation):
            return False
    return True
