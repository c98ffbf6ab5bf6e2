"""What a planner answers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from supervisor.model.orders import Part
from supervisor.model.ticks import Ticks


class Operation(NamedTuple):
    part: Part
    machine: int
    start: Ticks
    end: Ticks


@dataclass(frozen=True)
class Timetable:
    """A sequence with its times: `starts[position][machine]`, counted from time zero."""

    parts: tuple[Part, ...] = ()
    starts: tuple[tuple[Ticks, ...], ...] = ()
    ends: tuple[tuple[Ticks, ...], ...] = ()

    @property
    def makespan(self) -> Ticks:
        return self.ends[-1][-1] if self.ends else 0

    def operations(self) -> Iterator[Operation]:
        for part, starts, ends in zip(self.parts, self.starts, self.ends, strict=True):
            for machine, (start, end) in enumerate(zip(starts, ends, strict=True)):
                yield Operation(part, machine, start, end)


@dataclass(frozen=True)
class Plan:
    timetable: Timetable
    """Every part of the problem: the placed ones, then the others."""
    lower_bound: Ticks
    """Proven: no sequence ends sooner."""
    solver: str
    seconds: float
    """Search time."""

    @property
    def makespan(self) -> Ticks:
        return self.timetable.makespan

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        return "optimal" if self.lower_bound == self.makespan else "feasible"
