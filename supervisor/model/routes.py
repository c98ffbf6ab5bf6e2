"""The steps that a part takes, and the machines that can do each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from supervisor.model.ticks import Ticks


class Way(NamedTuple):
    """One way to do a step."""

    machine: int
    time: Ticks
    """0 means that the part only passes."""


@dataclass(frozen=True, slots=True)
class Step:
    ways: tuple[Way, ...]
    """In the order of the line's machines."""
    name: str | None = None
    recipe: int | None = None
    """None is the product's. `Line.steps_of` fills that in, except for a product with `times`."""
    transfer: Ticks | None = None
    """Time on the clock after it. None is the stage's, or nothing if the next step is on the same machine."""

    def __post_init__(self) -> None:
        machines = [way.machine for way in self.ways]
        if not machines or machines != sorted(set(machines)):
            raise ValueError("a step needs at least one machine, and names each once and in line order")
        if any(way.time < 0 for way in self.ways) or (self.transfer or 0) < 0:
            raise ValueError("a step has no negative time")

    def time_on(self, machine: int) -> Ticks | None:
        """None if that machine cannot do it."""
        for way in self.ways:
            if way.machine == machine:
                return way.time
        return None

    @property
    def machines(self) -> tuple[int, ...]:
        return tuple(way.machine for way in self.ways)

    @property
    def least_time(self) -> Ticks:
        return min(way.time for way in self.ways)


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
        times = ((way.machine, time_of(index, way)) for way in step.ways)
        ways = tuple(Way(machine, time) for machine, time in times if time is not None)
        steps.append(step if ways == step.ways else replace(step, ways=ways))
    return tuple(steps)


def is_from_times(route: Route) -> bool:
    """Whether `Line.steps_of` made it from a product's `times`."""
    return route[0].recipe is None
