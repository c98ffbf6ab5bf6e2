"""Branch and bound, depth first, over the starts in the order of their times.

A state's children are tried by their starts, the soonest first. Each rule that drops a plan names one that is
no worse and comes earlier in that order, so together they never drop the first of the best plans.
"""

from typing import Any, NamedTuple

from supervisor.planning.cell.kernels.pruning import Notes, has_room_for, is_dominated, least_cost
from supervisor.planning.cell.kernels.shop import NEVER, NONE, Floor, Shop, fields
from supervisor.planning.cell.kernels.timing import begin, earliest, ways_of
from supervisor.planning.compiled.basics import copy
from supervisor.planning.compiled.compiling import Array, inline, inner, kernel

CHILD = fields("part way start end cause")
LEVEL = fields("first end")
"""The children that are yet to be tried."""
SEARCH = fields("depth tardiness makespan horizon keys remembered nodes")
"""The cost is the one to beat."""

SEARCHING, FOUND, EXHAUSTED = 0, 1, 2


class Tree(NamedTuple):
    saved: Array
    levels: Array
    children: Array
    wishes: Array
    rows: Array
    search: Array


@inline
def _waits_for_its_like(shop: Shop, floor: Floor, part: int) -> bool:
    """Equal parts enter in the order of their numbers."""
    if part == 0 or floor.parts[part].machine != NONE or shop.parts[part - 1].kind != shop.parts[part].kind:
        return False
    return bool(floor.parts[part - 1].machine == NONE)


@inline
def _add(tree: Tree, level: Any, part: int, way: int, timed: tuple[int, int, int]) -> None:
    for index in range(level.first, level.end):
        other = tree.children[index]
        if other.part == part and other.way == way and other.start == timed[0]:
            return
    index, level.end = level.end, level.end + 1
    while index > level.first and tree.children[index - 1].start > timed[0]:
        tree.children[index] = tree.children[index - 1]
        index -= 1
    child = tree.children[index]
    child.part, child.way, child.start, child.end, child.cause = part, way, timed[0], timed[1], timed[2]


@inner
def _expand(shop: Shop, floor: Floor, tree: Tree, notes: Notes, level: Any, clock: int) -> None:
    """Leaves out a start that could have been made sooner, or before which another would fit whole."""
    limit = NEVER
    for part in range(len(shop.parts)):
        op = floor.parts[part].next_op
        if op == shop.parts[part].end_op or _waits_for_its_like(shop, floor, part):
            continue
        for way in range(*ways_of(shop, floor, op)):
            first = floor.machines[shop.ways[way].machine].slot
            open_slots = shop.machines[shop.ways[way].machine].end_slot - first
            # Each set of the machine's slots may go before it.
            for before in range(1 << open_slots):
                for index in range(open_slots):
                    slot = shop.slots[first + index]
                    tree.wishes[first + index] = slot.earliest if before >> index & 1 else slot.latest
                timed = earliest(shop, floor, tree.wishes, part, way, clock if open_slots else 0)
                if clock <= timed[0] < NEVER:
                    _add(tree, level, part, way, timed)
                if notes.spans[op].is_harmless:
                    limit = min(limit, max(timed[1], timed[0] + 1))
    while level.end > level.first and tree.children[level.end - 1].start >= limit:
        level.end -= 1


@inline
def _may_be_better(shop: Shop, floor: Floor, notes: Notes, search: Any, cost: tuple[int, int]) -> bool:
    tardiness, makespan = cost
    spare = search.tardiness - tardiness
    if spare < 0 or makespan > search.horizon:
        return False
    if makespan < search.makespan and has_room_for(shop, floor, notes, spare, search.makespan - 1):
        return True
    return bool(spare > 0 and has_room_for(shop, floor, notes, spare - 1, search.horizon))


@kernel
def branch(shop: Shop, floor: Floor, tree: Tree, notes: Notes, nodes: int) -> int:
    """Goes on for so many nodes. When it has FOUND a better plan, the floor and the rows are that plan's."""
    search = tree.search[0]
    if search.nodes == 0:
        copy(tree.saved[0], floor.whole)
        _expand(shop, floor, tree, notes, tree.levels[0], search.nodes)
    for _ in range(nodes):
        search.nodes += 1
        level = tree.levels[search.depth]
        if level.first == level.end:
            if search.depth == 0:
                return EXHAUSTED
            search.depth -= 1
            continue
        child, level.first = tree.children[level.first], level.first + 1
        copy(tree.saved[search.depth], floor.whole)
        begin(
            shop, floor, tree.wishes, tree.rows, child.part, child.way, (child.start, child.end, child.cause)
        )
        cost = least_cost(shop, floor, notes, child.start)
        if cost >= (search.tardiness, search.makespan) or is_dominated(
            shop, floor, notes, search, child.start
        ):
            continue
        if not _may_be_better(shop, floor, notes, search, cost):
            continue
        if search.depth + 1 == len(tree.rows):
            search.tardiness, search.makespan = cost
            return FOUND
        search.depth += 1
        copy(floor.whole, tree.saved[search.depth])
        deeper = tree.levels[search.depth]
        deeper.first = deeper.end = level.end
        _expand(shop, floor, tree, notes, deeper, child.start)
    return SEARCHING
