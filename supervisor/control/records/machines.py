"""What each machine holds, is set up for, and may have been asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from supervisor.control.protocols.interface import Memory, Tally
from supervisor.model.shop.orders import OrderStep
from supervisor.model.ticks import Instant, Ticks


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


class OpenSetUp(NamedTuple):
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
    set_up: OpenSetUp | None = None
    prepared: bool = False
    """People have set it up for `last_step`, and it has not worked since."""
    trip: Trip | None = None
    """A carrier's last, which is the open one while it has an intent."""
    at: int | None = None
    """Where a carrier stands, or ANYWHERE. None until it has first run."""


@dataclass(frozen=True)
class Stays:
    """At steps that may not be split: the machine that each order is on."""

    machines: Mapping[OrderStep, int] = field(default_factory=dict)
