"""What must survive a crash. The core writes these in order, and is rebuilt from `Stored`.

Instants are on the line's clock, which never steps, unless a field says that it is on the wall clock.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from supervisor.control.protocols.interface import Memory, Tally
from supervisor.model.routings import Routings
from supervisor.model.shop.calendar import DatedShift, Maintenance, Moment
from supervisor.model.shop.carriers import Carried
from supervisor.model.shop.orders import Order, OrderStep, Part
from supervisor.model.shop.routes import Route, StepName
from supervisor.model.ticks import FOREVER, SECOND, Instant, Ticks

Outcome: TypeAlias = Literal["made", "scrapped", "cancelled", "lapsed"]
Cause: TypeAlias = Literal[
    "part",
    "buffer",
    "maintenance",
    "plan",
    "hold",
    "fault",
    "not_ready",
    "link",
    "doubt",
    "journal",
    "resource",
    "setup",
]
Spent: TypeAlias = Cause | Literal["working", "pause", "no_work", "closed"]
"""Every way to spend time. With nothing to make, a machine does not wait: it has no work, or is closed by a
window."""
StopCause: TypeAlias = Literal[
    "fault", "not_ready", "link", "doubt", "journal", "hold", "maintenance", "pause"
]
WINDOW_CAUSES = ("maintenance", "pause")
"""Without a reason, only these stops are planned."""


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


Given: TypeAlias = Mapping[str, tuple[int, ...]]
"""By folded product name, a count for each of its standing orders."""


class Served(NamedTuple):
    """What a past shift's standing orders were given, in case a clock or an edit leads back into it."""

    shift: DatedShift
    standing: Given


@dataclass(frozen=True)
class Ledger:
    parts: int = 0
    """The last part number given out."""
    serials: Mapping[str, int] = field(default_factory=dict)
    """By folded product name, the last number used in a part's id."""
    standing: Given = field(default_factory=dict)
    """The parts given out in this period."""
    done_before: Given = field(default_factory=dict)
    """What their file reported as done when this period first saw them."""
    served: tuple[Served, ...] = ()


class Pinned(NamedTuple):
    """A time as an order states it, and the moment that it meant when it was accepted."""

    stated: Moment
    at: Instant | None
    """On the wall clock. None until there is a time zero to count it from."""
    skew: Ticks | None = None
    """For a time that was given from now: the skew at which `at` is right. It follows a step of the clock."""


class Steering(NamedTuple):
    """What people have said of an order at the line, whatever its file says."""

    held_by: str | None = None
    reason: str | None = None
    first: int = 0
    """Above 0, its parts enter before those of any order with less."""
    pins: tuple[str, ...] = ()
    """Machines, the latest last."""


class Account(NamedTuple):
    """An order with an id. It is kept for ever, so that the order is made once."""

    id: str
    number: int
    """Rises in the order in which ids were first seen."""
    product: str
    quantity: int
    source: Literal["file", "command"]
    period: int
    """The one in which it came."""
    withdrawn: bool = False
    begun: bool = False
    made_here: int = 0
    scrapped: int = 0
    reported: int | None = None
    """Its file's `done`."""
    done_elsewhere: int | None = None
    """By how much `reported` was ahead of this line when the order first came with it."""
    reported_ahead: int = 0
    """The same, when `reported` last changed."""
    due: Pinned | None = None
    release: Pinned | None = None
    weight: int = 1
    finished: tuple[int, Instant] | None = None
    """The period, and the moment on the wall clock."""
    held: bool = False
    """Its file has it on hold."""
    from_step: StepName | None = None
    closed_midway: int = 0
    """Its pieces that came in at `from_step`, and are made or scrapped."""
    steering: Steering = Steering()

    @property
    def is_held(self) -> bool:
        """No further part of it enters."""
        return self.held or self.steering.held_by is not None

    @property
    def made(self) -> int:
        """An export lags behind the line, so it only ever adds what the line cannot have made."""
        if self.reported is None:
            return self.made_here
        return self.made_here + max(min(self.done_elsewhere or 0, self.reported), self.reported_ahead)

    @property
    def state(self) -> Literal["planned", "running", "held", "done", "cancelled"]:
        if self.finished:
            return "done"
        if self.withdrawn:
            return "cancelled"
        if self.is_held:
            return "held"
        return "running" if self.begun else "planned"


class Breakdown(NamedTuple):
    """A machine is out, through no choice of ours."""

    faulted: bool
    """It has reported a fault, and was not only switched off or in manual mode."""
    planned: tuple[tuple[Instant, Instant], ...]
    """The windows that it had when it went out. Only these are no loss."""


class Confirmation(NamedTuple):
    part: int
    job: str
    step: int | None = None
    """From 1. Older journals lack it: no part of theirs came to a station twice."""
    good: int = 0
    scrap: int = 0


class SetUp(NamedTuple):
    """People are to set a machine up, and have not confirmed it."""

    job: str
    product: str
    order_step: OrderStep
    since: Instant
    due: Instant


class Trip(NamedTuple):
    """A move or an empty run that a carrier is asked for."""

    step: int
    """The one that it comes before: from 0, among the steps that its part takes."""
    source: int | None
    """None for an empty run."""
    target: int
    bay: int = 0
    """Which place of the store at either end, from 0."""


@dataclass(frozen=True)
class MachineRecord:
    name: str
    protocol: str | None = None
    memory: Memory = field(default_factory=Memory)
    intended_at: Instant = 0
    length: Ticks = 0
    """Of the open intent's run by the plant file, with changeover and overhead."""
    setups: tuple[str | None, ...] = (None,)
    """The products that it may be set up for: one, unless an operation was cut short."""
    again: int | None = None
    """The number of a part that sits on it, to be made again or further."""
    rejects: int = 0
    """In a row."""
    confirmed: tuple[Confirmation, ...] = ()
    """The last operations that a person confirmed here."""
    rejected: tuple[int, ...] = ()
    """The numbers of the parts in `confirmed` that were rejected."""
    breakdown: Breakdown | None = None
    origin: int | None = None
    """The stage at which the open intent's part lay when it was offered."""
    last_step: OrderStep | None = None
    """What it last worked on, which needs no set-up to go on."""
    lead: Ticks = 0
    """The open operation's overhead, changeover and set-up."""
    resumed_at: Instant | None = None
    """When the open run started, unless it is its operation's first."""
    booked: Tally = Tally()  # noqa: RUF009
    """How much of the open run's tally is stored as `Produced`."""
    tools: tuple[str, ...] = ()
    """What the claimed operation has in hand, which stays on the machine even if its part is scrapped."""
    set_up: SetUp | None = None
    prepared: bool = False
    """People have set it up for `last_step`, and it has not worked since."""
    trip: Trip | None = None
    """A carrier's last, which is the open one while it has an intent."""
    at: int | None = None
    """Where a carrier stands, or ANYWHERE. None until it has first run."""


class Grace(NamedTuple):
    """The plan put this operation last before a window, so it may run a little way into it."""

    part: int
    machine: int
    window_start: Instant


@dataclass(frozen=True)
class PlanRecord:
    numbers: Sequence[int] = ()
    """The sequence."""
    firsts: Sequence[int] = ()
    machines: Sequence[int] = ()
    order: Sequence[int] = ()
    """As in a schedule. Each is empty on a line that leaves no such choice."""
    graces: frozenset[Grace] = frozenset()


@dataclass(frozen=True)
class Entry:
    """One piece of maintenance: a file's, a command's, or a file's that a command has changed."""

    id: int
    window: Maintenance | None
    """None once a command has removed a window that the files still hold."""
    in_file: Maintenance | None = None
    on_line_clock: bool = False
    """It was stated from "now", so a step of the wall clock does not move it."""
    missing_since: Instant | None = None
    """The files no longer hold it. It is remembered for a while, in case they were wrong."""


@dataclass(frozen=True)
class Entries:
    entries: tuple[Entry, ...] = ()
    last_id: int = 0


class SlotKey(NamedTuple):
    entry: int
    machine: str
    """Folded."""
    occurrence: int


class PlacedSlot(NamedTuple):
    start: Instant
    announced: bool
    """A search has looked at it, so the crew may rely on it."""


@dataclass(frozen=True)
class Slots:
    placed: Mapping[SlotKey, PlacedSlot] = field(default_factory=dict)


class Samples(NamedTuple):
    """The last operations of one product on one machine, or that machine's last changeovers."""

    machine: str
    product: str
    """Both folded. The product is empty for changeovers."""
    basis: Ticks
    """What the plant file said. With another, they are forgotten."""
    ratios: tuple[tuple[int, float], ...]
    """A rising number for each, and its real length over the file's."""


@dataclass(frozen=True)
class Learnt:
    """For reports: the times in use on one machine. By product: file's, typical and guarded.

    A product with a route has its step's position and name behind it, each on a line of its own.
    """

    machine: str
    times: Mapping[str, tuple[Ticks, Ticks, Ticks]]


class PartOnLine(NamedTuple):
    """A part that has entered the line, with the operations that it has begun, from its first step on."""

    part: Part
    rank: int
    """Rises in the order of entry."""
    recipe: int | None = None
    """What its first command said, and with `times` every later one will. None while it has only passed."""
    machines: tuple[int, ...] = ()
    starts: tuple[Instant, ...] = ()
    ends: tuple[Instant, ...] = ()
    in_buffer: bool = False
    """Its last machine has started another part since."""
    made: Tally = Tally()
    """What the runs of its open operation have made, of those that have ended."""
    moves: tuple[Carried, ...] = ()
    """Those that have ended, with those by hand."""

    @property
    def last_move(self) -> Carried | None:
        """Since its last start, if any."""
        return self.moves[-1] if self.moves and self.moves[-1].step == len(self.starts) else None

    @property
    def place(self) -> int:
        """The machine or the store that it came to last. ANYWHERE if it was lifted out."""
        return self.last_move.target if self.last_move else self.machines[-1]

    @property
    def bay(self) -> int:
        return self.last_move.bay if self.last_move else 0


@dataclass(frozen=True)
class PartsNamed:
    """New parts, or new spellings and orders for old ones."""

    parts: tuple[Part, ...]


@dataclass(frozen=True)
class PartRouted:
    """The steps that a part keeps. None if it has not entered after all."""

    number: int
    route: Route | None


@dataclass(frozen=True)
class PartMoved:
    number: int
    rank: int
    recipe: int | None
    in_buffer: bool
    made: Tally


@dataclass(frozen=True)
class Stays:
    """At steps that may not be split: the machine that each order is on."""

    machines: Mapping[OrderStep, int] = field(default_factory=dict)


@dataclass(frozen=True)
class PartsClosed:
    numbers: tuple[int, ...]
    outcome: Outcome
    period: int
    at: Instant


@dataclass(frozen=True)
class Retired:
    """No finished part is in the plan any more, so old ones may be pruned."""


@dataclass(frozen=True)
class OperationRecord:
    part: int
    machine: str
    period: int
    start: Instant
    end: Instant | None = None
    length: Ticks = 0
    """By the plant file, with changeover and overhead."""
    time: Ticks = 0
    """The product's time in the plant file."""
    timed: bool = False
    """Both ends were seen as they happened, with no fault or pause between."""
    rejected: bool = False
    changeover: Ticks = 0
    """Its share of `length`."""
    step: int = 1
    """From 1, in its product's route."""
    recipe: int | None = None
    pieces: int = 1
    scrap: int = 0
    """Those of its pieces that were lost."""


@dataclass(frozen=True)
class MoveRecord:
    part: int
    nth: int
    """How many of its part's moves came before it."""
    step: int
    """The one that it came before: from 1, in its product's route."""
    carrier: str | None
    """None for a move by hand."""
    source: str | None
    target: str | None
    """Each is None where the part was lifted out."""
    bay: int
    period: int
    start: Instant
    end: Instant


@dataclass(frozen=True)
class Produced:
    """What a machine has counted since the last such record. A person's correction is negative."""

    period: int
    machine: str
    product: str
    good: int
    scrap: int
    ideal: Ticks
    """Their cycles, by the plant file."""


@dataclass(frozen=True)
class Waited:
    period: int
    machine: str
    cause: Spent
    ticks: Ticks


@dataclass(frozen=True)
class WaitedFor:
    """This resource's share of a machine's `Waited` for resources."""

    period: int
    machine: str
    resource: str
    ticks: Ticks


@dataclass(frozen=True)
class Used:
    """A resource's time since the last such record."""

    period: int
    resource: str
    present: Ticks
    """Summed over all of it, as is the next."""
    busy: Ticks
    all_busy: Ticks
    """On the clock: some were present, and none was free."""


class Stop(NamedTuple):
    """A stretch of time in which a machine stands for one cause. Once it is stored, only `StopExplained`
    changes its last four fields."""

    number: int
    machine: str
    cause: StopCause
    fault_code: int
    start: Instant
    seen: Instant
    """Its end, or the last that is known of it. Both are on the wall clock."""
    period: int
    """The one in which it was last seen."""
    is_over: bool = False
    reason: str | None = None
    planned: bool = False
    """It is no loss."""
    note: str | None = None
    by: str | None = None
    """Who last set its reason or note."""


@dataclass(frozen=True)
class Stopped:
    """This stop's share of its machine's `Waited`."""

    stop: int
    period: int
    ticks: Ticks


@dataclass(frozen=True)
class StopExplained:
    number: int
    reason: str | None
    planned: bool
    note: str | None
    by: str


class Ruled(NamedTuple):
    """A person has said what became of a part."""

    part: int
    period: int
    at: Instant
    """On the wall clock."""
    by: str
    ruling: Literal["done", "repeat", "scrap", "reject"]
    machine: str | None
    step: int
    pieces: int
    """Those that it scrapped."""
    counts_against: bool
    """They are among that machine's rejects."""
    reason: str | None


@dataclass(frozen=True)
class SerialGiven:
    part: int
    serial: str | None


@dataclass(frozen=True)
class Change:
    period: int
    at: Instant
    """On the wall clock."""
    by: str
    what: str


@dataclass(frozen=True)
class Event:
    """For outside programs. The journal numbers it."""

    kind: Literal["part_finished", "part_scrapped", "order_finished"]
    at: Instant
    """On the wall clock."""
    order: str | None
    product: str
    job: str | None = None
    pieces: int | None = None


@dataclass(frozen=True)
class Answered:
    """A request that came with an idempotency key, and the answer that a repeat of it gets."""

    by: str
    key: str
    at: Instant
    """On the wall clock."""
    request: str
    answer: str


Record: TypeAlias = (
    LineRecord
    | Anchor
    | Accepted
    | Period
    | PeriodClosed
    | Retired
    | Ledger
    | Account
    | MachineRecord
    | PlanRecord
    | Entries
    | Slots
    | Samples
    | Learnt
    | PartsNamed
    | PartRouted
    | PartMoved
    | PartsClosed
    | OperationRecord
    | MoveRecord
    | Produced
    | Stays
    | Waited
    | WaitedFor
    | Used
    | Stop
    | Stopped
    | StopExplained
    | Ruled
    | SerialGiven
    | Change
    | Event
    | Answered
)


@dataclass(frozen=True)
class Stored:
    """The default is a new state directory."""

    line: LineRecord = field(default_factory=LineRecord)
    anchor: Anchor | None = None
    accepted: Accepted = field(default_factory=Accepted)
    period: Period | None = None
    ledger: Ledger = field(default_factory=Ledger)
    accounts: tuple[Account, ...] = ()
    machines: tuple[MachineRecord, ...] = ()
    plan: PlanRecord = field(default_factory=PlanRecord)
    entries: Entries = field(default_factory=Entries)
    slots: Slots = field(default_factory=Slots)
    samples: tuple[Samples, ...] = ()
    waiting: tuple[Part, ...] = ()
    on_line: tuple[PartOnLine, ...] = ()
    finished: tuple[PartOnLine, ...] = ()
    """Those that are not retired. Machines count as in `line`."""
    routes: Mapping[int, Route] = field(default_factory=dict)
    """By the number of an open part. Those that entered under release 1.1.0 or before have none."""
    stays: Stays = field(default_factory=Stays)
    stops: tuple[Stop, ...] = ()
    """Those that are not over."""
    last_stop: int = 0
