"""People, tools and pallets: what work takes besides its machine, and when some of them are away."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple, TypeAlias

from supervisor.model.ticks import Ticks


@dataclass(frozen=True)
class Resource:
    name: str
    count: int
    """The most that there ever are."""
    by_shift: tuple[tuple[str, int], ...] = ()
    """If its number changes with the shift. A shift that is not named has none."""

    def __post_init__(self) -> None:
        counts = [count for _, count in self.by_shift]
        if min([self.count, *counts]) < 0 or (counts and max(counts) != self.count):
            raise ValueError(
                f"resource {self.name!r}: its count is the largest of its shifts', and not below 0"
            )


class Absence(NamedTuple):
    """In the span [start, end), this many of one resource are away."""

    start: Ticks
    end: Ticks
    away: int
    idle: bool = False
    """No shift is on, so only maintenance could want them."""


Absences: TypeAlias = tuple[tuple[Absence, ...], ...]
"""For each resource, as `summed` leaves them."""


def summed(absences: Iterable[Absence], count: int) -> tuple[Absence, ...]:
    """Sorted, without overlaps, and with no more away than there are."""
    steps, idle_steps = Counter[Ticks](), Counter[Ticks]()
    for start, end, away, idle in absences:
        changes = idle_steps if idle else steps
        changes[start] += away
        changes[end] -= away
    found: list[Absence] = []
    away = idle_away = 0
    for start, end in pairwise(sorted({*steps, *idle_steps})):
        away, idle_away = away + steps[start], idle_away + idle_steps[start]
        one = Absence(start, end, min(count, away + idle_away), idle=idle_away > 0 and not away)
        if found and found[-1].end == start and found[-1][2:] == one[2:]:
            found[-1] = found[-1]._replace(end=end)
        elif one.away:
            found.append(one)
    return tuple(found)


def during(absences: Sequence[Absence], start: Ticks, end: Ticks) -> Iterator[Absence]:
    """The absences that overlap this span."""
    for index in range(bisect_right(absences, start, key=attrgetter("end")), len(absences)):
        if absences[index].start >= end:
            return
        yield absences[index]
