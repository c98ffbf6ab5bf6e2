"""The rules of one start. Every search for a cell builds its plans by `earliest` and `begin` alone.

A place in a buffer is a token that carries the time from which it is free. So starts may be played in any
order in which each finds its room, and sorted by their times they are such an order again.
"""

from typing import Any, TypeAlias

from supervisor.planning.cell.kernels.closed_time import (
    end_of_lot,
    fitted,
    further_cycles,
    pass_closed_time,
    place_slots_before,
    slot_in_the_way,
)
from supervisor.planning.cell.kernels.shop import NEVER, NONE, Floor, Shop
from supervisor.planning.cell.kernels.tools import next_lack, tools_ready, use_tools
from supervisor.planning.compiled.compiling import Array, flag, inline, inner, whole

Timed: TypeAlias = tuple[int, int, int, int, int]
"""An operation's start, end and cause, and the start and end of a set-up by people that it still needs."""
PEOPLE = -2
"""In place of a part, for a set-up."""
CANNOT = (NEVER, NEVER, NONE, NEVER, NEVER)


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
def change_for(shop: Shop, floor: Floor, op: int, way: int) -> int:
    """The changeover and the set-up that are due before it."""
    how, change = shop.ways[way], 0
    state = floor.machines[how.machine]
    if how.length and shop.machines[how.machine].changing and state.product != NONE:
        product = shop.parts[shop.operations[op].part].product
        row = shop.products[product].again
        if state.product != product:
            row = shop.pairs[shop.products[state.product].before, shop.products[product].after]
        change = shop.changeovers[row, how.machine]
    if how.setup and state.job != shop.operations[op].job:
        change += how.setup
    return 0 if state.awaits == op else int(change)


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
def lacks_room(shop: Shop, floor: Floor, part: int, machine: int) -> bool:
    return bool(
        shop.machines[machine].limited and _room(shop, floor, part, whole(machine), whole(0))[0] == NEVER
    )


@inner
def earliest_task(
    shop: Shop, floor: Floor, wishes: Array, op: int, way: int, clock: int
) -> tuple[int, int, int]:
    """The start, end and cause of the set-up by people for an operation, whose part need not be there."""
    machine, part = whole(shop.ways[way].machine), whole(shop.operations[op].part)
    state, setter = (
        floor.machines[machine],
        (shop.machines[machine].setter, shop.machines[machine].setter + 1),
    )
    start, cause = tools_ready(shop, floor, setter)
    if max(clock, state.free) >= start:
        start, cause = max(clock, state.free), state.last
    if shop.machines[machine].limited:
        room, freed_by = _room(
            shop, floor, part if floor.parts[part].next_op == op else PEOPLE, machine, start
        )
        if room > start:
            start, cause = room, freed_by
    while start != NEVER:
        start, end = fitted(shop, floor, machine, setter, start, change_for(shop, floor, op, way))
        over = slot_in_the_way(shop, floor, wishes, machine, start, end)
        if over == NONE:
            return start, end, cause
        start = over
    return NEVER, NEVER, NONE


@inline
def earliest(shop: Shop, floor: Floor, wishes: Array, part: int, way: int, clock: int) -> Timed:
    """This part's next operation, from `clock` on. It CANNOT without room or tools, or before its turn."""
    how, op = shop.ways[way], floor.parts[part].next_op
    machine, uses, state = whole(how.machine), (how.first_use, how.end_use), floor.machines[how.machine]
    ready, cause = max(clock, arrival(floor, part, machine)), floor.parts[part].last
    if state.free > ready:
        ready, cause = state.free, state.last
    if shop.machines[machine].limited:
        room, freed_by = _room(shop, floor, part, machine, ready)
        if room > ready:
            ready, cause = room, freed_by
    if uses[0] < uses[1]:
        since, freed_by = tools_ready(shop, floor, uses)
        if since > ready:
            ready, cause = since, freed_by
    if ready == NEVER or waits_for_its_turn(shop, floor, part, machine):
        return CANNOT
    change, task_start, task_end = change_for(shop, floor, op, way), NEVER, NEVER
    by_people = change > 0 and shop.machines[machine].setter != NONE
    while True:
        if by_people:
            task_start, task_end, task_cause = earliest_task(shop, floor, wishes, whole(op), way, clock)
            if task_end == NEVER:
                return CANNOT
            if task_end >= ready:
                ready, cause = task_end, task_cause
        start = end = ready
        if not how.bypasses:
            length = how.length + change * (not by_people)
            start, end = fitted(shop, floor, machine, uses, ready, length)
            over = slot_in_the_way(shop, floor, wishes, machine, min(start, task_start), end)
            if over != NONE:
                ready, clock = max(ready, over), over
                continue
            end = end_of_lot(shop, floor, wishes, way, min(start, task_start), end)
        # A lot may stand still for what it needs, but what it holds must stay.
        ready = next_lack(shop, floor, uses, start, end, flag(True))[1] if len(shop.absences) else NEVER
        if ready == NEVER:
            return start, end, cause, task_start, task_end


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


@inner
def begin_task(shop: Shop, floor: Floor, op: int, way: int, start: int, end: int) -> None:
    """Plays the set-up that `earliest_task` has timed. Then the machine takes only that operation."""
    machine, part = whole(shop.ways[way].machine), whole(shop.operations[op].part)
    state, setter = floor.machines[machine], shop.machines[machine].setter
    stays = state.holder == part and floor.parts[part].next_op == op
    if shop.machines[machine].limited and not stays:
        _push(shop, floor, whole(PEOPLE), machine, start)
        state.holder, state.left = NONE, 0
    use_tools(shop, floor, (setter, setter + 1), whole(PEOPLE), start, end)
    place_slots_before(shop, floor, machine, start)
    pass_closed_time(shop, floor, machine, end)
    state.free, state.awaits = end, op
    state.task_start, state.task_end, state.task_rank = start, end, floor.totals[0].starts


@inner
def _place_slots_within(
    shop: Shop, floor: Floor, wishes: Array, op: int, way: int, start: int, since: int
) -> None:
    """Those for which a lot stands still. The slots that are over by `since` have their starts."""
    how = shop.ways[way]
    length = how.length + change_for(shop, floor, op, way)
    _, first_end = fitted(shop, floor, whole(how.machine), (how.first_use, how.end_use), start, length)
    further_cycles(shop, floor, wishes, way, since, first_end, flag(True))


@inline
def begin(shop: Shop, floor: Floor, wishes: Array, rows: Array, part: int, way: int, timed: Timed) -> None:
    """Plays the start that `earliest` has timed, and writes its row."""
    start, end, cause, task_start, task_end = timed
    facts, own, how, totals = shop.parts[part], floor.parts[part], shop.ways[way], floor.totals[0]
    op, position, state = own.next_op, totals.starts, floor.machines[how.machine]
    row = rows[position]
    row.op, row.way, row.start, row.end, row.cause, row.before = op, way, start, end, cause, state.last
    row.key, row.task_start = start, NEVER
    if task_start != NEVER:
        begin_task(shop, floor, whole(op), way, task_start, task_end)
        row.key = max(task_start, arrival(floor, part, how.machine)) if task_end == start else start
    if shop.machines[how.machine].limited:
        _push(shop, floor, part, whole(how.machine), start)
    _leave(floor, part, start, position)
    if shop.machines[how.machine].limited:
        state.holder, state.left = part if op + 1 < facts.end_op else NONE, 0
    if not how.bypasses:
        if task_start == NEVER:
            place_slots_before(shop, floor, how.machine, start)
        if how.more and state.slot < shop.machines[how.machine].end_slot:
            _place_slots_within(shop, floor, wishes, whole(op), way, start, min(start, task_start))
        pass_closed_time(shop, floor, how.machine, end)
    if how.first_use < how.end_use:
        use_tools(shop, floor, (how.first_use, how.end_use), whole(part), start, end)
    if state.awaits == op:
        row.task_start, row.task_end, row.task_rank = state.task_start, state.task_end, state.task_rank
        state.awaits = NONE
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
