"""What a planner is asked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from supervisor.model.shop.carriers import Carried, Standing
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import OrderKey, OrderStep, Part
from supervisor.model.shop.resources import Absences
from supervisor.model.shop.routes import Route
from supervisor.model.shop.windows import LineWindows
from supervisor.model.ticks import FOREVER, Ticks

ANY = -1
"""In place of a machine: the one on which the operation would end first."""


class PlacedPart(NamedTuple):
    """A part that has entered the line, with the operations that it has begun, from its first step on.

    They are facts. The end of a running one is the expected end.
    """

    part: Part
    starts: tuple[Ticks, ...] = ()
    ends: tuple[Ticks, ...] = ()
    machines: tuple[int, ...] = ()
    in_buffer: bool = False
    """Its last machine has started another part since. That is implied if the other part is placed too."""
    moves: tuple[Carried, ...] = ()
    """Those that have begun, with those by hand."""

    @property
    def last_move(self) -> Carried | None:
        """Since its last start, if any. The part is at that move's target, or on its way there."""
        return self.moves[-1] if self.moves and self.moves[-1].step == len(self.starts) else None


@dataclass(frozen=True)
class UnderWay:
    """The state that a plan starts from. The default is an empty line at time zero."""

    now: Ticks = 0
    """No operation that has yet to begin starts sooner."""
    placed: tuple[PlacedPart, ...] = ()
    """In the order of their first starts. Without overtaking they head the sequence at every stage."""
    last_products: tuple[str | None, ...] = ()
    """What each machine last worked on, for its next changeover. Empty when none has begun anything."""
    last_steps: tuple[OrderStep | None, ...] = ()
    """The same, for its next set-up."""
    stays: Mapping[OrderStep, int] = field(default_factory=dict)
    """At steps that may not be split: the machine that the order is on. It stays if that can do it."""
    setting_up: Mapping[int, Ticks] = field(default_factory=dict)
    """By machine, the expected end of a set-up by people. Its last product and step are what that is for."""
    prepared: frozenset[int] = frozenset()
    """The machines that people have set up, or are setting up, and that have not worked since."""
    standing: Mapping[int, Standing] = field(default_factory=dict)
    """By carrier. One that is missing is free, at the first machine that it serves."""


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
    """What a plan settles besides its sequence. Operations are numbered as in a schedule: those of the
    placed parts, and then those of the sequence."""

    machines: Sequence[int] = ()
    """By operation. Empty means ANY."""
    order: Sequence[int] = ()
    """With overtaking, the order in which operations take their resources. On a flow line it holds all or
    none, and none means the sequence at every stage. In a cell a rule puts those that it lacks behind.
    It may hold set-ups by people and moves, as `events` writes them. Those that it lacks come just before
    their operation, and no part is parked unless it says so."""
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
    routes: Mapping[int, Route] = field(default_factory=dict)
    """By part number, the steps of those that entered under a route which has changed since."""
    absences: Absences = ()
    slot_needs: tuple[tuple[int, ...], ...] = ()
    """For each slot, the resources that it takes. Both may be empty where there are none."""

    @cached_property
    def is_flow(self) -> bool:
        """Every part passes every stage once, in line order, and takes no tools. Anything else is a cell."""
        if self.line.is_cell or self.routes:
            return False
        return not any(part.skipped for part in self.all_parts)

    @cached_property
    def is_plain_flow(self) -> bool:
        """A flow line on which each operation is one cycle with no set-up, as its own searches need."""
        products = self.line.product_named
        return self.is_flow and not any(
            part.pieces > 1 or any(products[part.product].setups) for part in self.all_parts
        )

    @property
    def all_parts(self) -> tuple[Part, ...]:
        """The placed ones, and then the others."""
        return (*(row.part for row in self.under_way.placed), *self.parts)

    def steps_of(self, part: Part) -> Route:
        return self.routes.get(part.number) or self.line.steps_of(part)
