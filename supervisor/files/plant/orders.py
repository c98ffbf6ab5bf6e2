"""How much work the orders may ask for."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from supervisor.model.errors import InputError
from supervisor.model.limits import MAX_PARTS
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import DAY, Ticks

_MOST_YEARS = 100


def refuse_too_many_parts(line: Line, orders: Iterable[Order], path: Path) -> None:
    if (parts := sum(line.count_lots(order.product, order.left) for order in orders)) > MAX_PARTS:
        raise InputError(
            f"{path}: the orders leave {parts:,} parts to make, which is past the limit of {MAX_PARTS:,} "
            "parts a plan; order fewer at once, or make them in larger lots, with `lot`"
        )


def refuse_endless_work(line: Line, orders: Iterable[Order], path: Path | str) -> None:
    """Keeps every sum that a planner forms far inside 64 bits, whichever of these parts a plan holds."""
    extra = line.overhead + max((rule.time for rule in line.changeovers), default=0)
    # Before a step a part may be parked: two moves, each after an empty run.
    extra += 4 * max(
        (one.move + max(map(max, one.travel), default=0) for one in line.handling.carriers.values()),
        default=0,
    )

    @cache
    def longest(product: str, pieces: int) -> Ticks:
        return sum(
            max(way.work(pieces) + way.setup + line.machines[way.machine].transfer for way in step.ways)
            + (step.transfer or 0)
            + extra
            for step in line.route_of(product)
        )

    lots = []
    for order in orders:
        product = line.product_named[order.product]
        pieces = min(product.lot or order.left, order.left)
        lots.append((longest(product.name, pieces), product.count_lots(order.left)))
    work, room = 0, MAX_PARTS
    for time, parts in sorted(lots, reverse=True):
        work += time * min(parts, room)
        room -= min(parts, room)
    if work > _MOST_YEARS * 365 * DAY:
        raise InputError(
            f"{path}: the operations add up to more than {_MOST_YEARS} years; check the times and their unit"
        )
