"""The best insertion of a whole part into the plan of a blocking job shop, by branch and bound.

The plan is an order of operations. Its graph has a node for each start, numbered by rank in that order from
1; node 0 stands for none. A start waits for its part's step before, and for the start that clears its
machine: the next step of the part that lay there, or with a buffer that part's end. A swap is a circle.

After the starts comes one node for the end of each machine's queue. So each place in a queue is the one
just before some node.

The part goes into a window of ranks. A path between two nodes of a window never leaves it, so the longest
paths within the window, and the heads and tails, give the exact makespan for any choice of places there.
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from supervisor.planning.cell.plain.kernels.graph import LONGEST, small_fields
from supervisor.planning.compiled.basics import below
from supervisor.planning.compiled.bundle import WrappingBundle
from supervisor.planning.compiled.compiling import Array, inline, inner, whole

NO_PATH = -2 * LONGEST
"""It stays negative, whatever path is added to it."""
ROW_BLOCK = 32
"""Rows of distances are filled in whole vectors."""

STEP = small_fields("#part #first_way #end_way #rank is_first is_last release rest")
"""An operation. `rest` is the least time from its end to its part's last end."""
QUEUE = small_fields("#first #nearest #last #holder blocks")
"""A machine. `nearest` is its first node that does not lie before the window. `holder` is the next operation
of the part that lies on it at the opening, or else the number of operations."""
START = small_fields("#op #earlier #clearer #after #index earlier_lag clearer_lag head tail level")
"""It follows the starts of `earlier` and `clearer` by those lags. `after` is next in its queue. `index` is
its row and column of distances, or 0 outside the window."""
BRANCH = small_fields("#way #place #best_way #best_place #row #column holds start leaves onward bound")
"""The choice for one step of the part. It `leaves` its machine and can start `onward` at those times; if it
`holds` the machine, it leaves with its next start. `row` is the index of the start that it waits for, and
`column` of the one that waits for it. Branch 0 is where the part lies at the opening."""

IndexRange: TypeAlias = tuple[int, int]
"""From the first, and before the second."""
Terms: TypeAlias = tuple[int, int, int]
"""The makespan to stay below, how many of 1,024 places are overlooked, and the most branches to try."""


@dataclass(frozen=True)
class Bench(WrappingBundle):
    steps: Array
    ways: Array
    queues: Array
    starts: Array
    distances: Array
    """The longest path to each node from each other, in the window."""
    branches: Array
    counts: Array
    dice: Array


@inline
def _clear(bench: Bench, taken: Array, machine: int, node: int, skipped: int) -> None:
    """Makes the node the next in that queue."""
    queue, start = bench.queues[machine], bench.starts[node]
    start.clearer, start.clearer_lag = bench.steps[queue.holder].rank, 0
    if queue.last:
        before = bench.starts[queue.last]
        before.after = node
        if queue.blocks and not bench.steps[before.op].is_last:
            start.clearer = bench.steps[before.op + 1].rank
        else:
            start.clearer, start.clearer_lag = queue.last, bench.ways[taken[before.op]].length
    else:
        queue.first = node
    if queue.last <= skipped:
        queue.nearest = node
    queue.last, start.index = node, 0


@inner
def link(bench: Bench, order: Array, taken: Array, count: int, skipped: int) -> int:
    """Builds the graph of the first `count` operations, of which `skipped` lie before the window. Gives the
    makespan."""
    steps, starts, makespan = bench.steps, bench.starts, 0
    for op in range(len(steps)):
        steps[op].rank = 0
    for machine in range(len(bench.queues)):
        bench.queues[machine].last = 0
    for node in range(1, count + 1):
        op = order[node - 1]
        step, start, how = steps[op], starts[node], bench.ways[taken[op]]
        step.rank, start.op, start.head, start.tail = node, op, 0, how.length
        start.earlier, start.earlier_lag = 0, step.release
        if not step.is_first:
            before = bench.ways[taken[op - 1]]
            start.earlier, start.earlier_lag = steps[op - 1].rank, before.length + before.gap
        _clear(bench, taken, whole(how.machine), node, skipped)
        by_part = starts[start.earlier].head + start.earlier_lag
        start.head = max(how.free, by_part, starts[start.clearer].head + start.clearer_lag)
        makespan = max(makespan, start.head + how.length)
    for machine in range(len(bench.queues)):
        starts[count + 1 + machine].after = starts[count + 1 + machine].tail = 0
        _clear(bench, taken, machine, count + 1 + machine, skipped)
    for node in range(count, 0, -1):
        start = starts[np.uint32(node)]
        earlier, clearer = starts[start.earlier], starts[start.clearer]
        earlier.tail = max(earlier.tail, start.tail + start.earlier_lag)
        clearer.tail = max(clearer.tail, start.tail + start.clearer_lag)
    starts[0].tail = 0
    return makespan


@inline
def _measure(bench: Bench, skipped: int, size: int) -> None:
    starts, distances = bench.starts, bench.distances
    for index in range(np.uint32(1), np.uint32(size + 1)):
        start = starts[np.uint32(skipped + index)]
        # A part that stays on its machine clears it for itself, and gets row 0 for that.
        by_part, by_machine = distances[starts[start.earlier].index], distances[starts[start.clearer].index]
        row, part_lag, machine_lag = distances[index], start.earlier_lag, start.clearer_lag
        for source in range(np.uint64((index + ROW_BLOCK - 1) // ROW_BLOCK * ROW_BLOCK)):
            one, other = np.int32(by_part[source] + part_lag), np.int32(by_machine[source] + machine_lag)
            row[source] = one if one > other else other
        row[index], start.index = 0, index


@inline
def _cleared_at(bench: Bench, depth: int, place: Any) -> int:
    """Allows for the starts that the part's earlier steps delay, and that this step then waits for."""
    clearer = bench.starts[place.clearer]
    row, since = bench.distances[clearer.index], whole(clearer.head)
    for nth in range(np.uint32(depth)):
        earlier = bench.branches[nth]
        since = max(since, earlier.leaves + row[earlier.column])
    return int(since + place.clearer_lag)


@inline
def _comes_too_soon(bench: Bench, depth: int, place: Any) -> bool:
    """Whether a step so far waits for the start that this one would go before."""
    longest = NO_PATH
    for nth in range(np.uint32(1), np.uint32(depth + 1)):
        longest = max(longest, bench.distances[bench.branches[nth].row, place.index])
    return longest >= 0


@inline
def _next_place(bench: Bench, op: int, depth: int, limit: int, blinks: int, last: int) -> bool:
    """Moves that branch on to the next place at which the part could stay below the limit.

    `last` is the window's last node.
    """
    step, branch, before = bench.steps[op], bench.branches[depth], bench.branches[depth - 1]
    held_up = bench.starts[before.place].tail if before.holds else 0
    while branch.way < step.end_way and before.bound < limit:
        how = bench.ways[branch.way]
        holds = bench.queues[how.machine].blocks and not step.is_last
        ready, stay = max(before.onward, how.free), how.length + how.gap * holds
        node = bench.starts[branch.place].after if branch.place else bench.queues[how.machine].nearest
        while node and bench.starts[node].clearer <= last:
            place = bench.starts[node]
            if ready + stay + place.tail < limit:
                branch.row = bench.starts[place.clearer].index
                # At a later place, the start would be no sooner and the circle would still be there.
                if before.holds and bench.distances[branch.row, before.column] >= 0:
                    break
                start = max(ready, _cleared_at(bench, depth, place))
                bound = max(before.bound, start + max(held_up, how.length + step.rest))
                if bound >= limit:
                    break
                bound = max(bound, start + stay + place.tail)
                is_open = bound < limit and not _comes_too_soon(bench, depth, place)
                if is_open and below(bench.dice, 1024) >= blinks:
                    branch.place, branch.column, branch.holds, branch.bound = node, place.index, holds, bound
                    branch.leaves, branch.onward = start + stay, start + how.length + how.gap
                    if before.holds:
                        before.leaves = start
                    return True
            node = place.after
        branch.way, branch.place = branch.way + 1, 0
    return False


@inline
def _choose(bench: Bench, part: IndexRange, window: IndexRange, terms: Terms) -> tuple[int, int]:
    """Gives the longest path through the part at its best places, or the limit; and the effort left."""
    (first, end), (skipped, last), (limit, blinks, effort) = part, window, terms
    branches, depth = bench.branches, 1
    opening = branches[0]
    opening.place, opening.holds, opening.onward = 0, False, bench.steps[first].release
    for machine in range(len(bench.queues)):
        if bench.queues[machine].holder == first:
            opening.place, opening.holds = bench.queues[machine].first, True
    if opening.holds and opening.place <= skipped:
        return limit, effort
    opening.best_place, opening.column = opening.place, bench.starts[opening.place].index
    branches[1].way, branches[1].place = bench.steps[first].first_way, 0
    while depth and effort:
        effort -= 1
        if not _next_place(bench, first + depth - 1, depth, limit, blinks, last):
            depth -= 1
        elif first + depth < end:
            depth += 1
            branches[depth].way, branches[depth].place = bench.steps[first + depth - 1].first_way, 0
        else:
            limit = whole(branches[depth].bound)
            for index in range(1, depth + 1):
                branches[index].best_way = branches[index].way
                branches[index].best_place = branches[index].place
    return limit, effort


@inline
def _splice(bench: Bench, order: Array, taken: Array, count: int, first: int, end: int) -> None:
    """Sorts the others by the last step of the part that they wait for, and puts its steps in between."""
    starts, counts, length = bench.starts, bench.counts, end - first
    for node in range(count + 1):
        starts[node].level = 0
    starts[bench.branches[0].best_place].level, starts[0].level = 1, 0
    for depth in range(1, length + 1):
        branch, counts[depth] = bench.branches[depth], 1
        taken[first + depth - 1] = branch.best_way
        holds = bench.queues[bench.ways[branch.best_way].machine].blocks and depth < length
        starts[branch.best_place].level = depth + holds
    counts[0] = 0
    for node in range(1, count + 1):
        start = starts[node]
        start.level = max(start.level, starts[start.earlier].level, starts[start.clearer].level)
        counts[start.level] += 1
    position = 0
    for level in range(length + 1):
        position, counts[level] = position + counts[level], position
        if level:
            order[counts[level]] = first + level - 1
            counts[level] += 1
    for node in range(1, count + 1):
        order[counts[starts[node].level]] = starts[node].op
        counts[starts[node].level] += 1


@inner
def insert(
    bench: Bench, order: Array, taken: Array, count: int, part: IndexRange, centre: int, terms: Terms
) -> tuple[int, int]:
    """Adds that range of operations to the order, in the window around that rank, if the terms allow. Gives
    the makespan or the limit, and the effort left."""
    size = min(count, len(bench.distances) - 1)
    skipped = max(0, min(centre - size // 2, count - size))
    makespan = link(bench, order, taken, count, skipped)
    _measure(bench, skipped, size)
    through, effort = _choose(bench, part, (skipped, skipped + size), terms)
    if through < terms[0]:
        _splice(bench, order, taken, count, part[0], part[1])
    return max(makespan, through), effort
