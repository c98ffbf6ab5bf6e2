"""What holds for a route, whether the plant file or a routes file states it."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import TypeVar

from supervisor.model.shop.line import Line
from supervisor.model.shop.routes import Route

Value = TypeVar("Value")
NO_STEP = "leave that step out, as the planner moves and parks parts by itself"


def gap_in(product: str, route: Route, line: Line) -> tuple[int, str] | None:
    """The index of the first step that no carrier could bring a part to, and a sentence."""
    handling = line.handling
    for index, (before, step) in enumerate(pairwise(route) if handling.carriers else (), 1):
        for source, target in ((source, target) for source in before.machines for target in step.machines):
            if handling.needs_move(source, target) and not handling.between(source, target):
                first, second = line.machines[source].name, line.machines[target].name
                return index, (
                    f"{product!r} may go from {first!r} to {second!r} for step {index + 1}, but no carrier "
                    "serves both; add them to one carrier's `serves`, or put a step with a time of 0 between "
                    "them, at a machine where two carriers hand over"
                )
    return None


def idle_one(names: Iterable[str], line: Line) -> str | None:
    """The first store or carrier among these names, as in "'rack', which is a store"."""
    for machine in (line.machines[line.position_of[name]] for name in names if name in line.position_of):
        if machine.store or machine.carrier:
            return f"{machine.name!r}, which is a {'store' if machine.store else 'carrier'} and does no work"
    return None


def working_named(names: Iterable[str], line: Line) -> list[int]:
    """For a step or a changeover, "*" leaves out the carriers."""
    return [position for position in line.machines_named(names) if not line.machines[position].carrier]


def by_position(values: Mapping[str, Value], line: Line) -> dict[int, Value]:
    """`values` is by machine or stage. A machine's own stands in place of its stage's."""
    found: dict[int, Value] = {}
    for name in sorted(values, key=lambda name: -len(line.machines_named([name]))):
        found.update(dict.fromkeys(working_named([name], line), values[name]))
    return dict(sorted(found.items()))
