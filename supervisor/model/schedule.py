"""A schedule: one queue of operations for each machine, and the slots that were chosen for maintenance."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from supervisor.model.orders import Part
from supervisor.model.problem import Choices
from supervisor.model.ticks import Ticks


class Operation(NamedTuple):
    part: Part
    machine: int
    start: Ticks
    end: Ticks


class Slot(NamedTuple):
    machine: int
    start: Ticks
    end: Ticks


class StagePlan(NamedTuple):
    """One stage's operations, by their parts' positions in the sequence.

    They are flat arrays, because a large plan as objects would hold up the daemon whenever one is freed.
    """

    turns: Sequence[int]
    """The positions, in the order of their starts. A machine's queue is its share of them."""
    machines: Sequence[int]
    starts: Sequence[Ticks]
    ends: Sequence[Ticks]

    @classmethod
    def of(
        cls, turns: Sequence[int], machines: Sequence[int], starts: Sequence[Ticks], ends: Sequence[Ticks]
    ) -> "StagePlan":
        return cls(array("i", turns), array("h", machines), array("q", starts), array("q", ends))


@dataclass(frozen=True)
class Schedule:
    parts: tuple[Part, ...] = ()
    """The sequence: the order of first starts."""
    stages: tuple[StagePlan, ...] = ()
    slots: tuple[Slot, ...] = ()
    """One for each of the problem's spans."""

    @cached_property
    def makespan(self) -> Ticks:
        return max(self.stages[-1].ends) if self.parts else 0

    @property
    def choices(self) -> Choices:
        return Choices(
            tuple(stage.machines for stage in self.stages),
            tuple(stage.turns for stage in self.stages),
            tuple(slot.start for slot in self.slots),
        )

    def route(self, position: int) -> list[Operation]:
        """One part's operations."""
        part = self.parts[position]
        return [
            Operation(part, s.machines[position], s.starts[position], s.ends[position]) for s in self.stages
        ]

    def operations(self) -> Iterator[Operation]:
        """Part by part."""
        for position in range(len(self.parts)):
            yield from self.route(position)

    def queue(self, stage: int, machine: int) -> list[int]:
        """The positions of the parts that a machine of this stage takes, in its order."""
        turns, machines, _, _ = self.stages[stage]
        return [position for position in turns if machines[position] == machine]

    @cached_property
    def starts(self) -> tuple[tuple[Ticks, ...], ...]:
        """By position and stage, as are the ends: the public API's timetable."""
        return tuple(zip(*(stage.starts for stage in self.stages), strict=True))

    @cached_property
    def ends(self) -> tuple[tuple[Ticks, ...], ...]:
        return tuple(zip(*(stage.ends for stage in self.stages), strict=True))
