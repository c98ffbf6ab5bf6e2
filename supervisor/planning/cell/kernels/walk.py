"""A plan that a local search holds, and the playing of an edited order of its operations.

An edit need not be playable. A start that finds no room first pulls on the part that is in its way. Where
that closes a circle, the part that entered last gives way to the one that waits for it, and play goes back.
"""

from typing import NamedTuple

import numpy as np

from supervisor.planning.cell.kernels.pasting import pasted
from supervisor.planning.cell.kernels.shop import NEVER, NONE, Floor, Shop, fields
from supervisor.planning.cell.kernels.timing import (
    Timed,
    begin,
    earliest,
    lacks_room,
    waits_for_its_turn,
    ways_of,
)
from supervisor.planning.cell.kernels.tools import free_from
from supervisor.planning.compiled.basics import copy
from supervisor.planning.compiled.compiling import Array, inline, inner, whole

ENTRY = np.dtype([("key", np.int64), ("way", np.int32), ("position", np.int32)], align=True)
"""For an operation: the time by which an edit sorts it, its way, and its position in the plan. The
complement of a way stands for the one on which it would end first, or that way if none has room."""

EDIT = np.dtype(
    [(name, np.int64) for name in ("first", "end", "senior", "junior", "stamp", "stride", "work")]
)
"""The range of positions that differs from the plan, and the parts that never and always give way. The floor
is saved after every `stride` starts."""


LINK = fields("part since")
"""A part that waits for the next in a chain, which has been in its way since that position."""


class Walk(NamedTuple):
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

    part_marks: Array
    machine_marks: Array
    dice: Array


@inline
def machine_of(shop: Shop, walk: Walk, op: int) -> int:
    way = walk.entries[op].way
    return int(shop.ways[max(way, ~way)].machine)


@inline
def touch(walk: Walk, one: int, other: int) -> None:
    edit = walk.edit[0]
    edit.first, edit.end = min(edit.first, one, other), max(edit.end, one + 1, other + 1)


@inline
def new_stamp(walk: Walk) -> int:
    """Clears the marks."""
    walk.edit[0].stamp += 1
    return int(walk.edit[0].stamp)


@inner
def carry(shop: Shop, walk: Walk, source: int, target: int, run: int) -> None:
    """Takes `run` operations of one machine, from `source` on, past the one at `target`.

    Those that depend on them by a part or by another machine go along, so no other queue changes.
    """
    stamp, step, own = (
        new_stamp(walk),
        1 if target > source else -1,
        machine_of(shop, walk, walk.order[source]),
    )
    carried, write = 0, source
    for position in range(source, target + step, step):
        op = walk.order[position]
        part, machine = shop.operations[op].part, machine_of(shop, walk, op)
        in_run = machine == own and run > 0
        if in_run or walk.part_marks[part] == stamp or walk.machine_marks[machine] == stamp:
            walk.spare[carried], walk.part_marks[part] = op, stamp
            carried, run = carried + 1, run - in_run
            if machine != own:
                walk.machine_marks[machine] = stamp
        else:
            walk.order[write] = op
            write += step
    for index in range(carried):
        walk.order[write + index * step] = walk.spare[index]
    touch(walk, source, target)


@pasted
def _timed(shop: Shop, floor: Floor, walk: Walk, part: int) -> tuple[int, Timed]:
    op = floor.parts[part].next_op
    chosen, best = (
        whole(walk.entries[op].way),
        (whole(NEVER), whole(NEVER), whole(NONE), whole(NEVER), whole(NEVER)),
    )
    first, end = ways_of(shop, floor, op)
    if first <= chosen < end:
        first, end = chosen, chosen + 1
    chosen = ~chosen if first <= ~chosen < end else first
    for way in range(first, end):
        timed = earliest(shop, floor, walk.wishes, part, way, whole(0))
        if timed[1] < best[1] or (timed[1] == best[1] and timed[0] > best[0]):
            chosen, best = way, timed
    return int(chosen), best


@inline
def _first_to_go(
    floor: Floor, walk: Walk, tokens: Array, span: tuple[int, int], found: int, stamp: int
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
def _in_the_way(shop: Shop, floor: Floor, walk: Walk, part: int, way: int, stamp: int) -> tuple[int, int]:
    """The part that must go on before this one can, and the position from which it has been in the way."""
    how, facts = shop.ways[way], shop.machines[shop.ways[way].machine]
    if waits_for_its_turn(shop, floor, part, how.machine):
        return floor.parts[part].ahead, NONE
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
def _gives_way(floor: Floor, walk: Walk, holder: int, depth: int) -> tuple[int, int]:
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


@pasted
def play(shop: Shop, floor: Floor, walk: Walk, cursor: int, until: int) -> tuple[int, int, int]:
    """Plays the order from `cursor` until that many have started. Gives the new cursor, or NONE at a deadlock
    with what `give_way` needs."""
    totals, depth, stamp = floor.totals[0], NONE, 0
    while totals.starts < until:
        if depth == NONE:
            op = walk.order[cursor]
            part = shop.operations[op].part
            if floor.parts[part].next_op > op:
                cursor += 1
                continue
            depth, walk.chain[0].part, stamp = 0, part, new_stamp(walk)
        part = walk.chain[depth].part
        way, timed = _timed(shop, floor, walk, part)
        if timed[0] != NEVER:
            begin(shop, floor, walk.wishes, walk.trial, part, way, timed)
            if depth == 0 and floor.parts[part].next_op > walk.order[cursor]:
                cursor += 1
            depth, walk.part_marks[part] = depth - 1, 0
            continue
        walk.part_marks[part] = stamp
        holder, walk.chain[depth].since = _in_the_way(shop, floor, walk, part, way, stamp)
        if holder == NONE:
            return NONE, NONE, NONE
        if walk.part_marks[holder] == stamp:
            since, waiting = _gives_way(floor, walk, holder, depth)
            return NONE, since, waiting
        depth += 1
        walk.chain[depth].part = holder
    return cursor, NONE, NONE


@inner
def give_way(shop: Shop, floor: Floor, walk: Walk, since: int, blocker: int, waiting: int) -> None:
    """After a deadlock: the waiting part's next start goes before the start at the position `blocker`."""
    started, wanted, count = floor.totals[0].starts, floor.parts[waiting].next_op, 0
    for position in range(since, len(walk.order)):
        op = walk.order[position]
        if op != wanted and op >= floor.parts[shop.operations[op].part].next_op:
            walk.spare[count] = op
            count += 1
    for position in range(since, started):
        op = walk.order[position] = walk.trial[position].op
        walk.entries[op].way = walk.trial[position].way
    walk.order[started] = wanted
    for index in range(count):
        walk.order[started + 1 + index] = walk.spare[index]
    touch(walk, since, len(walk.order) - 1)
    carry(shop, walk, started, blocker, whole(1))


@inner
def keep_trial(walk: Walk, since: int) -> None:
    for position in range(since, len(walk.rows)):
        walk.rows[position] = walk.trial[position]
    for index in range(since // walk.edit[0].stride + 1, len(walk.saved)):
        copy(walk.trial_saved[index], walk.saved[index])
    touch(walk, since, len(walk.rows) - 1)


@inner
def forget_edit(walk: Walk) -> None:
    edit = walk.edit[0]
    for position in range(edit.first, edit.end):
        row = walk.rows[position]
        entry = walk.entries[row.op]
        walk.order[position], entry.key, entry.way, entry.position = row.op, row.key, row.way, position
    edit.first, edit.end, edit.senior, edit.junior = len(walk.rows), 0, NONE, NONE
