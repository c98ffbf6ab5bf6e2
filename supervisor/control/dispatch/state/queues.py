"""Follows a plan's order. It passes over the operations that have started or gone, so a stale plan still
serves."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from supervisor.control.dispatch.state.parts import Parts
from supervisor.control.plan import ActivePlan
from supervisor.model.plans.events import is_set_up, leg_of, move_event, operation_of
from supervisor.model.plans.schedule import Move
from supervisor.model.shop.carriers import Carried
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

    def before_head(self, machine: int) -> int | None:
        """The operation that the plan has before this machine's next."""
        passed = self.passed[machine]
        return self.plan.queues[machine][passed - 1] if passed else None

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
    replay = _Replay(plan, {claim.visit for claim in since}, parts)
    return all(replay.takes(claim) for claim in since)


class _Replay:
    """Goes through a plan's queues and turns, one claim after another."""

    def __init__(self, plan: ActivePlan, begun: Collection[Visit], parts: Parts) -> None:
        self._plan, self._begun, self._parts = plan, begun, parts
        self._table = Table(plan.problem.line)
        self._queues = list(map(self._upcoming, plan.queues, plan.begun))
        self._turns = {pool: self._upcoming(one.events, one.begun) for pool, one in plan.turns.items()}
        self._set_up_for: dict[int, int] = {}
        """By machine: an operation that has left its queue for a set-up, and has yet to start."""
        self._moved = Counter[int]()
        """By position, how many moves were claimed."""

    def takes(self, claim: Claim) -> bool:
        """False unless it is what the plan has next."""
        plan, operation = self._plan, self._plan.operation(claim.visit)
        if operation is None:
            return False
        if claim.target is not None:
            return self._takes_move(operation, claim, claim.target)
        if plan.schedule.machine_of[operation] != claim.machine:
            return False
        if plan.schedule.has_begun(operation, plan.problem.under_way):
            return True
        if self._take_head(claim.machine) != operation:
            return False
        if claim.is_set_up:
            self._set_up_for[claim.machine] = operation
            return operation in plan.schedule.task_of and self._is_in_turn(~operation)
        move = self._next_move(plan.schedule.position_of[operation])
        return not (move and move.operation == operation) and self._is_in_turn(operation)

    def _takes_move(self, operation: int, claim: Claim, target: int) -> bool:
        position = self._plan.schedule.position_of[operation]
        for fact in self._begun_moves(position)[-1:]:
            if (fact.step, fact.carrier, fact.target) == (claim.visit.step, claim.machine, target):
                return True
        move, event = self._next_move(position), move_event(operation, claim.machine, target)
        self._moved[position] += 1
        return move is not None and move.event == event and self._is_in_turn(event)

    def _take_head(self, machine: int) -> int | None:
        if machine in self._set_up_for:
            return self._set_up_for.pop(machine)
        return next(self._queues[machine], None)

    def _begun_moves(self, position: int) -> Sequence[Carried]:
        placed = self._plan.problem.under_way.placed
        return placed[position].moves if position < len(placed) else ()

    def _next_move(self, position: int) -> Move | None:
        moves = self._plan.schedule.moves_of(position)
        made = len(self._begun_moves(position)) + self._moved[position]
        return moves[made] if made < len(moves) else None

    def _is_in_turn(self, event: int) -> bool:
        pools = pools_of(self._plan.problem, self._table, self._plan.schedule, event)
        return all(next(self._turns[pool], None) == event for pool in pools if pool in self._turns)

    def _upcoming(self, events: Sequence[int], first: int) -> Iterator[int]:
        for index in range(first, len(events)):
            visit = self._plan.visit(operation_of(events[index]))
            if visit in self._begun or self._parts.reached(visit.part) is not None:
                yield events[index]
