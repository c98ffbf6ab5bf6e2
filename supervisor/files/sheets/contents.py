"""What reading a spreadsheet gives."""

from typing import NamedTuple

from supervisor.model.calendar import Maintenance
from supervisor.model.orders import Order
from supervisor.model.routings import Routings


class OrdersSheet(NamedTuple):
    orders: tuple[Order, ...] = ()
    id_column: str | None = None
    doubts: tuple[str, ...] = ()
    readings: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
    """Of the rows for which an earlier reading stands in."""


class RoutesSheet(NamedTuple):
    routings: Routings = Routings()
    doubts: tuple[str, ...] = ()
    readings: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()


class MaintenanceSheet(NamedTuple):
    maintenance: tuple[Maintenance, ...] = ()
    doubts: tuple[str, ...] = ()
    readings: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()
