"""Today's work is planned as well as if it were alone, whatever decides the makespan."""

import random
from dataclasses import replace
from itertools import permutations

import pytest

from supervisor.model.plans.plan import order_ends
from supervisor.model.plans.problem import Dates, Problem
from supervisor.model.shop.changeovers import between
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.windows import Window
from supervisor.model.ticks import SECOND
from supervisor.net.timed.timing import schedule
from supervisor.planning.solve import solve
from tests.control.bench import Bench

FAR = 100_000


def times_of(seed, products=8):
    rng = random.Random(seed)
    return [[rng.randint(1, 12) for _ in range(4)] for _ in range(products)]


def today(seed, *, count=8, overtaking=False):
    """No part needs the oven, which comes last."""
    machines = (*(Machine(f"m{k}", buffer=1) for k in range(4)), Machine("oven", bypass=True))
    products = [Product(f"p{k}", k + 1, (*times, 0)) for k, times in enumerate(times_of(seed, count))]
    special = (Product("baked", 20, (3, 3, 3, 3, 5)), Product("cured", 21, (3, 3, 3, 3, FAR)))
    parts = parts_for(Order(product.name, 3, f"W-{product.name}") for product in products)
    return Problem(Line(machines, (*products, *special), overtaking=overtaking), parts, ((),) * 5)


def with_order(problem, name, product, dates=None):
    (part,) = parts_for([Order(product, 1, name)])
    part = part._replace(id=name, number=len(problem.parts) + 1)
    dates = {**problem.dates, name: dates} if dates else problem.dates
    return replace(problem, parts=(*problem.parts, part), dates=dates)


def far_release(problem):
    return with_order(problem, "LATER", "p0", Dates(release=FAR))


def two_far_releases(problem):
    return with_order(far_release(problem), "LATEST", "p1", Dates(release=2 * FAR))


def far_release_past_its_due_time(problem):
    return with_order(problem, "LATER", "p0", Dates(due=10, release=FAR))


def long_window(problem):
    return replace(with_order(problem, "LATER", "baked"), windows=((),) * 4 + ((Window(0, FAR),),))


def long_operation_after_a_release(problem):
    return with_order(problem, "LATER", "cured", Dates(release=400))


def planned(problem, steps=120):
    return solve(problem, time_limit_s=600, workers=1, iterations=steps)


def end_of(plan, prefix="W"):
    return max(end for key, end in order_ends(plan.schedule).items() if key.startswith(prefix))


@pytest.mark.parametrize(
    "far",
    [
        far_release,
        two_far_releases,
        far_release_past_its_due_time,
        long_window,
        long_operation_after_a_release,
    ],
)
def test_work_that_is_far_off_leaves_today_as_good_as_alone(far):
    plan = planned(far(today(1)))
    assert plan.makespan >= FAR
    assert end_of(plan) <= 1.01 * planned(today(1)).makespan


def test_so_it_does_where_parts_may_overtake():
    alone = today(2, overtaking=True)
    assert end_of(planned(far_release(alone))) <= 1.01 * planned(alone, 80).makespan


def test_next_week_is_planned_as_well_as_today():
    alone = today(1)
    later = tuple(
        part._replace(id=f"n{part.id}", number=100 + part.number, order=f"N{part.order}")
        for part in alone.parts
    )
    dates = {part.order: Dates(release=FAR) for part in later}
    both = with_order(
        replace(alone, parts=alone.parts + later, dates=dates), "LAST", "p0", Dates(release=2 * FAR)
    )
    plan, best = planned(both, 240), planned(alone).makespan
    assert end_of(plan) <= 1.01 * best
    assert end_of(plan, "N") - FAR <= 1.01 * best


def test_today_is_best_among_the_plans_that_spare_next_week_its_changeover():
    alone = today(1, count=6)
    names = [product.name for product in alone.line.products]
    rules = tuple(between(0, one, other, 2) for one in names for other in names if one != other)
    alone = replace(alone, line=replace(alone.line, changeovers=rules))
    plan = planned(far_release(alone))
    assert plan.makespan == FAR + sum(times_of(1)[0])
    runs = [alone.parts[first : first + 3] for first in range(0, len(alone.parts), 3)]
    in_runs = (sum((*order, runs[0]), ()) for order in permutations(runs[1:]))
    assert end_of(plan) <= min(schedule(alone, sequence).makespan for sequence in in_runs)


def plant(*more_orders):
    products = [f'{{ name = "p{k}", times = {times} }}' for k, times in enumerate(times_of(1))]
    orders = [f'{{ id = "W{k}", product = "p{k}", quantity = 3 }}' for k in range(len(products))]
    machines = [f'{{ name = "m{k}", buffer = 1 }}' for k in range(3)]
    return (
        f'machines = [{", ".join(machines)}, {{ name = "m3" }}]\n'
        f"products = [{', '.join(products)}]\norders = [{', '.join([*orders, *more_orders])}]\n"
    )


@pytest.mark.parametrize("at_the_start", [True, False])
def test_a_running_line_takes_the_better_order_for_today(tmp_path, at_the_start):
    later = '{ id = "LATER", product = "p0", quantity = 1, release = "300d" }'
    first = plant(later) if at_the_start else plant(later).split("orders =")[0] + f"orders = [{later}]"
    bench = Bench(tmp_path, first)
    bench.search_steps = 120
    try:
        bench.run(0.2)
        bench.reload(plant(later))
        bench.run(1)
        end = end_of(bench.core.replanner.plan) / SECOND
    finally:
        bench.journal.close()
    assert end <= 1.01 * planned(today(1)).makespan + 0.5


def test_a_due_time_long_past_hides_no_gain_for_other_orders(tmp_path):
    text = """
    machines = [{ name = "saw" }]
    products = [{ name = "short", times = [1] }, { name = "long", times = [30] }]
    orders = [{ id = "OLD", product = "short", quantity = 2, due = "2007-01-04 08:00" }%s]
    """
    both = ', { id = "L", product = "long", quantity = 1, due = "90s" }'
    both += ', { id = "S", product = "short", quantity = 1, due = "9s" }'
    bench = Bench(tmp_path, text % "")
    bench.planner_works = False
    try:
        bench.run(0.2)
        bench.reload(text % both)
        bench.run(0.5)
        assert bench.ids() == ["short-1", "short-2", "short-3", "long-1"]
    finally:
        bench.journal.close()
