"""A bound for serial lines with short buffers, where a window on one machine stalls the others.

Take one machine, and a moment shortly before another's window. Let the line be as favourable as it can be
then, full before the machine and empty after it, and let every part be the quickest everywhere. The machine's
next starts must still wait, and until each it can have worked only on the parts before, at their longest.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from supervisor.model.shop.windows import Window, first_open_after, fit, paused_time
from supervisor.planning.compiled.compiling import Array
from supervisor.planning.serial.reduced import Reduced
from supervisor.planning.turns import Steps

_LONG_AGO = -(2**62)
_MOST_MACHINES = 8
_MOST_PARTS = 200
"""That are timed for one window."""
_CHAIN = 10
"""A window that follows within the time of so many parts may prolong the stall."""
_OPERATIONS_A_STEP = 2_000


class _Stall(NamedTuple):
    """In this span the machine works on at most this many parts."""

    start: int
    end: int
    parts: int


class MostWork(NamedTuple):
    """The most work that a machine can have done by each of some moments. It is open just after the last."""

    moments: Array
    done: Array

    def end_of(self, work: Array) -> Array:
        last = np.maximum(self.done.searchsorted(work) - 1, 0)
        return np.asarray(self.moments[last] + work - self.done[last])


class Stalls:
    def __init__(self, reduced: Reduced) -> None:
        self._reduced = reduced
        self._windows = [[Window(*span) for span in row] for row in reduced.windows]
        self._shortest = [min(column) for column in zip(*reduced.times, strict=True)]
        self._times = np.array(reduced.times)[list(reduced.given)]
        self.progress: list[list[MostWork]] = [[] for _ in self._shortest]
        """The search fills it, by machine: for work alone, and for work with changeovers."""

    def search(self, prove: Callable[[int], None]) -> Steps:
        """The busiest machines first. Stalls are sought only for some."""
        for rank, machine in enumerate(np.argsort(-self._times.sum(axis=0), kind="stable").tolist()):
            longest = [0, *accumulate(sorted(self._times[:, machine].tolist(), reverse=True))]
            stalls = (yield from self._stalls(machine, longest)) if rank < _MOST_MACHINES else []
            # A changeover may fill a stall, so the bound can be higher without them.
            longest_change = int(self._reduced.changeovers.times[:, machine].max())
            for change, total in ((0, 0), (longest_change, self._least_changeovers(machine))):
                progress = self._progress(machine, stalls, [w + k * change for k, w in enumerate(longest)])
                self.progress[machine].append(progress)
                if longest[-1]:
                    prove(self._last_end(machine, int(progress.end_of(np.asarray(longest[-1] + total)))))
            yield

    def _stalls(self, machine: int, longest: Sequence[int]) -> Generator[None, None, list[_Stall]]:
        """`longest` is the most work in each number of parts."""
        stalls, timed = [], 0
        for moment, until in self._moments(machine):
            for parts, start in enumerate(self._starts_after(machine, moment), 1):
                if start - moment > longest[parts]:
                    stalls.append(_Stall(moment, start, parts))
                elif start > until + _CHAIN * longest[1]:
                    break
                if (timed := timed + len(self._shortest)) > _OPERATIONS_A_STEP:
                    timed = 0
                    yield
        return stalls

    def _moments(self, machine: int) -> Iterator[tuple[int, int]]:
        """For each window that can stall the machine: the first moment at which an end there comes too late
        to get ahead of it, and the window's end."""
        releases, own = self._reduced.releases, self._windows[machine]
        for other, windows in enumerate(self._windows):
            if other != machine and all(releases[min(machine, other) : max(machine, other)]):
                lead = sum(self._shortest[machine + 1 : other + 1])
                if other < machine:
                    lead = self._shortest[other] + sum(self._reduced.lags[other:machine])
                for start, end, _ in windows:
                    k = first_open_after(own, start)
                    if k == len(own) or start < own[k].start or own[k].end < end:
                        yield start - lead + 1, end

    def _starts_after(self, machine: int, moment: int) -> Iterator[int]:
        """Of the parts that follow the first to end on the machine at this moment or later."""
        reduced, count = self._reduced, len(self._shortest)
        ends, rows = [_LONG_AGO] * count, list[list[int]]()
        for position in range(min(len(reduced.given), _MOST_PARTS)):
            ready, starts = _LONG_AGO, []
            for j, length in enumerate(self._shortest):
                start, depth = max(ready, ends[j]), len(reduced.releases[j])
                if 0 < depth <= position:
                    start = max(start, rows[position - depth][j + 1] + reduced.lags[j])
                start, ready = fit(self._windows[j], start, length)
                ready = ends[j] = moment if (position, j) == (0, machine) else ready
                starts.append(start)
            rows.append(starts)
            if position:
                yield starts[machine]

    def _progress(self, machine: int, stalls: Sequence[_Stall], most: Sequence[int]) -> MostWork:
        """`most` is the work in each number of parts."""
        first = min(self._through(times[:machine], 0, _LONG_AGO) for times in self._reduced.times)
        first = max(first, self._reduced.free[machine])
        ending = defaultdict(list)
        for stall in stalls:
            ending[stall.end].append(stall)
        spans = [*stalls, *self._windows[machine]]
        moments = sorted({first, *(moment for span in spans for moment in span[:2] if moment > first)})
        closed, done = [window._replace(pause=True) for window in self._windows[machine]], [0]
        for before, moment in pairwise(moments):
            freely = done[-1] + moment - before - paused_time(closed, before, moment)
            limits = (
                done[max(0, bisect_right(moments, s.start) - 1)] + most[s.parts] for s in ending[moment]
            )
            done.append(min([freely, *limits]))
        return MostWork(np.array(moments), np.minimum.accumulate(done[::-1])[::-1])

    def _last_end(self, machine: int, end: int) -> int:
        return min(self._through(times[machine + 1 :], machine + 1, end) for times in self._reduced.times)

    def _through(self, times: Sequence[int], first: int, ready: int) -> int:
        for j, length in enumerate(times, first):
            _, ready = fit(self._windows[j], max(ready, self._reduced.free[j]), length)
        return ready

    def _least_changeovers(self, machine: int) -> int:
        """The first visits of the kinds join them in a tree, so the lightest tree is a bound (Prim)."""
        pairs, times = self._reduced.changeovers
        if not times[:, machine].any():
            return 0
        costs, total = times[pairs[:-1], machine], 0
        costs = np.minimum(costs, costs.T)
        nearest, outside = costs[0].copy(), np.arange(1, len(costs))
        while len(outside):
            k = int(nearest[outside].argmin())
            total += int(nearest[outside[k]])
            nearest, outside = np.minimum(nearest, costs[outside[k]]), np.delete(outside, k)
        return total
