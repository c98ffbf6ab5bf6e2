"""Branch and bound, depth first, over the starts in the order of their times.

A state's children are tried by their starts, the soonest first. Each rule that drops a plan names one that is
no worse and comes earlier in that order, so together they never drop the first of the best plans.
"""

from dataclasses import dataclass
from typing import Any

from supervisor.planning.cell.kernels.bounding import CellLimits, has_room_for, least_cost
from supervisor.planning.cell.kernels.pruning import Notes, is_dominated
from supervisor.planning.cell.kernels.shop import NEVER, NONE, SKIP, WORK, CellFloor, CellShop, fields
from supervisor.planning.cell.kernels.timing import (
    begin,
    begin_task,
    change_for,
    earliest,
    earliest_task,
    ways_of,
)
from supervisor.planning.cell.kernels.tools import begin_absence, next_absence
from supervisor.planning.compiled.basics import copy
from supervisor.planning.compiled.bundle import WrappingBundle
from supervisor.planning.compiled.compiling import Array, inline, kernel, whole

CHILD = fields("kind op way start end run_start run_end")
"""An absence has its tool in place of an operation."""
_OPERATION, _TASK, _ABSENCE = 0, 1, 2
LEVEL = fields("first end clock is_expanded")
"""The children that are yet to be tried. Until it is expanded, the floor is this level's."""
SEARCH = fields("depth tardiness makespan horizon keys remembered")
"""The cost is the one to beat."""

SEARCHING, FOUND, EXHAUSTED = 0, 1, 2


@dataclass(frozen=True)
class CellTree(WrappingBundle):
    saved: Array
    levels: Array
    children: Array
    wishes: Array
    rows: Array
    search: Array


@inline
def _waits_for_its_like(shop: CellShop, floor: CellFloor, part: int) -> bool:
    """Equal parts enter in the order of their numbers."""
    if part == 0 or not floor.parts[part].is_new or shop.parts[part - 1].kind != shop.parts[part].kind:
        return False
    return bool(floor.parts[part - 1].is_new)


@inline
def _add(tree: CellTree, level: Any, op: int, way: int, times: tuple[int, int, int, int], kind: int) -> None:
    start = times[0]
    for index in range(level.first, level.end):
        other = tree.children[index]
        if other.op == op and other.way == way and other.start == start:
            return
    index, level.end = level.end, level.end + 1
    while index > level.first and tree.children[index - 1].start > start:
        tree.children[index] = tree.children[index - 1]
        index -= 1
    child = tree.children[index]
    child.op, child.way, child.kind = op, way, kind
    child.start, child.end, child.run_start, child.run_end = times


@inline
def _is_open(shop: CellShop, floor: CellFloor, op: int, way: int) -> bool:
    """A machine that people have set up and its operation keep to each other."""
    how, step = shop.ways[way], op + shop.operations[op].to_work
    if how.role == SKIP or how.then == NONE:
        return bool(how.role != SKIP)
    awaits = floor.machines[shop.ways[how.then].machine].awaits
    for other in range(shop.operations[step].first_way, shop.operations[step].end_way):
        if floor.machines[shop.ways[other].machine].awaits == step:
            return bool(awaits == step)
    return bool(awaits == NONE or how.role != WORK)


@inline
def _try_way(
    shop: CellShop, floor: CellFloor, tree: CellTree, level: Any, span: Any, op: int, way: int
) -> int:
    """Adds the operation, or else its set-up by people. Gives a time from which no other start is wanted."""
    machine, part, over = whole(shop.ways[way].machine), whole(shop.operations[op].part), NEVER
    clock, is_brought = level.clock, floor.parts[part].is_brought != 0
    is_task = shop.machines[machine].setter != NONE and change_for(shop, floor, op, way) > 0
    next_op = floor.parts[part].next_op
    if not is_task and (
        op > next_op + shop.operations[next_op].to_work or _waits_for_its_like(shop, floor, part)
    ):
        return NEVER
    first = floor.machines[machine].slot
    open_slots = shop.machines[machine].end_slot - first
    since = clock if open_slots else 0
    # Each set of the machine's slots may go before it.
    for before in range(1 << open_slots):
        for index in range(open_slots):
            slot = shop.slots[first + index]
            tree.wishes[first + index] = slot.earliest if before >> index & 1 else slot.latest
        run_start = run_end = NEVER
        if is_task:
            start, end, _ = earliest_task(shop, floor, tree.wishes, op, way, since)
        else:
            start, end, _, run_start, run_end = earliest(shop, floor, tree.wishes, op, way, since)
        if clock <= start < NEVER:
            _add(
                tree,
                level,
                op,
                way,
                (start, end, run_start, run_end),
                whole(_TASK if is_task else _OPERATION),
            )
        if is_brought and span.alone_at >> machine & 1:
            over = min(over, start + 1)
        elif span.is_harmless or (is_brought and span.harmless_at >> machine & 1):
            over = min(over, max(end, start + 1))
    return over


@inline
def _expand(shop: CellShop, floor: CellFloor, tree: CellTree, limits: CellLimits, level: Any) -> None:
    """Leaves out a start that could have been made sooner, or before which another would fit whole."""
    limit = NEVER
    for part in range(len(shop.parts)):
        for op in range(floor.parts[part].next_op, shop.parts[part].end_op):
            for way in range(*ways_of(shop, floor, op)):
                if _is_open(shop, floor, op, way):
                    limit = min(limit, _try_way(shop, floor, tree, level, limits.spans[op], op, way))
    tool, start = next_absence(shop, floor)
    if tool != NONE:
        _add(tree, level, tool, whole(NONE), (start, start, start, start), whole(_ABSENCE))
        limit = min(limit, start + 1)
    while level.end > level.first and tree.children[level.end - 1].start >= limit:
        level.end -= 1


@inline
def _play(shop: CellShop, floor: CellFloor, tree: CellTree, child: Any) -> bool:
    """False if a part then holds what must go away."""
    if child.kind == _ABSENCE:
        return begin_absence(shop, floor, child.op)
    if child.kind == _TASK:
        begin_task(shop, floor, child.op, child.way, child.start, child.end)
        return True
    timed = child.start, child.end, whole(NONE), child.run_start, child.run_end
    begin(shop, floor, tree.wishes, tree.rows, child.op, child.way, timed)
    while floor.totals[0].starts == len(tree.rows):
        tool, _ = next_absence(shop, floor)
        if tool == NONE:
            break
        if not begin_absence(shop, floor, tool):
            return False
    return True


@inline
def _may_be_better(
    shop: CellShop, floor: CellFloor, limits: CellLimits, search: Any, clock: int, cost: tuple[int, int]
) -> bool:
    tardiness, makespan = cost
    spare = search.tardiness - tardiness
    if spare < 0 or makespan > search.horizon:
        return False
    if makespan < search.makespan and has_room_for(shop, floor, limits, clock, spare, search.makespan - 1):
        return True
    return bool(spare > 0 and has_room_for(shop, floor, limits, clock, spare - 1, search.horizon))


@kernel
def branch(
    shop: CellShop, floor: CellFloor, tree: CellTree, limits: CellLimits, notes: Notes, nodes: int
) -> int:
    """Goes on for so many nodes. When it has FOUND a better plan, the floor and the rows are that plan's."""
    search = tree.search[0]
    for _ in range(nodes):
        level = tree.levels[search.depth]
        if not level.is_expanded:
            _expand(shop, floor, tree, limits, level)
            level.is_expanded = True
        if level.first == level.end:
            if search.depth == 0:
                return EXHAUSTED
            search.depth -= 1
            continue
        child, level.first = tree.children[level.first], level.first + 1
        copy(tree.saved[search.depth], floor.whole)
        if not _play(shop, floor, tree, child):
            continue
        cost = least_cost(shop, floor, limits, child.start)
        if cost >= (search.tardiness, search.makespan) or is_dominated(
            shop, floor, notes, search, child.start
        ):
            continue
        if not _may_be_better(shop, floor, limits, search, child.start, cost):
            continue
        if floor.totals[0].starts == len(tree.rows):
            search.tardiness, search.makespan = cost
            return FOUND
        search.depth += 1
        copy(floor.whole, tree.saved[search.depth])
        deeper = tree.levels[search.depth]
        deeper.first, deeper.end, deeper.clock, deeper.is_expanded = level.end, level.end, child.start, False
    return SEARCHING
