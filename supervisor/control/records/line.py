"""The line as a whole: its brakes, its clock, its files and its periods."""

from dataclasses import dataclass

from supervisor.model.routings import Routings
from supervisor.model.shop.calendar import DatedShift
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import FOREVER, SECOND, Instant, Ticks


@dataclass(frozen=True)
class LineRecord:
    machines: tuple[str, ...] = ()
    stages: tuple[int, ...] = ()
    """Each machine's."""
    overtaking: bool = False
    held: bool = False
    draining: bool = False
    skew: Ticks = 0
    """The wall clock minus the line's clock."""
    revision: int = 0
    time_unit: Ticks = SECOND
    zone: str | None = None
    """Both the plant file's, for reports that are read without it. Older journals may not know the zone."""
    held_by: tuple[str, ...] = ()
    hold_number: int = 0
    """Rises with each hold, drain and resume."""
    served: tuple[tuple[int, ...], ...] = ()
    """For each carrier, the machines that it serves."""
    stores: tuple[int, ...] = ()
    """The places of each."""
    hold_reason: str | None = None
    places: tuple[str, ...] = ()
    """For reports: the stores, and the machines without a link. Parts only lie there."""

    @property
    def carriers(self) -> tuple[str, ...]:
        return self.machines[len(self.machines) - len(self.served) :]


@dataclass(frozen=True)
class Anchor:
    """Ties the line's clock to the monotonic clock of one boot of the PC."""

    boot: str
    monotonic: Ticks
    line: Instant
    speed: float


@dataclass(frozen=True)
class Accepted:
    """The files that are in force, for a start at which they cannot be read."""

    path: str | None = None
    text: str | None = None
    """The plant file's."""
    orders: tuple[Order, ...] = ()
    """From both files."""
    id_column: str | None = None
    routings: Routings | None = None


@dataclass(frozen=True)
class Period:
    """One shift, or one batch in a plant without shifts."""

    number: int
    opened: Instant
    """On the wall clock."""
    shift: DatedShift | None
    zero: Instant | None
    planned: Ticks | None = None
    """The makespan of the plan with which work began."""
    planned_bound: Ticks | None = None
    planned_parts: int = 0
    retired: int = 0
    """Finished parts that the schedule no longer holds."""
    piled_up: tuple[int, ...] = ()
    """The stages in front of which the shift before left a backlog."""
    standing_dues: tuple[tuple[str, int, Instant], ...] = ()
    """For reports: product, entry and due time on the wall clock, of each standing order that has one."""


@dataclass(frozen=True)
class PeriodClosed:
    period: int
    carried: tuple[str, ...]
    """The ids of the parts that go on in the next."""
    at: Instant
    keep: Ticks = FOREVER
    """Periods that ended longer ago than this may be forgotten."""
