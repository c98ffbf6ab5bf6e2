"""Edits of a plan's order and ways. Each begins at an operation of a critical path."""

from supervisor.planning.cell.kernels.shop import FETCH, MOVE, NONE, PARK, SKIP, CellFloor, CellShop
from supervisor.planning.cell.kernels.walk import CellWalk, carry, machine_of, queue_of, touch
from supervisor.planning.compiled.basics import below, chance, some
from supervisor.planning.compiled.compiling import Array, inline, inner, whole

_LONGEST_RUN = 40


@inner
def critical_path(shop: CellShop, floor: CellFloor, walk: CellWalk, path: Array) -> tuple[int, int]:
    """Follows the causes back from the end of a late order or of a wave. `floor` is the plan's last.

    Gives the length of the path, and how many of it waited for another part. Those come first.
    """
    position, total = floor.wave_ends[below(walk.dice, len(floor.wave_ends))].by, 0.0
    for order in range(len(shop.orders) - 1):
        end = floor.order_ends[order]
        if end.time > shop.orders[order].due and end.by != NONE:
            total = max(total, 0.25) + 1
            if chance(walk.dice) * total <= 1:
                position = end.by
    count = contested = 0
    while position != NONE:
        row = walk.rows[position]
        path[count], part = position, shop.operations[row.op].part
        if row.cause != NONE and shop.operations[walk.rows[row.cause].op].part != part:
            path[count], path[contested] = path[contested], position
            contested += 1
        position, count = row.cause, count + 1
    return count, contested


@inner
def _neighbour(shop: CellShop, walk: CellWalk, position: int, machine: int, hops: int) -> int:
    """The position of the machine's operation that many after this one, or before. Or the furthest."""
    step, found = 1 if hops > 0 else -1, position
    position += step
    while hops and 0 <= position < len(walk.rows):
        if queue_of(shop, whole(walk.rows[position].way)) == machine:
            found, hops = position, hops - step
        position += step
    return found


@inline
def _likes_runs(shop: CellShop, machine: int) -> bool:
    return bool(shop.machines[machine].changing or shop.machines[machine].sets_up)


@inner
def _run(shop: CellShop, walk: CellWalk, position: int, step: int) -> tuple[int, int]:
    """The far end of this operation's run of one product on its machine, and the run's length."""
    machine = shop.ways[walk.rows[position].way].machine
    product, count = shop.parts[shop.operations[walk.rows[position].op].part].product, 1
    while count < _LONGEST_RUN:
        other = _neighbour(shop, walk, position, machine, step)
        if other == position or shop.parts[shop.operations[walk.rows[other].op].part].product != product:
            break
        position, count = other, count + 1
    return position, count


@inner
def requeue(shop: CellShop, walk: CellWalk, position: int, reach: int) -> None:
    """An operation goes ahead of some on its machine, or the one before it goes behind some."""
    machine, step = shop.ways[walk.rows[position].way].machine, whole(-1)
    if below(walk.dice, 2) and walk.rows[position].before != NONE:
        position, step = whole(walk.rows[position].before), whole(1)
    in_runs = _likes_runs(shop, machine) and below(walk.dice, 2)
    target = _neighbour(shop, walk, position, machine, step * some(walk.dice, reach))
    source, run = position, whole(1)
    if in_runs:
        source, run = _run(shop, walk, position, -step)
        target, _ = _run(shop, walk, target, step)
    if target != position:
        part = shop.operations[walk.rows[position].op].part
        walk.edit[0].senior, walk.edit[0].junior = (part, NONE) if step < 0 else (NONE, part)
        carry(shop, walk, source, target, run)


@inner
def overtake(shop: CellShop, walk: CellWalk, position: int) -> None:
    """An operation goes ahead of the one that gave it a tool, or that one goes behind it."""
    cause = whole(walk.rows[position].cause)
    source, target = (position, cause) if below(walk.dice, 2) else (cause, position)
    carry(shop, walk, source, target, whole(1))


@inline
def _way_on(shop: CellShop, op: int, machine: int) -> int:
    for way in range(shop.operations[op].first_way, shop.operations[op].end_way):
        if queue_of(shop, way) == machine:
            return way
    return NONE


@inline
def _touch_step(shop: CellShop, walk: CellWalk, op: int) -> None:
    """With the move that brings its part."""
    has_move = op > 0 and shop.operations[op - 1].to_work == FETCH
    touch(walk, whole(walk.entries[op - has_move].position), whole(walk.entries[op].position))


@inner
def _send(shop: CellShop, walk: CellWalk, position: int, machine: int) -> None:
    """With the rest of its group."""
    first = op = whole(walk.rows[position].op)
    while True:
        way, entry = _way_on(shop, op, machine), walk.entries[op]
        if way != NONE:
            entry.way = way
            _touch_step(shop, walk, op)
        op = shop.operations[op].next_in_group
        if op == first:
            return


@inline
def _work(shop: CellShop, way: int) -> int:
    return int(shop.ways[way].length + shop.ways[way].more * shop.ways[way].cycle)


@inner
def _change_carrier(shop: CellShop, walk: CellWalk, position: int) -> None:
    """Perhaps. That carrier's next move, or its last, may go to the old one."""
    row = walk.rows[position]
    facts = shop.operations[row.op]
    way = facts.first_way + below(walk.dice, facts.end_way - facts.first_way)
    old, new = queue_of(shop, whole(row.way)), queue_of(shop, way)
    if old == NONE or new == NONE or way == row.way or (facts.to_work == FETCH and old == new):
        return
    walk.entries[row.op].way = way
    touch(walk, position, position)
    draw = below(walk.dice, 8)
    if draw < 3:
        partner = _neighbour(shop, walk, position, new, 2 * below(walk.dice, 2) - 1)
        _send(shop, walk, partner, old)
    elif draw < 5:
        carry(shop, walk, position, _neighbour(shop, walk, position, new, 2 * draw - 7), whole(1))
    elif draw == 5:
        # The two change over from here on.
        for later in range(position + 1, len(walk.rows)):
            queue = queue_of(shop, whole(walk.rows[later].way))
            if queue in (old, new):
                _send(shop, walk, later, old + new - queue)


@inner
def reassign(shop: CellShop, walk: CellWalk, position: int) -> None:
    """An operation, or its run, takes another machine. One from there may take its place."""
    row = walk.rows[position]
    if shop.operations[row.op].to_work:
        _change_carrier(shop, walk, position)
        if walk.edit[0].end:
            return
        position = whole(walk.entries[row.op + shop.operations[row.op].to_work].position)
        row = walk.rows[position]
    first, count = shop.operations[row.op].first_way, shop.operations[row.op].end_way
    if count - first < 2:
        return
    way, other = first + below(walk.dice, count - first - 1), first + below(walk.dice, count - first - 1)
    way, other = way + (way >= row.way), other + (other >= row.way)
    way = other if _work(shop, other) < _work(shop, way) else way
    old, new = shop.ways[row.way].machine, shop.ways[way].machine
    _send(shop, walk, position, new)
    draw = below(walk.dice, 8)
    if draw < 2:
        partner = _neighbour(shop, walk, position, new, 2 * draw - 1)
        if partner != position:
            _send(shop, walk, partner, old)
    elif draw == 2 and _likes_runs(shop, old):
        step = 2 * below(walk.dice, 2) - 1
        for _ in range(_run(shop, walk, position, step)[1] - 1):
            position = _neighbour(shop, walk, position, old, step)
            _send(shop, walk, position, new)
    elif draw < 6:
        hops = some(walk.dice, 3) * (1 if draw == 3 else -1)
        carry(shop, walk, position, _neighbour(shop, walk, position, new, hops), whole(1))


@inner
def sort_by_keys(walk: CellWalk) -> None:
    """The edited range, widened as far as its keys go."""
    edit, order, entries = walk.edit[0], walk.order, walk.entries
    least = most = entries[order[edit.first]].key
    for position in range(edit.first, edit.end):
        least, most = min(least, entries[order[position]].key), max(most, entries[order[position]].key)
    while edit.first > 0 and entries[order[edit.first - 1]].key > least:
        edit.first -= 1
    while edit.end < len(order) and entries[order[edit.end]].key < most:
        edit.end += 1
    for position in range(edit.first + 1, edit.end):
        op = order[position]
        while position > edit.first and entries[order[position - 1]].key > entries[op].key:
            order[position] = order[position - 1]
            position -= 1
        order[position] = op


@inner
def _shift(shop: CellShop, walk: CellWalk, part: int, by: int, kept_waits: float, rechooses: bool) -> None:
    """Gives a part's operations other keys. Only this share of its waits between them is kept."""
    last_end = NONE
    for op in range(shop.parts[part].first_op, shop.parts[part].end_op):
        entry = walk.entries[op]
        row = walk.rows[entry.position]
        if shop.ways[row.way].role == SKIP:
            entry.key = row.key + by
            touch(walk, whole(entry.position), whole(entry.position))
            continue
        if last_end != NONE:
            by -= int((1 - kept_waits) * (row.start - last_end))
        entry.key, entry.way, last_end = row.key + by, ~row.way if rechooses else row.way, row.end
        touch(walk, whole(entry.position), whole(entry.position))


@inline
def _entry_time(shop: CellShop, walk: CellWalk, part: int) -> int:
    return int(walk.rows[walk.entries[shop.parts[part].first_op].position].key)


@inline
def _somewhere_near(walk: CellWalk, position: int) -> int:
    step = some(walk.dice, len(walk.rows)) * (2 * below(walk.dice, 2) - 1)
    return max(0, min(len(walk.rows) - 1, position + step))


@inner
def move_part(shop: CellShop, walk: CellWalk, position: int) -> None:
    """Takes a part out, and puts it in again sooner or later. Its like that follow it may go along."""
    part, dice = shop.operations[walk.rows[position].op].part, walk.dice
    entry = whole(walk.entries[shop.parts[part].first_op].position)
    by = walk.rows[_somewhere_near(walk, entry)].key - walk.rows[entry].key + 2 * below(dice, 2) - 1
    rechooses = below(dice, 3) > 0
    walk.edit[0].senior, walk.edit[0].junior = (part, NONE) if below(dice, 2) else (NONE, part)
    if below(dice, 4):
        _shift(shop, walk, part, by, 1.0 if below(dice, 3) == 0 else chance(dice) ** 2, rechooses)
    else:
        # The parts of a kind have consecutive numbers.
        count, since = some(dice, _LONGEST_RUN), walk.rows[entry].key
        step, other = 2 * below(dice, 2) - 1, part
        while count and 0 <= other < len(shop.parts) and shop.parts[other].kind == shop.parts[part].kind:
            if abs(_entry_time(shop, walk, other) - since) <= 4 * abs(by):
                _shift(shop, walk, other, by, 1.0, rechooses)
            other, count = other + step, count - 1
    sort_by_keys(walk)


@inner
def slide(shop: CellShop, walk: CellWalk, position: int, reach: int) -> None:
    """A step and its move come sooner or later. They push their part's other operations along."""
    op = whole(walk.rows[position].op)
    part, step = shop.operations[op].part, 2 * below(walk.dice, 2) - 1
    other = max(0, min(len(walk.rows) - 1, position + step * some(walk.dice, reach)))
    key, first, end = walk.rows[other].key + step, shop.parts[part].first_op, shop.parts[part].end_op
    walk.edit[0].senior, walk.edit[0].junior = (part, NONE) if step < 0 else (NONE, part)
    while first <= op < end and (key - walk.entries[op].key) * step > 0:
        entry = walk.entries[op]
        entry.key = key
        touch(walk, whole(entry.position), whole(entry.position))
        if first <= op + step < end:
            row = walk.rows[walk.entries[min(op, op + step)].position]
            key += step * (row.end - row.start)
        op += step
    if walk.edit[0].end:
        sort_by_keys(walk)


@inner
def repark(shop: CellShop, walk: CellWalk, position: int) -> None:
    """A part is parked as soon as it can be, or only if it is in the way."""
    op = whole(walk.rows[position].op)
    op += shop.operations[op].to_work
    op = op + 1 if below(walk.dice, 2) else op - PARK
    if not 0 <= op < len(walk.rows) or shop.operations[op].to_work != PARK:
        return
    entry, facts = walk.entries[op], shop.operations[op]
    touch(walk, whole(entry.position), whole(entry.position))
    if shop.ways[entry.way].role == MOVE:
        entry.way = facts.end_way - 1
        if below(walk.dice, 2):
            carry(shop, walk, whole(walk.entries[op + 1].position), whole(entry.position), whole(1))
    else:
        entry.way = facts.first_way + below(walk.dice, facts.end_way - facts.first_way - 1)
        entry.key = walk.rows[entry.position].start
        sort_by_keys(walk)


@inner
def swap_parts(shop: CellShop, walk: CellWalk, position: int) -> None:
    one = shop.operations[walk.rows[position].op].part
    other = shop.operations[walk.rows[_somewhere_near(walk, position)].op].part
    if shop.parts[one].kind == shop.parts[other].kind:
        return
    first, other_first = shop.parts[one].first_op, shop.parts[other].first_op
    steps = shop.parts[one].end_op - first
    if steps != shop.parts[other].end_op - other_first or below(walk.dice, 3) == 0:
        by = _entry_time(shop, walk, other) - _entry_time(shop, walk, one)
        _shift(shop, walk, one, by, 1.0, steps > 0)
        _shift(shop, walk, other, -by, 1.0, steps > 0)
        sort_by_keys(walk)
        return
    for step in range(steps):
        ops = first + step, other_first + step
        machines = machine_of(shop, walk, ops[0]), machine_of(shop, walk, ops[1])
        for side in range(2):
            op, taken = ops[side], whole(walk.entries[ops[1 - side]].position)
            way = _way_on(shop, op, machines[1 - side])
            walk.order[taken], walk.entries[op].way = op, ~walk.entries[op].way if way == NONE else way
            touch(walk, taken, taken)


@inner
def rechoose(walk: CellWalk, count: int) -> None:
    """So many operations from the edit on take the machine on which they end first."""
    first = walk.edit[0].first
    last = min(len(walk.order), first + count) - 1
    for position in range(first, last + 1):
        entry = walk.entries[walk.order[position]]
        entry.way = min(entry.way, ~entry.way)
    touch(walk, first, last)


@inner
def shift_slot(shop: CellShop, walk: CellWalk, index: int) -> None:
    slot, draw = shop.slots[index], below(walk.dice, 4)
    wish = slot.earliest + int(chance(walk.dice) * (slot.latest - slot.earliest))
    if draw == 0:
        wish = slot.earliest
    elif draw == 1:
        wish = slot.latest
    walk.wishes[index] = min(wish, slot.latest)
    for position in range(len(walk.rows)):
        if walk.rows[position].end > slot.earliest:
            touch(walk, position, position)
            return
