"""The one way in to every solver. Each is imported only when it is needed."""

import math
import os
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from supervisor.model.errors import InputError
from supervisor.model.plan import Plan
from supervisor.model.problem import Problem
from supervisor.planning import enumeration
from supervisor.planning.record import Record
from supervisor.planning.reduced import Reduced, reduce
from supervisor.planning.reports import Reports, checked_timetable, seconds_to_report
from supervisor.planning.turns import Budget, Method, take_turns
from supervisor.planning.warm import warm

SOLVERS = ("auto", "milp", "ga")
_MOST_DEFAULT_WORKERS = 8
_LAST_STEP_S = 0.02

_Methods: TypeAlias = Callable[[Problem, Reduced, Record, Budget], list[Method]]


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
) -> Plan:
    """The best plan found until the time limit, a proof, the iteration limit or `stop`.

    It has passed the checker, and is never worse than the order given. `iterations` counts steps for
    `auto` and generations for `ga`. `on_plan` gets better plans and bounds, in the calling thread; those
    that come in quick succession are merged. `on_compile` is called before a compilation, which does not
    count against the time limit.
    """
    _require_usable(solver, time_limit_s, workers, iterations)
    line = problem.line
    if (
        len(line.stages) < len(line.machines)
        or line.overtaking
        or problem.dates
        or problem.slots
        or any(machine.bypass for machine in line.machines)
        or any(window.pause for row in problem.windows for window in row)
        or any(0 in [p.times[j] for p in line.products] for rule in line.changeovers for j in rule.machines)
    ):
        raise InputError(
            "stages, dates, slots, pauses, and changeovers beside a time of 0 cannot be planned yet"
        )
    if not problem.parts:
        timetable = checked_timetable(problem)
        plan = Plan(timetable, timetable.makespan, solver, 0.0)
        if on_plan:
            on_plan(plan)
        return plan
    stop = stop or threading.Event()
    methods = load_solver(problem, solver, on_compile, stop) if time_limit_s else None
    began = time.monotonic()
    kept_back = min(seconds_to_report(problem) + _LAST_STEP_S, time_limit_s / 4)
    budget = Budget(began + time_limit_s - kept_back, seed, workers or _cores(), iterations)
    reduced = reduce(problem)
    record = Record(reduced)
    reports = Reports(problem, reduced, record, solver, began, on_plan)
    if methods and not stop.is_set():
        take_turns(
            methods(problem, reduced, record, budget),
            replace(budget, iterations=None) if solver != "auto" else budget,
            finished=lambda: record.proven or stop.is_set(),
            between=lambda: reports.tell(budget.deadline),
        )
    return reports.final()


def load_solver(
    problem: Problem, solver: str, on_compile: Callable[[], None] | None, stop: threading.Event
) -> _Methods:
    """Imports the solver, and loads or compiles its kernels, unless that is done."""
    if solver == "auto" and enumeration.is_tiny(problem):
        return enumeration.methods
    if solver == "milp":
        from supervisor.planning import milp

        return milp.methods
    from supervisor.planning import auto, genetic

    warm(on_compile, (solver,), stop)
    return genetic.methods if solver == "ga" else auto.methods


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_DEFAULT_WORKERS)


def _require_usable(solver: str, time_limit_s: float, workers: int | None, iterations: int | None) -> None:
    faults = []
    if solver not in SOLVERS:
        faults.append(f"solver: there is no solver {solver!r}; choose one of {', '.join(SOLVERS)}")
    if math.isnan(time_limit_s) or time_limit_s < 0:
        faults.append(f"time limit: {time_limit_s} is no length of time; give 0 seconds or more")
    if workers is not None and workers < 1:
        faults.append(f"workers: {workers} cannot search; give 1 or more")
    if iterations is not None and iterations < 0:
        faults.append(f"iterations: {iterations} is negative; give 0 or more")
    if faults:
        raise InputError(*faults)
