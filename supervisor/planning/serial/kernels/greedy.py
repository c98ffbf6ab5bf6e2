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
from supervisor.planning.serial.kernels.insertion import insert, put, take
from supervisor.planning.serial.kernels.shop import NEVER_32, Sheet, Shop, time_order
from supervisor.planning.serial.kernels.sweep import Sweep, has_windows, sweep_order

_COUNTS = ("size", "waiting", "patience", "visited", "makespan", "accepted", "best", "rounds")
_SETTINGS = ("taken", "most_patience", "typical")
PROGRESS = np.dtype([*((name, np.int64) for name in _COUNTS + _SETTINGS), ("temperature", np.float64)])
"""`patience` is how many more moves may fail before the polishing ends."""


@dataclass(frozen=True)
class Walk(Bundle):
    order: Array
    accepted: Array
    best: Array
    spare: Array
    waiting: Array
    """A stack of the runs that are out of the order: kind and count."""
    visits: Array
    """The positions, shuffled."""
    latest: Array
    dice: Array


@inner
def _choose_run(shop: Shop, walk: Walk, size: int, position: int) -> tuple[int, int]:
    """A start and a count. With changeovers a batch moves as one, or from its start or end."""
    first, last, order = position, position + 1, walk.order
    if len(shop.changeovers) > 1:
        backward, forward = chance(walk.dice) < 0.6, chance(walk.dice) < 0.6
        while backward and first > 0 and order[first - 1] == order[position]:
            first -= 1
        while forward and last < size and order[last] == order[position]:
            last += 1
    return first, last - first


@inner
def _next_position(walk: Walk, state: Any) -> int:
    while True:
        state.visited = (state.visited + 1) % len(walk.visits)
        position: int = walk.visits[state.visited]
        if position < state.size:
            return position


@inner
def _move_in_lanes(shop: Shop, sheet: Sheet, sweep: Sweep, walk: Walk, state: Any) -> None:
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
        kind = walk.order[sweep.origins[best]]
        take(walk.order, state.size, whole(sweep.origins[best]), whole(1))
        put(walk.order, state.size - 1, whole(sweep.places[best]), kind, whole(1))
        if windows:
            state.makespan = time_order(shop, sheet, walk.order, state.size)
        else:
            state.makespan -= sweep.slacks[best]


@inner
def _insert_in_lanes(shop: Shop, sheet: Sheet, sweep: Sweep, walk: Walk, state: Any, kind: int) -> None:
    """Each lane tries another target, and the lowest that is met gives the place."""
    walk.order[state.size] = kind
    for lane in range(WIDTH):
        sweep.origins[lane], sweep.barred[lane] = state.size, -1
        sweep.targets[lane] = min(state.makespan + state.typical * lane * (lane + 8) // 100, NEVER_32)
    sweep_order(sweep, walk.order, state.size + 1)
    lane = 0
    while lane < WIDTH - 1 and sweep.slacks[lane] < 0:
        lane += 1
    put(walk.order, state.size, whole(sweep.places[lane]), kind, whole(1))
    if has_windows(shop):
        state.makespan = time_order(shop, sheet, walk.order, state.size + 1)
    else:
        state.makespan = sweep.targets[lane] - sweep.slacks[lane]


@inner
def _begin_round(shop: Shop, sheet: Sheet, walk: Walk, state: Any) -> None:
    if state.makespan - state.accepted <= -state.temperature * math.log(chance(walk.dice)):
        copy(walk.order, walk.accepted)
        state.accepted = state.makespan
    else:
        copy(walk.accepted, walk.order)
    state.rounds += 1
    shuffle(walk.dice, walk.visits)
    while state.waiting < state.taken and state.size > 0:
        position, count = _choose_run(shop, walk, state.size, below(walk.dice, state.size))
        walk.waiting[state.waiting, 0], walk.waiting[state.waiting, 1] = walk.order[position], count
        take(walk.order, state.size, position, count)
        state.size -= count
        state.waiting += 1
    state.makespan = time_order(shop, sheet, walk.order, state.size)
    state.patience = min(state.size, state.most_patience)


@kernel
def walk_on(shop: Shop, sheet: Sheet, sweep: Sweep, walk: Walk, progress: Array) -> None:
    """Works in lanes if the sweep has room for them."""
    state, order, in_lanes, work = progress[0], walk.order, len(sweep.tails) > 0, 0
    while work < STEP_WORK:
        work += 3 * (state.size + 8) * len(shop.free)
        if state.patience > 0:
            before = state.makespan
            if in_lanes:
                _move_in_lanes(shop, sheet, sweep, walk, state)
            else:
                position, count = _choose_run(shop, walk, state.size, _next_position(walk, state))
                kind, rest = order[position], state.size - count
                copy(order, walk.spare)
                take(order, state.size, position, count)
                target = before - 1
                state.makespan, spent = insert(
                    shop, sheet, walk.latest, walk.dice, order, rest, kind, count, target
                )
                work += spent
                if state.makespan > before:
                    copy(walk.spare, order)
                    state.makespan = before
            state.patience -= WIDTH if in_lanes else 1
            if state.makespan < before:
                state.patience = min(state.size, state.most_patience)
            elif state.makespan > before:
                # Lanes know no window beyond the order given, and could be misled there for ever.
                state.patience = 0
        elif state.waiting > 0:
            state.waiting -= 1
            kind, count = walk.waiting[state.waiting, 0], walk.waiting[state.waiting, 1]
            if in_lanes:
                _insert_in_lanes(shop, sheet, sweep, walk, state, kind)
            else:
                target = state.makespan + count * state.typical
                state.makespan, spent = insert(
                    shop, sheet, walk.latest, walk.dice, order, state.size, kind, count, target
                )
                work += spent
            state.size += count
            if state.waiting == 0:
                state.patience = min(state.size, state.most_patience)
        else:
            _begin_round(shop, sheet, walk, state)
        if state.waiting == 0 and state.makespan < state.best:
            copy(order, walk.best)
            state.best = state.makespan
