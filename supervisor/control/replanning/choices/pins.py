"""Keeps an order on the machines that it is pinned to. All of it is pure.

The planner knows nothing of pins. They reach it as routes with fewer ways.
"""

from array import array
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from supervisor.control.plan import ReplanInput
from supervisor.model.names import fold
from supervisor.model.plans.problem import ANY, PlacedPart, Problem
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Route

Pins = Mapping[str, Sequence[int]]
"""By order id, its machines. At a step that has several of them, the first counts."""


def in_force(given: ReplanInput, closed: Collection[int]) -> Pins:
    """A pin rests while its machine is closed for long, or is not in the plant file."""
    position_of = {fold(name): position for name, position in given.line.position_of.items()}
    pins = {}
    for order, steering in given.steering.items():
        positions = (position_of.get(fold(name)) for name in reversed(steering.pins))
        if machines := [one for one in positions if one is not None and one not in closed]:
            pins[order] = machines
    return pins


def routes_of(problem: Problem, pins: Pins, *, only_outside: bool = False) -> dict[int, Route]:
    """By part number, the routes that the pins narrow. A machine that is out is in no route already."""
    if not pins:
        return {}
    rows = () if only_outside else problem.under_way.placed
    placed = [(row.part, len(row.starts) + (1 if _has_left(problem, row, pins) else 0)) for row in rows]
    routes: dict[int, Route] = {}
    alike: dict[tuple[object, ...], Route | None] = {}
    for part, begun in (*placed, *((part, 0) for part in problem.parts)):
        if part.order is None or part.order not in pins:
            continue
        kind = (part.order, part.product, part.skipped, begun, part.number in problem.routes and part.number)
        if kind not in alike:
            alike[kind] = _narrowed(problem, part, begun, pins[part.order])
        if route := alike[kind]:
            routes[part.number] = route
    return routes


def applied(problem: Problem, routes: Mapping[int, Route]) -> Problem:
    """Routes of their own would make a flow line a cell, so there the pins are its choice of machines."""
    if not routes:
        return problem
    if not problem.is_flow:
        return replace(problem, routes={**problem.routes, **routes})
    parts, stages = problem.all_parts, len(problem.line.stages)
    machines = array("h", problem.given.machines or [ANY] * (len(parts) * stages))
    for position, part in enumerate(parts):
        for nth, step in enumerate(routes.get(part.number, ())):
            if len(step.ways) == 1:
                machines[position * stages + nth] = step.ways[0].machine
    return replace(problem, given=replace(problem.given, machines=machines))


def _has_left(problem: Problem, row: PlacedPart, pins: Pins) -> bool:
    """For its next step, and to a place that its pins cannot bring it back from."""
    move, handling = row.last_move, problem.line.handling
    if move is None:
        return False
    if move.target not in handling.stores:
        return True
    return not all(handling.between(move.target, machine) for machine in pins.get(row.part.order or "", ()))


def _narrowed(problem: Problem, part: Part, begun: int, machines: Sequence[int]) -> Route | None:
    route = problem.steps_of(part)
    steps = list(route)
    for nth in range(begun, len(route)):
        step = route[nth]
        if not step.split and problem.under_way.stays.get(part.order_step(nth)) in step.machines:
            continue
        way = next(filter(None, map(step.way_on, machines)), None)
        if way and len(step.ways) > 1:
            steps[nth] = replace(step, ways=(way,))
    return None if tuple(steps) == route else tuple(steps)
