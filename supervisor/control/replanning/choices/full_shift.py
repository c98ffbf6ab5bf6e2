"""What to leave out of a shift that cannot hold everything, put as dates for the planner.

Due times come first. Then come the orders that were carried over, the oldest first, and then standing parts.
"""

from collections.abc import Collection, Sequence

from supervisor.control.plan import ReplanInput
from supervisor.control.replanning.choices.detours import time_for
from supervisor.model.plans.problem import Dates, Problem
from supervisor.model.shop.orders import OrderKey, Part

_CARRIED, _DUE = 100, 100_000
"""Weights, beside 1 for a standing order. That of a carried order grows with the square of its age."""
_HEAVIEST = 10**9
_OF_THE_REST = 0.75
"""Carried orders are wanted by this share of the shift's rest, so that a slip does not push them out
again."""


def dates_in_a_full_shift(
    given: ReplanInput, problem: Problem, parts: Sequence[Part], late: Collection[OrderKey]
) -> dict[OrderKey, Dates] | None:
    """None if the problem's own dates serve as well. `late` holds the orders that miss their due times."""
    assert given.shift_end is not None
    now, end, period = problem.under_way.now, given.shift_end - given.zero, given.maintenance.period
    stated = {part.order_key: problem.dates.get(part.order_key, Dates()) for part in parts}
    ages = {
        key: period - came
        for key, came in given.came_in.items()
        if came < period and key in stated and stated[key].release <= now
    }
    if not ages and all(dates.release < end for dates in stated.values()):
        return None
    carried = [part for part in problem.parts if part.order in ages]
    filled = time_for(problem.line, carried, given.out) >= end - now
    soon = now + int((end - now) * _OF_THE_REST)
    dates = {}
    for key, (due, release, weight) in stated.items():
        age = ages.get(key, 0) if isinstance(key, str) else None
        if age is None and (ages or due is None):
            dates[key] = Dates(None, max(release, end)) if filled else Dates(end, release)
        elif due is not None and (filled or not age or due <= soon or key in late):
            dates[key] = Dates(due, release, min(weight * _DUE, _HEAVIEST))
        elif age:
            dates[key] = Dates(soon, release, min(age * age * _CARRIED, _HEAVIEST))
        elif release:
            dates[key] = Dates(None, release)
    return dates
