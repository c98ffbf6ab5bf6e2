"""Everything that a plant file says."""

from dataclasses import dataclass, field
from typing import Literal

from supervisor.model.reasons import Reason
from supervisor.model.routings import Routings
from supervisor.model.shop.calendar import Basis, Calendar, Maintenance
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import DAY, MILLISECOND, SECOND, Ticks
from supervisor.model.wiring.links import Link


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
    failover: Ticks = 30 * SECOND
    """How long a machine may be out before its waiting parts go to its partners."""
    learn: bool = True
    date_order: Literal["day_first", "month_first"] | None = None
    id_column: str | None = None
    """The heading under which the orders file holds its ids."""
    routings: Routings | None = field(default=None, compare=False)
    """What its routing sheet says. Those products are in the line."""
    doubts: tuple[str, ...] = field(default=(), compare=False)
    """What the files leave open, each with the mapping that would settle it."""
    readings: tuple[str, ...] = field(default=(), compare=False)
    """What each column of a spreadsheet was taken for, and which rows were left out."""
    text: str | None = field(default=None, compare=False)
    """The plant file's."""
    sources: tuple[str, ...] = field(default=(), compare=False)
    """The paths that it was read from: the plant file, then any spreadsheets."""
    orders_source: str | None = field(default=None, compare=False)
    """The path of its orders file."""
    frozen: Ticks = 0
    """What is planned to start within it keeps its machine and its turn."""
    reasons: tuple[Reason, ...] = ()
    keep: Ticks = 400 * DAY
    """How long the journal keeps a shift."""

    @property
    def on_the_clock(self) -> bool:
        """Whether it states times of day or dates, so that a plan holds only for the moment it starts at."""
        dates = (moment.basis for order in self.orders for moment in (order.due, order.release) if moment)
        bases = {*dates, *(entry.basis for entry in self.maintenance)}
        return bool(self.calendar.shifts or self.calendar.holidays or bases - {Basis.ZERO})
