"""One layer of the two passes that narrow down when each mix of parts can be over, if a target is to be met.

A state is the parts made so far and the last of them. For each machine it holds a time for each of the next
parts, as many as the buffer after it reaches: the earliest start in the pass ahead, and the latest in the
pass back. Each time is the best over all orders, so the states are few, and no order that meets the target
is lost.
"""

from dataclasses import dataclass

from supervisor.planning.compiled.basics import STEP_WORK
from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, inline, kernel, whole
from supervisor.planning.serial.kernels.shop import NEVER_64, SerialShop, fit, fit_backward

KIND_BITS = 4
"""A key is the number of its mix, and below that the last kind, or the number of kinds for none."""
_KIND_MASK = 2**KIND_BITS - 1


@dataclass(frozen=True)
class Mixes(Bundle):
    """The states with one number of parts made, sorted by key."""

    keys: Array
    starts: Array
    """By state and place. Each machine's places begin with its next part."""


@dataclass(frozen=True)
class LayerLimits(Bundle):
    """What is kept of a layer. Without strides it limits nothing."""

    strides: Array
    keys: Array
    starts: Array
    """By state and machine: the next part's, without its low bits and rounded to the safe side."""
    low_bits: int


@dataclass(frozen=True)
class Ground(Bundle):
    strides: Array
    """By kind: what one part adds to the number of a mix."""
    first_places: Array
    blocks: Array
    """By machine: 1 if its last place waits for a start on the machine after it."""
    shortest: Array
    least_changeovers: Array
    """By set of kinds, last kind and machine."""
    done_at: Array
    """By machine, whether the work counts changeovers, and cell of work: when that can be done."""
    cell_bits: int
    next_states: Array
    """By kind: the next state to look at in the layer before."""
    next_mixes: Array
    """Going back: the mix that this state leads to."""
    work: Array
    floors: Array
    timed: Array
    """By place, for the part that is being tried."""
    cursors: Array


@inline
def find(limits: LayerLimits, mix: int, kind: int) -> int:
    """The state, or -1 if no order with this beginning meets the target."""
    key, low, high = mix << KIND_BITS | kind, 0, len(limits.keys)
    while low < high:
        middle = (low + high) // 2
        if limits.keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low if low < len(limits.keys) and limits.keys[low] == key else -1


@inline
def limit(limits: LayerLimits, state: int, j: int) -> int:
    return whole(limits.starts[state, j]) << limits.low_bits


@inline
def _next_mix(ground: Ground, later: Mixes) -> int:
    """Taking one kind away keeps the keys in order, so the least of the kinds' next mixes comes next."""
    least = NEVER_64
    for kind in range(len(ground.strides)):
        state = ground.next_states[kind]
        while state < len(later.keys) and later.keys[state] & _KIND_MASK != kind:
            state += 1
        mix = (later.keys[state] >> KIND_BITS) - ground.strides[kind] if state < len(later.keys) else NEVER_64
        ground.next_states[kind], ground.next_mixes[kind], least = state, mix, min(least, mix)
    return least


@inline
def _sum_work(shop: SerialShop, ground: Ground, mix: int) -> int:
    """Gives the set of kinds in the mix."""
    present = 0
    for j in range(len(shop.free)):
        ground.work[j] = 0
    for kind in range(len(ground.strides) - 1, -1, -1):
        if mix >= ground.strides[kind]:
            count = mix // ground.strides[kind]
            mix, present = mix - count * ground.strides[kind], present | 1 << kind
            for j in range(len(shop.free)):
                ground.work[j] += count * shop.times[kind, j]
    return present


@inline
def _done_at(ground: Ground, j: int, curve: int, work: int) -> int:
    cell = work >> ground.cell_bits
    moment: int = ground.done_at[j, curve, cell] + work - (cell << ground.cell_bits)
    return moment


@inline
def _set_floors(ground: Ground, earliest: LayerLimits, mix: int, present: int, last: int) -> bool:
    """When each machine can take the next part. False if the pass ahead did not get here."""
    found = find(earliest, mix, last)
    if found < 0 and len(earliest.strides):
        return False
    for j in range(len(ground.work)):
        changed = ground.work[j] + ground.least_changeovers[present, last, j] if mix else 0
        floor = max(_done_at(ground, j, whole(0), ground.work[j]), _done_at(ground, j, whole(1), changed))
        ground.floors[j] = max(floor, limit(earliest, found, j)) if found >= 0 else floor
    return True


@inline
def _time_back(
    shop: SerialShop, ground: Ground, later: Mixes, state: int, pair: int, kind: int, due: int
) -> bool:
    """Times the part that leads to this state. False if the parts before it end too late for that."""
    for j in range(len(shop.free) - 1, -1, -1):
        length, first = shop.times[kind, j] + shop.changeovers[pair, j], ground.first_places[j]
        end = min(due, later.starts[state, first])
        if j and ground.blocks[j - 1]:
            end = min(end, later.starts[state, first - 1] - shop.lags[j - 1] + length)
        due = ground.timed[first] = fit_backward(shop, ground.cursors, j, end, length)
        if due < ground.floors[j]:
            return False
    return True


@inline
def _keep_latest(ground: Ground, later: Mixes, source: int, layer: Mixes, state: int) -> None:
    for j in range(len(ground.blocks)):
        first = ground.first_places[j]
        layer.starts[state, first] = max(layer.starts[state, first], ground.timed[first])
        for place in range(first + 1, ground.first_places[j + 1]):
            layer.starts[state, place] = max(layer.starts[state, place], later.starts[source, place - 1])


# Not split. Its loops over states, kinds and machines share the count of work at which it must return.
@kernel
def step_back(  # noqa: C901
    shop: SerialShop,
    ground: Ground,
    later: Mixes,
    earliest: LayerLimits,
    layer: Mixes,
    size: int,
    target: int,
) -> tuple[int, int, bool]:
    """Adds states with one part less than the later ones. Gives the size, the work, and if that is all."""
    machines, kinds, places, work = len(shop.free), len(ground.strides), len(ground.timed), 0
    while work < STEP_WORK and size + kinds <= len(layer.keys):
        mix = _next_mix(ground, later)
        if mix == NEVER_64:
            return size, work, True
        present = _sum_work(shop, ground, mix)
        work += kinds * (machines + 4)
        for last in range(kinds + 1):
            if (present >> last & 1 if mix else last == kinds) and _set_floors(
                ground, earliest, mix, present, last
            ):
                alive = False
                for kind in range(kinds):
                    if ground.next_mixes[kind] == mix:
                        work, source = work + machines, ground.next_states[kind]
                        if _time_back(shop, ground, later, source, shop.pairs[last, kind], kind, target):
                            for place in range(0 if alive else places):
                                layer.starts[size, place] = -NEVER_64
                            _keep_latest(ground, later, source, layer, size)
                            work, alive = work + places // 2, True
                if alive:
                    layer.keys[size] = mix << KIND_BITS | last
                    size += 1
        for kind in range(kinds):
            ground.next_states[kind] += ground.next_mixes[kind] == mix
    return size, work, False


@inline
def _time_ahead(shop: SerialShop, ground: Ground, earlier: Mixes, state: int, kind: int) -> None:
    """Times a part after this state, and then the parts after it as if they were the quickest."""
    pair, ready, timed = shop.pairs[earlier.keys[state] & _KIND_MASK, kind], -NEVER_64, ground.timed
    for j in range(len(shop.free)):
        length, first = shop.times[kind, j] + shop.changeovers[pair, j], ground.first_places[j]
        start = fit(shop, ground.cursors, j, max(ready, earlier.starts[state, first]), length)
        ready = ground.floors[j] = start + length
        for place in range(first + 1, ground.first_places[j + 1]):
            timed[place - 1] = earlier.starts[state, place]
        timed[ground.first_places[j + 1] - 1] = ready
        if j and ground.blocks[j - 1]:
            timed[first - 1] = start + shop.lags[j - 1]
    ready = -NEVER_64
    for j in range(len(shop.free)):
        free, first = max(ready, ground.floors[j]), ground.first_places[j]
        for place in range(first, ground.first_places[j + 1]):
            timed[place] = fit(shop, ground.cursors, j, max(free, timed[place]), ground.shortest[j])
            free = timed[place] + ground.shortest[j]
        ready = timed[first] + ground.shortest[j]


@inline
def _is_in_time(ground: Ground, latest: LayerLimits, state: int) -> bool:
    late = False
    for j in range(len(ground.blocks)):
        late |= ground.timed[ground.first_places[j]] > limit(latest, state, j)
    return not late


@kernel
def step_ahead(
    shop: SerialShop, ground: Ground, earlier: Mixes, latest: LayerLimits, layer: Mixes, size: int, state: int
) -> tuple[int, int, int]:
    """Adds those of the latest states, from this one on, that an earlier one reaches in time.

    Gives the size, the work, and the next state.
    """
    places, work = len(ground.timed), 0
    while work < STEP_WORK and state < len(latest.keys):
        kind = latest.keys[state] & _KIND_MASK
        mix = (latest.keys[state] >> KIND_BITS) - ground.strides[kind]
        source = ground.next_states[kind]
        alive = False
        while source < len(earlier.keys) and earlier.keys[source] >> KIND_BITS <= mix:
            if earlier.keys[source] >> KIND_BITS == mix:
                _time_ahead(shop, ground, earlier, source, kind)
                work += 2 * places
                if _is_in_time(ground, latest, state):
                    for place in range(places):
                        kept = layer.starts[size, place] if alive else NEVER_64
                        layer.starts[size, place] = min(kept, ground.timed[place])
                    alive = True
            source += 1
        if alive:
            layer.keys[size] = latest.keys[state]
            size += 1
        ground.next_states[kind], state, work = source, state + 1, work + 2
    return size, work, state
