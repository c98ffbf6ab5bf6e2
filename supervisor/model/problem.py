"""What a planner is asked."""

from dataclasses import dataclass, field
from typing import NamedTuple

from supervisor.model.line import Line
from supervisor.model.orders import Part
from supervisor.model.ticks import Ticks
from supervisor.model.windows import LineWindows


class PlacedPart(NamedTuple):
    """A part whose position is settled, with the times of the operations that it has begun.

    The times are facts, from the first machine on; the end of a running operation is the expected one.
    """

    part: Part
    starts: tuple[Ticks, ...] = ()
    ends: tuple[Ticks, ...] = ()


@dataclass(frozen=True)
class UnderWay:
    """The state that a plan starts from. The default is an empty line at time zero."""

    now: Ticks = 0
    """No operation that has yet to begin starts sooner."""
    placed: tuple[PlacedPart, ...] = ()
    """The head of every sequence, in order."""
    last_products: tuple[str | None, ...] = ()
    """What each machine began most recently, for its next changeover. Empty when none has begun anything."""


@dataclass(frozen=True)
class Problem:
    line: Line
    parts: tuple[Part, ...]
    """The parts to put in order, after those that are placed. Their order here is a plan to beat."""
    windows: LineWindows
    under_way: UnderWay = field(default_factory=UnderWay)
