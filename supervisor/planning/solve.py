"""The one way in to every solver. Each is imported only when it is needed."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from typing import TypeAlias

from supervisor.model.errors import InputError
from supervisor.model.plans.plan import Plan
from supervisor.model.plans.problem import Problem
from supervisor.planning import enumeration
from supervisor.planning.kinds import suits_flow_searches
from supervisor.planning.record import Record
from supervisor.planning.reports import Reports, seconds_to_report
from supervisor.planning.serial.features import other_features
from supervisor.planning.turns import Budget, TimeSharing
from supervisor.planning.warm import is_yet_to_be_cached, warm

SOLVERS = ("auto", "milp", "ga")
_MOST_DEFAULT_WORKERS = 8
_LAST_STEP_S = 0.02

_Search: TypeAlias = Callable[[Record, TimeSharing], None]


def solve(
    problem: Problem,
    *,
    solver: str = "auto",
    time_limit_s: float = 10.0,
    seed: int = 1,
    workers: int | None = None,
    iterations: int | None = None,
    on_plan: Callable[[Plan], None] | None = None,
    on_compile: Callable[[], None] | None = None,
    stop: threading.Event | None = None,
    by_rules_only: bool = False,
) -> Plan:
    """The best plan found until the time limit, a proof, the iteration limit or `stop`.

    It has passed the checker, and is never worse than the plan given. `iterations` counts steps for
    `auto` and generations for `ga`. `on_plan` gets better plans and bounds, in the calling thread; those
    that come in quick succession are merged. `on_compile` is called before a compilation, which does not
    count against the time limit. With `by_rules_only`, a cell gets only the first of its searches.
    """
    if faults := [*_wrong_options(solver, time_limit_s, workers, iterations), *_misfits(problem, solver)]:
        raise InputError(*faults)
    stop = stop or threading.Event()
    search = load_solver(problem, solver, on_compile, stop, by_rules_only) if time_limit_s else None
    began = time.monotonic()
    record = Record(problem)
    reports = Reports(record, solver, began, on_plan)
    if enumeration.has_no_choice(problem):
        record.prove_best()
    elif search and not stop.is_set():
        kept_back = min(seconds_to_report(problem) + _LAST_STEP_S, time_limit_s / 4)
        budget = Budget(
            began + time_limit_s - kept_back, time_limit_s / 2, seed, workers or _cores(), iterations
        )
        search(record, TimeSharing(budget, stop, between=lambda: reports.tell(budget.deadline)))
    return reports.final()


def is_first_cell(problem: Problem) -> bool:
    """Whether `auto` needs the kernels for cells, and the cache lacks even that of the rules."""
    if enumeration.has_no_choice(problem) or suits_flow_searches(problem):
        return False
    return is_yet_to_be_cached("rules")


def load_solver(
    problem: Problem,
    solver: str,
    on_compile: Callable[[], None] | None,
    stop: threading.Event,
    by_rules_only: bool = False,
) -> _Search | None:
    """Imports the solver, and loads or compiles its kernels, unless that is done or it has nothing to do."""
    if solver not in SOLVERS or enumeration.has_no_choice(problem):
        return None
    if solver == "auto" and not suits_flow_searches(problem):
        from supervisor.planning.cell import rules_only
        from supervisor.planning.cell import search as cell

        warm(on_compile, ("rules" if by_rules_only else "cell",), stop)
        return rules_only.search if by_rules_only else cell.search
    if solver == "auto" and enumeration.is_tiny(problem):
        return enumeration.search
    if solver == "milp":
        from supervisor.planning.paper import milp

        return milp.search
    from supervisor.planning import auto
    from supervisor.planning.paper import genetic

    warm(on_compile, (solver,), stop)
    return genetic.search if solver == "ga" else auto.search


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_DEFAULT_WORKERS)


def _wrong_options(
    solver: str, time_limit_s: float, workers: int | None, iterations: int | None
) -> Iterator[str]:
    if solver not in SOLVERS:
        yield f"solver: there is no solver {solver!r}; choose one of {', '.join(SOLVERS)}"
    if math.isnan(time_limit_s) or time_limit_s < 0:
        yield f"time limit: {time_limit_s} is no length of time; give 0 seconds or more"
    if workers is not None and workers < 1:
        yield f"workers: {workers} cannot search; give 1 or more"
    if iterations is not None and iterations < 0:
        yield f"iterations: {iterations} is negative; give 0 or more"


def _misfits(problem: Problem, solver: str) -> Iterator[str]:
    if solver in ("milp", "ga") and (features := other_features(problem)):
        yield f"solver {solver}: it cannot plan a line with {', or '.join(features)}; use --solver auto"
    if not problem.is_plain_flow:
        return
    line = problem.line
    first_stages = {row.part.product: len(line.stages) for row in problem.under_way.placed}
    for part, starts, *_ in problem.under_way.placed:
        first_stages[part.product] = min(first_stages[part.product], len(starts))
    for name, first in (first_stages | {part.product: 0 for part in problem.parts}).items():
        times = line.product_named[name].times
        if None not in times:
            continue
        for stage in line.stages[first:]:
            if all(times[machine] is None for machine in stage.machines):
                yield f"product {name!r}: no machine of {stage.name} can make it; give it a time there"
