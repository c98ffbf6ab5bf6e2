"""What lets the exact search leave a state: a bound, or another state that is no later anywhere."""

from typing import Any, NamedTuple

import numpy as np

from supervisor.planning.cell.kernels.closed_time import between_windows
from supervisor.planning.cell.kernels.shop import NEVER, NONE, Floor, Shop, fields
from supervisor.planning.cell.kernels.timing import arrival, ways_of
from supervisor.planning.compiled.compiling import Array, inline, inner

SPAN = fields("machines head deadline is_harmless")
"""For an operation: its machines as bits, and the times between which a better plan has it. Taking it from
one machine to another, or forward into a gap, delays nothing if it `is_harmless`."""


class Notes(NamedTuple):
    spans: Array
    groups: Array
    """Sets of machines as bits, each of which has work that no other machine can take."""
    members: Array
    order_ends: Array
    least_into: Array
    """By product and machine: the shortest changeover from another product."""
    note: Array
    """A state: first what must be equal in another, and then its times."""
    memory: Array
    links: Array
    buckets: Array


@inline
def _open_time(shop: Shop, floor: Floor, machine: int, since: int, until: int) -> int:
    since = max(since, floor.machines[machine].free)
    time, index = max(0, until - since), floor.machines[machine].window
    while time and shop.windows[index].start < until:
        time -= max(0, min(until, shop.windows[index].end) - max(since, shop.windows[index].start))
        index += 1
    return time


@inline
def _overloaded(
    shop: Shop, floor: Floor, notes: Notes, group: int, count: int, since: int, until: int
) -> bool:
    """Whether the members that must lie between these times need more than the group's machines have."""
    work, products, first, last = 0, 0, NEVER, 0
    for index in range(count):
        op = notes.members[index]
        span = notes.spans[op]
        if span.head >= since and span.deadline <= until:
            work += shop.operations[op].least
            products |= 1 << shop.parts[shop.operations[op].part].product
            first, last = min(first, span.head), max(last, span.deadline)
    for machine in range(len(shop.machines)):
        if group >> machine & 1:
            work -= _open_time(shop, floor, machine, first, last)
        if group == 1 << machine and shop.machines[machine].changing:
            longest = 0
            for product in range(len(notes.least_into)):
                if products >> product & 1:
                    work += notes.least_into[product, machine]
                    longest = max(longest, notes.least_into[product, machine])
            work -= longest
    return work > 0


@inline
def _any_group_is_overloaded(shop: Shop, floor: Floor, notes: Notes) -> bool:
    for group in notes.groups:
        count = 0
        for op in range(len(shop.operations)):
            is_left = op >= floor.parts[shop.operations[op].part].next_op
            if is_left and shop.operations[op].least and not notes.spans[op].machines & ~group:
                notes.members[count], count = op, count + 1
        for index in range(2 * count if count > 1 else 0):
            span = notes.spans[notes.members[index // 2]]
            since, until = (span.head, NEVER) if index % 2 else (0, span.deadline)
            if _overloaded(shop, floor, notes, group, count, since, until):
                return True
    return False


@inline
def _free_from(shop: Shop, floor: Floor, part: int, machine: int) -> int:
    """Without a buffer, the part that lies on a machine keeps it until that part can go on."""
    state, facts = floor.machines[machine], shop.machines[machine]
    if state.holder in (NONE, part) or facts.first_place < facts.end_place:
        return int(state.free)
    holder, leaves = floor.parts[state.holder], NEVER
    for way in range(shop.operations[holder.next_op].first_way, shop.operations[holder.next_op].end_way):
        target = shop.ways[way].machine
        leaves = min(leaves, max(arrival(floor, state.holder, target), floor.machines[target].free))
    return leaves


@inline
def _after_cycles(shop: Shop, floor: Floor, way: int, end: int) -> int:
    """A lot's end, by the windows alone."""
    how = shop.ways[way]
    more, window = how.more, floor.machines[how.machine].window
    while more:
        while shop.windows[window].end <= end:
            window += 1
        fitting = min(more, max(0, shop.windows[window].start - end) // how.cycle)
        end, more = end + fitting * how.cycle, more - fitting
        if more:
            end, more = between_windows(shop, floor, how.machine, end, how.cycle)[1], more - 1
    return end


@inline
def _least_end(shop: Shop, floor: Floor, notes: Notes, part: int, clock: int) -> int:
    """If it had the cell to itself from now on. Notes each head."""
    state, end = floor.parts[part], 0
    ready = max(clock, min(state.ready, state.stay_ready))
    for op in range(state.next_op, shop.parts[part].end_op):
        head = end = next_ready = NEVER
        for way in range(*ways_of(shop, floor, op)):
            how = shop.ways[way]
            start = over = max(ready, _free_from(shop, floor, part, how.machine))
            if op == state.next_op:
                start = over = max(start, arrival(floor, part, how.machine))
            if not how.bypasses:
                start, over = between_windows(shop, floor, how.machine, start, how.length)
                over = _after_cycles(shop, floor, way, over)
            head, end = min(head, start), min(end, over)
            next_ready = min(next_ready, over + how.stay_transfer)
        notes.spans[op].head, ready = head, next_ready
    return end


@inner
def least_cost(shop: Shop, floor: Floor, notes: Notes, clock: int) -> tuple[int, int]:
    """Tardiness and makespan, by the routes alone. At the end of a plan it is the plan's cost."""
    tardiness, makespan = 0, floor.wave_ends[0].time
    for wave in range(len(floor.wave_ends)):
        makespan = max(makespan, floor.wave_ends[wave].time)
    for order in range(len(shop.orders)):
        notes.order_ends[order] = floor.order_ends[order].time
    for part in range(len(shop.parts)):
        end, order = _least_end(shop, floor, notes, part, clock), shop.parts[part].order
        notes.order_ends[order], makespan = max(notes.order_ends[order], end), max(makespan, end)
    for order in range(len(shop.orders) - 1):
        tardiness += shop.orders[order].weight * (notes.order_ends[order] - shop.orders[order].due)
    return tardiness, makespan


@inner
def has_room_for(shop: Shop, floor: Floor, notes: Notes, more_tardiness: int, makespan: int) -> bool:
    """After `least_cost`: whether the machines have the time for a plan that costs no more than this."""
    for part in range(len(shop.parts)):
        deadline, order = makespan, shop.parts[part].order
        if shop.orders[order].weight:
            deadline = min(deadline, notes.order_ends[order] + more_tardiness // shop.orders[order].weight)
        for op in range(floor.parts[part].next_op, shop.parts[part].end_op):
            notes.spans[op].deadline = deadline - shop.operations[op].tail
    return not _any_group_is_overloaded(shop, floor, notes)


@inline
def _write_note(shop: Shop, floor: Floor, note: Array, keys: int, clock: int) -> None:
    key, time = 0, keys
    for order in range(len(shop.orders)):
        note[time + order] = -1
    for part in range(len(shop.parts)):
        if floor.parts[part].next_op < shop.parts[part].end_op:
            note[time + shop.parts[part].order] = 0
    sunk = 0
    for order in range(len(shop.orders)):
        late = shop.orders[order].weight * (floor.order_ends[order].time - shop.orders[order].due)
        sunk, note[time] = (sunk + late, 0) if note[time] else (sunk, late)
        time += 1
    note[time], note[time + 1], note[time + 2] = sunk, clock, clock
    for wave in range(len(floor.wave_ends)):
        note[time + 2] = max(note[time + 2], floor.wave_ends[wave].time)
    time += 3
    for part in range(len(shop.parts)):
        state = floor.parts[part]
        note[key], note[key + 1], note[key + 2], note[time], note[time + 1] = state.next_op, NONE, NONE, 0, 0
        if state.next_op < shop.parts[part].end_op:
            note[time], note[time + 1] = max(clock, state.ready), max(clock, state.stay_ready)
            if state.machine != NONE and (
                note[time] != note[time + 1] or shop.machines[state.machine].limited
            ):
                note[key + 1] = 2 * state.machine + (state.place != NONE)
            if shop.machines[0].in_turn and state.ahead != NONE:
                is_there = floor.parts[state.ahead].next_op < shop.parts[state.ahead].end_op
                note[key + 2] = state.ahead if is_there else NONE
        key, time = key + 3, time + 2
    for machine in range(len(shop.machines)):
        on = floor.machines[machine]
        note[key], note[key + 1] = (
            on.product * shop.machines[machine].changing,
            on.job * shop.machines[machine].sets_up,
        )
        note[key + 2], note[time] = on.awaits, max(clock, on.free)
        key, time = key + 3, time + 1
    for tool in range(len(shop.tools)):
        note[key], note[time], key, first = floor.tools[tool].absence, clock, key + 1, time + 1
        time = first
        for unit in range(shop.tools[tool].first_unit, shop.tools[tool].end_unit):
            free, place = (
                max(clock, floor.units[unit].free) if floor.units[unit].holder == NONE else NEVER,
                time,
            )
            if floor.units[unit].is_planned and shop.tools[tool].is_counted:
                note[first - 1] = max(note[first - 1], free)
            while place > first and note[place - 1] > free:
                note[place], place = note[place - 1], place - 1
            note[place], time = free, time + 1
    for group in range(len(floor.groups)):
        note[key] = floor.groups[group]
        key += 1
    for slot in range(len(shop.slots)):
        note[key] = floor.slots[slot] == NEVER
        note[time] = note[key] * max(
            shop.slots[slot].earliest, floor.machines[shop.slots[slot].machine].clear
        )
        key, time = key + 1, time + 1


@inner
def is_dominated(shop: Shop, floor: Floor, notes: Notes, state: Any, clock: int) -> bool:
    """By a state that was seen before. Otherwise this one is remembered, while there is memory."""
    note, code = notes.note, np.uint64(0)
    _write_note(shop, floor, note, state.keys, clock)
    for index in range(state.keys):
        code = (code + np.uint64(note[index] + 2)) * np.uint64(0x9E3779B97F4A7C15)
    bucket = np.int64(code >> np.uint64(33)) % len(notes.buckets)
    row, own = notes.buckets[bucket], NONE
    while row:
        earlier = later = False
        for index in range(len(note)):
            other = notes.memory[row, index]
            differs = index < state.keys and other != note[index]
            earlier, later = (
                earlier or differs or note[index] < other,
                later or differs or note[index] > other,
            )
            if earlier and later:
                break
        if not earlier:
            return True
        own, row = row if not later else own, notes.links[row]
    if own == NONE and state.remembered + 1 < len(notes.links):
        own = state.remembered = state.remembered + 1
        notes.links[own], notes.buckets[bucket] = notes.buckets[bucket], own
    for index in range(len(note) if own != NONE else 0):
        notes.memory[own, index] = note[index]
    return False
