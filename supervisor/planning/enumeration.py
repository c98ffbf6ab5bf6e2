"""Tries every order of a handful of parts, which takes less time than loading the compiled search."""

from collections import Counter
from collections.abc import Iterator
from math import comb

from supervisor.model.plans.problem import Problem
from supervisor.net.timed.timing import schedule
from supervisor.planning.kinds import kind_of, parts_in
from supervisor.planning.record import Record
from supervisor.planning.serial.features import is_serial
from supervisor.planning.turns import SearchMethod, Steps, TimeSharing

_MOST_OPERATIONS = 5_000
"""Timed in all, over all orders."""


def has_no_choice(problem: Problem) -> bool:
    placed = problem.under_way.placed
    if not problem.parts and all(len(row.starts) == len(problem.steps_of(row.part)) for row in placed):
        return True
    return _only_the_order_is_open(problem) and len({kind_of(problem, part) for part in problem.parts}) <= 1


def is_tiny(problem: Problem) -> bool:
    operations = (len(problem.parts) + len(problem.under_way.placed)) * len(problem.line.machines)
    parts = 0
    for count in Counter(kind_of(problem, part) for part in problem.parts).values():
        if operations > _MOST_OPERATIONS:
            break
        parts += count
        operations *= comb(parts, count)
    return operations <= _MOST_OPERATIONS and _only_the_order_is_open(problem)


def search(record: Record, turns: TimeSharing) -> None:
    turns.take([SearchMethod(_try_all(record))], until=lambda: False)


def _only_the_order_is_open(problem: Problem) -> bool:
    return is_serial(problem) and all(span.earliest == span.latest for span in problem.slots)


def _try_all(record: Record) -> Steps:
    problem = record.problem
    numbers: dict[object, int] = {}
    kinds = [numbers.setdefault(kind_of(problem, part), len(numbers)) for part in problem.parts]
    for order in _orders(kinds.copy()):
        record.offer(schedule(problem, parts_in(order, kinds, problem.parts)))
        yield
    record.prove_best()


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
