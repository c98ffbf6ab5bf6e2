"""Beam search for many kinds of part on a line with short buffers.

A beam puts off the parts that fit nowhere, and pays for them at the end. So narrow passes first learn prices:
a kind that came late gains, and one that came early loses.
"""

from collections.abc import Generator
from functools import partial

import numpy as np

from supervisor.planning.compiled.compiling import Array, KernelCall
from supervisor.planning.compiled.lanes import WIDTH, aligned
from supervisor.planning.serial.arrays import SerialArrays
from supervisor.planning.serial.beam import ENTRY_BYTES, MEMORY_BYTES, Shortlist, Widths
from supervisor.planning.serial.best import BestOrder
from supervisor.planning.serial.kernels.filling import Fronts, Goods, extend, weigh
from supervisor.planning.serial.kernels.shop import SerialShop
from supervisor.planning.turns import Budget, Steps

_LESSONS, _LESSON_WIDTH = 60, 20
_PRICE_STEP = 0.008
"""At first, as a share of a part's work."""
_LESSON_SHARE = 0.3
"""The most of the time."""
_STATES_A_STEP = 2_000


class Filling:
    def __init__(self, arrays: SerialArrays, shop: SerialShop, best: BestOrder) -> None:
        self._arrays, self._shop, self._best, self._sheet = arrays, shop, best, arrays.sheet()
        self._padded = -(-arrays.kinds // WIDTH) * WIDTH
        times = np.pad(shop.times, ((0, self._padded - arrays.kinds), (0, 0)))
        self._goods = Goods(
            aligned(times.size), aligned(self._padded), aligned(WIDTH), shop.first_window.copy()
        )
        self._goods.columns[:] = times.reshape(-1, WIDTH, arrays.machines).swapaxes(1, 2).ravel()
        self._goods.credits[:] = times.sum(axis=1)
        state_bytes = 4 * (arrays.machines + len(shop.releases) + self._padded + 3)
        self._widest = MEMORY_BYTES // 4 // (2 * state_bytes + 4 * arrays.parts + ENTRY_BYTES)

    def search(self, budget: Budget) -> Steps:
        arrays, left = self._arrays, budget.left()
        credits = self._goods.credits[: arrays.kinds].astype(float)
        step, lateness = _PRICE_STEP * credits.mean(), np.linspace(-1, 1, arrays.parts)
        for lesson in range(_LESSONS):
            order = yield from self.run(_LESSON_WIDTH if lesson else 1)
            credits += step * (1 - lesson / _LESSONS) * np.bincount(order, lateness) / arrays.counts
            self._goods.credits[: arrays.kinds] = credits.round()
            if budget.left() < (1 - _LESSON_SHARE) * left:
                break
        widths = Widths(budget, self._widest, growth=2)
        widths.width = min(_LESSON_WIDTH, self._widest)
        while True:
            yield from self.run(widths.width)
            if not widths.widen():
                return

    def run(self, width: int) -> Generator[None, None, Array]:
        """One pass. Gives its order, which it has offered."""
        arrays, shop, goods = self._arrays, self._shop, self._goods
        parents, layer, shortlist = self._layer(width), self._layer(width), Shortlist(width, self._padded)
        parents.clocks[0] = np.append(shop.free, shop.releases)
        parents.left[0, : arrays.kinds] = arrays.counts
        limited = np.flatnonzero(shop.depths)
        parents.clocks[0, limited] = np.maximum(
            shop.free[limited], shop.releases[shop.first_release[limited]]
        )
        size, trail, states = 1, [], 0
        for _ in range(arrays.parts):
            entries = yield from shortlist.gather(partial(weigh, shop, goods, parents), size)
            extend(shop, goods, parents, layer, entries)
            size, parents, layer = len(entries), layer, parents
            trail.append(parents.picks[:size].copy())
            if (states := states + size + _LESSON_WIDTH) > _STATES_A_STEP:
                states = 0
                yield
        state, kinds = int(parents.clocks[:size, arrays.machines - 1].argmin()), []
        for picks in reversed(trail):
            state, kind = divmod(int(picks[state]), self._padded)
            kinds.append(kind)
        order = np.array(kinds[::-1])
        arrays.offer(self._best, self._sheet, order)
        yield
        return order

    def _layer(self, width: int) -> Fronts:
        return Fronts(
            clocks=np.empty((width, self._arrays.machines + len(self._shop.releases)), np.int32),
            left=aligned(width * self._padded).reshape(width, -1),
            losses=np.zeros(width, np.int64),
            picks=np.empty(width, np.uint32),
        )

    def calls(self) -> list[KernelCall]:
        layer, entries = self._layer(1), self._arrays.loads
        return [
            (weigh, (self._shop, self._goods, layer, 0, 0, entries, 0, 0)),
            (extend, (self._shop, self._goods, layer, layer, entries)),
        ]
