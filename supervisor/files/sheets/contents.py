"""What reading a spreadsheet gives."""

from typing import NamedTuple

from supervisor.model.routings import Routings
from supervisor.model.shop.calendar import Maintenance
from supervisor.model.shop.orders import Order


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
