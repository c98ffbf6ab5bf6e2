"""What a planner is asked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from supervisor.model.line import Line
from supervisor.model.orders import OrderKey, Part
from supervisor.model.ticks import FOREVER, Ticks
from supervisor.model.windows import LineWindows

ANY = -1
"""In place of a machine: the one on which the operation would end first."""


class PlacedPart(NamedTuple):
    """A part that has entered the line, with the operations that it has begun, from the first stage on.

    They are facts. The end of a running one is the expected end.
    """

    part: Part
    starts: tuple[Ticks, ...] = ()
    ends: tuple[Ticks, ...] = ()
    machines: tuple[int, ...] = ()
    in_buffer: bool = False
    """Its last machine has started another part since. That is implied if the other part is placed too."""


@dataclass(frozen=True)
class UnderWay:
    """The state that a plan starts from. The default is an empty line at time zero."""

    now: Ticks = 0
    """No operation that has yet to begin starts sooner."""
    placed: tuple[PlacedPart, ...] = ()
    """In the order of their first starts. Without overtaking they head the sequence at every stage."""
    last_products: tuple[str | None, ...] = ()
    """What each machine last worked on, for its next changeover. Empty when none has begun anything."""


class Dates(NamedTuple):
    """What an order asks of time."""

    due: Ticks | None = None
    release: Ticks = 0
    weight: int = 1


class SlotSpan(NamedTuple):
    """Maintenance that the planner places. It may overlap a window, or another slot."""

    machine: int
    earliest: Ticks
    latest: Ticks
    """Both of these are starts."""
    duration: Ticks


@dataclass(frozen=True)
class Choices:
    """What a plan settles besides its sequence. A position counts the placed parts, and then the sequence."""

    machines: Sequence[Sequence[int]] = ()
    """By stage and position. Empty means ANY."""
    turns: Sequence[Sequence[int]] = ()
    """With overtaking, for each stage: every position, in the order of starts. Empty means one order."""
    slots: Sequence[Ticks] = ()
    """The start of each. Empty means the latest."""


@dataclass(frozen=True)
class Problem:
    line: Line
    parts: tuple[Part, ...]
    """Those that have not entered the line. In this order, and with `given`, they are a plan to beat."""
    windows: LineWindows
    under_way: UnderWay = field(default_factory=UnderWay)
    dates: Mapping[OrderKey, Dates] = field(default_factory=dict)
    """Of the orders that have a due time or a release."""
    slots: tuple[SlotSpan, ...] = ()
    given: Choices = field(default_factory=Choices)
    horizon: Ticks = FOREVER
    """Windows are not known beyond this, so no plan may end later."""
