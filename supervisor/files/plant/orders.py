"""How much work the orders may ask for."""

from collections.abc import Iterable
from pathlib import Path

from supervisor.model.errors import InputError
from supervisor.model.limits import MAX_PARTS
from supervisor.model.line import Line
from supervisor.model.orders import Order
from supervisor.model.ticks import DAY

_MOST_YEARS = 100


def refuse_too_many_parts(orders: Iterable[Order], path: Path) -> None:
    if (parts := sum(order.left for order in orders)) > MAX_PARTS:
        raise InputError(
            f"{path}: the orders leave {parts:,} parts to make, which is past the limit of {MAX_PARTS:,} "
            "parts a plan; order fewer at once"
        )


def refuse_endless_work(line: Line, orders: Iterable[Order], path: Path | str) -> None:
    """Keeps every sum that a planner forms far inside 64 bits, whichever of these parts a plan holds."""
    extra = len(line.machines) * (line.overhead + max((rule.time for rule in line.changeovers), default=0))
    extra += sum(machine.transfer for machine in line.machines)
    each = {product.name: sum(filter(None, product.times)) + extra for product in line.products}
    for product in line.products:
        each[product.name] += sum(
            max(way.time for way in step.ways) + (step.transfer or 0) + extra for step in product.route
        )
    work, room = 0, MAX_PARTS
    for time, parts in sorted(((each[order.product], order.left) for order in orders), reverse=True):
        work += time * min(parts, room)
        room -= min(parts, room)
    if work > _MOST_YEARS * 365 * DAY:
        raise InputError(
            f"{path}: the operations add up to more than {_MOST_YEARS} years; check the times and their unit"
        )
