"""Iterated greedy: take a few parts out, polish the rest, put them back, polish again, and perhaps accept.

It is a state machine, so that it can pause after any move, however long the order is.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from supervisor.planning.compiled.basics import STEP_WORK, below, chance, copy, shuffle
from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, inner, kernel, whole
from supervisor.planning.compiled.lanes import WIDTH
from supervisor.planning.serial.kernels.shop import NEVER_32, OrderTimes, SerialShop, time_order
from supervisor.planning.serial.kernels.sweep import Sweep, has_windows, sweep_order

_TAKEN = 2
_COUNTS = ("size", "waiting", "patience", "visited", "makespan", "accepted", "best", "typical")
PROGRESS = np.dtype([*((name, np.int64) for name in _COUNTS), ("temperature", np.float64)])
"""`patience` is how many more moves may fail before the polishing ends."""


@dataclass(frozen=True)
class GreedyWalk(Bundle):
    order: Array
    accepted: Array
    best: Array
    waiting: Array
    """A stack of the kinds that are out of the order."""
    visits: Array
    """The positions, shuffled."""
    dice: Array


@inner
def _put(order: Array, size: int, position: int, kind: int) -> None:
    for k in range(size, position, -1):
        order[k] = order[k - 1]
    order[position] = kind


@inner
def _take(order: Array, size: int, position: int) -> int:
    kind: int = order[position]
    for k in range(position, size - 1):
        order[k] = order[k + 1]
    return kind


@inner
def _next_position(walk: GreedyWalk, state: Any) -> int:
    while True:
        state.visited = (state.visited + 1) % len(walk.visits)
        position: int = walk.visits[state.visited]
        if position < state.size:
            return position


@inner
def _move(shop: SerialShop, sheet: OrderTimes, sweep: Sweep, walk: GreedyWalk, state: Any) -> None:
    """Makes the best of sixteen moves, unless it is worse than none."""
    windows = has_windows(shop)
    # Slack in front of a window need not shorten the plan, so half the sweeps ask for a gain outright.
    target = min(state.makespan, NEVER_32) - (windows and chance(walk.dice) < 0.5)
    for lane in range(WIDTH):
        sweep.origins[lane], sweep.targets[lane] = _next_position(walk, state), target
        sweep.barred[lane] = sweep.origins[lane]
    sweep_order(sweep, walk.order, state.size)
    best = 0
    for lane in range(1, WIDTH):
        if sweep.slacks[lane] > sweep.slacks[best]:
            best = lane
    if sweep.slacks[best] >= 0:
        kind = _take(walk.order, state.size, whole(sweep.origins[best]))
        _put(walk.order, state.size - 1, whole(sweep.places[best]), kind)
        if windows:
            state.makespan = time_order(shop, sheet, walk.order, state.size)
        else:
            state.makespan -= sweep.slacks[best]


@inner
def _insert(
    shop: SerialShop, sheet: OrderTimes, sweep: Sweep, walk: GreedyWalk, state: Any, kind: int
) -> None:
    """Each lane tries another target, and the lowest that is met gives the place."""
    walk.order[state.size] = kind
    for lane in range(WIDTH):
        sweep.origins[lane], sweep.barred[lane] = state.size, -1
        sweep.targets[lane] = min(state.makespan + state.typical * lane * (lane + 8) // 100, NEVER_32)
    sweep_order(sweep, walk.order, state.size + 1)
    lane = 0
    while lane < WIDTH - 1 and sweep.slacks[lane] < 0:
        lane += 1
    _put(walk.order, state.size, whole(sweep.places[lane]), kind)
    if has_windows(shop):
        state.makespan = time_order(shop, sheet, walk.order, state.size + 1)
    else:
        state.makespan = sweep.targets[lane] - sweep.slacks[lane]


@inner
def _begin_round(shop: SerialShop, sheet: OrderTimes, walk: GreedyWalk, state: Any) -> None:
    if state.makespan - state.accepted <= -state.temperature * math.log(chance(walk.dice)):
        copy(walk.order, walk.accepted)
        state.accepted = state.makespan
    else:
        copy(walk.accepted, walk.order)
    shuffle(walk.dice, walk.visits)
    while state.waiting < _TAKEN and state.size > 0:
        walk.waiting[state.waiting] = _take(walk.order, state.size, below(walk.dice, state.size))
        state.size -= 1
        state.waiting += 1
    state.makespan = time_order(shop, sheet, walk.order, state.size)
    state.patience = state.size


@kernel
def walk_on(shop: SerialShop, sheet: OrderTimes, sweep: Sweep, walk: GreedyWalk, progress: Array) -> None:
    state, work = progress[0], 0
    while work < STEP_WORK:
        work += 3 * (state.size + 8) * len(shop.free)
        if state.patience > 0:
            before = state.makespan
            _move(shop, sheet, sweep, walk, state)
            state.patience -= WIDTH
            if state.makespan < before:
                state.patience = state.size
            elif state.makespan > before:
                # Lanes know no window beyond the order given, and could be misled there for ever.
                state.patience = 0
        elif state.waiting > 0:
            state.waiting -= 1
            _insert(shop, sheet, sweep, walk, state, walk.waiting[state.waiting])
            state.size += 1
            if state.waiting == 0:
                state.patience = state.size
        else:
            _begin_round(shop, sheet, walk, state)
        if state.waiting == 0 and state.makespan < state.best:
            copy(walk.order, walk.best)
            state.best = state.makespan
