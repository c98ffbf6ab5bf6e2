"""One layer of the beam that grows an order from both ends, with sixteen kinds to a set of lanes.

It takes windows, but no buffers and no changeovers. The back of the order is timed in the mirror, from the
target. A machine's slack is the open time between the two ends, less the work left. Side 0 is the front.
"""

from dataclasses import dataclass

import numpy as np

from supervisor.planning.compiled.basics import STEP_WORK
from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, inline, inner, kernel, whole
from supervisor.planning.compiled.lanes import (
    WIDTH,
    bits,
    first_lane,
    larger,
    least,
    load,
    real,
    smaller,
    spread,
    store,
    where,
)
from supervisor.planning.serial.kernels.shop import NEVER_32, Shop, fit, fit_lanes, seek


@dataclass(frozen=True)
class Ends(Bundle):
    clocks: Array
    """By state, side and that side's machine: the free time."""
    slacks: Array
    left: Array
    """By state and kind, padded to whole sets of lanes."""
    keys: Array
    picks: Array
    """(The parent's index times two, plus the side) times the padded number of kinds, plus the kind."""


@dataclass(frozen=True)
class Bench(Bundle):
    columns: Array
    """The times, by side, set of kinds, machine and lane."""
    idle: Array
    """Likewise: the open time that a machine stands idle before that kind."""
    least_idle: Array
    """By side, machine and lane."""
    floors: Array
    scores: Array
    alive: Array
    front_cursors: Array
    back_cursors: Array
    keys: Array
    softness: float
    """A score is the sum over the machines of 1 / (slack + softness), so the tightest count most."""
    side: Array


@inline
def _time_side(shop: Shop, bench: Bench, layer: Ends, state: int, side: int) -> None:
    machines, sets = len(shop.free), bench.alive.shape[1]
    cursors = bench.back_cursors if side else bench.front_cursors
    windows = len(shop.opens) > 2 * machines
    for j in range(machines):
        store(bench.least_idle, j * WIDTH, spread(NEVER_32))
        if windows:
            cursors[j] = seek(shop, cursors[j], layer.clocks[state, side, j])
    for group in range(sets):
        present = load(layer.left, (state * sets + group) * WIDTH) > spread(0)
        if bits(present):
            ready, base = spread(-NEVER_32), (side * sets + group) * machines
            for j in range(machines):
                free, length = spread(layer.clocks[state, side, j]), load(bench.columns, (base + j) * WIDTH)
                start = larger(ready, free)
                if windows:
                    start, closed = fit_lanes(shop, cursors[j], start, length)
                    free = free + closed
                ready, idle = start + length, start - free
                store(bench.idle, (base + j) * WIDTH, idle)
                fewest = load(bench.least_idle, j * WIDTH)
                store(bench.least_idle, j * WIDTH, where(present, smaller(fewest, idle), fewest))
    for j in range(machines):
        # What the other side may use up: this one loses at least its least idle time.
        slack = layer.slacks[state, machines - 1 - j if side else j]
        bench.floors[1 - side, machines - 1 - j] = slack - least(load(bench.least_idle, j * WIDTH))


@inner
def _score_side(bench: Bench, layer: Ends, state: int, side: int) -> int:
    """Scores the children that can meet the target, and gives the best score. Less is better."""
    machines, sets = layer.slacks.shape[1], bench.alive.shape[1]
    best, soft = spread(0x7FFFFFFF), spread(bench.softness)
    for group in range(sets):
        present = load(layer.left, (state * sets + group) * WIDTH) > spread(0)
        if bits(present):
            tightest, score, base = spread(0), spread(0.0), (side * sets + group) * machines
            for j in range(machines):
                slack = spread(bench.floors[side, j]) - load(bench.idle, (base + j) * WIDTH)
                tightest = smaller(tightest, slack)
                score = score + soft / (real(slack) + soft)
            present = present & (tightest >= spread(0))
            store(bench.scores, (side * sets + group) * WIDTH, score)
            best = where(present, smaller(best, load(bench.scores, (side * sets + group) * WIDTH)), best)
        bench.alive[side, group] = bits(present)
    score_bits: int = least(best)
    return score_bits


@inner
def _time_sides(ahead: Shop, behind: Shop, bench: Bench, layer: Ends, state: int) -> None:
    for side in range(2):
        _time_side(behind if side else ahead, bench, layer, state, side)


@kernel
def branch(
    ahead: Shop,
    behind: Shop,
    bench: Bench,
    layer: Ends,
    state: int,
    size: int,
    entries: Array,
    count: int,
    cutoff: int,
) -> tuple[int, int]:
    """Lists the children of the states from `state` on. Gives the next state and the new count.

    The whole layer grows on one side, so that its scores can be compared. That is the side whose best
    child is worse: what must be lost anyway is best lost early, while the other side can still adapt.
    """
    sets, work = bench.alive.shape[1], 0
    if state == 0:
        _time_sides(ahead, behind, bench, layer, state)
        bench.side[0] = _score_side(bench, layer, state, whole(1)) > _score_side(
            bench, layer, state, whole(0)
        )
    side = bench.side[0]
    while state < size and work < STEP_WORK and count + sets * WIDTH <= len(entries):
        work += 4 * (sets + 1) * len(ahead.free)
        _time_sides(ahead, behind, bench, layer, state)
        _score_side(bench, layer, state, side)
        for group in range(sets):
            scores = load(bench.scores, (side * sets + group) * WIDTH)
            alive = bench.alive[side, group] & bits(spread(cutoff >> 32) > scores)
            while alive:
                kind = group * WIDTH + first_lane(alive)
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
    """Makes states of the entries from `index` on, until the layer is full. Gives next index and size."""
    machines, kinds, work = len(ahead.free), layer.left.shape[1], 0
    while index < len(entries) and size < len(layer.keys) and work < STEP_WORK:
        pick = entries[index] & 0xFFFFFFFF
        parent, side, kind = pick // kinds >> 1, pick // kinds & 1, pick % kinds
        index, work = index + 1, work + 4 * machines + kinds // 4
        for first in range(0, kinds, WIDTH):
            store(layer.left, size * kinds + first, load(parents.left, parent * kinds + first))
        layer.left[size, kind] -= 1
        shop, cursors, ready = (
            behind if side else ahead,
            bench.back_cursors if side else bench.front_cursors,
            -NEVER_32,
        )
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
