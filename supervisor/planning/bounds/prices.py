"""A bound for work that unequal machines share: the Lagrangian dual of sharing it out in fractions.

Give each machine's time a price. No plan buys less than the cheapest way of every step, and by its makespan
the machines have only so much to sell. That holds at any prices, so a rough search for good ones will do.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from supervisor.model.shop.windows import LineWindows
from supervisor.model.ticks import Ticks
from supervisor.planning.bounds.capacity import Capacity, Source

Loads: TypeAlias = tuple[tuple[int, Ticks], ...]
"""The machines that can do a step, each with the time for which that keeps it from other work."""

_MOST_ROUNDS, _LEAST_ROUNDS, _MOST_LOOKS = 80, 8, 12_000
_FIRST_STEP, _LAST_STEP = 2.0, 0.03
_DEAREST = 1000


class Shares:
    def __init__(self) -> None:
        self._counts = Counter[Loads]()
        self._heads: dict[int, Ticks] = {}
        self._tails: dict[int, Ticks] = {}

    def add(self, loads: Loads, count: int, heads: Sequence[Ticks], tails: Sequence[Ticks]) -> None:
        self._counts[loads] += count
        for (machine, _), head, tail in zip(loads, heads, tails, strict=True):
            self._heads[machine] = min(head, self._heads.get(machine, head))
            self._tails[machine] = min(tail, self._tails.get(machine, tail))

    def makespans(self, windows: LineWindows) -> Iterator[Ticks]:
        """One bound for each set of machines that share steps."""
        rounds = min(_MOST_ROUNDS, _MOST_LOOKS // max(1, sum(map(len, self._counts))))
        if rounds < _LEAST_ROUNDS:
            return
        for machines in self._sets():
            counts = {loads: count for loads, count in self._counts.items() if loads[0][0] in machines}
            prices = self._prices(machines, counts, rounds)
            work = sum(count * min(prices[m] * time for m, time in loads) for loads, count in counts.items())
            dear = [machine for machine in machines if prices[machine]]
            if work:
                capacity = Capacity([Source(windows[m], self._heads[m], prices[m]) for m in dear])
                yield capacity.end_of(work) + min(self._tails[machine] for machine in dear)

    def _sets(self) -> list[set[int]]:
        sets: list[set[int]] = []
        for machines in {frozenset(machine for machine, _ in loads) for loads in self._counts}:
            joined = set(machines).union(*(other for other in sets if other & machines))
            sets = [*(other for other in sets if not other & machines), joined]
        return sets

    def _prices(self, machines: set[int], counts: Mapping[Loads, int], rounds: int) -> dict[int, int]:
        """A machine gets dearer while it would end later than the mean."""
        first = min(self._heads[machine] for machine in machines)
        prices = best = dict.fromkeys(sorted(machines), 1.0)
        highest = 0.0
        for turn in range(rounds if len(machines) > 1 else 0):
            ends = {machine: self._heads[machine] - first for machine in prices}
            for loads, count in counts.items():
                _, machine, time = min((prices[m] * time, m, time) for m, time in loads)
                ends[machine] += count * time
            mean = sum(prices[machine] * end for machine, end in ends.items()) / sum(prices.values())
            if mean > highest:
                best, highest = prices, mean
            step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** (turn / rounds) / max(1, *ends.values())
            prices = {m: price * math.exp(step * (ends[m] - mean)) for m, price in prices.items()}
        dearest = max(best.values())
        return {machine: int(_DEAREST * price / dearest) for machine, price in best.items()}
