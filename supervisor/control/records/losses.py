"""For reports: what was made, and where the rest of the time went."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from supervisor.model.ticks import Instant, Ticks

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
