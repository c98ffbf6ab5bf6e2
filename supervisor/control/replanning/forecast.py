"""Foresees the end of new parts before a retiming has taken them in. It is pure, and no start rests on it."""

from collections.abc import Iterable
from itertools import islice, takewhile

from supervisor.control.plan import ActivePlan
from supervisor.model.shop.orders import Part
from supervisor.model.ticks import DAY, Instant
from supervisor.net.timed.timing import ends_behind

_MOST_OPERATIONS = 1000
"""The control loop waits while they are timed."""
_FARTHEST = 366 * DAY
"""Well short of the distance at which a plan leaves work out."""


def end_of_added(plan: ActivePlan, order_id: str, newest_first: Iterable[Part]) -> Instant | None:
    """`newest_first` are the waiting parts. Those that the plan lacks go behind it, as in a retiming.

    None where a retiming may put them elsewhere, or may leave them out.
    """
    problem, draft = plan.problem, plan.draft
    if plan.given.out or draft.reach.left_out or draft.reach.caught:
        return None
    if any(dates.release > problem.under_way.now for dates in problem.dates.values()):
        return None
    most = _MOST_OPERATIONS // len(problem.line.stages)
    lacking = takewhile(lambda part: part.number not in plan.position_of, newest_first)
    added = list(islice(lacking, most + 1))[::-1]
    if len(added) > most:
        return None
    ends = ends_behind(problem, plan.schedule.slots, draft.recall, added)
    its_ends = [end for part, end in zip(added, ends, strict=False) if part.order == order_id]
    latest = min(problem.horizon, problem.under_way.now + _FARTHEST)
    return plan.zero + max(its_ends) if its_ends and max(ends) <= latest else None
