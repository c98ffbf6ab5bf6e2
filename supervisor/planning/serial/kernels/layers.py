"""One layer of the search that appends a part at a time. It takes the whole model.

A state is the parts left, each machine's free time, the releases of the buffers and the last kind. It can
meet the target only if on each machine the work left fits in the open time between the first start and the
last end. The other end of the order supplies the last end, as `far` and `tails`, and perhaps `limits`.
"""

from dataclasses import dataclass

import numpy as np

from supervisor.planning.compiled.basics import STEP_WORK
from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, inline, inner, kernel, whole
from supervisor.planning.serial.kernels.mixes import LayerLimits, find, limit
from supervisor.planning.serial.kernels.shop import NEVER_64, SerialShop, fit


@dataclass(frozen=True)
class Layer(Bundle):
    clocks: Array
    """By state: the free times, and then the releases."""
    left: Array
    loads: Array
    """By state and machine: the work left, with the least changeover into each kind left."""
    needs: Array
    """The load, plus the open time that the far end loses. Added to a start, it must not pass zero."""
    lasts: Array
    """The kind appended last; -1 for a state that another dominates."""
    keys: Array
    picks: Array
    """The parent's index times the number of kinds, plus the kind appended."""
    chain: Array
    """The next state with the same hash."""


@dataclass(frozen=True)
class Rules(Bundle):
    tails: Array
    """By kind and machine: minus the open time at which it must end, if it comes last."""
    entries: Array
    """By kind and machine: the least changeover from another kind."""
    shortest: Array
    counts: Array
    keys: Array
    cursors: Array
    least_starts: Array
    least_costs: Array
    least_tails: Array
    """These three by machine, over the kinds that are left in the state that was last tightened."""
    softness: float


@inline
def _start(shop: SerialShop, rules: Rules, layer: Layer, state: int, j: int, ready: int, length: int) -> int:
    """A free time already allows for the next release."""
    return fit(shop, rules.cursors, j, max(ready, layer.clocks[state, j]), length)


@inner
def _tighten(shop: SerialShop, rules: Rules, layer: Layer, state: int, far: Array) -> bool:
    """Raises each free time to the earliest start of any part left. False if the target is out of reach."""
    machines, clocks = len(shop.free), layer.clocks
    least_starts, least_costs, least_tails = rules.least_starts, rules.least_costs, rules.least_tails
    for j in range(machines):
        least_starts[j] = least_costs[j] = least_tails[j] = NEVER_64
        if shop.depths[j]:
            clocks[state, j] = max(clocks[state, j], clocks[state, machines + shop.first_release[j]])
    for kind in range(len(shop.times)):
        if layer.left[state, kind]:
            pair, ready = shop.pairs[layer.lasts[state], kind], -NEVER_64
            for j in range(machines):
                changeover = shop.changeovers[pair, j]
                length = shop.times[kind, j] + changeover
                start = _start(shop, rules, layer, state, j, ready, length)
                ready = start + length
                cost = start - shop.closed[rules.cursors[j]] + changeover - rules.entries[kind, j]
                least_starts[j] = min(least_starts[j], start)
                least_costs[j] = min(least_costs[j], cost)
                least_tails[j] = min(least_tails[j], rules.tails[kind, j])
    for j in range(machines):
        layer.needs[state, j] = layer.loads[state, j] + max(least_tails[j], far[j])
        if least_costs[j] + layer.needs[state, j] > 0:
            return False
        clocks[state, j] = least_starts[j]
        for k in range(shop.depths[j]):
            place = machines + shop.first_release[j] + k
            clocks[state, place] = max(clocks[state, place], least_starts[j] + k * rules.shortest[j])
    return True


@inline
def _mix(rules: Rules, limits: LayerLimits, layer: Layer, state: int) -> int:
    mix = 0
    for kind in range(len(limits.strides)):
        mix += (rules.counts[kind] - layer.left[state, kind]) * limits.strides[kind]
    return mix


@inline
def _is_within(rules: Rules, limits: LayerLimits, layer: Layer, state: int) -> bool:
    """For a child that `propose` has found in the limits."""
    if len(limits.strides):
        found = find(limits, _mix(rules, limits, layer, state), layer.lasts[state])
        for j in range(len(rules.shortest)):
            if layer.clocks[state, j] > limit(limits, found, j):
                return False
    return True


@inline
def _append(shop: SerialShop, rules: Rules, parents: Layer, layer: Layer, state: int, pick: int) -> None:
    machines, kinds = len(shop.free), len(shop.times)
    parent, kind = pick // kinds, pick % kinds
    for other in range(kinds):
        layer.left[state, other] = parents.left[parent, other]
    layer.left[state, kind] -= 1
    pair, ready = shop.pairs[parents.lasts[parent], kind], -NEVER_64
    for j in range(machines):
        length = shop.times[kind, j] + shop.changeovers[pair, j]
        start = _start(shop, rules, parents, parent, j, ready, length)
        ready = layer.clocks[state, j] = start + length
        done = shop.times[kind, j] + (0 if layer.left[state, kind] else rules.entries[kind, j])
        layer.loads[state, j] = parents.loads[parent, j] - done
        if j > 0 and shop.depths[j - 1]:
            first, last = machines + shop.first_release[j - 1], machines + shop.first_release[j] - 1
            for place in range(first, last):
                layer.clocks[state, place] = parents.clocks[parent, place + 1]
            layer.clocks[state, last] = start + shop.lags[j - 1]
    layer.lasts[state], layer.picks[state] = kind, pick
    layer.keys[state] = parents.keys[parent] + rules.keys[kind]


@inline
def _same_parts(layer: Layer, one: int, other: int) -> bool:
    differences = 0
    for kind in range(layer.left.shape[1]):
        differences |= layer.left[one, kind] ^ layer.left[other, kind]
    return differences == 0


@inline
def _admit(shop: SerialShop, layer: Layer, table: Array, state: int) -> tuple[bool, int]:
    """Links the state in unless one with the same parts left is no later anywhere. Also gives the work."""
    last_matters = len(shop.changeovers) > 1
    slot = ((layer.keys[state] >> 20) + (layer.lasts[state] if last_matters else 0)) & (len(table) - 1)
    previous, other, work = -1, whole(table[slot]), 0
    while other >= 0:
        work += 2 + layer.clocks.shape[1] // 4
        beaten = False
        if layer.keys[other] == layer.keys[state] and (
            not last_matters or layer.lasts[other] == layer.lasts[state]
        ):
            sooner = later = False
            for place in range(layer.clocks.shape[1]):
                sooner |= layer.clocks[state, place] < layer.clocks[other, place]
                later |= layer.clocks[state, place] > layer.clocks[other, place]
            if not (sooner and later) and _same_parts(layer, state, other):
                if not sooner:
                    return False, work
                beaten = True
        if not beaten:
            previous = other
        else:
            layer.lasts[other] = -1
            if previous < 0:
                table[slot] = layer.chain[other]
            else:
                layer.chain[previous] = layer.chain[other]
        other = whole(layer.chain[other])
    layer.chain[state], table[slot] = table[slot], state
    return True, work


@kernel
def first_starts(shop: SerialShop, free: Array, cursors: Array, out: Array) -> None:
    """The open time of each kind's starts if it comes first, with the machines in reverse order."""
    machines = len(free)
    for kind in range(len(shop.times)):
        ready = -NEVER_64
        for j in range(machines):
            start = fit(shop, cursors, j, max(ready, free[j]), shop.times[kind, j])
            ready = start + shop.times[kind, j]
            out[kind, machines - 1 - j] = start - shop.closed[cursors[j]]


@kernel
def tighten_root(shop: SerialShop, rules: Rules, layer: Layer, far: Array) -> bool:
    return _tighten(shop, rules, layer, whole(0), far)


@kernel
def propose(
    shop: SerialShop,
    rules: Rules,
    limits: LayerLimits,
    layer: Layer,
    state: int,
    size: int,
    entries: Array,
    count: int,
    cutoff: int,
) -> tuple[int, int]:
    """Lists the children that can meet the target, from `state` on. Gives the next state and count."""
    machines, kinds, work = len(shop.free), len(shop.times), 0
    while state < size and work < STEP_WORK and count + kinds <= len(entries):
        mix, found = _mix(rules, limits, layer, state), whole(-1)
        for kind in range(kinds if layer.lasts[state] >= 0 else 0):
            if layer.left[state, kind]:
                work += machines
                if len(limits.strides):
                    found = find(limits, mix + limits.strides[kind], kind)
                    if found < 0:
                        continue
                pair, ready, score = shop.pairs[layer.lasts[state], kind], -NEVER_64, 0.0
                for j in range(machines):
                    changeover = shop.changeovers[pair, j]
                    length = shop.times[kind, j] + changeover
                    start = _start(shop, rules, layer, state, j, ready, length)
                    ready = start + length
                    cost = start - shop.closed[rules.cursors[j]] + changeover - rules.entries[kind, j]
                    slack = -(cost + layer.needs[state, j])
                    if found >= 0:
                        slack = min(slack, limit(limits, found, j) - ready)
                    if slack < 0:
                        break
                    score += 1 / (slack + rules.softness)
                else:
                    # Ties are common. Broken by the parts left, they spread the beam over many mixes.
                    noise = ((layer.keys[state] + rules.keys[kind]) >> 40) & 63
                    entry = (np.int64(np.float32(score).view(np.int32)) + noise) << 32 | state * kinds + kind
                    if entry < cutoff:
                        entries[count] = entry
                        count += 1
        work += kinds
        state += 1
    return state, count


@kernel
def settle(
    shop: SerialShop,
    rules: Rules,
    limits: LayerLimits,
    parents: Layer,
    layer: Layer,
    table: Array,
    far: Array,
    lost: Array,
    entries: Array,
    index: int,
    size: int,
    is_last: bool,
) -> tuple[int, int]:
    """Makes states of the entries from `index` on, until the layer is full. Gives next index and size.

    `lost` falls to the least open time that any of them has reached, plus its load, on each machine.
    """
    machines, work = len(shop.free), 0
    while index < len(entries) and size < len(layer.lasts) and work < STEP_WORK:
        _append(shop, rules, parents, layer, size, entries[index] & 0xFFFFFFFF)
        index += 1
        work += (len(shop.times) + 4) * machines + layer.clocks.shape[1]
        if is_last or (_tighten(shop, rules, layer, size, far) and _is_within(rules, limits, layer, size)):
            admitted, spent = _admit(shop, layer, table, size)
            work += spent
            if admitted:
                for j in range(0 if is_last else machines):
                    lost[j] = min(lost[j], rules.least_costs[j] + layer.loads[size, j])
                size += 1
    return index, size
