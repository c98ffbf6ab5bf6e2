"""Turns the record of a search into plans that have passed the checker."""

import time
from collections.abc import Callable, Sequence

from supervisor.model.checker import InvalidPlanError, require_valid
from supervisor.model.plan import Plan
from supervisor.model.problem import Problem
from supervisor.model.schedule import Schedule
from supervisor.model.timing import schedule
from supervisor.planning.record import UNTIMED, Record
from supervisor.planning.reduced import Reduced, parts_in
from supervisor.planning.warm import is_warm

_SECONDS_AN_OPERATION = 2.5e-6
"""What timing and checking take, about."""
_MOST_PLAIN_OPERATIONS = 2_000
_REST = 9
"""After a report the search runs this many times as long as the report took."""


def seconds_to_report(problem: Problem) -> float:
    parts = len(problem.parts) + len(problem.under_way.placed)
    return parts * len(problem.line.machines) * _SECONDS_AN_OPERATION


def checked_timetable(problem: Problem) -> Schedule:
    """The parts in the order given."""
    timetable = schedule(problem, problem.parts)
    require_valid(problem, timetable)
    return timetable


class Reports:
    def __init__(
        self,
        problem: Problem,
        reduced: Reduced,
        record: Record,
        solver: str,
        began: float,
        on_plan: Callable[[Plan], None] | None,
    ) -> None:
        self._problem, self._reduced, self._record = problem, reduced, record
        self._solver, self._began, self._on_plan = solver, began, on_plan
        self._timed: tuple[Sequence[int], Schedule] | None = None
        self._told: tuple[int, int] | None = None
        self._due = began + seconds_to_report(problem)

    def tell(self, deadline: float) -> None:
        """Reports news, unless that would take much time from the search or run past its deadline."""
        now = time.monotonic()
        news = self._record.read()[1:] != self._told
        if self._on_plan and news and self._due <= now < deadline - seconds_to_report(self._problem):
            self._on_plan(self._plan())
            self._due = now + (time.monotonic() - now) * (1 + _REST)

    def final(self) -> Plan:
        told, plan = self._told, self._plan()
        if self._on_plan and told != self._told:
            self._on_plan(plan)
        return plan

    def _plan(self) -> Plan:
        seconds = time.monotonic() - self._began
        order, makespan, bound = self._record.read()
        if self._timed is None or self._timed[0] is not order:
            timetable = self._timetable(order)
            require_valid(self._problem, timetable)
            self._timed = order, timetable
        timetable, ticks = self._timed[1], self._reduced.scale.ticks
        if (makespan != UNTIMED and ticks(makespan) != timetable.makespan) or ticks(
            bound
        ) > timetable.makespan:
            raise InvalidPlanError(
                f"{self._solver} claims a makespan of {ticks(makespan)} ticks and a bound of {ticks(bound)}, "
                f"but its order ends at {timetable.makespan}"
            )
        self._told = makespan, bound
        return Plan(timetable, ticks(bound), self._solver, seconds)

    def _timetable(self, order: Sequence[int]) -> Schedule:
        if is_warm() and len(order) * len(self._reduced.free) > _MOST_PLAIN_OPERATIONS:
            from supervisor.planning.fast_timing import timetable_of

            return timetable_of(self._problem, self._reduced, order)
        return schedule(self._problem, parts_in(order, self._reduced, self._problem.parts))
