"""A part's way through the line."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from supervisor.control.protocols.interface import Tally
from supervisor.model.shop.carriers import Carried
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Route
from supervisor.model.ticks import Instant, Ticks

Outcome: TypeAlias = Literal["made", "scrapped", "cancelled", "lapsed"]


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
