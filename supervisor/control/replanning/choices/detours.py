"""How a plan does without machines that are out. All of it is pure.

The planner knows nothing of failures. They reach it as machines that cannot do a step.
"""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import pairwise

from supervisor.control.plan import ReplanInput
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Route, Step, Way, with_times
from supervisor.model.ticks import Ticks


def is_avoidable(line: Line, machine: int) -> bool:
    """Whether some work could go on without it."""
    has_partners = len(line.stages[line.stage_of[machine]].machines) > 1
    return line.has_routes or has_partners or line.machines[machine].bypass


def needed(line: Line, steps: Sequence[Step], out: Collection[int]) -> int | None:
    """One of these machines, if a step has only such; or a carrier, if the way to a step has."""
    if out:
        for step in steps:
            if all(_has_failed(line, way, out) for way in step.ways):
                return step.ways[0].machine
    handling = line.handling
    if any(carrier in out for carrier in handling.carriers):
        for before, step in pairwise(steps):
            hops = [(source, target) for source in before.machines for target in step.machines]
            carriers = [carrier for hop in hops for carrier in handling.between(*hop)]
            if all(handling.needs_move(*hop) for hop in hops) and all(carrier in out for carrier in carriers):
                return next(iter(carriers), None)
    return None


def around(line: Line, route: Route, out: Collection[int]) -> Route:
    """Without the failed machines, at each step that has another."""
    return with_times(route, _dropping(line, route, out)) if out else route


def line_without(line: Line, products: Collection[str], out: Collection[int]) -> Line:
    """In which these products go `around` the failed machines, and a failed carrier is a last resort."""
    if not out:
        return line
    changed = {}
    for name in products:
        changed[name] = line.with_times(line.product_named[name], _dropping(line, line.route_of(name), out))
    machines = tuple(
        replace(m, carrier=replace(m.carrier, is_spare=True)) if m.carrier and position in out else m
        for position, m in enumerate(line.machines)
    )
    every = tuple(changed.get(product.name, product) for product in line.products)
    return replace(line, machines=machines, products=every)


def with_places_kept(line: Line, given: ReplanInput) -> tuple[Line, frozenset[int]]:
    """A part that a failed machine was asked for counts as begun. But it may not have left the stage before,
    so the guard keeps a buffer place for it, and a plan that used that place would wait for the machine.

    Also gives the machines that are out: where no place is left, such a part blocks the one it lies on.
    A cell keeps all its places, since with fewer its parts might have no way out.
    """
    asked = {one.part for one in given.open_operations if one.machine in given.out and not one.started}
    if not asked or given.is_cell:
        return line, given.out
    places, out = [stage.buffer for stage in line.stages], set(given.out)
    rows = (row for row in given.on_line if row.part.number in asked and len(row.ends) == len(row.starts))
    for row in sorted(rows, key=lambda row: not row.in_buffer):
        stage = len(row.ends) - 1
        left = places[stage]
        if left:
            places[stage] = left - 1
        elif left == 0:
            out.add(row.machines[-1])
    machines = (replace(m, buffer=places[s]) for m, s in zip(line.machines, line.stage_of, strict=True))
    return replace(line, machines=tuple(machines)), frozenset(out)


def time_for(line: Line, parts: Sequence[Part], out: Collection[int]) -> Ticks:
    """About how long the busiest stage takes for these parts, with the machines that it has left."""
    loads = [0] * len(line.stages)
    kinds = Counter((part.product, part.skipped, part.pieces) for part in parts)
    for (product, skipped, pieces), count in kinds.items():
        for step in line.route_of(product)[skipped:]:
            loads[line.stage_of[step.ways[0].machine]] += count * step.least_work(pieces)
    widths = (sum(machine not in out for machine in stage.machines) for stage in line.stages)
    return max(load // max(1, width) for load, width in zip(loads, widths, strict=True))


def _dropping(line: Line, route: Route, out: Collection[int]) -> Callable[[int, Way], Ticks | None]:
    def time_of(index: int, way: Way) -> Ticks | None:
        return None if _has_failed(line, way, out) and needed(line, [route[index]], out) is None else way.time

    return time_of


def _has_failed(line: Line, way: Way, out: Collection[int]) -> bool:
    return way.machine in out and bool(way.time or not line.machines[way.machine].bypass)
