"""Iterative beam search from both ends, for many kinds of part on a line without buffers or changeovers."""

from collections.abc import Generator
from functools import partial

import numpy as np

from supervisor.planning.compiled.compiling import Array, Call
from supervisor.planning.compiled.lanes import WIDTH, aligned
from supervisor.planning.serial.arrays import Arrays
from supervisor.planning.serial.beam import (
    ENTRY_BYTES,
    MEMORY_BYTES,
    Shortlist,
    Widths,
    hash_table,
    table_room,
)
from supervisor.planning.serial.best import Best
from supervisor.planning.serial.kernels.both_ends import Bench, Ends, branch, grow
from supervisor.planning.serial.kernels.shop import Shop
from supervisor.planning.turns import Budget, Steps

_ORDERS_TIMED = 16
_SOFTNESS = 0.8
"""As a share of an operation's mean length."""


class TwoSided:
    def __init__(self, arrays: Arrays, narrow: tuple[Shop, Shop], best: Best) -> None:
        self._arrays, self._shops, self._best, self._sheet = arrays, narrow, best, arrays.sheet()
        machines, sets = arrays.machines, -(-arrays.kinds // WIDTH)
        self._padded = sets * WIDTH
        columns = aligned(2 * self._padded * machines)
        for side, shop in enumerate(narrow):
            times = np.pad(shop.times, ((0, self._padded - arrays.kinds), (0, 0)))
            columns.reshape(2, sets, machines, WIDTH)[side] = times.reshape(sets, WIDTH, machines).swapaxes(
                1, 2
            )
        self._bench = Bench(
            columns=columns,
            idle=aligned(len(columns)),
            least_idle=aligned(machines * WIDTH),
            floors=np.empty((2, machines), np.int32),
            scores=aligned(2 * self._padded).reshape(2, -1),
            alive=np.empty((2, sets), np.int64),
            front_cursors=narrow[0].first_window.copy(),
            back_cursors=narrow[1].first_window.copy(),
            keys=arrays.keys,
            softness=_SOFTNESS * arrays.typical,
            side=np.zeros(1, np.int64),
        )
        state_bytes = 12 * machines + 4 * self._padded + 12
        self.widest = MEMORY_BYTES // (2 * state_bytes + 4 * arrays.parts + 2 * ENTRY_BYTES + 16)

    def search(self, budget: Budget) -> Steps:
        widths = Widths(budget, self.widest, growth=2)
        while True:
            before = self._best.makespan
            exact = yield from self.run(before - 1, widths.width)
            if not (exact and self._best.makespan < before) and not widths.widen():
                return

    def run(self, target: int, width: int) -> Generator[None, None, bool]:
        """One pass. True if it dropped nothing."""
        shops, bench = self._shops, self._bench
        parents, layer = self._root(target, width), self._layer(width)
        shortlist, room = Shortlist(2 * width, self._padded), table_room(width)
        size, trail, exact = 1, [], True
        for _ in range(self._arrays.parts):
            entries = yield from shortlist.gather(partial(branch, *shops, bench, parents), size)
            table = hash_table(room, min(len(entries), width))
            index = size = 0
            while index < len(entries) and size < width:
                index, size = grow(*shops, bench, parents, layer, table, entries, index, size)
                yield
            exact = exact and index == len(entries) and not shortlist.dropped
            if not size:
                if exact:
                    self._best.prove(target + 1)
                break
            trail.append(layer.picks[:size].copy())
            parents, layer = layer, parents
        for state in np.argsort(-parents.slacks[:size].min(axis=1), kind="stable")[:_ORDERS_TIMED]:
            self._arrays.offer(self._best, self._sheet, self._order(int(state), trail))
            yield
        yield
        return exact

    def _order(self, state: int, trail: list[Array]) -> Array:
        sides: tuple[list[int], list[int]] = [], []
        for picks in reversed(trail):
            parent, kind = divmod(int(picks[state]), self._padded)
            state, side = divmod(parent, 2)
            sides[side].append(kind)
        return np.array(sides[0][::-1] + sides[1])

    def _layer(self, width: int) -> Ends:
        machines = self._arrays.machines
        return Ends(
            clocks=np.empty((width, 2, machines), np.int32),
            slacks=np.empty((width, machines), np.int32),
            left=aligned(width * self._padded).reshape(width, -1),
            keys=np.empty(width, np.int64),
            picks=np.empty(width, np.uint32),
        )

    def _root(self, target: int, width: int) -> Ends:
        arrays, layer = self._arrays, self._layer(width)
        reached = np.empty((2, arrays.machines), np.int64)
        for side, shop in enumerate(self._shops):
            for j, cursor in enumerate(shop.first_window):
                free = -target if side else shop.free[j]
                while shop.closes[cursor] <= free:
                    cursor += 1
                if free > shop.opens[cursor]:
                    free, cursor = shop.closes[cursor], cursor + 1
                layer.clocks[0, side, j], reached[side, j] = free, free - shop.closed[cursor]
        layer.slacks[0] = -(reached[0] + reached[1, ::-1] + arrays.loads)
        layer.left[0, : arrays.kinds], layer.keys[0] = arrays.counts, 0
        return layer

    def calls(self) -> list[Call]:
        layer, entries = self._layer(1), self._arrays.loads
        return [
            (branch, (*self._shops, self._bench, layer, 0, 0, entries, 0, 0)),
            (grow, (*self._shops, self._bench, layer, layer, table_room(1), entries, 0, 0)),
        ]
