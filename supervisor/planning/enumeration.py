"""Tries every order of a handful of parts, which takes less time than loading the compiled search."""

from collections import Counter
from collections.abc import Iterator
from math import comb

from supervisor.model.problem import Problem
from supervisor.model.timing import schedule
from supervisor.planning.record import Record
from supervisor.planning.reduced import Reduced, parts_in
from supervisor.planning.turns import Budget, Method, Steps

_MOST_OPERATIONS = 5_000
"""Timed in all, over all orders."""


def is_tiny(problem: Problem) -> bool:
    operations = (len(problem.parts) + len(problem.under_way.placed)) * len(problem.line.machines)
    parts = 0
    for count in Counter(part.product for part in problem.parts).values():
        if operations > _MOST_OPERATIONS:
            break
        parts += count
        operations *= comb(parts, count)
    return operations <= _MOST_OPERATIONS


def methods(problem: Problem, reduced: Reduced, record: Record, _budget: Budget) -> list[Method]:
    return [Method(_try_all(problem, reduced, record))]


def _try_all(problem: Problem, reduced: Reduced, record: Record) -> Steps:
    for order in _orders(list(reduced.given)):
        makespan = schedule(problem, parts_in(order, reduced, problem.parts)).makespan
        record.offer(order, reduced.scale.moment(makespan))
        yield
    record.prove(record.makespan)


def _orders(kinds: list[int]) -> Iterator[tuple[int, ...]]:
    """Each distinct order once, in lexicographic rotation from the one given."""
    first = tuple(kinds)
    while True:
        yield tuple(kinds)
        rise = next((k for k in reversed(range(len(kinds) - 1)) if kinds[k] < kinds[k + 1]), -1)
        if rise >= 0:
            swap = next(k for k in reversed(range(len(kinds))) if kinds[k] > kinds[rise])
            kinds[rise], kinds[swap] = kinds[swap], kinds[rise]
        kinds[rise + 1 :] = reversed(kinds[rise + 1 :])
        if tuple(kinds) == first:
            return
