"""A plan that a local search holds, and the playing of an edited order of its operations.

An edit need not be playable. A start that finds no room first pulls on the part that is in its way, which
may be parked for it. Where that closes a circle, the part that entered last gives way to the one that waits
for it, and play goes back.
"""

from dataclasses import dataclass

import numpy as np

from supervisor.planning.cell.kernels.carrying import free_place
from supervisor.planning.cell.kernels.shop import (
    MOVE,
    NEVER,
    NONE,
    PARK,
    SKIP,
    CellFloor,
    CellShop,
    Timed,
    fields,
)
from supervisor.planning.cell.kernels.timing import (
    begin,
    earliest,
    is_open,
    lacks_room,
    waits_for_its_turn,
    ways_of,
)
from supervisor.planning.cell.kernels.tools import free_from
from supervisor.planning.compiled.basics import copy
from supervisor.planning.compiled.bundle import WrappingBundle
from supervisor.planning.compiled.compiling import Array, inline, inner, whole

ENTRY = np.dtype([("key", np.int64), ("way", np.int32), ("position", np.int32)], align=True)
"""For an operation: the time by which an edit sorts it, its way, and its position in the plan. The
complement of a way stands for the one on which it would end first, or that way if none has room. A move
goes where its step's entry says, so its own way names only the carrier."""

EDIT = fields("first end senior junior stamp stride work parks slack")
"""The range of positions that differs from the plan, and the parts that never and always give way. The floor
is saved after every `stride` starts. With `parks`, a part in the way is parked even if it could go on. A
start that is late for its turn by more than the `slack` lets others go first."""

LINK = fields("part since wants_place")
"""A part that waits for the next in a chain, which has been in its way since that position: by its
place, or by a tool."""


@dataclass(frozen=True)
class CellWalk(WrappingBundle):
    rows: Array
    """The plan, in an order that can be played."""
    trial: Array
    saved: Array
    trial_saved: Array
    order: Array
    """The operations of the plan, as edited."""
    entries: Array
    wishes: Array
    """For each slot: no operation that ends later goes before it."""
    edit: Array
    spare: Array
    chain: Array
    weights: Array
    """By part, for a mean of their ends."""
    part_marks: Array
    machine_marks: Array
    dice: Array


@inline
def queue_of(shop: CellShop, way: int) -> int:
    """Its machine. A move that is skipped has NONE."""
    return NONE if shop.ways[way].role == SKIP else whole(shop.ways[way].machine)


@inline
def machine_of(shop: CellShop, walk: CellWalk, op: int) -> int:
    way = walk.entries[op].way
    return queue_of(shop, max(way, ~way))


@inline
def touch(walk: CellWalk, one: int, other: int) -> None:
    edit = walk.edit[0]
    edit.first, edit.end = min(edit.first, one, other), max(edit.end, one + 1, other + 1)


@inline
def new_stamp(walk: CellWalk) -> int:
    """Clears the marks."""
    walk.edit[0].stamp += 1
    return int(walk.edit[0].stamp)


@inner
def carry(shop: CellShop, walk: CellWalk, source: int, target: int, run: int) -> None:
    """Takes `run` operations of one machine, from `source` on, past the one at `target`.

    Those that depend on them by a part or by another machine go along, so no other queue changes.
    """
    stamp = new_stamp(walk)
    step = 1 if target > source else -1
    own = machine_of(shop, walk, walk.order[source])
    carried, write = 0, source
    for position in range(source, target + step, step):
        op = walk.order[position]
        part, machine = shop.operations[op].part, machine_of(shop, walk, op)
        in_run = machine == own and run > 0
        if in_run or walk.part_marks[part] == stamp or walk.machine_marks[machine] == stamp:
            walk.spare[carried], walk.part_marks[part] = op, stamp
            carried, run = carried + 1, run - in_run
            if machine not in (own, NONE):
                walk.machine_marks[machine] = stamp
        else:
            walk.order[write] = op
            write += step
    for index in range(carried):
        walk.order[write + index * step] = walk.spare[index]
    touch(walk, source, target)


@inner
def _moves_to_try(
    shop: CellShop, floor: CellFloor, walk: CellWalk, op: int, is_in_the_way: bool
) -> tuple[int, int, int]:
    """The range of ways for a move whose entry does not settle it, and an open one of them."""
    facts, entry = shop.operations[op], whole(walk.entries[op].way)
    wished = whole(walk.entries[op + facts.to_work].way)
    first, end = facts.first_way, facts.end_way
    if facts.to_work == PARK:
        parks = entry >= 0 and shop.ways[entry].role == MOVE
        if is_in_the_way and not parks:
            target = whole(shop.ways[max(wished, ~wished)].machine)
            is_full = shop.machines[target].has_places and free_place(shop, floor, target) == NONE
            parks = is_full or walk.edit[0].parks != 0
        return first if parks else end - 1, end, end - 1
    found, last, fallback = NONE, NONE, first
    for way in range(first, end):
        if is_open(shop, floor, op, way):
            fallback = way
            if shop.ways[way].then == max(wished, ~wished):
                if wished >= 0 and entry >= 0 and shop.ways[way].machine == shop.ways[entry].machine:
                    return way, way + 1, way
                found, last = way if found == NONE else found, way
    if found == NONE:
        return first, end, fallback
    return (found, last + 1, found) if wished >= 0 else (first, end, found)


@inline
def _ways_to_try(
    shop: CellShop, floor: CellFloor, walk: CellWalk, op: int, is_in_the_way: bool
) -> tuple[int, int, int]:
    """A range, and the one that waits if none of them can start."""
    chosen, to_work = whole(walk.entries[op].way), shop.operations[op].to_work
    if to_work:
        how = shop.ways[max(chosen, 0)]
        if to_work == PARK:
            is_settled = how.role == SKIP and not is_in_the_way
            if how.role == MOVE:
                is_settled = not shop.machines[how.target].has_places
                is_settled = is_settled or free_place(shop, floor, how.target) != NONE
        else:
            is_settled = how.then == walk.entries[op + 1].way
        if chosen >= 0 and is_settled and is_open(shop, floor, op, chosen):
            return chosen, chosen + 1, chosen
        return _moves_to_try(shop, floor, walk, op, is_in_the_way)
    first, end = ways_of(shop, floor, op)
    wished = max(chosen, ~chosen)
    if first <= wished < end and (not len(shop.hops) or is_open(shop, floor, op, wished)):
        return (chosen, chosen + 1, chosen) if chosen >= 0 else (first, end, wished)
    while first + 1 < end and not is_open(shop, floor, op, first):
        first += 1
    return first, end, first


@inline
def _timed(
    shop: CellShop, floor: CellFloor, walk: CellWalk, op: int, is_in_the_way: bool
) -> tuple[int, Timed]:
    """In the way in which its step would end first. Not to park is the last resort."""
    first, end, chosen = _ways_to_try(shop, floor, walk, op, is_in_the_way)
    best, least = (whole(NEVER), whole(NEVER), whole(NONE), whole(NEVER), whole(NEVER)), (NEVER, NEVER)
    for way in range(first, end):
        timed, how = earliest(shop, floor, walk.wishes, op, way, whole(0)), shop.ways[way]
        rank = timed[1], -timed[0]
        if end - first > 1 and how.then != way:
            rank = NEVER - 1 if how.role == SKIP else timed[1], timed[1]
            if how.then != NONE:
                step = shop.ways[how.then]
                start = max(timed[1], floor.machines[step.machine].free)
                rank = start + step.length + step.more * step.cycle, timed[1]
        if timed[0] != NEVER and rank < least:
            chosen, best, least = way, timed, rank
    return int(chosen), best


@inline
def _first_to_go(
    floor: CellFloor, walk: CellWalk, tokens: Array, span: tuple[int, int], found: int, stamp: int
) -> int:
    """Of `found` and the holders of these tokens, the one that the plan starts first. One that is itself
    waiting is the last resort."""
    soonest = NEVER
    if found != NONE and walk.part_marks[found] != stamp:
        soonest = walk.entries[floor.parts[found].next_op].position
    for index in range(*span):
        part = tokens[index].holder
        if part != NONE and walk.part_marks[part] != stamp:
            if walk.entries[floor.parts[part].next_op].position < soonest:
                found, soonest = part, walk.entries[floor.parts[part].next_op].position
        elif found == NONE:
            found = part
    return int(found)


@inner
def _in_the_way(
    shop: CellShop, floor: CellFloor, walk: CellWalk, part: int, way: int, stamp: int
) -> tuple[int, int]:
    """The part that must go on before this one can, and the position from which it has been in the way."""
    how, facts = shop.ways[way], shop.machines[shop.ways[way].machine]
    if waits_for_its_turn(shop, floor, part, how.machine):
        return floor.parts[part].ahead, NONE
    lands = how.target if how.role == MOVE else whole(how.machine)
    if shop.machines[lands].has_places and floor.parts[part].machine != lands:
        places = shop.machines[lands].first_place, shop.machines[lands].end_place
        if free_place(shop, floor, lands) == NONE:
            holder = _first_to_go(floor, walk, floor.places, places, whole(NONE), stamp)
            return holder, floor.places[floor.parts[holder].place].freed_by
    if lacks_room(shop, floor, part, how.machine):
        places, holder = (facts.first_place, facts.end_place), floor.machines[how.machine].holder
        holder = _first_to_go(floor, walk, floor.places, places, holder, stamp)
        return holder, floor.parts[holder].last
    for index in range(how.first_use, how.end_use + (facts.setter != NONE)):
        use = shop.uses[index if index < how.end_use else facts.setter]
        if free_from(shop, floor, use.tool, use.takes)[0] == NEVER:
            units = shop.tools[use.tool].first_unit, shop.tools[use.tool].end_unit
            holder = _first_to_go(floor, walk, floor.units, units, whole(NONE), stamp)
            for unit in range(*units):
                if floor.units[unit].holder == holder:
                    return holder, floor.units[unit].freed_by
    return NONE, NONE


@inline
def _gives_way(floor: CellFloor, walk: CellWalk, holder: int, depth: int) -> tuple[int, int]:
    """The chain has come back to `holder`. Gives the position since which the circle's youngest part has been
    in the way, and the part that waits for it."""
    since, waiting, latest, part = NONE, NONE, -NEVER, holder
    for index in range(depth, -1, -1):
        entered = floor.parts[part].entered
        if part == walk.edit[0].senior or part == walk.edit[0].junior:
            entered = NEVER if part == walk.edit[0].junior else -2
        link = walk.chain[index]
        if entered > latest and link.since != NONE:
            since, waiting, latest = link.since, link.part, entered
        part = link.part
        if part == holder:
            break
    return since, waiting


@inline
def _put_off(walk: CellWalk, cursor: int, due: int) -> bool:
    """Whether the operation there has gone behind those that are due before it can start."""
    order, entries, op, position = walk.order, walk.entries, walk.order[cursor], cursor
    if due - walk.edit[0].slack <= max(entries[op].key, entries[order[min(cursor + 1, len(order) - 1)]].key):
        return False
    while position + 1 < len(order) and entries[order[position + 1]].key <= due:
        order[position] = order[position + 1]
        position += 1
    order[position], entries[op].key = op, due
    touch(walk, cursor, position)
    return True


# Not split. One loop walks up and down a chain of waiting parts, and most branches change its depth.
@inline
def play(shop: CellShop, floor: CellFloor, walk: CellWalk, cursor: int, until: int) -> tuple[int, int, int]:  # noqa: C901
    """Plays the order from `cursor` until that many have started. Gives the new cursor, or NONE at a deadlock
    with what `give_way` needs."""
    totals, depth, stamp = floor.totals[0], NONE, 0
    while totals.starts < until:
        if depth == NONE:
            op = walk.order[cursor]
            part = shop.operations[op].part
            # A move that is skipped stays open until its part goes on.
            if floor.parts[part].next_op > op or machine_of(shop, walk, op) == NONE:
                cursor += 1
                continue
            depth, walk.chain[0].part, stamp = 0, part, new_stamp(walk)
        part = walk.chain[depth].part
        op = whole(floor.parts[part].next_op)
        way, timed = _timed(shop, floor, walk, op, depth > 0 and walk.chain[depth - 1].wants_place != 0)
        may_wait = depth == 0 and part != walk.edit[0].senior
        if timed[0] != NEVER:
            lead = 0 if shop.operations[op].to_work else timed[4] - timed[3]
            if may_wait and _put_off(walk, cursor, timed[0] - lead):
                depth = NONE
                continue
            begin(shop, floor, walk.wishes, walk.trial, op, way, timed)
            if depth > 0 and shop.ways[way].role == SKIP:
                continue
            if depth == 0 and floor.parts[part].next_op > walk.order[cursor]:
                cursor += 1
            depth, walk.part_marks[part] = depth - 1, 0
            continue
        walk.part_marks[part] = stamp
        holder, walk.chain[depth].since = _in_the_way(shop, floor, walk, part, way, stamp)
        if holder == NONE:
            return NONE, NONE, NONE
        if may_wait and _put_off(walk, cursor, floor.parts[holder].stay_ready):
            depth = NONE
            continue
        lands = shop.ways[way].target if shop.ways[way].role == MOVE else whole(shop.ways[way].machine)
        walk.chain[depth].wants_place = floor.parts[holder].machine == lands
        if walk.part_marks[holder] == stamp:
            since, waiting = _gives_way(floor, walk, holder, depth)
            return NONE, since, waiting
        depth += 1
        walk.chain[depth].part = holder
    return cursor, NONE, NONE


@inner
def give_way(
    shop: CellShop, floor: CellFloor, walk: CellWalk, since: int, blocker: int, waiting: int
) -> None:
    """After a deadlock: the waiting part's next start goes before the start at the position `blocker`."""
    started, wanted, count = floor.totals[0].starts, floor.parts[waiting].next_op, 0
    last = started
    for position in range(since, len(walk.order)):
        op = walk.order[position]
        if op != wanted and op >= floor.parts[shop.operations[op].part].next_op:
            walk.spare[count] = op
            count += 1
        else:
            last = position
    for position in range(since, started):
        op = walk.order[position] = walk.trial[position].op
        walk.entries[op].way = walk.trial[position].way
    walk.order[started] = wanted
    for index in range(count):
        walk.order[started + 1 + index] = walk.spare[index]
    touch(walk, since, last)
    walk.edit[0].slack = NEVER
    carry(shop, walk, started, blocker, whole(1))


@inner
def keep_trial(walk: CellWalk, since: int) -> None:
    for position in range(since, len(walk.rows)):
        walk.rows[position] = walk.trial[position]
    for index in range(since // walk.edit[0].stride + 1, len(walk.saved)):
        copy(walk.trial_saved[index], walk.saved[index])
    touch(walk, since, len(walk.rows) - 1)


@inner
def forget_edit(walk: CellWalk) -> None:
    edit = walk.edit[0]
    for position in range(edit.first, edit.end):
        row = walk.rows[position]
        entry = walk.entries[row.op]
        walk.order[position], entry.key, entry.way, entry.position = row.op, row.key, row.way, position
    edit.first, edit.end, edit.senior, edit.junior = len(walk.rows), 0, NONE, NONE
    edit.slack = NEVER
