"""One layer of the beam that grows an order from both ends, with sixteen kinds to a set of lanes.

It takes windows, but no buffers and no changeovers. The back of the order is timed in the mirror, from the
target. A machine's slack is the open time between the two ends, less the work left. Side 0 is the front.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from supervisor.planning.kernels.compiling import Array, inline, inner, kernel
from supervisor.planning.kernels.lanes import (
    WIDTH,
    bits,
    larger,
    least,
    load,
    real,
    smaller,
    spread,
    store,
    where,
)
from supervisor.planning.kernels.shop import NEVER_32, STEP_WORK, Shop, fit, fit_lanes, seek


class Ends(NamedTuple):
    clocks: Array
    """By state, side and that side's machine: the free time."""
    slacks: Array
    left: Array
    """By state and kind, padded to whole sets of lanes."""
    keys: Array
    picks: Array
    """(The parent's index times two, plus the side) times the padded number of kinds, plus the kind."""


class Bench(NamedTuple):
    columns: Array
    """The times, by side, set of kinds, machine and lane."""
    idle: Array
    """Likewise: the open time that a machine stands idle before that kind."""
    least_idle: Array
    """By side, machine and lane."""
    floors: Array
    scores: Array
    alive: Array
    cursors: Array
    keys: Array
    softness: float
    flags: int


@inline
def _time_side(shop: Shop, bench: Bench, layer: Ends, state: int, side: int) -> None:
    machines, sets = len(shop.free), bench.alive.shape[1]
    windows = len(shop.opens) > 2 * machines
    for j in range(machines):
        store(bench.least_idle, j * WIDTH, spread(NEVER_32))
        if windows:
            bench.cursors[side, j] = seek(shop, bench.cursors[side, j], layer.clocks[state, side, j])
    for group in range(sets):
        present = load(layer.left, (state * sets + group) * WIDTH) > spread(0)
        if bits(present):
            ready, base = spread(-NEVER_32), (side * sets + group) * machines
            for j in range(machines):
                free, length = spread(layer.clocks[state, side, j]), load(bench.columns, (base + j) * WIDTH)
                start = larger(ready, free)
                if windows:
                    start, closed = fit_lanes(shop, bench.cursors[side, j], start, length)
                    free = free + closed
                ready, idle = start + length, start - free
                store(bench.idle, (base + j) * WIDTH, idle)
                fewest = load(bench.least_idle, j * WIDTH)
                store(bench.least_idle, j * WIDTH, where(present, smaller(fewest, idle), fewest))
    for j in range(machines):
        # What the other side may use up: this one loses at least its least idle time.
        slack = layer.slacks[state, machines - 1 - j if side else j]
        bench.floors[1 - side, machines - 1 - j] = slack - least(load(bench.least_idle, j * WIDTH))


@inline
def _count_bits(mask: int) -> int:
    mask = (mask & 0x5555) + (mask >> 1 & 0x5555)
    mask = (mask & 0x3333) + (mask >> 2 & 0x3333)
    mask = (mask & 0x0F0F) + (mask >> 4 & 0x0F0F)
    return (mask & 0xFF) + (mask >> 8)


@inline
def _score_side(bench: Bench, layer: Ends, state: int, side: int) -> tuple[int, int]:
    """Gives how many children can meet the target, and the best score."""
    machines, sets = layer.slacks.shape[1], bench.alive.shape[1]
    count, best, soft = 0, spread(0x7FFFFFFF), spread(bench.softness)
    for group in range(sets):
        present = load(layer.left, (state * sets + group) * WIDTH) > spread(0)
        if bits(present):
            tightest, score, base = spread(0), spread(0.0), (side * sets + group) * machines
            for j in range(machines):
                slack = spread(bench.floors[side, j]) - load(bench.idle, (base + j) * WIDTH)
                tightest = smaller(tightest, slack)
                x = soft / (real(slack) + soft)
                if bench.flags & 16:
                    x = x * x
                score = score + x
            present = present & (tightest >= spread(0))
            store(bench.scores, (side * sets + group) * WIDTH, score)
            best = where(present, smaller(best, load(bench.scores, (side * sets + group) * WIDTH)), best)
        bench.alive[side, group] = bits(present)
        count += _count_bits(bits(present))
    return count, least(best)


@kernel
def branch(
    ahead: Shop,
    behind: Shop,
    bench: Bench,
    layer: Ends,
    depth: int,
    state: int,
    size: int,
    entries: Array,
    count: int,
    cutoff: int,
) -> tuple[int, int]:
    """Lists the children of one side of each state from `state` on. Gives the next state and the new count."""
    sets, work = bench.alive.shape[1], 0
    while state < size and work < STEP_WORK and count + sets * WIDTH <= len(entries):
        work += 4 * (sets + 1) * len(ahead.free)
        for side in range(2):
            _time_side(behind if side else ahead, bench, layer, state, side)
        mode = bench.flags & 15
        if mode == 0:
            side = depth & 1
            _score_side(bench, layer, state, side)
        else:
            fronts, front_score = _score_side(bench, layer, state, 0)
            backs, back_score = _score_side(bench, layer, state, 1)
            if mode == 1:
                side = int(backs < fronts or (backs == fronts and back_score > front_score))
            elif mode == 2:
                side = int(back_score > front_score)
            elif mode == 3:
                side = int(backs < fronts or (backs == fronts and depth & 1))
            else:
                side = int(back_score < front_score)
        for group in range(sets):
            scores = load(bench.scores, (side * sets + group) * WIDTH)
            alive = bench.alive[side, group] & bits(spread(cutoff >> 32) > scores)
            while alive:
                kind = group * WIDTH + trailing_zeros(alive)
                alive &= alive - 1
                entries[count] = (
                    np.int64(bench.scores[side, kind]) << 32 | (2 * state + side) * sets * WIDTH + kind
                )
                count += 1
        state += 1
    return state, count


@inner
def _is_twin(layer: Ends, table: Array, state: int) -> bool:
    """Whether an earlier state has the same parts left and is no later on either side. Checks one only."""
    slot = (layer.keys[state] >> 20) & (len(table) - 1)
    other = table[slot]
    if other >= 0 and layer.keys[other] == layer.keys[state]:
        same = True
        for j in range(layer.slacks.shape[1]):
            same &= layer.clocks[other, 0, j] <= layer.clocks[state, 0, j]
            same &= layer.clocks[other, 1, j] <= layer.clocks[state, 1, j]
        for kind in range(layer.left.shape[1] if same else 0):
            same &= layer.left[other, kind] == layer.left[state, kind]
        if same:
            return True
    else:
        table[slot] = state
    return False


@kernel
def grow(
    ahead: Shop,
    behind: Shop,
    bench: Bench,
    parents: Ends,
    layer: Ends,
    table: Array,
    entries: Array,
    index: int,
    size: int,
) -> tuple[int, int]:
    """Makes states of the entries from `index` on, until the layer is full. Gives the next index and the size."""
    machines, kinds, work = len(ahead.free), layer.left.shape[1], 0
    while index < len(entries) and size < len(layer.keys) and work < STEP_WORK:
        pick = entries[index] & 0xFFFFFFFF
        parent, side, kind = pick // kinds >> 1, pick // kinds & 1, pick % kinds
        index, work = index + 1, work + 4 * machines + kinds // 4
        for first in range(0, kinds, WIDTH):
            store(layer.left, size * kinds + first, load(parents.left, parent * kinds + first))
        layer.left[size, kind] -= 1
        shop, cursors, ready = behind if side else ahead, bench.cursors[side], -NEVER_32
        for j in range(machines):
            free, machine = parents.clocks[parent, side, j], machines - 1 - j if side else j
            cursors[j] = seek(shop, cursors[j], free)
            was_open = free - shop.closed[cursors[j]]
            start = fit(shop, cursors, j, max(ready, free), shop.times[kind, j])
            ready = start + shop.times[kind, j]
            layer.clocks[size, side, j], layer.clocks[size, 1 - side, j] = (
                ready,
                parents.clocks[parent, 1 - side, j],
            )
            layer.slacks[size, machine] = parents.slacks[parent, machine] - (
                start - shop.closed[cursors[j]] - was_open
            )
        layer.keys[size], layer.picks[size] = parents.keys[parent] + bench.keys[kind], pick
        if not _is_twin(layer, table, size):
            size += 1
    return index, size
