"""Tabu search for the makespan. Each step moves one operation of a critical path: to or from an end of its
block, or to another machine. Moves are estimated from heads and tails, and may not reverse a recent one."""

from dataclasses import dataclass
from typing import Any

from supervisor.planning.cell.kernels.shop import NEVER, fields
from supervisor.planning.cell.plain.kernels.graph import Graph, arrives, build, follows, move
from supervisor.planning.compiled.basics import below
from supervisor.planning.compiled.bundle import WrappingBundle
from supervisor.planning.compiled.compiling import Array, inline, inner, kernel, whole

RUN = fields("fresh step makespan best best_step tenure machine_tenure work_price is_over")
"""A move stays tabu for one to two tenures. `work_price`, in sixteenths, weighs against a slower machine."""
MOVE = fields("estimate ties op way before after last")
"""`last` is the furthest operation that it passes on its own machine."""

_LONGEST_BLOCK = 32
"""In a longer one, about so many places are tried."""


@dataclass(frozen=True)
class TabuMemory(WrappingBundle):
    arcs: Array
    """By a hash of two operations, or of one and a way: until which step that is tabu."""
    path: Array
    heads: Array
    cursors: Array
    """By machine."""
    moves: Array
    """The best that is allowed, and one of the others."""
    best_order: Array
    best_ways: Array
    run: Array
    dice: Array


@inline
def _cell(memory: TabuMemory, first: int, second: int) -> int:
    return (whole(first) * 40503 + whole(second) * 2654435761) >> 7 & (len(memory.arcs) - 1)


@inline
def _critical_path(graph: Graph, memory: TabuMemory, makespan: int) -> int:
    """From its end back. Gives its length."""
    nodes, none, op, ties = graph.nodes, len(graph.order), whole(0), 0
    for nth in range(len(graph.lasts)):
        last = graph.lasts[nth]
        if nodes[last].end == makespan:
            ties += 1
            op = whole(last) if below(memory.dice, ties) == 0 else op
    count = 0
    while op != none:
        memory.path[count], count, node = op, count + 1, nodes[op]
        earlier = nodes[node.part_before]
        by_part = node.part_before != none and earlier.end + earlier.gap == node.head
        by_machine = node.before != none and nodes[node.before].end == node.head
        if by_part and by_machine:
            by_part = below(memory.dice, 2) == 0
        op = none
        if by_part:
            op = whole(node.part_before)
        elif by_machine:
            op = whole(node.before)
    return count


@inline
def _weigh(
    memory: TabuMemory, run: Any, estimate: int, is_tabu: bool, where: tuple[int, int, int, int, int]
) -> None:
    is_tabu = is_tabu and estimate >= run.best
    kept = memory.moves[1 if is_tabu else 0]
    if is_tabu:
        estimate = 0
    if estimate < kept.estimate:
        kept.estimate, kept.ties = estimate, 0
    if estimate == kept.estimate:
        kept.ties += 1
        if kept.ties == 1 or below(memory.dice, kept.ties) == 0:
            kept.op, kept.way, kept.before, kept.after, kept.last = where


@inline
def _try_later(graph: Graph, memory: TabuMemory, run: Any, source: int, target: int) -> None:
    """Both are places on the path, which runs backward."""
    nodes, path, op, last = graph.nodes, memory.path, memory.path[source], memory.path[target]
    onward = nodes[op].part_after
    if onward == last or (
        onward != len(graph.order) and nodes[onward].to_go - nodes[onward].length >= nodes[last].to_go
    ):
        return
    free, is_tabu = nodes[nodes[op].before].end, False
    for place in range(source - 1, target - 1, -1):
        memory.heads[place] = max(free, arrives(nodes, path[place]))
        free = memory.heads[place] + nodes[path[place]].length
        is_tabu |= memory.arcs[_cell(memory, path[place], op)] > run.step
    to_go = nodes[op].length + max(follows(nodes, op), nodes[nodes[last].after].to_go)
    estimate = max(free, arrives(nodes, op)) + to_go
    for place in range(target, source):
        to_go = nodes[path[place]].length + max(follows(nodes, path[place]), to_go)
        estimate = max(estimate, memory.heads[place] + to_go)
    where = whole(op), whole(nodes[op].way), whole(last), whole(nodes[last].after), whole(last)
    _weigh(memory, run, estimate, is_tabu, where)


@inline
def _try_sooner(graph: Graph, memory: TabuMemory, run: Any, source: int, target: int) -> None:
    nodes, path, op, last = graph.nodes, memory.path, memory.path[source], memory.path[target]
    earlier = nodes[op].part_before
    if earlier == last or (earlier != len(graph.order) and nodes[earlier].head >= nodes[last].end):
        return
    head, is_tabu = max(nodes[nodes[last].before].end, arrives(nodes, op)), False
    free = head + nodes[op].length
    for place in range(target, source, -1):
        memory.heads[place] = max(free, arrives(nodes, path[place]))
        free = memory.heads[place] + nodes[path[place]].length
        is_tabu |= memory.arcs[_cell(memory, op, path[place])] > run.step
    to_go, estimate = nodes[nodes[op].after].to_go, 0
    for place in range(source + 1, target + 1):
        to_go = nodes[path[place]].length + max(follows(nodes, path[place]), to_go)
        estimate = max(estimate, memory.heads[place] + to_go)
    estimate = max(estimate, head + nodes[op].length + max(follows(nodes, op), to_go))
    where = whole(op), whole(nodes[op].way), whole(nodes[last].before), whole(last), whole(last)
    _weigh(memory, run, estimate, is_tabu, where)


@inline
def _try_block(graph: Graph, memory: TabuMemory, run: Any, last: int, first: int, count: int) -> None:
    """The path's first block gains nothing at its head, nor its last at its end."""
    first_op = graph.nodes[memory.path[first]]
    at_head, at_end = first + 1 < count or first_op.head > graph.ways[first_op.way].free, last > 0
    stride = 1 + (first - last) // _LONGEST_BLOCK
    for place in range(last + (below(memory.dice, stride) if stride > 1 else 0), first + 1, stride):
        for side in range(2):
            # To the end and from the head is later. To the head and from the end is sooner.
            source, target = (first, place) if side else (place, last)
            if source > target and (at_head if side else at_end) and not (side and at_end and place == last):
                _try_later(graph, memory, run, source, target)
                if source - target > 1:
                    _try_sooner(graph, memory, run, target, source)


@inline
def _last_to_end(graph: Graph, memory: TabuMemory, machine: int, time: int) -> int:
    """On that machine, before that time. The path is tried in the order of time, so it is near the last."""
    nodes, none, op = graph.nodes, len(graph.order), whole(memory.cursors[machine])
    while op != none and nodes[op].end >= time:
        op = whole(nodes[op].before)
    after = whole(graph.firsts[machine] if op == none else nodes[op].after)
    while after != none and nodes[after].end < time:
        op, after = after, whole(nodes[after].after)
    memory.cursors[machine] = op
    return op


@inline
def _may_lead(nodes: Array, source: int, target: int) -> bool:
    """If not, no path leads from the one to the other."""
    is_sooner = nodes[source].end <= nodes[target].head and nodes[source].rank < nodes[target].rank
    return bool(source == target or is_sooner)


@inline
def _try_machines(graph: Graph, memory: TabuMemory, run: Any, op: int) -> None:
    """The best place on each other machine, among those that are sure to close no circle."""
    nodes, none, node = graph.nodes, len(graph.order), graph.nodes[op]
    earlier, onward = whole(node.part_before), whole(node.part_after)
    for way in range(node.first_way, node.end_way):
        how = graph.ways[way]
        ready = max(node.release, how.free, nodes[earlier].end + nodes[earlier].gap)
        tail, price = how.gap + nodes[onward].to_go, (how.length - node.length) * run.work_price // 16
        if way == node.way or ready + how.length + tail + price > memory.moves[0].estimate:
            continue
        before, least = _last_to_end(graph, memory, whole(how.machine), ready), NEVER
        after = whole(graph.firsts[how.machine] if before == none else nodes[before].after)
        where = op, op, op, op, op
        while True:
            if after == none or earlier == none or not _may_lead(nodes, after, earlier):
                estimate = max(ready, nodes[before].end) + how.length + max(tail, nodes[after].to_go)
                if estimate < least:
                    least, where = estimate, (op, whole(way), before, after, none)
                if nodes[after].to_go <= tail:
                    break
            if after == none or (onward != none and _may_lead(nodes, onward, after)):
                break
            before, after = after, whole(nodes[after].after)
        if least != NEVER:
            is_tabu = memory.arcs[_cell(memory, op, none + way)] > run.step
            if not (is_tabu and price < 0 and least >= run.best):
                _weigh(memory, run, least + price, is_tabu, where)


@inline
def _forbid_return(graph: Graph, memory: TabuMemory, run: Any, chosen: Any) -> None:
    nodes, op = graph.nodes, chosen.op
    if chosen.way != nodes[op].way:
        until = run.step + run.machine_tenure + below(memory.dice, run.machine_tenure + 1)
        memory.arcs[_cell(memory, op, len(graph.order) + nodes[op].way)] = until
        return
    other, until = op, run.step + run.tenure + below(memory.dice, run.tenure + 1)
    while other != chosen.last:
        if chosen.last == chosen.before:
            other = whole(nodes[other].after)
            memory.arcs[_cell(memory, op, other)] = until
        else:
            other = whole(nodes[other].before)
            memory.arcs[_cell(memory, other, op)] = until


@inner
def _note_best(graph: Graph, memory: TabuMemory, run: Any) -> None:
    run.best, run.best_step = run.makespan, run.step
    for rank in range(len(graph.order)):
        memory.best_order[rank], memory.best_ways[rank] = graph.order[rank], graph.nodes[rank].way


@kernel
def tabu(graph: Graph, memory: TabuMemory, steps: int) -> None:
    """A fresh run starts from the graph's order and ways. It is over if no move is left."""
    run, nodes = memory.run[0], graph.nodes
    if run.fresh:
        run.fresh, run.is_over, run.makespan = False, False, build(graph)
        _note_best(graph, memory, run)
    for _ in range(steps):
        run.step += 1
        count, last = _critical_path(graph, memory, run.makespan), 0
        memory.moves[0].estimate = memory.moves[1].estimate = NEVER
        for place in range(count):
            if place + 1 == count or nodes[memory.path[place]].before != memory.path[place + 1]:
                _try_block(graph, memory, run, last, place, count)
                last = place + 1
        for machine in range(len(memory.cursors)):
            memory.cursors[machine] = len(graph.order)
        for place in range(count - 1, -1, -1):
            if nodes[memory.path[place]].end_way - nodes[memory.path[place]].first_way > 1:
                _try_machines(graph, memory, run, whole(memory.path[place]))
        chosen = memory.moves[0 if memory.moves[0].estimate != NEVER else 1]
        if chosen.estimate == NEVER:
            run.is_over = True
            return
        _forbid_return(graph, memory, run, chosen)
        run.makespan = move(graph, chosen.op, chosen.way, chosen.before, chosen.after)
        if run.makespan < run.best:
            _note_best(graph, memory, run)
