"""The fast path for stages of equal machines."""

import random
from dataclasses import replace

from supervisor.model.checks.checker import faults
from supervisor.model.plans.problem import Dates, Problem
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.windows import Window
from supervisor.planning.hybrid.search import Hybrid, is_plain
from supervisor.planning.record import Record
from supervisor.planning.solve import solve
from supervisor.planning.turns import Budget


def plain(seed, parts, *, unit=1):
    rng = random.Random(seed)
    stages = [stage for stage in range(rng.randint(2, 4)) for _ in range(rng.randint(1, 3))]
    transfer = rng.choice([0, 5])
    machines = tuple(Machine(f"m{k}", None, transfer, f"s{stage}") for k, stage in enumerate(stages))
    rows = [[rng.randint(0, 99 * unit) for _ in range(4)] for _ in range(parts)]
    products = tuple(Product(f"p{k}", k + 1, tuple(row[s] for s in stages)) for k, row in enumerate(rows))
    wanted = parts_for(Order(product.name, 1) for product in products)
    return Problem(Line(machines, products, overtaking=True), wanted, ((),) * len(machines))


def test_its_plans_are_valid_and_end_when_the_lanes_say_from_either_end():
    ways = set()
    for seed in range(30):
        record = Record(problem := plain(seed, 1 + seed))
        search = Hybrid(record, seed, 0)
        steps = search.search(Budget(0, iterations=100))
        next(steps)
        steps.close()
        ways.add(search._better_way())
        assert list(faults(problem, record.schedule)) == [], seed
        assert record.cost.makespan <= search._offered * search._unit, seed
    assert ways == {0, 1}


def test_times_too_fine_for_its_numbers_still_give_a_good_plan():
    plan = solve(plain(3, 60, unit=10**9), time_limit_s=600, workers=1, iterations=30)
    assert plan.makespan < 1.03 * plan.lower_bound


def test_it_leaves_a_line_with_anything_that_holds_parts_up_to_the_general_search():
    problem = plain(1, 20)
    line, rest = problem.line, problem.windows[1:]
    assert is_plain(replace(problem, windows=((Window(5000, 6000),), *rest)), 4000)
    for other in (
        replace(problem, windows=((Window(50, 60),), *rest)),
        replace(problem, dates={("p1", 0): Dates(due=10)}),
        replace(problem, line=replace(line, overtaking=False)),
        replace(problem, line=replace(line, machines=tuple(replace(m, buffer=3) for m in line.machines))),
    ):
        assert not is_plain(other, 4000)
