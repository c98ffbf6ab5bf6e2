"""Orders, from the plant file and from a spreadsheet."""

from collections.abc import Iterator
from pathlib import Path

from supervisor.files.faults import Faults
from supervisor.files.plant.document import Document
from supervisor.files.plant.schema import OrderTable
from supervisor.files.values.fields import Scope
from supervisor.model.errors import InputError
from supervisor.model.limits import MAX_PARTS
from supervisor.model.orders import Order
from supervisor.model.plant import Plant
from supervisor.model.ticks import DAY

_MOST_YEARS = 100


def read_orders(
    document: Document | None, sheet: Path | None, scope: Scope, faults: Faults
) -> tuple[Order, ...]:
    orders, parts = [], 0
    for source, entry in _entries(document, sheet, scope, faults):
        orders.append(entry.order())
        parts += entry.quantity
        if parts > MAX_PARTS:
            faults.stop(
                f"{source}: the orders pass the limit of {MAX_PARTS:,} parts a plan; order fewer at once"
            )
    return tuple(orders)


def refuse_endless_work(plant: Plant, path: Path) -> None:
    """Keeps every sum that a planner forms far inside 64 bits."""
    line = plant.line
    extra = len(line.machines) * (line.overhead + max((rule.time for rule in line.changeovers), default=0))
    extra += sum(machine.transfer for machine in line.machines)
    each = {product.name: sum(filter(None, product.times)) + extra for product in line.products}
    if sum(each[order.product] * order.quantity for order in plant.orders) > _MOST_YEARS * 365 * DAY:
        raise InputError(
            f"{path}: the operations add up to more than {_MOST_YEARS} years; check the times and their unit"
        )


def _entries(
    document: Document | None, sheet: Path | None, scope: Scope, faults: Faults
) -> Iterator[tuple[Path, OrderTable]]:
    if document:
        for keys, table in document.tables("orders"):
            if entry := document.read(OrderTable, keys, table, scope):
                yield document.path, entry
    if sheet:
        from supervisor.files.sheets.orders import order_rows

        with faults.gathering():
            yield from ((sheet, entry) for entry in order_rows(sheet, scope, faults))
