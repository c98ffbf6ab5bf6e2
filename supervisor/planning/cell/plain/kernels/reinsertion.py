"""Iterated greedy for a blocking job shop: takes a few parts out, and inserts each again at its best."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from supervisor.planning.cell.plain.kernels.graph import LONGEST
from supervisor.planning.cell.plain.kernels.insertion import Bench, insert, link
from supervisor.planning.compiled.basics import below, chance, copy
from supervisor.planning.compiled.bundle import WrappingBundle
from supervisor.planning.compiled.compiling import Array, inline, kernel, whole

_COUNTS = "fresh makespan best trials most_out reach blinks effort"
COURSE = np.dtype([*((name, np.int64) for name in _COUNTS.split()), ("temperature", np.float64)])
"""A part that is taken out has an operation within `reach` ranks of the window's centre."""
NOW, TRIAL, BEST = range(3)

_BRANCH_WORK = 8


@dataclass(frozen=True)
class Plans(WrappingBundle):
    orders: Array
    ways: Array
    """Both have a row for each of NOW, TRIAL and BEST."""
    firsts: Array
    """Each part's first operation, and then the number of operations."""
    out: Array
    is_out: Array
    course: Array


@inline
def _keep(plans: Plans, source: int, target: int) -> None:
    copy(plans.orders[source], plans.orders[target])
    copy(plans.ways[source], plans.ways[target])


@inline
def _take_out(bench: Bench, plans: Plans, course: Any, centre: int) -> tuple[int, int]:
    """Makes the trial. Gives the number of parts that are out, and of operations that are left."""
    order, dice, taken, count = plans.orders[NOW], bench.dice, 0, 0
    low, high = max(0, centre - course.reach), min(len(order), centre + course.reach)
    for _ in range(2 + below(dice, course.most_out - 1)):
        part = bench.steps[order[low + below(dice, high - low)]].part
        if not plans.is_out[part]:
            plans.out[taken], plans.is_out[part] = part, True
            taken += 1
    for nth in range(len(order)):
        op = order[nth]
        plans.orders[TRIAL, count] = op
        count += not plans.is_out[bench.steps[op].part]
    for index in range(taken):
        plans.is_out[plans.out[index]] = False
    copy(plans.ways[NOW], plans.ways[TRIAL])
    return taken, count


@kernel
def reinsert(bench: Bench, plans: Plans, work: int) -> None:
    """A fresh course starts from the plan in NOW."""
    course = plans.course[0]
    if course.fresh:
        course.makespan = link(bench, plans.orders[NOW], plans.ways[NOW], len(plans.orders[NOW]), whole(0))
        course.fresh, course.best = False, course.makespan
        _keep(plans, whole(NOW), whole(BEST))
    while work > 0:
        course.trials += 1
        # The threshold of acceptance is drawn first, so that it can prune every insertion.
        allowance = int(-course.temperature * math.log(chance(bench.dice)))
        limit, makespan = min(course.makespan + allowance, LONGEST) + 1, 0
        centre = below(bench.dice, len(plans.orders[NOW]))
        taken, count = _take_out(bench, plans, course, centre)
        for index in range(taken):
            first, end = plans.firsts[plans.out[index]], plans.firsts[plans.out[index] + 1]
            terms = limit, course.blinks, course.effort
            makespan, effort = insert(
                bench, plans.orders[TRIAL], plans.ways[TRIAL], count, (first, end), centre, terms
            )
            count += end - first
            work -= (
                2 * count
                + min(count, len(bench.distances)) ** 2 // 64
                + _BRANCH_WORK * (course.effort - effort)
            )
            if makespan >= limit:
                break
        if makespan < limit:
            course.makespan = makespan
            _keep(plans, whole(TRIAL), whole(NOW))
            if makespan < course.best:
                course.best = makespan
                _keep(plans, whole(TRIAL), whole(BEST))
