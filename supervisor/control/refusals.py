"""Why a command or a plant file cannot be taken as the line stands."""

from collections.abc import Collection, Iterable, Sequence
from operator import ge

from supervisor.control.maintenance.entries import in_force
from supervisor.control.records import LineRecord, MaintenanceEntries
from supervisor.model.errors import InputError
from supervisor.model.limits import MAX_PARTS
from supervisor.model.misfits import misfits
from supervisor.model.names import fold
from supervisor.model.plant import Plant
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Order, Part


class NotFoundError(InputError):
    """A command names something that is not there."""


class NotNowError(InputError):
    """A command or a file is sound, but not in the line's present state."""


class MustWaitError(NotNowError):
    """A plant file can be taken once some parts have left the line."""


def listed(parts: Sequence[Part]) -> str:
    more = f" and {len(parts) - 3} more" if len(parts) > 3 else ""
    return ", ".join(part.describe() for part in parts[:3]) + more


def same_layout(record: LineRecord, line: Line) -> bool:
    """Whether a part that is on the old line has a place on the new one."""
    names = [fold(machine.name) for machine in line.machines]
    stages = (list(map(fold, record.machines)), record.stages) == (names, line.stage_of)
    sizes = [line.machines[store].store for store in line.handling.stores]
    stores = len(sizes) == len(record.stores) and all(map(ge, sizes, record.stores))
    return (
        stages and stores and record.served == line.handling.served and line.overtaking >= record.overtaking
    )


def require_empty_line(plant: Plant, on_the_line: Sequence[Part]) -> None:
    if on_the_line:
        raise MustWaitError(
            f"{_place(plant)}: the machines cannot change while parts are on the line "
            f"({listed(on_the_line)}); the change waits until it is empty, and `fms drain` empties it"
        )


def require_products(plant: Plant, on_the_line: Sequence[Part], ordered: Sequence[tuple[str, str]]) -> None:
    """`ordered` holds the id and the product of each order that is in no file."""
    known = plant.line.product_folded
    gone = {name for name in {part.product for part in on_the_line} if fold(name) not in known}
    if orphans := [part for part in on_the_line if part.product in gone]:
        raise MustWaitError(
            f"{_place(plant)}: product {orphans[0].product!r} is gone, but parts of it are on the line "
            f"({listed(orphans)}); the change waits until they have left, and `fms drain` empties the line"
        )
    for order, product in ordered:
        if fold(product) not in known:
            raise MustWaitError(
                f"{_place(plant)}: product {product!r} is gone, but order {order} is for it; the change "
                "waits until that is made, or cancelled with `fms order cancel`"
            )


def require_steps(plant: Plant, orders: Iterable[Order], error: type[InputError] = NotNowError) -> None:
    """Each order that has parts to make must find the step at which they come in."""
    for order in orders:
        product = plant.line.product_folded.get(fold(order.product))
        try:
            if product and order.left:
                plant.line.skipped_by(product.name, order.from_step)
        except ValueError as cause:
            raise error(
                f"{_place(plant)}: order {order.id or order.product} comes in at step {order.from_step!r}, "
                f"but {cause}, or keep the step until that order is made or cancelled"
            ) from None


def require_known_routes(plant: Plant, from_before: Sequence[Part]) -> None:
    """These parts entered under a release that did not store their steps, which were the file's `times`."""
    known = plant.line.product_folded
    routed = [part for part in from_before if fold(part.product) in known and known[fold(part.product)].route]
    if routed:
        raise MustWaitError(
            f"{_place(plant)}: product {routed[0].product!r} has a route, but parts of it entered with "
            f"`times` under an earlier release ({listed(routed)}); start once with the file as it was, and "
            "then edit it"
        )


def require_few_lots(plant: Plant, orders: Iterable[Order]) -> None:
    parts = sum(plant.line.count_lots(order.product, order.left) for order in orders)
    require_within_limit(plant.orders_source or _place(plant), parts)


def require_within_limit(place: str, parts: int) -> None:
    if parts > MAX_PARTS:
        raise InputError(
            f"{place}: the orders would leave {parts:,} parts to make, which is past the limit of "
            f"{MAX_PARTS:,} parts a plan; order fewer at once, or make them in larger lots, with `lot`"
        )


def require_room(plant: Plant, entries: MaintenanceEntries, products: Collection[str]) -> None:
    """Every operation of these products, and of the plant's orders, must fit between its machine's
    windows."""
    known = plant.line.product_folded
    names = {known[fold(name)].name for name in products if fold(name) in known}
    names |= {order.product for order in plant.orders if order.left}
    if refused := misfits(plant, list(in_force(entries, 0).values()), names):
        commanded = [entry.id for entry in entries.entries if entry.window not in (None, entry.in_file)]
        if commanded and not misfits(plant, plant.maintenance, names):
            refused.append(
                f"that counts the windows from commands, {commanded}; `fms maintenance remove` takes one away"
            )
        raise InputError(*(f"{_place(plant)}: {sentence}" for sentence in refused))


def _place(plant: Plant) -> str:
    return plant.sources[0] if plant.sources else plant.name
