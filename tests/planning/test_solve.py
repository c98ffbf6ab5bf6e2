import threading
from dataclasses import replace

import pytest

from supervisor.model.checks.checker import faults
from supervisor.model.errors import InputError
from supervisor.model.plans.problem import PlacedPart, UnderWay
from supervisor.net.timed.timing import schedule
from supervisor.planning.solve import SOLVERS, solve
from tests.lines import enim, optimum, problem_of, random_problem
from tests.planning.cases import PAPER, busy_shift, in_microseconds

LONG = 600


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("case", PAPER)
def test_every_solver_reaches_the_papers_optima(case, solver):
    problem, best = PAPER[case]
    plan = solve(problem, solver=solver, time_limit_s=LONG, seed=1)
    assert (plan.makespan, plan.solver) == (best, solver)
    assert plan.lower_bound == best or (solver == "ga" and plan.lower_bound < best)


@pytest.mark.parametrize("solver", ["auto", "milp"])
@pytest.mark.parametrize("under_way", [False, True])
def test_exact_solvers_agree_with_enumeration(solver, under_way):
    for seed in range(120):
        problem = random_problem(seed, under_way=under_way)
        plan = solve(problem, solver=solver, time_limit_s=LONG)
        assert plan.makespan == plan.lower_bound == optimum(problem), seed


def test_milp_stays_exact_with_times_that_differ_by_microseconds():
    for seed in range(40):
        problem = in_microseconds(random_problem(seed, max_parts=5), seed)
        plan = solve(problem, solver="milp", time_limit_s=LONG)
        assert plan.makespan == plan.lower_bound == optimum(problem), seed


def test_milp_refuses_a_model_that_it_cannot_build():
    with pytest.raises(InputError, match=r"2,000 parts .* use --solver auto"):
        solve(busy_shift(50, 20, 2000), solver="milp")


def test_ga_is_valid_and_honest_with_every_feature():
    for seed in range(60):
        problem = random_problem(seed, under_way=seed % 2)
        plan = solve(problem, solver="ga", time_limit_s=LONG, iterations=10)
        assert plan.lower_bound <= optimum(problem) == plan.makespan, seed


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_time_gives_the_order_given(solver):
    problem = busy_shift(5, 4, 40)
    plan = solve(problem, solver=solver, time_limit_s=0)
    assert plan.schedule == schedule(problem, problem.parts)
    assert plan.status == "feasible"


@pytest.mark.parametrize("solver", SOLVERS)
def test_with_nothing_to_place_the_parts_on_the_line_give_the_makespan(solver):
    problem = enim()
    assert solve(replace(problem, parts=()), solver=solver).makespan == 0
    state = UnderWay(8, (PlacedPart(problem.parts[0], (7,), (10,), (0,)),))
    plan = solve(replace(problem, parts=(), under_way=state), solver=solver)
    assert (plan.makespan, plan.status) == (16, "optimal")


@pytest.mark.parametrize("solver", SOLVERS)
def test_equal_parts_keep_their_order(solver):
    problem = busy_shift(3, 3, 9)
    plan = solve(problem, solver=solver, time_limit_s=LONG)
    assert plan.schedule.parts != problem.parts
    assert sorted(plan.schedule.parts, key=lambda part: part.product) == list(problem.parts)


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_order_that_cannot_be_beaten_is_left_alone(solver):
    problem = problem_of({f"p{k}": (k + 1,) for k in range(9)})
    assert solve(problem, solver=solver, time_limit_s=LONG).schedule.parts == problem.parts


@pytest.mark.parametrize(("solver", "whole_model"), [("auto", False), ("auto", True), ("ga", True)])
def test_a_seed_and_an_iteration_limit_give_the_same_plan(solver, whole_model):
    problem = busy_shift(40, 12, 40, whole_model=whole_model)
    first, again, other = (
        solve(problem, solver=solver, time_limit_s=LONG, workers=1, iterations=30, seed=seed)
        for seed in (7, 7, 8)
    )
    assert (first.schedule, first.lower_bound) == (again.schedule, again.lower_bound)
    assert first.schedule != other.schedule


def test_progress_only_improves_and_ends_with_the_answer():
    problem, seen = busy_shift(8, 5, 60), []
    plan = solve(problem, time_limit_s=LONG, workers=2, iterations=300, on_plan=seen.append)
    assert seen[-1].schedule == plan.schedule
    assert plan.makespan < schedule(problem, problem.parts).makespan
    gaps = [(report.makespan, -report.lower_bound) for report in seen]
    assert gaps == sorted(gaps, reverse=True) and len(set(gaps)) >= len(gaps) - 1
    assert not [fault for report in seen for fault in faults(problem, report.schedule)]


@pytest.mark.parametrize("solver", SOLVERS)
def test_stop_ends_a_search_that_has_no_time_limit(solver):
    stop = threading.Event()
    problem = busy_shift(40, 12, 40, whole_model=solver != "milp")
    plan = solve(
        problem,
        solver=solver,
        time_limit_s=float("inf"),
        iterations=10**9,
        on_plan=lambda _: stop.set(),
        stop=stop,
    )
    assert plan.status == "feasible"


def test_an_error_in_the_callback_ends_every_thread():
    def fail(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(busy_shift(40, 12, 40), time_limit_s=LONG, workers=3, on_plan=fail)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("planner")]


@pytest.mark.parametrize(
    "option",
    [
        {"solver": "cpsat"},
        {"time_limit_s": -1},
        {"time_limit_s": float("nan")},
        {"workers": 0},
        {"iterations": -1},
    ],
)
def test_bad_options_are_refused(option):
    with pytest.raises(InputError, match=r"give|choose"):
        solve(enim(), **option)


def test_times_too_large_for_the_kernels_are_refused():
    with pytest.raises(InputError, match="too long to plan"):
        solve(problem_of({f"p{k}": (2**58 + k, 1) for k in range(9)}))
