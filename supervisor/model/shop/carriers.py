"""Robots, cranes and stores: who can take a part from where to where, and how long that takes.

Carriers and stores are entries of `Line.machines`, so each has a name, windows and a state as a machine has.
No step is done on either.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from supervisor.model.shop.routes import Step, Way
from supervisor.model.ticks import Ticks

if TYPE_CHECKING:
    from supervisor.model.shop.line import Machine

ANYWHERE = -1
"""In place of a machine: nobody knows where a carrier stands, or a person has lifted a part out."""
BY_HAND = -1
"""In place of a carrier."""


@dataclass(frozen=True)
class Carrier:
    serves: tuple[int, ...]
    """Machines and stores. It starts at the first."""
    move: Ticks
    """To pick a part up and put it down."""
    travel: tuple[tuple[Ticks, ...], ...] = ()
    """Rows and columns as in `serves`. Empty means no travel."""
    is_spare: bool = False
    """It makes only the moves that no other can. That is how a plan does without a failed one."""

    def __post_init__(self) -> None:
        count = len(self.serves)
        if count < 2 or len(set(self.serves)) != count:
            raise ValueError("a carrier serves at least two machines, and names each once")
        if self.travel and [len(row) for row in self.travel] != [count] * count:
            raise ValueError("a carrier's travel has a row and a column for each machine that it serves")
        if self.move < 0 or any(time < 0 for row in self.travel for time in row):
            raise ValueError("a carrier has no negative time")

    def empty_run(self, origin: int, to: int) -> Ticks:
        """0 means that none is needed. From ANYWHERE it is the longest."""
        if not self.travel or origin == to:
            return 0
        column = self.serves.index(to)
        if origin == ANYWHERE:
            return max(row[column] for row in self.travel)
        return self.travel[self.serves.index(origin)][column]

    def length(self, source: int, target: int) -> Ticks:
        """Of a move."""
        return self.move + self.empty_run(source, target)


class Carried(NamedTuple):
    """A move that has begun. The end of a running one is the expected end."""

    step: int
    """The one that it comes before: from 0, among the steps that its part takes."""
    carrier: int
    source: int
    target: int
    start: int
    end: int
    bay: int = 0
    """Which place of a store it goes to, from 0."""


class Standing(NamedTuple):
    """Where a carrier is once its present run has ended, and when that is."""

    place: int
    free: Ticks = 0


class Handling:
    """What a line's carriers mean for its parts."""

    def __init__(self, machines: Sequence["Machine"]) -> None:
        self.carriers = {k: machine.carrier for k, machine in enumerate(machines) if machine.carrier}
        """By their positions among the machines."""
        self.stores = tuple(k for k, machine in enumerate(machines) if machine.store)
        served = sorted({place for carrier in self.carriers.values() for place in carrier.serves})
        self.places = {place: _places(machines[place]) for place in served}
        """How many parts each served machine and store holds, whatever their state. None is any number."""
        self._between: dict[tuple[int, int], tuple[int, ...]] = {}

    @property
    def served(self) -> tuple[tuple[int, ...], ...]:
        """For each carrier, its machines in the line's order."""
        return tuple(tuple(sorted(carrier.serves)) for carrier in self.carriers.values())

    def needs_move(self, source: int, target: int) -> bool:
        return source != target and source in self.places and target in self.places

    def between(self, source: int, target: int) -> tuple[int, ...]:
        """The carriers that a plan may give this move to."""
        if (source, target) not in self._between:
            able = [k for k, one in self.carriers.items() if source in one.serves and target in one.serves]
            preferred = [k for k in able if not self.carriers[k].is_spare]
            self._between[source, target] = tuple(preferred or able)
        return self._between[source, target]

    def ways_from(self, step: Step, place: int, *, was_brought: bool) -> Sequence[Way]:
        """The ways to do its next step that are open to a part which lies at this place.

        One that a move has brought to a machine of that step stays there. One in a store leaves it by a move,
        unless a person put it there before a step that no carrier serves.
        """
        if place not in self.places:
            return step.ways
        if was_brought and (way := step.way_on(place)):
            return (way,)
        by_move = [way for way in step.ways if self.between(place, way.machine)]
        if by_move and place in self.stores:
            return by_move
        return [way for way in step.ways if way in by_move or way.machine not in self.places]

    def stores_for(self, step: Step, place: int) -> list[int]:
        """Where a part that lies at this place may be parked before this step."""
        if place in self.stores:
            return []
        return [
            store
            for store in self.stores
            if self.between(place, store) and any(self.between(store, way.machine) for way in step.ways)
        ]


def _places(machine: "Machine") -> int | None:
    if machine.store:
        return machine.store
    return None if machine.buffer is None else 1 + machine.buffer
