"""Everything that a plant file says."""

from dataclasses import dataclass, field

from supervisor.model.calendar import Calendar, Maintenance
from supervisor.model.line import Line
from supervisor.model.links import Link
from supervisor.model.orders import Order
from supervisor.model.ticks import MILLISECOND, SECOND, Ticks


@dataclass(frozen=True)
class Plant:
    name: str
    line: Line
    orders: tuple[Order, ...] = ()
    maintenance: tuple[Maintenance, ...] = ()
    calendar: Calendar = field(default_factory=Calendar)
    links: tuple[Link | None, ...] = ()
    """One for each machine; None where the file gives none."""
    time_unit: Ticks = SECOND
    grace: Ticks = 500 * MILLISECOND
    sources: tuple[str, ...] = field(default=(), compare=False)
    """The paths that it was read from: the plant file, then any orders and maintenance files."""
