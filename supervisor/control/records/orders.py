"""Each order's account, and the parts given out for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from supervisor.model.shop.calendar import DatedShift, Moment
from supervisor.model.shop.routes import StepName
from supervisor.model.ticks import Instant, Ticks

Given: TypeAlias = Mapping[str, tuple[int, ...]]
"""By folded product name, a count for each of its standing orders."""


class Served(NamedTuple):
    """What a past shift's standing orders were given, in case a clock or an edit leads back into it."""

    shift: DatedShift
    standing: Given


@dataclass(frozen=True)
class IssuedParts:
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
