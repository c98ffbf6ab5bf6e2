"""A plan that a local search holds, and the playing of an edited order of its operations.

An edit need not be playable. A start that finds no room first pulls on the part that is in its way. Where
that closes a circle, the part that entered last gives way to the one that waits for it, and play goes back.
"""

from typing import NamedTuple

import numpy as np

from supervisor.planning.cell.kernels.shop import NEVER, NONE, Floor, Shop
from supervisor.planning.cell.kernels.timing import begin, earliest, waits_for_its_turn, ways_of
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
    """Parts, each of which waits for the room of the next."""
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


@inline
def _timed(shop: Shop, floor: Floor, walk: Walk, part: int) -> tuple[int, tuple[int, int, int]]:
    op = floor.parts[part].next_op
    chosen, best = whole(walk.entries[op].way), (NEVER, NEVER, NONE)
    first, end = ways_of(shop, floor, op)
    if first <= chosen < end:
        first, end = chosen, chosen + 1
    chosen = ~chosen if first <= ~chosen < end else first
    for way in range(first, end):
        timed = earliest(shop, floor, walk.wishes, part, way, 0)
        if timed[1] < best[1] or (timed[1] == best[1] and timed[0] > best[0]):
            chosen, best = way, timed
    return int(chosen), best


@inline
def _in_the_way(shop: Shop, floor: Floor, walk: Walk, machine: int, stamp: int) -> int:
    """Of the parts whose next start would make room here, the one that the plan starts first."""
    found, soonest = floor.machines[machine].holder, NEVER
    if walk.part_marks[found] != stamp:
        soonest = walk.entries[floor.parts[found].next_op].position
    for place in range(shop.machines[machine].first_place, shop.machines[machine].end_place):
        part = floor.places[place].holder
        if walk.part_marks[part] != stamp and walk.entries[floor.parts[part].next_op].position < soonest:
            found, soonest = part, walk.entries[floor.parts[part].next_op].position
    return int(found)


@inline
def _gives_way(floor: Floor, walk: Walk, holder: int, depth: int) -> tuple[int, int]:
    """The chain has come back to `holder`. The circle's youngest part, and the one that waits for it."""
    junior, waiting, latest = NONE, NONE, -NEVER
    for index in range(depth, -1, -1):
        part = walk.chain[index]
        entered = floor.parts[part].entered
        if part == walk.edit[0].senior or part == walk.edit[0].junior:
            entered = NEVER if part == walk.edit[0].junior else -2
        if entered > latest and floor.parts[part].last != NONE:
            junior, waiting, latest = part, walk.chain[depth if part == holder else index - 1], entered
        if part == holder:
            break
    return junior, waiting


@inline
def play(shop: Shop, floor: Floor, walk: Walk, cursor: int, until: int) -> tuple[int, int, int]:
    """Plays the order from `cursor` until that many have started. Gives the new cursor, or NONE at a deadlock
    with the part that should give way and the one that waits for it."""
    totals, depth, stamp = floor.totals[0], NONE, 0
    while totals.starts < until:
        if depth == NONE:
            op = walk.order[cursor]
            part = shop.operations[op].part
            if floor.parts[part].next_op > op:
                cursor += 1
                continue
            depth, walk.chain[0], stamp = 0, part, new_stamp(walk)
        part = walk.chain[depth]
        way, timed = _timed(shop, floor, walk, part)
        if timed[0] != NEVER:
            begin(shop, floor, walk.wishes, walk.trial, part, way, timed)
            if depth == 0 and floor.parts[part].next_op > walk.order[cursor]:
                cursor += 1
            depth, walk.part_marks[part] = depth - 1, 0
            continue
        walk.part_marks[part] = stamp
        holder = floor.parts[part].ahead
        if not waits_for_its_turn(shop, floor, part, shop.ways[way].machine):
            holder = _in_the_way(shop, floor, walk, shop.ways[way].machine, stamp)
        if walk.part_marks[holder] == stamp:
            junior, waiting = _gives_way(floor, walk, holder, depth)
            return NONE, junior, waiting
        depth += 1
        walk.chain[depth] = holder
    return cursor, NONE, NONE


@inner
def give_way(shop: Shop, floor: Floor, walk: Walk, since: int, junior: int, waiting: int) -> None:
    """After a deadlock: the waiting part's next start goes before the junior's last."""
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
    carry(shop, walk, started, floor.parts[junior].last, whole(1))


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
        walk.order[position], entry.key, entry.way, entry.position = row.op, row.start, row.way, position
    edit.first, edit.end, edit.senior, edit.junior = len(walk.rows), 0, NONE, NONE
