"""Finds the best places for sixteen parts at once. It takes windows and buffers, but no changeovers.

For a target makespan, a backward pass gives each operation's latest start. A place meets the target exactly
when the inserted part leaves the others those starts, so one forward pass judges all places.
"""

from dataclasses import dataclass

from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, flag, inline, inner
from supervisor.planning.compiled.lanes import WIDTH, Lanes, bits, larger, load, spread, store, where
from supervisor.planning.serial.kernels.shop import NEVER_32, SerialShop, fit_lanes


@dataclass(frozen=True)
class Sweep(Bundle):
    """Lane by lane: where the part is, a place barred to it, a target; then its best place and slack."""

    ahead: SerialShop
    behind: SerialShop
    origins: Array
    barred: Array
    targets: Array
    places: Array
    slacks: Array
    moved: Array
    """The times of the part that moves, by machine and lane."""
    heads: Array
    tails: Array
    """The latest starts, in the mirror's terms, by position, machine and lane."""
    rooms: Array
    """By position, machine and lane: when the buffer after that machine has room."""
    cursors: Array


@inline
def _end(shop: SerialShop, cursors: Array, j: int, start: Lanes, length: Lanes) -> Lanes:
    """The starts of one machine must never decrease from call to call."""
    if bits(start + length > spread(shop.opens[cursors[j]])):
        while bits(spread(shop.closes[cursors[j]]) > start) == 0:
            cursors[j] += 1
        start = fit_lanes(shop, cursors[j], start, length)
    return start + length


@inline
def _backward(sweep: Sweep, order: Array, size: int, windows: bool, buffers: bool) -> None:
    shop, machines = sweep.behind, len(sweep.cursors)
    origins, row = load(sweep.origins, 0), machines * WIDTH
    for j in range(machines):
        sweep.cursors[j] = shop.first_window[j]
        store(sweep.tails, (size - 1) * row + j * WIDTH, spread(0) - load(sweep.targets, 0))
    for k in range(size - 2, -1, -1):
        stays, ready = origins > spread(k), spread(-NEVER_32)
        this, following = order[k], order[k + 1]
        for j in range(machines):
            length = where(stays, spread(shop.times[this, j]), spread(shop.times[following, j]))
            start = larger(ready, load(sweep.tails, (k + 1) * row + j * WIDTH))
            if buffers and j + 1 < machines:
                depth = sweep.ahead.depths[machines - 2 - j]
                if 0 < depth < size - 1 - k:
                    waiting = load(sweep.tails, (k + depth) * row + (j + 1) * WIDTH)
                    start = larger(start, waiting + spread(sweep.ahead.lags[machines - 2 - j]) - length)
            ready = _end(shop, sweep.cursors, j, start, length) if windows else start + length
            store(sweep.tails, k * row + j * WIDTH, ready)


@inline
def _blocked(sweep: Sweep, k: int, size: int, j: int, start: Lanes) -> Lanes:
    """How late the buffer after machine j makes the parts from position k on. The moved part comes before
    them, and starts on the next machine at `start`."""
    machines, depth, late = len(sweep.cursors), sweep.ahead.depths[j], spread(-2 * NEVER_32)
    for ahead in range(k, min(k + depth, size - 1)):
        room = start + spread(sweep.ahead.lags[j])
        if ahead < k + depth - 1:
            room = load(sweep.rooms, ((ahead + 1) * machines + j) * WIDTH)
        late = larger(late, room + load(sweep.tails, ((ahead + 1) * machines - 1 - j) * WIDTH))
    return late


@inline
def _forward(sweep: Sweep, order: Array, size: int, windows: bool, buffers: bool) -> None:
    shop, machines = sweep.ahead, len(sweep.cursors)
    origins, row = load(sweep.origins, 0), machines * WIDTH
    for j in range(machines):
        sweep.cursors[j] = shop.first_window[j]
        store(sweep.heads, j * WIDTH, spread(shop.free[j]))
        for k in range(shop.depths[j]):
            store(sweep.rooms, k * row + j * WIDTH, spread(shop.releases[shop.first_release[j] + k]))
        for lane in range(WIDTH):
            sweep.moved[j * WIDTH + lane] = shop.times[order[sweep.origins[lane]], j]
    barred = load(sweep.barred, 0)
    places, lowest, lowest_sum = origins, spread(2 * NEVER_32), spread(0)
    for k in range(size):
        stays, ready, inserted = origins > spread(k), spread(0), spread(0)
        late, late_sum = spread(-2 * NEVER_32), spread(0)
        this, following = order[k], order[min(k + 1, size - 1)]
        for j in range(machines):
            free, length = load(sweep.heads, j * WIDTH), load(sweep.moved, j * WIDTH)
            if buffers and shop.depths[j]:
                free = larger(free, load(sweep.rooms, k * row + j * WIDTH))
            inserted = larger(inserted, free)
            if windows:
                inserted = fit_lanes(shop, sweep.cursors[j], inserted, length)
            feeds = buffers and j > 0 and shop.depths[j - 1] > 0
            if feeds:
                late = larger(late, _blocked(sweep, k, size, j - 1, inserted))
            inserted = inserted + length
            lateness = inserted + load(sweep.tails, k * row + (machines - 1 - j) * WIDTH)
            late, late_sum = larger(late, lateness), late_sum + lateness
            length = where(stays, spread(shop.times[this, j]), spread(shop.times[following, j]))
            start = larger(ready, free)
            ready = _end(shop, sweep.cursors, j, start, length) if windows else start + length
            store(sweep.heads, j * WIDTH, ready)
            if feeds:
                room = ready - length + spread(shop.lags[j - 1])
                store(sweep.rooms, (k + shop.depths[j - 1]) * row + (j - 1) * WIDTH, room)
        # Of two places that are equally late, the one that is less tight on the other machines wins.
        better = ((lowest > late) | ((lowest == late) & (lowest_sum > late_sum))) & (barred != spread(k))
        places = where(better, spread(k), places)
        lowest, lowest_sum = where(better, late, lowest), where(better, late_sum, lowest_sum)
    store(sweep.places, 0, places)
    store(sweep.slacks, 0, spread(0) - lowest)


@inline
def has_windows(shop: SerialShop) -> bool:
    return len(shop.opens) > 2 * len(shop.free)


@inner
def sweep_order(sweep: Sweep, order: Array, size: int) -> None:
    windows = has_windows(sweep.ahead)
    # Compiled twice, so that a line without buffers pays nothing for them.
    if len(sweep.rooms):
        _backward(sweep, order, size, windows, flag(True))
        _forward(sweep, order, size, windows, flag(True))
    else:
        _backward(sweep, order, size, windows, flag(False))
        _forward(sweep, order, size, windows, flag(False))
