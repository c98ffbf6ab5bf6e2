"""What a planner answers, and how plans are compared."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import compress, groupby
from operator import lt
from typing import Literal, NamedTuple

from supervisor.model.plans.columns import pick
from supervisor.model.plans.problem import Dates, Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.orders import OrderKey
from supervisor.model.ticks import Ticks


@dataclass(frozen=True)
class Plan:
    schedule: Schedule
    """Every part of the problem: the placed ones, then the others."""
    lower_bound: Ticks
    """Proven: no plan that is at most as tardy ends sooner."""
    solver: str
    seconds: float
    """Search time."""
    tardiness: Ticks = 0
    tardiness_bound: Ticks = 0
    """Proven: no plan is less tardy."""

    @property
    def timetable(self) -> Schedule:
        """The public API's name for it."""
        return self.schedule

    @property
    def makespan(self) -> Ticks:
        return self.schedule.makespan

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        met = self.lower_bound == self.makespan and self.tardiness_bound == self.tardiness
        return "optimal" if met else "feasible"


class Cost(NamedTuple):
    """Less is better, in this order."""

    tardiness: Ticks
    makespan: Ticks
    changes: int
    """How often a machine works on another product than before."""


def cost(problem: Problem, schedule: Schedule) -> Cost:
    return Cost(tardiness(problem, schedule), schedule.makespan, _changes(problem, schedule))


def order_ends(schedule: Schedule) -> dict[OrderKey, Ticks]:
    ends: dict[OrderKey, Ticks] = {}
    for part, end in zip(schedule.parts, schedule.part_ends, strict=True):
        key = part.order_key
        if ends.setdefault(key, end) < end:
            ends[key] = end
    return ends


class OrderEnd(NamedTuple):
    """An order against its due time."""

    id: str | None
    product: str
    end: Ticks
    due: Ticks | None
    weight: int

    @property
    def late(self) -> Ticks:
        return 0 if self.due is None else max(0, self.end - self.due)


def orders_in(
    schedule: Schedule, dates: Mapping[OrderKey, Dates], without: Collection[OrderKey] = ()
) -> tuple[OrderEnd, ...]:
    """In the order of their first starts. An order that the schedule holds only in part has no end."""
    sample = {part.order_key: part for part in schedule.parts}
    undated, orders = Dates(), []
    for key, end in order_ends(schedule).items():
        if key not in without:
            part, wanted = sample[key], dates.get(key, undated)
            orders.append(OrderEnd(part.order, part.product, end, wanted.due, wanted.weight))
    return tuple(orders)


def tardiness(problem: Problem, schedule: Schedule) -> Ticks:
    """The sum of weight times lateness."""
    ends = order_ends(schedule) if problem.dates else {}
    return sum(
        weight * max(0, ends[key] - due)
        for key, (due, _, weight) in problem.dates.items()
        if due is not None and key in ends
    )


def _changes(problem: Problem, schedule: Schedule) -> int:
    state, changes = problem.under_way, 0
    products = [part.product for part in schedule.parts]
    routes = {id(route): route for route in map(problem.steps_of, schedule.parts)}.values()
    passed = {way.machine for route in routes for step in route for way in step.ways if not way.time}
    for machine, last in enumerate(state.last_products or [None] * len(problem.line.machines)):
        queue = schedule.queue(machine)
        # Those that have begun head the queue.
        coming = queue[bisect_left(queue, True, key=lambda one: not schedule.has_begun(one, state)) :]
        worked_on: Iterable[str]
        if problem.is_flow and schedule.is_part_by_part and len(queue) == len(products):
            worked_on = products[len(queue) - len(coming) :]
        else:
            worked_on = pick(products, pick(schedule.position_of, coming))
        if machine in passed:
            works = map(lt, pick(schedule.start_of, coming), pick(schedule.end_of, coming))
            worked_on = compress(worked_on, works)
        for product, _ in groupby(worked_on):
            changes += last not in (None, product)
            last = product
    return changes
