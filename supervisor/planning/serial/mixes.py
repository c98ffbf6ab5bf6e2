"""Narrows down, for a target makespan, which mixes of parts an order can pass through, and when.

Passes back and ahead take turns, and each drops what the other rules out. If no mix is left on the way, the
target cannot be met. Otherwise the latest starts tell the layered search what the rest of an order will cost
in changeovers, blocking and windows, long before it gets there.
"""

import math
from collections.abc import Generator, Sequence
from enum import Enum
from typing import TypeAlias

import numpy as np

from supervisor.planning.compiled.basics import STEP_WORK
from supervisor.planning.compiled.compiling import Array, KernelCall
from supervisor.planning.serial.arrays import SerialArrays
from supervisor.planning.serial.beam import MEMORY_BYTES
from supervisor.planning.serial.kernels.mixes import (
    KIND_BITS,
    Ground,
    LayerLimits,
    Mixes,
    step_ahead,
    step_back,
)
from supervisor.planning.serial.kernels.shop import NEVER_64
from supervisor.planning.serial.stalls import MostWork
from supervisor.planning.turns import Steps

_MOST_KINDS = 12
_MOST_MACHINES = 24
_DEEPEST = 16
"""A longer buffer counts as unlimited."""
_CELL_BITS = 12
_LAYER_BYTES, _KEPT_BYTES = MEMORY_BYTES // 8, MEMORY_BYTES * 3 // 8
_LAYER_WORK = STEP_WORK // 100
_WORTH_REPEATING = 0.8
"""The passes go on while they leave less than this share of the states."""

NO_LIMITS = LayerLimits(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 0), np.int32), 0)


class Ending(Enum):
    OUT_OF_REACH = "no order meets the target"
    TOO_MANY = "the states do not fit"


_Pass: TypeAlias = Generator[None, None, list[LayerLimits] | Ending]
"""It gives the limits after one part, after two, and so on. Those after the last part limit nothing."""


def count_states(arrays: SerialArrays) -> int | None:
    """At most. None if the passes cannot take this problem."""
    if arrays.kinds > _MOST_KINDS or arrays.machines > _MOST_MACHINES:
        return None
    mixes = math.prod(count + 1 for count in arrays.counts.tolist())
    return mixes * arrays.kinds if mixes << KIND_BITS < NEVER_64 else None


class Narrowing:
    """`progress` has each machine's two curves: for work alone, and for work with changeovers."""

    def __init__(self, arrays: SerialArrays, progress: Sequence[Sequence[MostWork]]) -> None:
        self._arrays, shop, self._work = arrays, arrays.shop, 0
        blocks = (shop.depths > 0) & (shop.depths <= _DEEPEST)
        first_places = np.cumsum([0, *np.where(blocks, shop.depths, 1)])
        changeovers = _least_changeovers(shop.changeovers[shop.pairs])
        most = int((arrays.loads + changeovers.max(axis=(0, 1))).max())
        cell_bits = max(0, most.bit_length() - _CELL_BITS)
        cells = np.arange((most >> cell_bits) + 1) << cell_bits
        self._ground = Ground(
            strides=np.cumprod([1, *arrays.counts[:-1] + 1]),
            first_places=first_places,
            blocks=blocks.astype(np.int64),
            shortest=shop.times.min(axis=0),
            least_changeovers=changeovers,
            done_at=np.array([[curve.end_of(cells) for curve in curves] for curves in progress]),
            cell_bits=cell_bits,
            next_states=np.zeros(arrays.kinds, np.int64),
            next_mixes=np.zeros(arrays.kinds, np.int64),
            work=np.zeros(arrays.machines, np.int64),
            floors=np.zeros(arrays.machines, np.int64),
            timed=np.zeros(first_places[-1], np.int64),
            cursors=shop.first_window.copy(),
        )
        self.most_kept = _KEPT_BYTES // (8 + 4 * arrays.machines)

    def run(self, target: int, most_states: int) -> _Pass:
        """A first pass that is too large to keep may still refute the target."""
        latest, before = (yield from self._back(target, [], most_states)), math.inf
        while isinstance(latest, list) and (states := _count(latest)) < _WORTH_REPEATING * before:
            before, earliest = states, (yield from self._ahead(latest))
            if not isinstance(earliest, list):
                return earliest
            latest = yield from self._back(target, earliest, most_states)
        return latest

    def _back(self, target: int, earliest: list[LayerLimits], most_states: int) -> _Pass:
        """It uses up the earliest starts."""
        arrays, ground, states = self._arrays, self._ground, 0
        width = min(most_states, _LAYER_BYTES // (8 + 8 * len(ground.timed))) + arrays.kinds
        layer, spare, kept = self._layer(width), self._layer(width), [NO_LIMITS]
        keys = int(arrays.counts @ ground.strides) << KIND_BITS | np.arange(arrays.kinds)
        later = Mixes(keys, np.full((arrays.kinds, len(ground.timed)), NEVER_64))
        del earliest[-1:]
        for _ in range(arrays.parts):
            ground.next_states.fill(0)
            size, complete, floors = 0, False, earliest.pop() if earliest else NO_LIMITS
            while not complete:
                size, work, complete = step_back(arrays.shop, ground, later, floors, layer, size, target)
                if states + size > most_states or size + arrays.kinds > width:
                    return Ending.TOO_MANY
                yield from self._worked(work)
            if not size:
                return Ending.OUT_OF_REACH
            later, layer, spare = Mixes(layer.keys[:size], layer.starts[:size]), spare, layer
            if (states := states + size) > self.most_kept:
                kept.clear()
            else:
                kept.append(self._limits(later, max(0, target.bit_length() - 30), up=True))
        return kept[-2::-1] or Ending.TOO_MANY

    def _ahead(self, latest: list[LayerLimits]) -> _Pass:
        """It uses up the latest starts."""
        shop, ground, kept = self._arrays.shop, self._ground, []
        layer, spare = (self._layer(max(len(limits.keys) for limits in latest)) for _ in range(2))
        earlier = Mixes(np.array([self._arrays.kinds]), self._opening()[None])
        while len(latest) > 1:
            ground.next_states.fill(0)
            size, state, limits = 0, 0, latest.pop(0)
            while state < len(limits.keys):
                size, work, state = step_ahead(shop, ground, earlier, limits, layer, size, state)
                yield from self._worked(work)
            if not size:
                return Ending.OUT_OF_REACH
            earlier, layer, spare = Mixes(layer.keys[:size], layer.starts[:size]), spare, layer
            kept.append(self._limits(earlier, limits.low_bits, up=False))
        return [*kept, NO_LIMITS]

    def _opening(self) -> Array:
        reduced = self._arrays.reduced
        rows = zip(self._ground.blocks, reduced.releases, reduced.free, strict=True)
        return np.concatenate([releases if blocks else [free] for blocks, releases, free in rows])

    def _layer(self, width: int) -> Mixes:
        return Mixes(np.empty(width, np.int64), np.empty((width, len(self._ground.timed)), np.int64))

    def _limits(self, layer: Mixes, low_bits: int, *, up: bool) -> LayerLimits:
        rounding = (1 << low_bits) - 1 if up else 0
        starts = layer.starts.take(self._ground.first_places[:-1], axis=1) + rounding
        return LayerLimits(
            self._ground.strides, layer.keys.copy(), (starts >> low_bits).astype(np.int32), low_bits
        )

    def _worked(self, work: int) -> Steps:
        """Narrow layers share a step."""
        self._work += work + _LAYER_WORK
        if self._work >= STEP_WORK:
            self._work = 0
            yield

    def calls(self) -> list[KernelCall]:
        arguments = self._arrays.shop, self._ground, self._layer(1), NO_LIMITS, self._layer(1), 0, 0
        return [(step_back, arguments), (step_ahead, arguments)]


def _count(layers: Sequence[LayerLimits]) -> int:
    return sum(len(limits.keys) for limits in layers)


def _least_changeovers(times: Array) -> Array:
    """By set of kinds, kind and machine: to make each of the set, and end on that kind (Held and Karp).

    `times` goes by kind before, kind after and machine. Its last row is for the first part.
    """
    kinds, ways = times.shape[1], times.copy()
    ways[range(kinds), range(kinds)] = 0
    # A kind may come twice, so a detour through a third may be the quickest change.
    for third in range(kinds):
        ways = np.minimum(ways, ways[:, third, None] + ways[third])
    sets = np.arange(1 << kinds)
    least, sizes = np.full((len(sets), *ways.shape[1:]), NEVER_64), np.bitwise_count(sets)
    least[0] = ways[kinds]
    for size in range(1, kinds + 1):
        for kind in range(kinds):
            chosen = sets[(sizes == size) & (sets >> kind & 1 > 0)]
            least[chosen] = np.minimum(least[chosen], least[chosen ^ 1 << kind, kind, None] + ways[kind])
    return least
