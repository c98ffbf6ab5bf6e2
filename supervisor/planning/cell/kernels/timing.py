"""The rules of one start. Every search for a cell builds its plans by `earliest` and `begin` alone.

A place in a buffer is a token that carries the time from which it is free. So starts may be played in any
order in which each finds its room, and sorted by their times they are such an order again.
"""

from typing import Any

from supervisor.planning.cell.kernels.carrying import (
    earliest_move,
    free_place,
    is_open_from,
    keep_slots_away,
    place_from,
    take_place,
)
from supervisor.planning.cell.kernels.closed_time import (
    end_of_lot,
    fitted,
    further_cycles,
    pass_closed_time,
    place_slots_before,
    slot_in_the_way,
)
from supervisor.planning.cell.kernels.shop import MOVE, NEVER, NONE, SKIP, WORK, CellFloor, CellShop, Timed
from supervisor.planning.cell.kernels.tools import next_lack, tools_ready, use_tools
from supervisor.planning.compiled.compiling import Array, flag, inline, inner, whole

PEOPLE = -2
"""In place of a part, for a set-up."""
CANNOT = (NEVER, NEVER, NONE, NEVER, NEVER)


@inline
def _room(shop: CellShop, floor: CellFloor, part: int, machine: int, ready: int) -> tuple[int, int]:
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
def change_for(shop: CellShop, floor: CellFloor, op: int, way: int) -> int:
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
def ways_of(shop: CellShop, floor: CellFloor, op: int) -> tuple[int, int]:
    """The range of those that are still open to it."""
    facts = shop.operations[op]
    if facts.group != NONE and floor.groups[facts.group] != NONE:
        return facts.first_way + floor.groups[facts.group], facts.first_way + floor.groups[facts.group] + 1
    return facts.first_way, facts.end_way


@inline
def is_open(shop: CellShop, floor: CellFloor, op: int, way: int) -> bool:
    """From where its part lies, and for the machine that its group has taken."""
    facts, then = shop.operations[op], shop.ways[way].then
    first, end = ways_of(shop, floor, op + facts.to_work)
    own = floor.parts[facts.part]
    return (then == NONE or first <= then < end) and is_open_from(shop, way, own.machine, own.is_brought != 0)


@inline
def waits_for_its_turn(shop: CellShop, floor: CellFloor, part: int, machine: int) -> bool:
    ahead = floor.parts[part].ahead
    if not shop.machines[machine].in_turn or ahead == NONE:
        return False
    steps_left = shop.parts[part].end_op - floor.parts[part].next_op
    return bool(shop.parts[ahead].end_op - floor.parts[ahead].next_op >= steps_left)


@inline
def arrival(floor: CellFloor, part: int, machine: int) -> int:
    state = floor.parts[part]
    return int(state.stay_ready if state.machine == machine else state.ready)


@inline
def lacks_room(shop: CellShop, floor: CellFloor, part: int, machine: int) -> bool:
    return bool(
        shop.machines[machine].limited and _room(shop, floor, part, whole(machine), whole(0))[0] == NEVER
    )


@inner
def earliest_task(
    shop: CellShop, floor: CellFloor, wishes: Array, op: int, way: int, clock: int
) -> tuple[int, int, int]:
    """The start, end and cause of the set-up by people for an operation, whose part need not be there."""
    machine, part = whole(shop.ways[way].machine), whole(shop.operations[op].part)
    state = floor.machines[machine]
    setter = (shop.machines[machine].setter, shop.machines[machine].setter + 1)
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


# Not split. One branch for each rule of a start, and each may change both its time and its cause.
@inline
def earliest(shop: CellShop, floor: CellFloor, wishes: Array, op: int, way: int, clock: int) -> Timed:  # noqa: C901, PLR0912
    """An operation from `clock` on, where only moves are skipped before it. It CANNOT without room or tools,
    before its turn, or in a way that is not open."""
    how, part = shop.ways[way], whole(shop.operations[op].part)
    if len(shop.hops):
        if not is_open(shop, floor, op, way):
            return CANNOT
        if how.role == SKIP:
            return floor.parts[part].stay_ready, floor.parts[part].stay_ready, NONE, NEVER, NEVER
        if how.role == MOVE:
            return earliest_move(shop, floor, wishes, part, way)
    machine, uses, state = whole(how.machine), (how.first_use, how.end_use), floor.machines[how.machine]
    ready, cause = max(clock, arrival(floor, part, machine)), floor.parts[part].last
    if state.free > ready:
        ready, cause = state.free, state.last
    if shop.machines[machine].limited:
        room, freed_by = _room(shop, floor, part, machine, ready)
        if room > ready:
            ready, cause = room, freed_by
    elif shop.machines[machine].has_places and floor.parts[part].machine != machine:
        room, freed_by = place_from(shop, floor, machine)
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
def _push(shop: CellShop, floor: CellFloor, part: int, machine: int, start: int) -> None:
    """The part before goes into the buffer, unless it has left by then."""
    state = floor.machines[machine]
    if state.holder == NONE and state.left > start:
        place = floor.places[free_place(shop, floor, machine)]
        place.free, place.freed_by = state.left, state.left_by
    elif state.holder != NONE and state.holder != part:
        taken = free_place(shop, floor, machine)
        floor.places[taken].holder, floor.parts[state.holder].place = state.holder, taken


@inline
def _leave(floor: CellFloor, part: int, start: int, position: int) -> None:
    state = floor.parts[part]
    if state.place != NONE:
        place = floor.places[state.place]
        place.holder, place.free, place.freed_by = NONE, max(place.free, start), position
        state.place = NONE
    elif state.machine != NONE and floor.machines[state.machine].holder == part:
        before = floor.machines[state.machine]
        before.holder, before.left, before.left_by = NONE, start, position


@inline
def _hold_back_stage(shop: CellShop, floor: CellFloor, machine: int, start: int) -> None:
    """No later part starts on a partner before this one has."""
    for other in range(len(shop.machines)):
        if shop.machines[other].stage == shop.machines[machine].stage:
            floor.machines[other].free = max(floor.machines[other].free, start)


@inline
def _note_end(record: Any, time: int, position: int) -> None:
    if time >= record.time:
        record.time, record.by = time, position


@inner
def begin_task(shop: CellShop, floor: CellFloor, op: int, way: int, start: int, end: int) -> None:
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
    shop: CellShop, floor: CellFloor, wishes: Array, op: int, way: int, start: int, since: int
) -> None:
    """Those for which a lot stands still. The slots that are over by `since` have their starts."""
    how = shop.ways[way]
    length = how.length + change_for(shop, floor, op, way)
    _, first_end = fitted(shop, floor, whole(how.machine), (how.first_use, how.end_use), start, length)
    further_cycles(shop, floor, wishes, way, since, first_end, flag(True))


@inline
def skip(shop: CellShop, floor: CellFloor, rows: Array, part: int, way: int) -> None:
    """Writes the row of a move that is not made."""
    own, totals = floor.parts[part], floor.totals[0]
    row = rows[totals.starts]
    row.op, row.way, row.cause, row.before, row.task_start = own.next_op, way, NONE, NONE, NEVER
    row.start = row.end = own.stay_ready
    row.key = rows[totals.starts - 1].key if totals.starts else 0
    own.next_op, totals.starts = own.next_op + 1, totals.starts + 1


@inner
def _skip_until(shop: CellShop, floor: CellFloor, rows: Array, op: int, way: int) -> None:
    part = whole(shop.operations[op].part)
    while floor.parts[part].next_op < op:
        other = shop.operations[floor.parts[part].next_op].first_way
        while shop.ways[other].role != SKIP or shop.ways[other].then not in (NONE, way):
            other += 1
        skip(shop, floor, rows, part, other)


@inline
def _begin_move(shop: CellShop, floor: CellFloor, row: Any, part: int, timed: Timed) -> None:
    how, own, position = shop.ways[row.way], floor.parts[part], floor.totals[0].starts
    start, end, _, row.task_start, row.task_end = timed
    carrier, target, row.source = whole(how.machine), how.target, own.machine
    if len(shop.slots):
        keep_slots_away(shop, floor, carrier, min(start, row.task_start), end)
        keep_slots_away(shop, floor, own.machine, start, end)
        keep_slots_away(shop, floor, target, start, end)
    pass_closed_time(shop, floor, carrier, end)
    _leave(floor, part, end, position)
    if shop.machines[target].has_places:
        take_place(shop, floor, part, target, start)
    floor.totals[0].parks += how.then == NONE
    floor.machines[carrier].spot, own.machine, own.is_brought = shop.machines[target].spot, target, True


@inline
def _change_places(shop: CellShop, floor: CellFloor, row: Any, part: int) -> None:
    """For the start of a step."""
    machine, position, own = whole(shop.ways[row.way].machine), floor.totals[0].starts, floor.parts[part]
    facts, is_last = shop.machines[machine], row.op + 1 == shop.parts[part].end_op
    if facts.limited:
        _push(shop, floor, part, machine, row.start)
    if not facts.has_places or own.machine != machine:
        _leave(floor, part, row.start, position)
        if facts.has_places:
            take_place(shop, floor, part, machine, row.start)
    if facts.limited:
        floor.machines[machine].holder, floor.machines[machine].left = NONE if is_last else part, 0
    elif facts.has_places and is_last:
        _leave(floor, part, row.end, position)
    own.machine, own.is_brought = machine, False


@inline
def _begin_work(shop: CellShop, floor: CellFloor, wishes: Array, row: Any, part: int, timed: Timed) -> None:
    start, end, _, task_start, task_end = timed
    op, way, product = whole(row.op), whole(row.way), shop.parts[part].product
    how, row.task_start = shop.ways[way], NEVER
    machine, state = whole(how.machine), floor.machines[how.machine]
    if task_start != NEVER:
        begin_task(shop, floor, op, way, task_start, task_end)
        row.key = max(task_start, arrival(floor, part, machine)) if task_end == start else start
    _change_places(shop, floor, row, part)
    if not how.bypasses:
        if task_start == NEVER:
            place_slots_before(shop, floor, machine, start)
        if how.more and state.slot < shop.machines[machine].end_slot:
            _place_slots_within(shop, floor, wishes, op, way, start, min(start, task_start))
        pass_closed_time(shop, floor, machine, end)
    if how.first_use < how.end_use:
        use_tools(shop, floor, (how.first_use, how.end_use), part, start, end)
    if state.awaits == op:
        row.task_start, row.task_end, row.task_rank = state.task_start, state.task_end, state.task_rank
        state.awaits = NONE
    if shop.machines[machine].in_turn:
        _hold_back_stage(shop, floor, machine, start)
    if how.length:
        floor.totals[0].changes += state.product != product and state.product != NONE
        state.product, state.job = product, shop.operations[op].job


@inline
def begin(
    shop: CellShop, floor: CellFloor, wishes: Array, rows: Array, op: int, way: int, timed: Timed
) -> None:
    """Plays the start that `earliest` has timed, and writes its row after those of the moves it skips."""
    part, how, totals = whole(shop.operations[op].part), shop.ways[way], floor.totals[0]
    own, state, end = floor.parts[part], floor.machines[how.machine], timed[1]
    if own.next_op < op:
        _skip_until(shop, floor, rows, op, way)
    if how.role == SKIP:
        skip(shop, floor, rows, part, way)
        return
    position, row = totals.starts, rows[totals.starts]
    row.op, row.way, row.start, row.end, row.cause, row.before = op, way, timed[0], end, timed[2], state.last
    row.key = timed[0]
    if how.role == WORK:
        _begin_work(shop, floor, wishes, row, part, timed)
    else:
        _begin_move(shop, floor, row, part, timed)
    step = shop.operations[op + shop.operations[op].to_work]
    if step.group != NONE and how.then != NONE:
        floor.groups[step.group] = how.then - step.first_way
    state.free, state.last, totals.starts = end, position, position + 1
    if own.is_new:
        own.is_new, own.entered, own.ahead, totals.newest = False, position, totals.newest, part
    own.next_op, own.last = op + 1, position
    own.ready, own.stay_ready = end + how.transfer, end + how.stay_transfer
    _note_end(floor.order_ends[shop.parts[part].order], end + shop.operations[op].tail, position)
    _note_end(floor.wave_ends[shop.parts[part].wave], end + shop.operations[op].tail, position)


@inline
def cost_so_far(shop: CellShop, floor: CellFloor) -> tuple[float, int, int]:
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
