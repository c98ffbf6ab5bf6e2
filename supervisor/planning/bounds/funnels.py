"""A bound for machines that all get their parts through one narrow place, or all pass them on to one.

Four machining centres behind one operator cannot all begin at once, and ahead of one washer they cannot all
end at once.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

from supervisor.model.ticks import Ticks
from supervisor.planning.bounds.capacity import Capacity, Source

_MOST_WIDTH = 16


class Funnel(NamedTuple):
    """Some machines, or a resource by its position."""

    name: tuple[int, ...] | int
    width: int


class Stay(NamedTuple):
    """A part's time at one place: its earliest start, its least length, and the least time that follows."""

    head: Ticks
    length: Ticks
    tail: Ticks


class FunnelStep(NamedTuple):
    """One step of a part."""

    machines: tuple[int, ...]
    work: Stay
    funnels: Mapping[Funnel, Stay]
    """What the step takes."""


class _Side(NamedTuple):
    """What lies before some steps, or after them."""

    least: Ticks
    """The least head, or tail."""
    funnels: Mapping[Funnel, tuple[Ticks, Ticks, Ticks]]
    """Those that all the parts pass on this side: the least time on the way to one, in it, and beyond it."""

    def joined(self, other: "_Side") -> "_Side":
        shared = {}
        for funnel in self.funnels.keys() & other.funnels.keys():
            near, within, beyond = map(min, self.funnels[funnel], other.funnels[funnel])
            shared[funnel] = near, within, beyond
        return _Side(min(self.least, other.least), shared)

    def margins(self, width: int) -> Iterator[tuple[Ticks, Ticks]]:
        """Times from the plan's edge, each with the most work that so many machines can do within it."""
        margin, work = self.least, 0
        for parts in range(1, width + 1):
            passing = (
                near + parts * within // funnel.width + beyond
                for funnel, (near, within, beyond) in self.funnels.items()
            )
            wider = max([margin, *passing])
            margin, work = wider, work + (parts - 1) * (wider - margin)
            yield margin, work


class _Steps(NamedTuple):
    work: Ticks
    before: _Side
    after: _Side

    def joined(self, other: "_Steps") -> "_Steps":
        return _Steps(
            self.work + other.work, self.before.joined(other.before), self.after.joined(other.after)
        )


class Funnels:
    def __init__(self) -> None:
        self._steps: dict[tuple[int, ...], _Steps] = {}

    def add(self, route: Sequence[FunnelStep], count: int) -> None:
        """Of a funnel that the parts pass more than once, the first and the last time count."""
        firsts: dict[Funnel, Stay] = {}
        befores = []
        for _, work, funnels in route:
            ahead = {
                funnel: (stay.tail - work.length - work.tail, stay.length, stay.head)
                for funnel, stay in firsts.items()
            }
            befores.append(_Side(work.head, ahead))
            firsts = {**funnels, **firsts}
        lasts: dict[Funnel, Stay] = {}
        for (machines, work, funnels), before in zip(reversed(route), reversed(befores), strict=True):
            behind = {
                funnel: (work.tail - stay.length - stay.tail, stay.length, stay.tail)
                for funnel, stay in lasts.items()
            }
            if work.length:
                steps = _Steps(count * work.length, before, _Side(work.tail, behind))
                self._steps[machines] = (
                    steps.joined(self._steps[machines]) if machines in self._steps else steps
                )
            lasts = {**funnels, **lasts}

    def makespan(self, group: frozenset[int], sources: Sequence[Source]) -> Ticks:
        """By the steps that only these machines can do."""
        if not 1 < len(group) <= _MOST_WIDTH:
            return 0
        within = [steps for machines, steps in self._steps.items() if group.issuperset(machines)]
        if not within:
            return 0
        work, before, after = reduce(_Steps.joined, within)
        if not (before.funnels or after.funnels):
            return 0
        *_, (head, early) = before.margins(len(group))
        ends = [0]
        for start, rest in ((before.least, work), (head, work - early)):
            opened = [source._replace(start=max(start, source.start)) for source in sources]
            for tail, late in after.margins(len(group)):
                if rest > late:
                    ends.append(Capacity(opened).end_of(rest - late) + tail)
        return max(ends)
