import random
from dataclasses import replace

import pytest

from supervisor.model.plans.later import problem_at
from supervisor.model.plans.plan import cost
from supervisor.model.plans.problem import Dates, Problem
from supervisor.model.shop.carriers import Carrier
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.resources import Resource
from supervisor.model.shop.routes import Step, Way
from supervisor.model.shop.windows import Window, merge
from supervisor.model.ticks import FOREVER
from supervisor.net.timed.timing import given_schedule, schedule
from supervisor.planning.bounds.quick import quick_bounds
from supervisor.planning.bounds.stages import stage_bounds
from supervisor.planning.solve import solve
from tests.cells import cell_of
from tests.lines import optimum, problem_of, random_choices, random_problem, real_problem, rules
from tests.planning.by_the_rules import best_plan
from tests.planning.carrier_rules import best_plan_with_carriers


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


def stage_bound(problem):
    return max(stage_bounds(problem, FOREVER), default=0)


def saw_and_two_presses(windows, changeovers=None, quantities=None):
    """The saw takes 2 and has one place after it. Each press takes 10."""
    machines = Machine("saw", 1), Machine("left", stage="press"), Machine("right", stage="press")
    quantities = quantities or {"lid": 20}
    products = tuple(Product(name, k + 1, (2, 10, 10)) for k, name in enumerate(quantities))
    parts = parts_for(Order(name, count) for name, count in quantities.items())
    closed = tuple(merge(Window(*span) for span in row) for row in windows)
    return Problem(Line(machines, products, rules(changeovers)), parts, closed)


def test_parallel_presses_run_dry_while_the_saw_is_closed():
    problem = saw_and_two_presses([[(30, 90)], [], []])
    # From 28 to 92 they have four parts to work on.
    assert (quick_bounds(problem)[1], stage_bound(problem)) == (110, 102 + 64 - 20)
    assert solve(problem, workers=1, iterations=40, time_limit_s=600).lower_bound == 146


def test_a_window_after_the_work_stalls_nothing():
    assert stage_bound(saw_and_two_presses([[(95, 200)], [], []])) == 102


def test_three_products_on_two_presses_cost_one_changeover():
    pairs = {(press, one, other): 8 for press in (1, 2) for one in "abc" for other in "abc" if one != other}
    problem = saw_and_two_presses([[], [], []], pairs, dict.fromkeys("abc", 2))
    assert stage_bound(problem) == 2 + (60 + 8) // 2


def stalling_line(seed):
    """Short buffers, and long windows that often close a whole stage."""
    rng = random.Random(f"stalling {seed}")
    machines, windows, times, pairs = [], [], {name: [] for name in "ab"}, {}
    for stage in range(rng.choice([2, 2, 3])):
        width, buffer, transfer = rng.choice([1, 1, 2]), rng.choice([0, 0, 1]), rng.choice([0, 1])
        start, is_pause, slow = rng.randint(0, 20), rng.random() < 0.3, rng.choice([1, 3]) * width
        for _ in range(width):
            pairs |= {(len(machines), *pair): rng.choice([0, 2, 5]) for pair in ("ab", "ba") if seed % 3 == 0}
            machines.append(Machine(f"m{len(machines)}", buffer, transfer, f"s{stage}", rng.random() < 0.3))
            spans = (Window(a + rng.randint(0, 2), a + 14, is_pause) for a in (start, start + 15))
            windows.append(merge(span for span in spans if rng.random() < 0.6))
            for row in times.values():
                row.append(0 if rng.random() < 0.05 else slow + rng.randint(0, 1))
    products = tuple(Product(name, k + 1, tuple(row)) for k, (name, row) in enumerate(times.items()))
    line = Line(tuple(machines), products, rules(pairs), overtaking=rng.random() < 0.3)
    problem = Problem(line, parts_for([Order("a", 5), Order("b", 1)]), tuple(windows))
    return problem_at(problem, given_schedule(problem), rng.randint(1, 8)) if seed % 4 == 1 else problem


def funnelled_cell(seed):
    """Parts are loaded, cut on one of two mills, and washed; perhaps by a crane, or with one operator."""
    rng = random.Random(f"funnelled {seed}")
    names = "load", "mill 1", "mill 2", "washer"
    machines = [Machine(name, rng.choice([0, 0, None]), rng.choice([0, 0, 1])) for name in names]
    machines += [Machine("crane", carrier=Carrier((0, 1, 2, 3), 1))] * (seed % 2)

    def step(places, least, most):
        ways = tuple(Way(place, rng.randint(least, most), setup=rng.choice([0, 0, 0, 1])) for place in places)
        return Step(ways, needs=("operator",) * (rng.random() < 0.25))

    products = tuple(
        Product(name, k + 1, route=(step([0], 1, 3), step([1, 2], 8, 9), step([3], 1, 3)))
        for k, name in enumerate("ab")
    )
    line = Line(tuple(machines), products, overtaking=True, resources=(Resource("operator", 1),))
    starts = [[rng.randint(0, 25)] * (rng.random() < 0.3) for _ in machines]
    windows = tuple(merge(Window(a, a + 3, rng.random() < 0.3) for a in row) for row in starts)
    problem = Problem(line, parts_for([Order("a", 3), Order("b", 1)], line), windows)
    return problem_at(problem, given_schedule(problem), rng.randint(1, 5)) if seed % 5 == 0 else problem


@pytest.mark.parametrize("seeds", [range(36), pytest.param(range(36, 200), marks=pytest.mark.soak)])
def test_no_plan_beats_the_bounds_for_stalls_and_changeovers(seeds):
    higher = 0
    for seed in seeds:
        problem = stalling_line(seed)
        bound = stage_bound(problem)
        if bound > quick_bounds(problem)[1]:
            higher += 1
            assert best_plan(problem, (0, bound - 1)) is None, seed
    assert higher > len(seeds) // 5


def test_two_mills_behind_one_loader_and_ahead_of_one_washer_neither_begin_nor_end_together():
    steps = Step((Way(0, 4),)), Step((Way(1, 20), Way(2, 20))), Step((Way(3, 4),))
    line = Line(tuple(map(Machine, "abcd")), (Product("p", 1, route=steps),), overtaking=True)
    problem = Problem(line, parts_for([Order("p", 4)], line), ((),) * 4)
    assert quick_bounds(problem)[1] == given_schedule(problem).makespan == 8 + 2 * 20 + 4


@pytest.mark.parametrize("seeds", [range(8), pytest.param(range(8, 80), marks=pytest.mark.soak)])
def test_no_plan_beats_the_bound_for_funnels(seeds):
    for seed in seeds:
        problem = funnelled_cell(seed)
        assert best_plan_with_carriers(problem, (0, quick_bounds(problem)[1] - 1)) is None, seed
