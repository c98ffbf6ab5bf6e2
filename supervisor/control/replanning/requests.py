"""What the replanner asks its surroundings to compute."""

from dataclasses import dataclass, replace

from supervisor.control.outbox import Effect
from supervisor.control.plan import ReplanInput
from supervisor.control.replanning.kept import Kept
from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.ticks import Ticks


@dataclass(frozen=True, eq=False)
class Retime(Effect):
    """Compute `retime(given)` beside the control loop, and report it."""

    given: ReplanInput


@dataclass(frozen=True, eq=False)
class Search(Effect):
    """Ask the planner, in place of any search before, and report its plan or its failure."""

    base: Problem
    schedule: Schedule
    frozen_until: Ticks
    """The operations that the schedule starts before this stay in place."""
    solver: str
    time_limit_s: float
    background: bool
    """No start waits for it."""
    kept: Kept | None = None

    def problem(self) -> tuple[Problem, bool]:
        """Work it out beside the control loop. Also says whether it leaves all that `base` does to choose."""
        base, until = self.base, self.frozen_until
        if kept := self.kept:
            base = replace(base, routes={**base.routes, **kept.routes})
            until = max(until, kept.firsts_until, kept.frozen.end_in(self.schedule, base.under_way))
        if until <= base.under_way.now:
            return base, True
        later = problem_at(base, self.schedule, until)
        return (base, True) if later.under_way.placed == base.under_way.placed else (later, False)


@dataclass(frozen=True)
class CancelSearch(Effect):
    pass
