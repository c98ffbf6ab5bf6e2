"""Parts of one kind can swap places with no effect on a plan's times or its cost."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.orders import Part

MOST_FLOW_PRODUCTS = 2000


def kind_of(problem: Problem, part: Part) -> Hashable:
    key = part.order_key if part.order_key in problem.dates else None
    if not problem.is_plain_flow:
        steps = problem.steps_of(part)
        if any(way.setup or not step.split for step in steps for way in step.ways):
            key = part.order_key
        return part.product, key, part.pieces, part.skipped, part.number in problem.routes and steps
    return part.product if key is None else (part.product, key)


def parts_in(order: Iterable[Hashable], kinds: Sequence[Hashable], parts: Sequence[Part]) -> list[Part]:
    """The parts, which are of these kinds, for an order of kinds. Those of one kind keep their order."""
    waiting = defaultdict(list)
    for kind, part in zip(reversed(kinds), reversed(parts), strict=True):
        waiting[kind].append(part)
    return [waiting[kind].pop() for kind in order]


def in_given_order(problem: Problem, schedule: Schedule) -> Schedule:
    """The same plan, in which the parts of each kind enter the line in the order given."""
    placed = len(problem.under_way.placed)
    if schedule.parts[placed:] == problem.parts:
        return schedule
    kinds = {part: kind_of(problem, part) for part in problem.parts}
    sequence = parts_in(map(kinds.__getitem__, schedule.parts[placed:]), list(kinds.values()), problem.parts)
    return replace(schedule, parts=(*schedule.parts[:placed], *sequence))


def suits_flow_searches(problem: Problem) -> bool:
    """Those searches keep a table of all pairs of products. Anything else is planned as a cell."""
    return problem.is_plain_flow and len({part.product for part in problem.all_parts}) <= MOST_FLOW_PRODUCTS
