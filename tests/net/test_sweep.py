"""On a line with one machine a stage, the sweep gives the very times that the timer does."""

import random
from dataclasses import replace

from supervisor.model.checks.checker import faults
from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import Choices, Dates
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.windows import Window, merge
from supervisor.net.timed.timer import Setting, Timer
from supervisor.net.timed.timing import given_schedule
from tests.lines import problem_of, random_problem


def long_batches(seed):
    """Times that nearly tie fill the buffers slowly, so the pace changes in mid-batch. A third of the lines
    have lots and set-ups, and half of the sequences are mixed."""
    rng = random.Random(seed)
    count, lengths = rng.randint(1, 6), rng.choice([range(12), range(95, 100), [0, 20, 50, 51]])
    times = {name: rng.choices(lengths, k=count) for name in "abc"}
    problem = problem_of(
        times,
        quantities={name: rng.randint(1, 90) for name in times},
        buffers=rng.choices([None, 0, 1, 2, 5], k=count),
        transfers=rng.choices([0, 0, 3, 150], k=count),
        changeovers={(rng.randrange(count), *rng.choices("abc", k=2)): rng.randint(1, 300) for _ in range(4)},
    )
    if seed % 3 == 0:
        setups = tuple(rng.choices([0, 7], k=count))
        products = tuple(replace(product, lot=3, setups=setups) for product in problem.line.products)
        line = replace(problem.line, products=products, overhead=rng.randint(0, 1))
        orders = [Order(rng.choice("abc"), rng.randint(1, 40), f"WO-{k}") for k in range(9)]
        problem = replace(problem, line=line, parts=parts_for(orders, line))
    if seed % 4 < 2:
        problem = replace(problem, parts=tuple(rng.sample(problem.parts, len(problem.parts))))
    span = 200 * max(lengths)
    starts = [rng.sample(range(span), rng.choice([0, 0, 2])) for _ in range(count)]
    windows = [
        merge(Window(at, at + rng.randint(1, 200), rng.random() < 0.3) for at in row) for row in starts
    ]
    dates = {problem.parts[-1].order_key: Dates(release=rng.choice([0, rng.randrange(span)]))}
    problem = replace(problem, windows=tuple(windows), dates=dates)
    plan = given_schedule(problem)
    return problem_at(problem, plan, rng.choice([0, rng.choice(plan.part_starts)]))


def by_the_timer(problem):
    routes = [problem.steps_of(part) for part in problem.all_parts]
    timer = Timer(problem, Setting(problem.parts, routes, problem.windows, (), None, {}))
    timer.place_parts(range(len(routes)), ())
    return timer.result(())


def test_the_sweep_has_the_times_of_the_timer():
    stops = 0
    for seed in range(150):
        problem = long_batches(seed)
        swept = given_schedule(problem)
        assert swept.columns == by_the_timer(problem).columns, seed
        assert list(faults(problem, swept)) == [], seed
        stops += len(swept.breaks)
    assert stops > 0


def test_it_also_has_them_from_any_state_of_a_short_line():
    for seed in range(400):
        problem = random_problem(seed, under_way=True)
        assert given_schedule(problem).columns == by_the_timer(problem).columns, seed


def after_mishaps(problem, rng):
    """Some parts on the line are scrapped, some have been pushed off, and the buffers have shrunk."""
    rows = [row for row in problem.under_way.placed if rng.random() < 0.8]
    placed = tuple(row._replace(in_buffer=row.in_buffer or rng.random() < 0.3) for row in rows)
    machines = tuple(replace(one, buffer=one.buffer and one.buffer - 1) for one in problem.line.machines)
    line, state = replace(problem.line, machines=machines), replace(problem.under_way, placed=placed)
    return replace(problem, line=line, under_way=state, given=Choices())


def test_it_also_has_them_where_buffers_are_overfull():
    for seed in range(100):
        problem = after_mishaps(long_batches(seed), random.Random(seed))
        assert given_schedule(problem).columns == by_the_timer(problem).columns, seed


def test_a_buffer_may_be_larger_than_all_the_work():
    problem = problem_of({"a": (3, 5, 4)}, quantities={"a": 2000}, buffers=[10**9, 2, None])
    assert given_schedule(problem).makespan == 3 + 2000 * 5 + 4
