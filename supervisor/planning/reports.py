"""Turns the record of a search into plans that have passed the checker."""

import time
from collections.abc import Callable
from dataclasses import replace

from supervisor.model.checks.checker import InvalidPlanError, require_valid
from supervisor.model.plans.plan import Cost, Plan, tardiness
from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.net.timed.timing import schedule
from supervisor.planning.kinds import in_given_order, suits_flow_searches
from supervisor.planning.record import Record
from supervisor.planning.slots import with_early_slots

_SECONDS_AN_OPERATION = 2.5e-6
"""What timing takes, about, and so does checking."""
_MOST_RETIMED = 100_000
"""Operations, over all rounds of pulling slots forward. One round is always made."""
_REST = 9
"""After a report the search runs this many times as long as the report took."""


def seconds_to_report(problem: Problem) -> float:
    passes = 2 if problem.line.overtaking else 1
    if not problem.is_plain_flow:
        passes = 3
    if problem.slots:
        passes += 1
    return _operations(problem) * _SECONDS_AN_OPERATION * passes


def _operations(problem: Problem) -> int:
    return sum(len(problem.steps_of(part)) for part in problem.all_parts)


class Reports:
    def __init__(
        self, record: Record, solver: str, began: float, on_plan: Callable[[Plan], None] | None
    ) -> None:
        self._record, self._solver, self._began, self._on_plan = record, solver, began, on_plan
        self._seconds = seconds_to_report(record.problem)
        self._checked: Schedule | None = None
        self._told: tuple[Cost, int, int] | None = None
        self._due = began + self._seconds

    def tell(self, deadline: float) -> None:
        """Reports news, unless that would take much time from the search or run past its deadline."""
        now = time.monotonic()
        _, cost, *bounds = self._record.read()
        # Fewer changes of product alone can wait for the end.
        news = not self._told or (cost[:2], *bounds) != (self._told[0][:2], *self._told[1:])
        if self._on_plan and news and self._due <= now < deadline - self._seconds:
            self._on_plan(self._plan(tidy=False))
            self._due = now + (time.monotonic() - now) * (1 + _REST)

    def final(self) -> Plan:
        told, shown, plan = self._told, self._checked, self._plan(tidy=True)
        if self._on_plan and (told != self._told or plan.schedule != shown):
            self._on_plan(plan)
        return plan

    def _plan(self, *, tidy: bool) -> Plan:
        """Tidying a large plan takes as long as finding it, so only the last one gets it."""
        seconds, record = time.monotonic() - self._began, self._record
        found, claimed, tardiness_bound, makespan_bound = news = record.read()
        tidied = found if found is record.given else _in_one_order(record.problem, found)
        tidied = _tidied(record.problem, tidied) if tidy else tidied
        finished = in_given_order(record.problem, tidied)
        if finished != self._checked:
            require_valid(replace(record.problem, horizon=record.horizon), finished)
            self._checked = finished
        late = tardiness(record.problem, finished)
        if (
            not tardiness_bound <= late <= claimed.tardiness
            or not makespan_bound <= finished.makespan <= claimed.makespan
        ):
            raise InvalidPlanError(
                f"{self._solver} claims {claimed} and bounds of {tardiness_bound} and {makespan_bound}, "
                f"but its plan has a tardiness of {late} and ends at {finished.makespan}"
            )
        self._told = news[1:]
        return Plan(finished, makespan_bound, self._solver, seconds, late, tardiness_bound)


def _in_one_order(problem: Problem, found: Schedule) -> Schedule:
    """A flow line's searches order each stage apart, and a cell's do not note where lots stand still. Both
    may let parts wait needlessly."""
    if problem.line.overtaking or not suits_flow_searches(problem):
        return schedule(problem, found.parts[len(problem.under_way.placed) :], found.choices)
    return found


def _tidied(problem: Problem, found: Schedule) -> Schedule:
    """With every slot and operation as early as its choices allow."""
    placed = len(problem.under_way.placed)
    early = with_early_slots(problem, found)
    for _ in range(1 + _MOST_RETIMED // max(1, _operations(problem))):
        moved = zip(early.slots, found.slots, strict=True)
        if not any(new != old and old.start <= found.makespan for new, old in moved):
            break
        found = schedule(problem, early.parts[placed:], early.choices)
        early = with_early_slots(problem, found)
    return early
