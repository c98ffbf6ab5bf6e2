import random
from dataclasses import replace

import pytest

from supervisor.model.plans.later import problem_at
from supervisor.model.plans.plan import cost
from supervisor.model.plans.problem import Dates
from supervisor.model.shop.resources import Resource
from supervisor.net.timed.timing import given_schedule, schedule
from supervisor.planning.bounds.quick import quick_bounds
from tests.cells import cell_of
from tests.lines import optimum, problem_of, random_choices, random_problem, real_problem


@pytest.mark.parametrize("under_way", [False, True])
def test_the_quick_bound_is_never_above_a_serial_optimum(under_way):
    problems = [random_problem(seed, max_parts=5, under_way=under_way) for seed in range(300)]
    assert min(optimum(problem) - quick_bounds(problem)[1] for problem in problems) == 0


@pytest.mark.parametrize("under_way", [False, True])
def test_no_plan_of_a_real_line_beats_the_quick_bounds(under_way):
    for seed in range(300):
        problem, rng = real_problem(seed, under_way=under_way), random.Random(seed)
        tardiness, makespan = quick_bounds(problem)
        for _ in range(20):
            sequence = rng.sample(problem.parts, len(problem.parts))
            found = cost(problem, schedule(problem, sequence, random_choices(problem, rng)))
            assert tardiness <= found.tardiness and makespan <= found.makespan, seed


def test_an_order_that_cannot_be_on_time_is_known_to_be_late():
    problem = problem_of({"lid": (10, 4)}, [[], [(0, 50)]], quantities={"lid": 3})
    problem = replace(problem, dates={("lid", 0): Dates(due=30, release=5, weight=10**9)})
    assert quick_bounds(problem) == (32 * 10**9, 62)


def test_pallets_that_have_become_fewer_still_serve_the_parts_that_hold_them():
    routes = {"p": [("a", 1), ("c", 10)], "q": [("b", 1), ("d", 10)]}
    problem = cell_of(dict.fromkeys("abcd"), routes)
    products = tuple(replace(product, holds=("pallet",)) for product in problem.line.products)
    problem = replace(
        problem, line=replace(problem.line, products=products, resources=(Resource("pallet", 2),))
    )
    later = problem_at(problem, given_schedule(problem), 1)
    fewer = replace(later, line=replace(later.line, resources=(Resource("pallet", 1),)))
    assert quick_bounds(fewer)[1] == given_schedule(fewer).makespan == 11
