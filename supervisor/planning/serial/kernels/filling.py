"""One layer of the beam that keeps a line with short buffers full, with sixteen kinds to a set of lanes.

It takes windows and buffers, but no changeovers. A state's loss is the time that its machines have stood idle
or blocked, less the prices of its parts.
"""

from dataclasses import dataclass

import numpy as np

from supervisor.planning.compiled.basics import STEP_WORK
from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, inline, kernel
from supervisor.planning.compiled.lanes import WIDTH, Lanes, bits, first_lane, larger, load, spread, store
from supervisor.planning.serial.kernels.shop import NEVER_32, SerialShop, fit, fit_lanes, seek


@dataclass(frozen=True)
class Fronts(Bundle):
    clocks: Array
    """By state: when each machine can start its next part, and then the releases."""
    left: Array
    """By state and kind, padded to whole sets of lanes."""
    losses: Array
    picks: Array
    """The parent's index times the padded number of kinds, plus the kind."""


@dataclass(frozen=True)
class Goods(Bundle):
    columns: Array
    """The times, by set of kinds, machine and lane."""
    credits: Array
    """By kind: its work on all machines, and its price."""
    scores: Array
    cursors: Array


@inline
def _clocks_after(shop: SerialShop, goods: Goods, layer: Fronts, state: int, group: int) -> Lanes:
    """Their sum, for each of these kinds. It may wrap round, as only differences count."""
    machines, windows = len(shop.free), len(shop.opens) > 2 * len(shop.free)
    ready, total = spread(-NEVER_32), spread(0)
    for j in range(machines):
        start = larger(ready, spread(layer.clocks[state, j]))
        length = load(goods.columns, (group * machines + j) * WIDTH)
        if windows:
            start = fit_lanes(shop, goods.cursors[j], start, length)
        if j and shop.depths[j - 1] == 1:
            ready = start + spread(shop.lags[j - 1])
        elif j and shop.depths[j - 1]:
            ready = larger(ready, spread(layer.clocks[state, machines + shop.first_release[j - 1] + 1]))
        total = total + ready if j else total
        ready = start + length
    return total + ready


@kernel
def weigh(
    shop: SerialShop,
    goods: Goods,
    layer: Fronts,
    state: int,
    size: int,
    entries: Array,
    count: int,
    cutoff: int,
) -> tuple[int, int]:
    """Lists the children of the states from `state` on. Gives the next state and the new count."""
    machines, kinds, work = len(shop.free), layer.left.shape[1], 0
    while state < size and work < STEP_WORK and count + kinds <= len(entries):
        loss = layer.losses[state]
        for j in range(machines):
            loss -= layer.clocks[state, j]
            goods.cursors[j] = seek(shop, goods.cursors[j], layer.clocks[state, j])
        for first in range(0, kinds, WIDTH):
            present = bits(load(layer.left, state * kinds + first) > spread(0))
            if present:
                work += machines // 2 + 1
                scores = _clocks_after(shop, goods, layer, state, first // WIDTH)
                scores = scores + spread(loss) - load(goods.credits, first)
                store(goods.scores, 0, scores)
                alive = present & bits(spread(cutoff >> 32) > scores)
                while alive:
                    lane = first_lane(alive)
                    entries[count] = np.int64(goods.scores[lane]) << 32 | state * kinds + first + lane
                    alive, count = alive & alive - 1, count + 1
        state += 1
    return state, count


@kernel
def extend(shop: SerialShop, goods: Goods, parents: Fronts, layer: Fronts, entries: Array) -> None:
    """Makes a state of each entry."""
    machines, kinds = len(shop.free), layer.left.shape[1]
    for state in range(len(entries)):
        pick = layer.picks[state] = entries[state] & 0xFFFFFFFF
        parent, kind, ready = pick // kinds, pick % kinds, -NEVER_32
        layer.losses[state] = (entries[state] >> 32) - (entries[0] >> 32)
        for first in range(0, kinds, WIDTH):
            store(layer.left, state * kinds + first, load(parents.left, parent * kinds + first))
        layer.left[state, kind] -= 1
        for j in range(machines):
            start = fit(shop, goods.cursors, j, max(ready, parents.clocks[parent, j]), shop.times[kind, j])
            ready = layer.clocks[state, j] = start + shop.times[kind, j]
            if j and shop.depths[j - 1]:
                first, last = machines + shop.first_release[j - 1], machines + shop.first_release[j] - 1
                for place in range(first, last):
                    layer.clocks[state, place] = parents.clocks[parent, place + 1]
                layer.clocks[state, last] = start + shop.lags[j - 1]
                layer.clocks[state, j - 1] = max(layer.clocks[state, j - 1], layer.clocks[state, first])
