"""What must survive a crash. The core writes these in order, and is rebuilt from `Stored`.

Instants are on the line's clock, which never steps, unless a field says that it is on the wall clock.
"""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from supervisor.control.handshake import Memory
from supervisor.model.calendar import DatedShift, Maintenance
from supervisor.model.orders import Order, Part
from supervisor.model.ticks import SECOND, Instant, Ticks

Outcome: TypeAlias = Literal["made", "scrapped", "cancelled", "lapsed"]
Cause: TypeAlias = Literal[
    "part", "buffer", "maintenance", "plan", "hold", "fault", "not_ready", "link", "doubt", "journal"
]


@dataclass(frozen=True)
class LineRecord:
    machines: tuple[str, ...] = ()
    held: bool = False
    skew: Ticks = 0
    """The wall clock minus the line's clock."""
    revision: int = 0
    time_unit: Ticks = SECOND
    """The plant file's, for reports that are read without it."""


@dataclass(frozen=True)
class Anchor:
    """Ties the line's clock to the monotonic clock of one boot of the PC."""

    boot: str
    monotonic: Ticks
    line: Instant
    speed: float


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
    """Finished parts that the timetable no longer holds."""


@dataclass(frozen=True)
class Served:
    """What a past shift's standing orders were given, in case a clock or an edit leads back into it."""

    shift: DatedShift
    standing: dict[str, int]


@dataclass(frozen=True)
class Ledger:
    parts: int = 0
    """The last part number given out."""
    serials: dict[str, int] = field(default_factory=dict)
    """For each product, the last number used in a part's id."""
    standing: dict[str, int] = field(default_factory=dict)
    """For each product, the parts given to its standing orders in this period."""
    served: tuple[Served, ...] = ()


@dataclass(frozen=True)
class Orders:
    """Those in force, for a start at which the orders file cannot be read."""

    orders: tuple[Order, ...] = ()


@dataclass(frozen=True)
class OrderCount:
    """The parts given to an order with an id, ever."""

    order: str
    parts: int


@dataclass(frozen=True)
class MachineRecord:
    name: str
    memory: Memory = field(default_factory=Memory)
    intended_at: Instant = 0
    length: Ticks = 0
    """Of the open intent's operation, as planned."""
    setups: tuple[str | None, ...] = (None,)
    """The products that it may be set up for: one, unless an operation was cut short."""
    again: int | None = None
    """The number of a part that sits on it, to be made again."""


@dataclass(frozen=True)
class PlanRecord:
    numbers: tuple[int, ...] = ()
    """The sequence, finished parts first."""
    ahead_of: tuple[tuple[tuple[Instant, int], ...], ...] = ()
    """For each machine and the start of each window, how many of those parts the plan put before it."""


@dataclass(frozen=True)
class Entry:
    """One maintenance window in the book."""

    id: int
    window: Maintenance | None
    """None once a command has removed a window that the files still hold."""
    in_file: Maintenance | None = None
    on_line_clock: bool = False
    """It was stated from "now", so a step of the wall clock does not move it."""


@dataclass(frozen=True)
class Book:
    """The maintenance in force: the files' windows, and what commands have made of them."""

    entries: tuple[Entry, ...] = ()
    last_id: int = 0


@dataclass(frozen=True)
class PartsAdded:
    parts: tuple[Part, ...]


@dataclass(frozen=True)
class PartsClosed:
    numbers: tuple[int, ...]
    outcome: Outcome
    period: int
    at: Instant


@dataclass(frozen=True)
class PeriodClosed:
    period: int
    carried: tuple[str, ...]
    """The ids of the parts that go on in the next."""


@dataclass(frozen=True)
class Retired:
    """No finished part is in the plan any more, so old ones may be pruned."""


@dataclass(frozen=True)
class OperationRecord:
    part: int
    machine: str
    period: int
    start: Instant | None
    """None takes the operation back, for a repeat."""
    end: Instant | None = None
    length: Ticks = 0
    """As planned, with changeover and overhead."""
    time: Ticks = 0
    """The product's time in the plant file."""
    timed: bool = False
    """Both ends were seen as they happened, with no fault between."""


@dataclass(frozen=True)
class Waited:
    period: int
    machine: str
    cause: Cause
    ticks: Ticks


@dataclass(frozen=True)
class Change:
    period: int
    at: Instant
    """On the wall clock."""
    by: str
    what: str


Record: TypeAlias = (
    LineRecord
    | Anchor
    | Period
    | PeriodClosed
    | Retired
    | Ledger
    | Orders
    | OrderCount
    | MachineRecord
    | PlanRecord
    | Book
    | PartsAdded
    | PartsClosed
    | OperationRecord
    | Waited
    | Change
)


@dataclass(frozen=True)
class Stored:
    """The default is a new state directory."""

    line: LineRecord = field(default_factory=LineRecord)
    anchor: Anchor | None = None
    period: Period | None = None
    ledger: Ledger = field(default_factory=Ledger)
    orders: Orders = field(default_factory=Orders)
    counts: dict[str, int] = field(default_factory=dict)
    machines: dict[str, MachineRecord] = field(default_factory=dict)
    plan: PlanRecord = field(default_factory=PlanRecord)
    book: Book = field(default_factory=Book)
    parts: tuple[Part, ...] = ()
    """In the plan's order."""
    operations: dict[tuple[int, str], OperationRecord] = field(default_factory=dict)
    """Of those parts, by number and machine."""
