"""The steps that a part takes, and the machines that can do each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from supervisor.model.names import fold
from supervisor.model.ticks import Ticks

StepName: TypeAlias = str | int
"""A step as people state it: its name, its number in a routing sheet, or its position from 1."""
_LISTED = 12


class Way(NamedTuple):
    """One way to do a step."""

    machine: int
    time: Ticks
    """Of one cycle. 0 means that the part only passes."""
    per_cycle: int = 1
    """The pieces that one cycle makes."""
    setup: Ticks = 0
    """Due unless the machine's last operation was the same step of the same order."""

    def cycles(self, pieces: int) -> int:
        return -(-pieces // self.per_cycle)

    def work(self, pieces: int) -> Ticks:
        """Without set-up, changeover and overhead."""
        return self.time * self.cycles(pieces)


@dataclass(frozen=True, slots=True)
class Step:
    ways: tuple[Way, ...]
    """In the order of the line's machines."""
    name: str | None = None
    recipe: int | None = None
    """None is the product's. `Line.steps_of` fills that in, except for a product with `times`."""
    transfer: Ticks | None = None
    """Time on the clock after it. None is the stage's, or nothing if the next step is on the same machine."""
    number: str | None = None
    """What a routing sheet calls it: "10", "20", "30"."""
    split: bool = True
    """The parts of one order may take different machines here."""
    needs: tuple[str, ...] = ()
    """Resources that it takes from its start to its end. A name that is given twice takes two."""
    holds: tuple[str, ...] = ()
    """The same, but the part keeps those that its next step holds too."""

    def __post_init__(self) -> None:
        if not self.ways:
            raise ValueError("a step needs at least one machine")
        last = -1
        for way in self.ways:
            if way.machine <= last:
                raise ValueError("a step names each machine once and in line order")
            if way.time < 0 or way.setup < 0 or (self.transfer or 0) < 0:
                raise ValueError("a step has no negative time")
            if way.per_cycle < 1:
                raise ValueError("a cycle makes at least one piece")
            last = way.machine

    def in_product(self, recipe: int, holds: tuple[str, ...]) -> "Step":
        """With its product's recipe, unless it has one, and with what its product holds."""
        recipe, holds = self.recipe or recipe, (*holds, *self.holds)
        # `replace` takes twice as long, and a plant may have 50,000 steps.
        return Step(self.ways, self.name, recipe, self.transfer, self.number, self.split, self.needs, holds)

    def way_on(self, machine: int) -> Way | None:
        """None if that machine cannot do it."""
        for way in self.ways:
            if way.machine == machine:
                return way
        return None

    def time_on(self, machine: int) -> Ticks | None:
        way = self.way_on(machine)
        return None if way is None else way.time

    @property
    def label(self) -> str:
        return " ".join(filter(None, (self.number, self.name)))

    @property
    def machines(self) -> tuple[int, ...]:
        return tuple([way.machine for way in self.ways])

    def least_work(self, pieces: int) -> Ticks:
        if pieces == 1:
            return min([way.time for way in self.ways])
        return min(way.work(pieces) for way in self.ways)


Route: TypeAlias = tuple[Step, ...]


class Visit(NamedTuple):
    """One step of one part."""

    part: int
    """Its number."""
    step: int
    """From 0, among the steps that this part takes."""


def with_times(route: Route, time_of: Callable[[int, Way], Ticks | None]) -> Route:
    """`time_of` gets a step's index and one of its ways. It gives the new time, or None to drop that way."""
    steps = []
    for index, step in enumerate(route):
        times = ((way, time_of(index, way)) for way in step.ways)
        ways = tuple(way._replace(time=time) for way, time in times if time is not None)
        steps.append(step if ways == step.ways else replace(step, ways=ways))
    return tuple(steps)


def index_of(route: Route, wanted: StepName) -> int:
    """Raises ValueError with the end of a sentence that begins with the route."""
    text = fold(str(wanted))
    plain = text.lstrip("0") or text
    named = [index for index, step in enumerate(route) if step.number == plain]
    named = named or [index for index, step in enumerate(route) if step.name and fold(step.name) == text]
    if plain.isascii() and plain.isdigit() and 1 <= int(plain) <= len(route):
        position = int(plain) - 1
        if not named:
            return position
        if isinstance(wanted, int) and named != [position]:
            raise ValueError(
                f"has both a step at position {wanted} and another that is called {wanted}; write the step's "
                "name or number in quotes"
            )
    if len(named) > 1:
        positions = " and ".join(str(index + 1) for index in named)
        raise ValueError(f"has {wanted!r} at positions {positions}; give the position")
    if not named:
        labels = [repr(label) for step in route if (label := step.number or step.name)]
        others = f", or one of {', '.join(labels[:_LISTED])}" if labels else ""
        raise ValueError(f"has no step {wanted!r}; give a position from 1 to {len(route)}{others}")
    return named[0]


def is_from_times(route: Route) -> bool:
    """Whether `Line.steps_of` made it from a product's `times`."""
    return route[0].recipe is None
