"""What reading a spreadsheet gives."""

from typing import NamedTuple

from supervisor.model.calendar import Maintenance
from supervisor.model.orders import Order


class OrdersSheet(NamedTuple):
    orders: tuple[Order, ...] = ()
    id_column: str | None = None
    doubts: tuple[str, ...] = ()
    readings: tuple[str, ...] = ()


class MaintenanceSheet(NamedTuple):
    maintenance: tuple[Maintenance, ...] = ()
    doubts: tuple[str, ...] = ()
    readings: tuple[str, ...] = ()
