"""Bounds in plain Python, for a plan that no search has looked at yet. The daemon calls them.

They take one look at each part and one at each product's times, never one at each operation.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from operator import add, mul
from typing import NamedTuple

from supervisor.model.plans.problem import Problem
from supervisor.model.shop.orders import OrderKey
from supervisor.model.ticks import FOREVER, Ticks
from supervisor.planning.bounds.capacity import Capacity, Source
from supervisor.planning.bounds.cells import cell_bounds

_ENDLESS = 4 * FOREVER
_FULL_SPEED = 1024


def quick_bounds(problem: Problem) -> tuple[Ticks, Ticks]:
    """No plan is less tardy than the first, and none ends before the second."""
    if not problem.is_plain_flow:
        return cell_bounds(problem)
    work = WorkLeft(problem)
    loads = work.loads()
    ends = [
        Capacity(load.sources).end_of(total) + min(load.tails)
        for load in loads
        if (total := sum(map(mul, load.counts, load.amounts)))
    ]
    tardiness = max(sum(work.least_tardiness().values()), work.overload(loads))
    return tardiness, max([0, *ends, *work.order_ends.values()])


class Load(NamedTuple):
    """What one stage has left to do. The lists go by `WorkLeft.products`."""

    stage: int
    sources: list[Source]
    counts: list[int]
    amounts: Sequence[int]
    """A part's work, on the machine where that is least."""
    tails: list[Ticks]
    """From a part's end here to its last end; very long for a product with no part left."""
    shortest: Ticks
    """No operation here takes less."""
    waiting: int
    """The parts whose next operation is here."""


class WorkLeft:
    """What is left to do, as if each operation got its quickest machine and no changeover."""

    def __init__(self, problem: Problem) -> None:
        self._problem, line, state = problem, problem.line, problem.under_way
        stages = line.stages
        self.unstarted = Counter([(part.product, part.order_key) for part in problem.parts])
        under_way = [row for row in state.placed if len(row.ends) < len(stages)]
        names = dict.fromkeys([*(name for name, _ in self.unstarted), *(r.part.product for r in under_way)])
        self.products = {name: index for index, name in enumerate(names)}
        rows = [line.product_named[name].times for name in names]
        self._lengths = [[_length(row[m], line.overhead) for row in rows] for m in range(len(line.machines))]
        self._shortest = [_least([self._lengths[m] for m in stage.machines]) for stage in stages]
        steps = [[time + s.transfer for time in row] for s, row in zip(stages, self._shortest, strict=True)]
        self._to_go = list(accumulate(steps[::-1], _sums, initial=[0] * len(rows)))[::-1]
        """By stage and product: from the start there to the last end."""
        self._free = [state.now] * len(line.machines)
        self._waiting: list[list[tuple[int, int, Ticks]]] = [[] for _ in range(len(stages) + 1)]
        """Before each stage: a product, how many parts of it, and from when."""
        self.order_ends: dict[OrderKey, Ticks] = {}
        self._note_placed()
        self._note_unstarted()

    def least_tardiness(self) -> dict[OrderKey, int]:
        """Of each order with a due time, even if it had the line to itself."""
        return {
            key: weight * max(0, self.order_ends[key] - due)
            for key, (due, _, weight) in self._problem.dates.items()
            if due is not None and key in self.order_ends
        }

    def overload(self, loads: Sequence[Load]) -> int:
        """If the work that is due by some time cannot be done by then, one of those orders is that late."""
        dated, counts = [], [0] * len(self.products)
        for (name, key), count in self.unstarted.items():
            dates = self._problem.dates.get(key)
            if dates and dates.due is not None:
                dated.append((dates.due, dates.weight, self.products[name], count))
                counts[self.products[name]] += count
        ends = {
            index: Capacity(load.sources).end_of(total)
            for index, load in enumerate(loads)
            if (total := sum(map(mul, counts, load.amounts)))
        }
        if not ends:
            return 0
        busiest = loads[max(ends, key=ends.__getitem__)]
        capacity, tail = Capacity(busiest.sources), min(busiest.tails)
        work, lightest, most = 0, FOREVER, 0
        for due, weight, product, count in sorted(dated):
            work, lightest = work + count * busiest.amounts[product], min(lightest, weight)
            if work:
                most = max(most, lightest * (capacity.end_of(work) + tail - due))
        return most

    def loads(self) -> list[Load]:
        problem, loads = self._problem, []
        counts, arrivals, first = [0] * len(self.products), [_ENDLESS] * len(self.products), _ENDLESS
        for index, stage in enumerate(problem.line.stages):
            counts = counts.copy()
            for product, count, since in self._waiting[index]:
                counts[product] += count
                arrivals[product], first = min(arrivals[product], since), min(first, since)
            present = [product for product, count in enumerate(counts) if count]
            if not present:
                continue
            first = max(first, min(arrivals))
            starts, means, first_end = {}, {}, _ENDLESS
            for m in stage.machines:
                if lengths := [time for p in present if (time := self._lengths[m][p]) < _ENDLESS]:
                    end = starts[m] = max(first, self._free[m])
                    means[m] = sum(lengths) // len(lengths) + 1
                    if shortest := min(lengths):
                        end = Capacity([Source(problem.windows[m], end)]).end_of(shortest)
                    first_end = min(first_end, end)
            # Any speeds give a bound. These make a part about the same work on each machine.
            speeds = {m: -(-_FULL_SPEED * min(means.values()) // mean) for m, mean in means.items()}
            to_go = zip(self._to_go[index + 1], counts, strict=True)
            loads.append(
                Load(
                    index,
                    [Source(problem.windows[m], start, speeds[m]) for m, start in starts.items()],
                    counts,
                    _least([[time * speed for time in self._lengths[m]] for m, speed in speeds.items()]),
                    [time + stage.transfer if count else _ENDLESS for time, count in to_go],
                    min(self._shortest[index]),
                    sum(count for _, count, _ in self._waiting[index]),
                )
            )
            arrivals = [time + stage.transfer for time in map(add, arrivals, self._shortest[index])]
            first = first_end + stage.transfer
        return loads

    def _note_placed(self) -> None:
        stages, now = self._problem.line.stages, self._problem.under_way.now
        for part, _, ends, machines, *_ in self._problem.under_way.placed:
            reached, end = len(ends), now
            if ends:
                end = ends[-1]
                self._free[machines[-1]] = max(self._free[machines[-1]], end)
            if reached < len(stages):
                since = max(now, end + stages[reached - 1].transfer)
                self._waiting[reached].append((self.products[part.product], 1, since))
                end = since + self._to_go[reached][self.products[part.product]]
            self._note_end(part.order_key, end)

    def _note_unstarted(self) -> None:
        problem = self._problem
        by_width: dict[int, list[list[Ticks]]] = {}
        for stage, row in zip(problem.line.stages, self._shortest, strict=True):
            by_width.setdefault(len(stage.machines), []).append(row)
        slowest = {width: list(map(max, zip(*rows, strict=True))) for width, rows in by_width.items()}
        opening = min(self._free[m] for m in problem.line.stages[0].machines)
        for (name, key), count in self.unstarted.items():
            product, dates = self.products[name], problem.dates.get(key)
            since = max(opening, dates.release) if dates else opening
            self._waiting[0].append((product, count, since))
            if count > 1:
                since += max((count - 1) // width * row[product] for width, row in slowest.items())
            self._note_end(key, since + self._to_go[0][product])

    def _note_end(self, key: OrderKey, end: Ticks) -> None:
        if self.order_ends.setdefault(key, end) < end:
            self.order_ends[key] = end


def _length(time: Ticks | None, overhead: Ticks) -> Ticks:
    if time is None:
        return _ENDLESS
    return time + overhead if time else 0


def _least(rows: Sequence[list[int]]) -> list[int]:
    return rows[0] if len(rows) == 1 else list(map(min, *rows))


def _sums(one: list[int], other: list[int]) -> list[int]:
    return list(map(add, one, other))
