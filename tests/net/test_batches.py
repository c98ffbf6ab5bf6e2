"""Skipping through a batch gives the very times that timing each part does."""

import random
from dataclasses import replace

from supervisor.model.checks.checker import faults
from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import Dates
from supervisor.model.shop.windows import Window, merge
from supervisor.net.timed.timer import Timer
from supervisor.net.timed.timing import given_schedule
from tests.lines import problem_of


def long_batches(seed):
    """Times that nearly tie fill the buffers slowly, so the pace changes in mid-batch."""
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
    span = 200 * max(lengths)
    starts = [rng.sample(range(span), rng.choice([0, 0, 2])) for _ in range(count)]
    windows = [
        merge(Window(at, at + rng.randint(1, 200), rng.random() < 0.3) for at in row) for row in starts
    ]
    dates = {problem.parts[-1].order_key: Dates(release=rng.randrange(span))}
    problem = replace(problem, windows=tuple(windows), dates=dates)
    return problem_at(problem, given_schedule(problem), rng.choice([0, rng.randrange(span // 4)]))


def part_by_part(problem):
    """Parts of orders of their own make no batch."""
    parts = tuple(part._replace(order=part.id) for part in problem.parts)
    dates = {old.id: problem.dates.get(old.order_key, Dates()) for old in problem.parts}
    return given_schedule(replace(problem, parts=parts, dates=dates))


def test_a_batch_has_the_times_of_its_parts_one_by_one():
    for seed in range(120):
        problem = long_batches(seed)
        skipped, timed = given_schedule(problem), part_by_part(problem)
        assert (skipped.start_of, skipped.end_of) == (timed.start_of, timed.end_of), seed
        assert list(faults(problem, skipped)) == [], seed


def test_few_parts_of_a_long_batch_are_timed(monkeypatch):
    placed, place = set(), Timer.place
    monkeypatch.setattr(Timer, "place", lambda timer, k, wished: placed.add(k) or place(timer, k, wished))
    problem = problem_of({"a": (3, 5, 4)}, quantities={"a": 2000}, buffers=[2, 2, None])
    assert given_schedule(problem).makespan == 3 + 2000 * 5 + 4
    assert len(placed) < 50
