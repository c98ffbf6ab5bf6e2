"""The layered search: exact while its layers fit in the width, and a beam when they do not.

A pass asks whether any order meets a target. If it drops no state and finds none, the target plus one is a
proven bound. Passes run from the front and, in the mirror, from the back. Until its first drop a pass also
learns how much time each machine must lose near its own end, which tightens the passes from the other.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from supervisor.planning.compiled.compiling import Array, KernelCall
from supervisor.planning.serial.arrays import SerialArrays
from supervisor.planning.serial.beam import (
    ENTRY_BYTES,
    MEMORY_BYTES,
    Shortlist,
    Widths,
    hash_table,
    table_room,
)
from supervisor.planning.serial.best import BestOrder
from supervisor.planning.serial.kernels.layers import (
    Layer,
    Rules,
    first_starts,
    propose,
    settle,
    tighten_root,
)
from supervisor.planning.serial.kernels.mixes import LayerLimits
from supervisor.planning.serial.kernels.shop import NEVER_64, SerialShop
from supervisor.planning.serial.mixes import NO_LIMITS
from supervisor.planning.turns import Budget, Steps

_CHILDREN_KEPT = 3
"""For each place in a layer, since many children turn out to be dominated."""
_LEARNT_LAYERS = 64


@dataclass
class _End:
    """One end of the order, for one target."""

    target: int
    shop: SerialShop
    rules: Rules
    lost: Array
    """Row k: on each machine, the least open time at which part k + 1 starts, less the work before it."""


class Layered:
    def __init__(self, arrays: SerialArrays, best: BestOrder) -> None:
        self._arrays, self._best, self._sheet = arrays, best, arrays.sheet()
        self._entries = _least_changeovers(arrays)
        clocks = arrays.machines + len(arrays.shop.releases)
        state_bytes = 8 * (clocks + 2 * arrays.machines) + 2 * arrays.kinds + 24
        self.widest = MEMORY_BYTES // (2 * state_bytes + 4 * arrays.parts + _CHILDREN_KEPT * ENTRY_BYTES + 16)

    def first_bound(self) -> Steps:
        """The least target that the empty order does not rule out, by bisection."""
        low, high = self._best.bound, self._best.makespan
        while low < high:
            middle = (low + high) // 2
            front, back = self.ends(middle)
            if tighten_root(front.shop, front.rules, self._root(front, 1), back.lost[0]):
                high = middle
            else:
                low = middle + 1
                self._best.prove(low)
            yield

    def search(self, budget: Budget) -> Steps:
        best, arrays = self._best, self._arrays
        yield from self.first_bound()
        widths = Widths(budget, self.widest, growth=3)
        while True:
            yield from self._raise_bound(widths.width)
            before = best.makespan
            front, back = self.ends(before - 1)
            exact = False
            if not arrays.has_changeovers:
                exact = yield from self.run(back, front, widths.width, arrays.has_buffers)
            if best.makespan < before:
                front, back = self.ends(best.makespan - 1, front.lost, back.lost)
            yield from self.run(front, back, widths.width, False)
            if not (exact and best.makespan < before) and not widths.widen():
                return

    def _raise_bound(self, width: int) -> Steps:
        """Low targets prune hardest, so a pass may refute them where it cannot prove the best plan."""
        best, stride = self._best, max(1, self._arrays.typical // 50)
        while (target := best.bound + stride - 1) < best.makespan - 1:
            front, back = self.ends(target)
            if not self._arrays.has_changeovers:
                yield from self.run(back, front, width, True)
            if best.bound <= target:
                yield from self.run(front, back, width, True)
            if best.bound <= target:
                return
            stride *= 2

    def ends(
        self, target: int, front_lost: Array | None = None, back_lost: Array | None = None
    ) -> tuple[_End, _End]:
        """What was learnt for a higher target still holds."""
        arrays = self._arrays
        shop, mirror = arrays.shop, replace(arrays.mirror, free=np.full(arrays.machines, -target))
        front = self._end(target, shop, mirror, self._entries, front_lost)
        back = self._end(target, mirror, shop, 0 * self._entries, back_lost)
        return front, back

    def _end(
        self, target: int, shop: SerialShop, other: SerialShop, entries: Array, lost: Array | None
    ) -> _End:
        arrays = self._arrays
        tails = np.empty_like(shop.times)
        first_starts(other, other.free, other.first_window.copy(), tails)
        rules = Rules(
            tails=tails,
            entries=entries,
            shortest=shop.times.min(axis=0),
            counts=arrays.counts,
            keys=arrays.keys,
            cursors=shop.first_window.copy(),
            least_starts=np.empty(arrays.machines, np.int64),
            least_costs=np.empty(arrays.machines, np.int64),
            least_tails=np.empty(arrays.machines, np.int64),
            softness=float(arrays.typical),
        )
        if lost is None:
            lost = np.full((min(arrays.parts, _LEARNT_LAYERS), arrays.machines), -NEVER_64)
        return _End(target, shop, rules, lost)

    def _layer(self, shop: SerialShop, width: int) -> Layer:
        machines = self._arrays.machines
        return Layer(
            clocks=np.empty((width, machines + len(shop.releases)), np.int64),
            left=np.empty((width, self._arrays.kinds), np.int16),
            loads=np.empty((width, machines), np.int64),
            needs=np.empty((width, machines), np.int64),
            lasts=np.empty(width, np.int32),
            keys=np.empty(width, np.int64),
            picks=np.empty(width, np.uint32),
            chain=np.empty(width, np.int32),
        )

    def _root(self, end: _End, width: int) -> Layer:
        layer, counts = self._layer(end.shop, width), self._arrays.counts
        layer.clocks[0] = np.concatenate([end.shop.free, end.shop.releases])
        layer.left[0], layer.lasts[0], layer.keys[0] = counts, len(counts), 0
        layer.loads[0] = counts @ end.shop.times + end.rules.entries.sum(axis=0)
        return layer

    def run(
        self, near: _End, far: _End, width: int, exact_only: bool, limits: Sequence[LayerLimits] = ()
    ) -> Generator[None, None, bool]:
        """One pass. True if it dropped nothing. A pass from the front may have `limits` for each layer."""
        arrays, shop, rules = self._arrays, near.shop, near.rules
        parents, layer = self._root(near, width), self._layer(shop, width)
        shortlist, room = Shortlist(_CHILDREN_KEPT * width, arrays.kinds), table_room(width)
        beyond = np.maximum.accumulate(far.lost)[:, ::-1].copy()
        loads, lost = parents.loads[0].copy(), np.empty(arrays.machines, np.int64)
        size, trail, exact = int(tighten_root(shop, rules, parents, beyond[-1])), [], True
        for depth in range(1, arrays.parts + 1):
            if not size:
                break
            own = limits[depth - 1] if limits else NO_LIMITS
            entries = yield from shortlist.gather(partial(propose, shop, rules, own, parents), size)
            if exact_only and shortlist.dropped:
                return False
            left, table = arrays.parts - depth, hash_table(room, min(len(entries), width))
            index = size = 0
            lost.fill(NEVER_64)
            while index < len(entries) and size < width:
                row = beyond[min(left, len(beyond)) - 1]
                index, size = settle(
                    shop, rules, own, parents, layer, table, row, lost, entries, index, size, not left
                )
                yield
            exact = exact and index == len(entries) and not shortlist.dropped
            if exact_only and not exact:
                return False
            if exact and size and depth < len(near.lost):
                near.lost[depth] = np.maximum(near.lost[depth], lost - loads)
            trail.append(layer.picks[:size].copy())
            parents, layer = layer, parents
        found = self._offer_best(parents, size, trail, shop is arrays.shop) if size else NEVER_64
        if exact and (not size or shop is arrays.shop):
            self._best.prove(min(found, near.target + 1))
        yield
        return exact

    def _offer_best(self, layer: Layer, size: int, trail: list[Array], from_front: bool) -> int:
        state = int(layer.clocks[:size, self._arrays.machines - 1].argmin())
        kinds = []
        for picks in reversed(trail):
            state, kind = divmod(int(picks[state]), self._arrays.kinds)
            kinds.append(kind)
        return self._arrays.offer(self._best, self._sheet, np.array(kinds[::-1] if from_front else kinds))

    def calls(self) -> list[KernelCall]:
        shop, row = self._arrays.shop, self._arrays.loads
        layer = self._layer(shop, 1)
        rules = Rules(shop.times, shop.times, row, row, row, row, row, row, row, 1.0)
        return [
            (first_starts, (shop, row, row, shop.times)),
            (tighten_root, (shop, rules, layer, row)),
            (propose, (shop, rules, NO_LIMITS, layer, 0, 0, row, 0, 0)),
            (settle, (shop, rules, NO_LIMITS, layer, layer, table_room(1), row, row, row, 0, 0, True)),
        ]


def _least_changeovers(arrays: SerialArrays) -> Array:
    """Into each kind from another. Every kind but the next to be made costs at least that."""
    shop, entries = arrays.shop, np.zeros_like(arrays.shop.times)
    for kind in range(arrays.kinds if arrays.has_changeovers and arrays.kinds > 1 else 0):
        rows = np.unique(np.delete(shop.pairs[:-1, kind], kind))
        if rows.all():
            entries[kind] = shop.changeovers[rows].min(axis=0)
    return entries
