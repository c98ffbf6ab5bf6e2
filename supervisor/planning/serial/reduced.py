"""A serial problem as the solvers see it: kinds of part, small whole numbers, and no history."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain
from math import gcd

import numpy as np

from supervisor.model.plans.problem import Problem
from supervisor.model.ticks import Ticks
from supervisor.planning.changeovers import Changeovers, changeovers_of
from supervisor.planning.serial.frontier import frontier


@dataclass(frozen=True)
class Scale:
    """Maps ticks to small numbers, and keeps the order of all times that a plan can hold.

    Each such time is an anchor (a free time, a release, the edge of a window) plus some lengths. All
    lengths are multiples of `unit`, so of an anchor's remainder only the rank matters. A line under way,
    whose anchors are arbitrary microseconds, thus gets numbers nearly as small as an empty one.
    """

    origin: Ticks
    unit: Ticks
    remainders: tuple[Ticks, ...]

    @cached_property
    def _ranks(self) -> dict[Ticks, int]:
        return {remainder: rank for rank, remainder in enumerate(self.remainders)}

    def length(self, ticks: Ticks) -> int:
        return ticks // self.unit * len(self.remainders)

    def moment(self, ticks: Ticks) -> int:
        units, remainder = divmod(ticks - self.origin, self.unit)
        return units * len(self.remainders) + self._ranks[remainder]

    def ticks(self, moment: int) -> Ticks:
        units, rank = divmod(moment, len(self.remainders))
        return self.origin + units * self.unit + self.remainders[rank]


@dataclass(frozen=True)
class Reduced:
    """Each machine's clock is set back by the transfers before it, so a part arrives as soon as it ends."""

    given: tuple[int, ...]
    """The kind of each part, in the order given. Parts of one kind can swap places with no effect."""
    times: tuple[tuple[int, ...], ...]
    """`times[kind][machine]`, with the overhead."""
    changeovers: Changeovers
    """By kinds. The kind before the first part is `len(times)`."""
    free: tuple[int, ...]
    releases: tuple[tuple[int, ...], ...]
    """The first parts start on machine j no sooner than `releases[j]`. Each later one waits until `lags[j]`
    after the part `len(releases[j])` places ahead has started on j + 1. Empty where nothing can block."""
    lags: tuple[int, ...]
    windows: tuple[tuple[tuple[int, int], ...], ...]
    scale: Scale
    """Converts times on the last machine, and so makespans."""


def reduce(problem: Problem) -> Reduced:
    """The problem must have a part to place."""
    line, edge, count = problem.line, frontier(problem), len(problem.parts)
    machines = range(len(line.machines))
    kind_of, times, changeovers = _kinds(problem, edge.last_products)
    transfers = [machine.transfer for machine in line.machines[:-1]]
    behind = [0, *accumulate(transfers)]
    free = list(accumulate((edge.free[j] - behind[j] for j in machines), max))
    releases = [[max(time - behind[j], free[j]) for time in edge.releases[j][:count]] for j in machines]
    releases = [
        row if row and (len(row) < count or max(row) > free[j]) else [] for j, row in enumerate(releases)
    ]
    lags = [transfers[j] if releases[j] else 0 for j in machines]
    windows = [
        [
            (start - behind[j], end - behind[j])
            for start, end, _ in problem.windows[j]
            if end - behind[j] > free[j]
        ]
        for j in machines
    ]
    unit = gcd(*chain(*times), int(np.gcd.reduce(changeovers.times, axis=None)), *lags) or 1
    anchors = chain(free, *releases, *chain(*windows))
    scale = Scale(free[0] + behind[-1], unit, tuple(sorted({(time - free[0]) % unit for time in anchors})))

    def moments(row: Iterable[Ticks]) -> tuple[int, ...]:
        return tuple(scale.moment(time + behind[-1]) for time in row)

    ranks = len(scale.remainders)
    return Reduced(
        given=tuple(kind_of[part.product] for part in problem.parts),
        times=tuple(tuple([time // unit * ranks for time in row]) for row in times),
        changeovers=changeovers._replace(times=changeovers.times // unit * ranks),
        free=moments(free),
        releases=tuple(map(moments, releases)),
        lags=tuple(map(scale.length, lags)),
        windows=tuple(tuple((start, end) for start, end in map(moments, row)) for row in windows),
        scale=scale,
    )


def _kinds(
    problem: Problem, last_products: Sequence[str | None]
) -> tuple[dict[str, int], list[list[Ticks]], Changeovers]:
    line = problem.line
    names = list(dict.fromkeys(part.product for part in problem.parts))
    known = {name: k for k, name in enumerate(dict.fromkeys([*names, *filter(None, last_products)]))}
    pairs, times = changeovers_of(line, list(known))
    count = len(names)
    before_first = pairs[[known.get(name or "", len(known)) for name in last_products], :count]
    first = times[before_first.T, np.arange(len(last_products))]
    pairs = pairs[:count, :count]
    distinct = pairs.any(axis=0) | pairs.any(axis=1) | first.any(axis=1)
    kinds: dict[tuple[str | None, tuple[Ticks | None, ...]], int] = {}
    kind_of = {
        name: kinds.setdefault((name if distinct[k] else None, line.product_named[name].times), len(kinds))
        for k, name in enumerate(names)
    }
    _, chosen = np.unique(list(kind_of.values()), return_index=True)
    opening = np.where(first[chosen].any(axis=1), len(times) + np.arange(len(chosen)), 0)
    pairs = np.vstack([pairs[np.ix_(chosen, chosen)], opening])
    return (
        kind_of,
        [[time + line.overhead if time else 0 for time in row] for _, row in kinds],
        Changeovers(pairs, np.vstack([times, first[chosen]])).pruned(),
    )
