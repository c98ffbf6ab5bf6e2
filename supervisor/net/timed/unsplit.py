"""Keeps all parts of an order on one machine, at a step that may not be split."""

from collections.abc import Sequence
from dataclasses import replace

from supervisor.model.plans.problem import Problem
from supervisor.model.shop.cycles import end_of_cycles
from supervisor.model.shop.orders import OrderStep, Part
from supervisor.model.shop.routes import Route, Step
from supervisor.model.shop.windows import LineWindows
from supervisor.model.ticks import Ticks


def unsplit(
    problem: Problem, sequence: Sequence[Part], wished: Sequence[int], windows: LineWindows
) -> list[Route]:
    """Each part's steps, by position, with only one way left at those steps.

    That is the machine that the order is on; or else the first that is wished; or else the one that would be
    done first.
    """
    placed = problem.under_way.placed
    parts = [*(row.part for row in placed), *sequence]
    routes = [problem.steps_of(part) for part in parts]
    if all(step.split for route in {id(route): route for route in routes}.values() for step in route):
        return routes
    members: dict[OrderStep, list[tuple[int, int, int]]] = {}
    first = 0
    for position, (part, route) in enumerate(zip(parts, routes, strict=True)):
        for nth in range(len(placed[position].starts) if position < len(placed) else 0, len(route)):
            if not route[nth].split:
                members.setdefault(part.order_step(nth), []).append((position, nth, first + nth))
        first += len(route)
    steps, free = [list(route) for route in routes], [problem.under_way.now] * len(windows)
    for row in placed:
        for machine, end in zip(row.machines, row.ends, strict=True):
            free[machine] = max(free[machine], end)
    for key, group in members.items():
        ends = _ends([(parts[position], routes[position][nth]) for position, nth, _ in group], free, windows)
        wishes = (problem.under_way.stays.get(key), *(wished[operation] for *_, operation in group if wished))
        machine = next((m for m in wishes if m in ends), min(ends, key=ends.__getitem__))
        assert machine is not None
        free[machine] = ends[machine]
        for position, nth, _ in group:
            # A part that keeps an older route may not know that machine.
            if way := routes[position][nth].way_on(machine):
                steps[position][nth] = replace(routes[position][nth], ways=(way,))
    return [tuple(route) for route in steps]


def _ends(
    group: Sequence[tuple[Part, Step]], free: Sequence[Ticks], windows: LineWindows
) -> dict[int, Ticks]:
    """About when each machine would have made them all."""
    ends = {}
    for way in group[-1][1].ways:
        cycles = sum(way.cycles(part.pieces) for part, _ in group) if way.time else 0
        ends[way.machine] = end_of_cycles(
            windows[way.machine], free[way.machine] + way.setup, way.time, cycles
        )
    return ends
