"""Remembers what was offered lately, to judge a plan that was made meanwhile."""

from collections import deque
from collections.abc import Sequence
from itertools import islice

from supervisor.control.dispatch.state.queues import Claim, agrees
from supervisor.control.dispatch.state.view import LineView
from supervisor.control.plan import ActivePlan
from supervisor.control.records import PartOnLine
from supervisor.model.shop.routes import Visit

_REMEMBERED = 20_000


class ClaimLog:
    def __init__(self, view: LineView) -> None:
        self._view = view
        self._latest: deque[Claim] = deque(maxlen=_REMEMBERED)
        self.count = 0

    def add(self, claim: Claim) -> None:
        self.count += 1
        self._latest.append(claim)

    def can_follow(self, plan: ActivePlan) -> bool:
        """False if the line has gone another way while the plan was made."""
        view, count = self._view, self.count - plan.given.claims
        if count > len(self._latest):
            return False
        latest = list(islice(reversed(self._latest), count))[::-1]
        # An offer that was withdrawn left nothing behind, and may have been made again.
        standing = [claim for claim in dict.fromkeys(latest[::-1]) if self._stands(claim)][::-1]
        if plan.given.is_cell and self._has_passed_a_withdrawal(plan, standing):
            return False
        return agrees(plan, standing, view.parts)

    def _stands(self, claim: Claim) -> bool:
        view = self._view
        (number, step), machine, is_set_up, target = claim
        if is_set_up:
            return True
        if target is not None:
            return self._move_stands(claim)
        if (row := view.parts.on_line.get(number)) and len(row.machines) > step:
            return row.machines[step] == machine
        if view.parts.part(number):
            return view.machines[machine].claimed == number
        made = self._lately_made(number)
        return made is not None and made.machines[step : step + 1] == (machine,)

    def _move_stands(self, claim: Claim) -> bool:
        (number, step), carrier, _, target = claim
        live, row = self._view.machines[carrier], self._view.parts.on_line.get(number)
        if row and live.trip and (live.carried, live.trip.step, live.trip.target) == (number, step, target):
            return True
        row = row or self._lately_made(number)
        moves = row.moves if row else ()
        return any((move.step, move.carrier, move.target) == (step, carrier, target) for move in moves)

    def _lately_made(self, number: int) -> PartOnLine | None:
        latest = islice(reversed(self._view.parts.finished), len(self._latest))
        return next((row for row in latest if row.part.number == number), None)

    def _has_passed_a_withdrawal(self, plan: ActivePlan, since: Sequence[Claim]) -> bool:
        """The plan takes a command for begun. If that was withdrawn, nothing may have taken its place."""
        line, stage_of = self._view.site.line, self._view.site.line.stage_of
        shares = line.resources or line.handling.carriers
        used = set(stage_of) if since and shares else {stage_of[claim.machine] for claim in since}
        begun = [Claim(Visit(one.part, one.step), one.machine) for one in plan.given.open_operations]
        for carrier, number, trip, *_ in plan.given.open_trips:
            if number is not None:
                begun.append(Claim(Visit(number, trip.step), carrier, target=trip.target))
        return any(
            stage_of[claim.machine] in used
            and self._view.parts.part(claim.visit.part) is not None
            and not self._stands(claim)
            for claim in begun
        )
