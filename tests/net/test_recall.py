"""An earlier timing saves effort, and changes no time."""

import random
from dataclasses import replace

from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import Choices, Dates
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.windows import Window, merge
from supervisor.net.timed.flow.recall import Recall
from supervisor.net.timed.timer import Timer
from supervisor.net.timed.timing import ends_behind, given_schedule
from tests.lines import problem_of, wide_problem
from tests.net.test_sweep import long_batches


def long_shift(seed):
    """About 200 parts in short batches, on a line with parallel machines, and often with lots and set-ups."""
    rng, problem = random.Random(seed), wide_problem(seed)
    products = problem.line.products
    if seed % 3 == 0:
        setups = tuple(rng.choices([0, 4], k=len(problem.line.machines)))
        products = tuple(replace(product, lot=2, setups=setups) for product in products)
    line = replace(problem.line, products=products, overtaking=False)
    orders = [Order(rng.choice(products).name, rng.randint(1, 9), f"WO-{k}") for k in range(45)]
    dates = {"WO-30": Dates(release=rng.randrange(3000))}
    return replace(problem, line=line, parts=parts_for(orders, line), dates=dates)


def with_a_window(problem, machine, start, length):
    windows = list(problem.windows)
    windows[machine] = merge([*windows[machine], Window(start, start + length)])
    return replace(problem, windows=tuple(windows))


def changed(problem, plan, rng):
    """A little later, with one more window, and perhaps with a part cancelled."""
    later = problem_at(problem, plan, plan.part_starts[len(problem.under_way.placed) + 3])
    if rng.random() < 0.3:
        gone = rng.choice(later.parts)
        later = replace(later, parts=tuple(part for part in later.parts if part != gone), given=Choices())
    start = later.under_way.now + rng.choice([20, rng.randrange(plan.makespan + 1)])
    return with_a_window(later, rng.randrange(len(problem.windows)), start, rng.randint(1, 60))


def test_a_retiming_gives_the_same_times_with_the_last_one_at_hand():
    for seed in range(30):
        problem, rng, recall = long_shift(seed), random.Random(seed), Recall()
        plan = given_schedule(problem, recall=recall)
        for _ in range(2):
            problem = changed(problem, plan, rng)
            plan, afresh = given_schedule(problem, recall=recall), given_schedule(problem)
            assert plan.columns == afresh.columns, seed


def test_an_early_window_has_only_the_first_parts_of_a_mixed_sequence_timed_again(monkeypatch):
    problem, recall = problem_of({"a": (3, 9, 9), "b": (6, 4, 4)}), Recall()
    saw, *drills = problem.line.machines
    machines = (replace(saw, buffer=1), *(replace(drill, stage="drilling") for drill in drills))
    names = random.Random(1).choices("ab", k=1000)
    parts = parts_for(Order(name, 1) for name in names)
    problem = replace(problem, line=replace(problem.line, machines=machines), parts=parts)
    before = given_schedule(problem, recall=recall)
    placed, place = set(), Timer.place
    monkeypatch.setattr(Timer, "place", lambda timer, k, wished: placed.add(k) or place(timer, k, wished))
    after = given_schedule(with_a_window(replace(problem, given=before.choices), 0, 20, 100), recall=recall)
    assert after.makespan > before.makespan + 80
    assert 0 < len(placed) <= 100


def test_parts_that_come_later_end_as_if_they_had_been_timed_with_the_others():
    for seed in range(60):
        whole, recall = (long_shift if seed % 2 else long_batches)(seed), Recall()
        cut = len(whole.parts) - random.Random(seed).randint(1, min(9, len(whole.parts)))
        problem = replace(whole, parts=whole.parts[:cut], given=Choices())
        slots = given_schedule(problem, recall=recall).slots
        together = given_schedule(replace(whole, given=Choices()))
        ends = ends_behind(problem, slots, recall, whole.parts[cut:])
        assert ends == list(together.part_ends[-len(ends) :]) and len(ends) == len(whole.parts) - cut, seed
