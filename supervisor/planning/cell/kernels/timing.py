"""The rules of one start. Every search for a cell builds its plans by `earliest` and `begin` alone.

A place in a buffer is a token that carries the time from which it is free. So starts may be played in any
order in which each finds its room, and sorted by their times they are such an order again.
"""

from typing import Any

from supervisor.planning.cell.kernels.closed_time import (
    around_slots,
    between_windows,
    end_of_lot,
    further_cycles,
    pass_closed_time,
    place_slots_before,
)
from supervisor.planning.cell.kernels.shop import NEVER, NONE, Floor, Shop
from supervisor.planning.compiled.compiling import Array, flag, inline


@inline
def free_place(shop: Shop, floor: Floor, machine: int) -> int:
    """The place of its stage that has been free longest."""
    found, since = NONE, NEVER
    for place in range(shop.machines[machine].first_place, shop.machines[machine].end_place):
        if floor.places[place].holder == NONE and floor.places[place].free < since:
            found, since = place, floor.places[place].free
    return found


@inline
def _room(shop: Shop, floor: Floor, part: int, machine: int, ready: int) -> tuple[int, int]:
    """From when the part before is off the machine or has a place to go, and by which start. Or NEVER."""
    state = floor.machines[machine]
    if state.holder == part or (state.holder == NONE and state.left <= ready):
        return ready, NONE
    since, cause = (state.left, state.left_by) if state.holder == NONE else (NEVER, NONE)
    place = free_place(shop, floor, machine)
    if place != NONE and floor.places[place].free < since:
        return floor.places[place].free, floor.places[place].freed_by
    return since, cause


@inline
def length_of(shop: Shop, floor: Floor, part: int, way: int) -> int:
    machine, length = shop.ways[way].machine, shop.ways[way].length
    last, product = floor.machines[machine].product, shop.parts[part].product
    if length and shop.machines[machine].changing and last != NONE:
        row = shop.products[product].again
        if last != product:
            row = shop.pairs[shop.products[last].before, shop.products[product].after]
        length += shop.changeovers[row, machine]
    if shop.ways[way].setup and floor.machines[machine].job != shop.operations[floor.parts[part].next_op].job:
        length += shop.ways[way].setup
    return int(length)


@inline
def ways_of(shop: Shop, floor: Floor, op: int) -> tuple[int, int]:
    """The range of those that are still open to it."""
    facts = shop.operations[op]
    if facts.group != NONE and floor.groups[facts.group] != NONE:
        return facts.first_way + floor.groups[facts.group], facts.first_way + floor.groups[facts.group] + 1
    return facts.first_way, facts.end_way


@inline
def waits_for_its_turn(shop: Shop, floor: Floor, part: int, machine: int) -> bool:
    ahead = floor.parts[part].ahead
    if not shop.machines[machine].in_turn or ahead == NONE:
        return False
    steps_left = shop.parts[part].end_op - floor.parts[part].next_op
    return bool(shop.parts[ahead].end_op - floor.parts[ahead].next_op >= steps_left)


@inline
def arrival(floor: Floor, part: int, machine: int) -> int:
    state = floor.parts[part]
    return int(state.stay_ready if state.machine == machine else state.ready)


@inline
def earliest(
    shop: Shop, floor: Floor, wishes: Array, part: int, way: int, clock: int
) -> tuple[int, int, int]:
    """The start from `clock` on, the end and the cause of this part's next operation. NEVER without room,
    or before its turn."""
    machine = shop.ways[way].machine
    state = floor.machines[machine]
    start, cause = max(clock, arrival(floor, part, machine)), floor.parts[part].last
    if state.free > start:
        start, cause = state.free, state.last
    if waits_for_its_turn(shop, floor, part, machine):
        return NEVER, NEVER, NONE
    if shop.machines[machine].limited:
        room, freed_by = _room(shop, floor, part, machine, start)
        if room == NEVER:
            return NEVER, NEVER, NONE
        if room > start:
            start, cause = room, freed_by
    if shop.ways[way].bypasses:
        return start, start, cause
    length = length_of(shop, floor, part, way)
    start, end = between_windows(shop, floor, machine, start, length)
    start, end = around_slots(shop, floor, wishes, machine, start, end, length)
    return start, end_of_lot(shop, floor, wishes, way, start, end), cause


@inline
def _push(shop: Shop, floor: Floor, part: int, machine: int, start: int) -> None:
    """The part before goes into the buffer, unless it has left by then."""
    state = floor.machines[machine]
    if state.holder == NONE and state.left > start:
        place = floor.places[free_place(shop, floor, machine)]
        place.free, place.freed_by = state.left, state.left_by
    elif state.holder != NONE and state.holder != part:
        taken = free_place(shop, floor, machine)
        floor.places[taken].holder, floor.parts[state.holder].place = state.holder, taken


@inline
def _leave(floor: Floor, part: int, start: int, position: int) -> None:
    state = floor.parts[part]
    if state.place != NONE:
        place = floor.places[state.place]
        place.holder, place.free, place.freed_by = NONE, max(place.free, start), position
        state.place = NONE
    elif state.machine != NONE and floor.machines[state.machine].holder == part:
        before = floor.machines[state.machine]
        before.holder, before.left, before.left_by = NONE, start, position


@inline
def _hold_back_stage(shop: Shop, floor: Floor, machine: int, start: int) -> None:
    """No later part starts on a partner before this one has."""
    for other in range(len(shop.machines)):
        if shop.machines[other].stage == shop.machines[machine].stage:
            floor.machines[other].free = max(floor.machines[other].free, start)


@inline
def _note_end(record: Any, time: int, position: int) -> None:
    if time >= record.time:
        record.time, record.by = time, position


@inline
def begin(
    shop: Shop, floor: Floor, wishes: Array, rows: Array, part: int, way: int, timed: tuple[int, int, int]
) -> None:
    """Plays the start that `earliest` has timed, and writes its row."""
    start, end, cause = timed
    facts, own, how, totals = shop.parts[part], floor.parts[part], shop.ways[way], floor.totals[0]
    op, position, state = own.next_op, totals.starts, floor.machines[how.machine]
    row = rows[position]
    row.op, row.way, row.start, row.end, row.cause, row.before = op, way, start, end, cause, state.last
    if shop.machines[how.machine].limited:
        _push(shop, floor, part, how.machine, start)
    _leave(floor, part, start, position)
    if shop.machines[how.machine].limited:
        state.holder, state.left = part if op + 1 < facts.end_op else NONE, 0
    if not how.bypasses:
        place_slots_before(shop, floor, how.machine, start)
        if how.more and state.slot < shop.machines[how.machine].end_slot:
            first_end = between_windows(shop, floor, how.machine, start, length_of(shop, floor, part, way))[1]
            further_cycles(shop, floor, wishes, way, start, first_end, flag(True))
        pass_closed_time(shop, floor, how.machine, end)
    if shop.machines[how.machine].in_turn:
        _hold_back_stage(shop, floor, how.machine, start)
    if shop.operations[op].group != NONE:
        floor.groups[shop.operations[op].group] = way - shop.operations[op].first_way
    if how.length:
        totals.changes += state.product != facts.product and state.product != NONE
        state.product, state.job = facts.product, shop.operations[op].job
    state.free, state.last, totals.starts = end, position, position + 1
    if op == facts.first_op and own.machine == NONE:
        own.entered, own.ahead, totals.newest = position, totals.newest, part
    own.next_op, own.machine, own.last = op + 1, how.machine, position
    own.ready, own.stay_ready = end + how.transfer, end + how.stay_transfer
    _note_end(floor.order_ends[facts.order], end + shop.operations[op].tail, position)
    _note_end(floor.wave_ends[facts.wave], end + shop.operations[op].tail, position)


@inline
def cost_so_far(shop: Shop, floor: Floor) -> tuple[float, int, int]:
    """Tardiness, makespan and the sum of the waves' ends. No further start lessens any of them."""
    tardiness, makespan, waves = 0.0, 0, 0
    for order in range(len(shop.orders) - 1):
        tardiness += float(shop.orders[order].weight) * (
            floor.order_ends[order].time - shop.orders[order].due
        )
    for wave in range(len(floor.wave_ends)):
        makespan = max(makespan, floor.wave_ends[wave].time)
        waves += floor.wave_ends[wave].time
    return tardiness, makespan, waves
