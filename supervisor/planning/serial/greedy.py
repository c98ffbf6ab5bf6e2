"""Runs iterated greedy: sets it up, and trades orders with the other methods."""

import numpy as np

from supervisor.planning.compiled.basics import dice
from supervisor.planning.compiled.compiling import KernelCall
from supervisor.planning.compiled.lanes import WIDTH, aligned
from supervisor.planning.serial.arrays import SerialArrays
from supervisor.planning.serial.best import BestOrder
from supervisor.planning.serial.kernels.greedy import PROGRESS, GreedyWalk, walk_on
from supervisor.planning.serial.kernels.shop import NEVER_64, SerialShop
from supervisor.planning.serial.kernels.sweep import Sweep
from supervisor.planning.turns import Steps

_TEMPERATURE = 0.065
"""As a share of an operation's mean length: how much worse an order may be and still be accepted often."""
_MOST_NEH_WORK = 20_000_000
"""Parts × parts × machines. Beyond it a narrow beam builds a better first order, and sooner."""


class Greedy:
    def __init__(
        self,
        arrays: SerialArrays,
        narrow: tuple[SerialShop, SerialShop],
        best: BestOrder,
        seed: int,
        stream: int = 0,
    ) -> None:
        self._arrays, self._best, self._sheet = arrays, best, arrays.sheet()
        parts, machines, depth = arrays.parts, arrays.machines, int(arrays.shop.depths.max())
        origins, barred, targets, places, slacks = (aligned(WIDTH) for _ in range(5))
        self._sweep = Sweep(
            *narrow,
            origins=origins,
            barred=barred,
            targets=targets,
            places=places,
            slacks=slacks,
            moved=aligned(machines * WIDTH),
            heads=aligned(machines * WIDTH),
            tails=aligned(parts * machines * WIDTH),
            rooms=aligned((parts + depth) * machines * WIDTH if depth else 0),
            cursors=np.empty(machines, np.int64),
        )
        self._walk = GreedyWalk(
            order=arrays.given.copy(),
            accepted=arrays.given.copy(),
            best=arrays.given.copy(),
            waiting=arrays.given.copy(),
            visits=np.arange(parts),
            dice=dice(seed, stream),
        )
        self._progress = np.zeros(1, PROGRESS)
        self._state = state = self._progress[0]
        state["typical"], state["temperature"] = arrays.typical, _TEMPERATURE * arrays.typical
        state["accepted"] = state["best"] = NEVER_64

    def search(self) -> Steps:
        arrays, best, walk, state = self._arrays, self._best, self._walk, self._state
        if arrays.parts**2 * arrays.machines <= _MOST_NEH_WORK:
            self._begin_empty()
        else:
            self._adopt()
        while True:
            before = state["best"]
            walk_on(arrays.shop, self._sheet, self._sweep, walk, self._progress)
            if state["best"] < before:
                arrays.offer(best, self._sheet, walk.best)
            if best.makespan < state["best"] < NEVER_64:
                self._adopt()
            yield

    def _begin_empty(self) -> None:
        """NEH: builds the first order by insertion, longest first."""
        arrays, kinds = self._arrays, self._arrays.given
        self._walk.waiting[:] = kinds[np.argsort(arrays.shop.times.sum(axis=1)[kinds], kind="stable")]
        self._state["waiting"], self._state["makespan"] = len(kinds), arrays.shop.free[-1]

    def _adopt(self) -> None:
        walk, state = self._walk, self._state
        order, makespan, _ = self._best.read()
        walk.order[:] = walk.accepted[:] = walk.best[:] = order
        state["makespan"] = state["accepted"] = state["best"] = makespan
        state["size"], state["patience"], state["waiting"] = len(order), len(order), 0

    def calls(self) -> list[KernelCall]:
        return [(walk_on, (self._arrays.shop, self._sheet, self._sweep, self._walk, self._progress))]
