"""The disjunctive graph of a plain cell, kept in a topological order so that a move retimes only its part."""

from dataclasses import dataclass

import numpy as np

from supervisor.planning.compiled.bundle import WrappingBundle
from supervisor.planning.compiled.compiling import Array, inline, inner, whole

LONGEST = 2**29
"""No path is this long, so that sums of a few fit 32 bits."""


def small_fields(names: str) -> np.dtype[np.void]:
    """As `shop.fields`, but all of 32 bits."""
    return np.dtype([(name.lstrip("#"), np.uint32 if name[0] == "#" else np.int32) for name in names.split()])


NODE = small_fields(
    "head end to_go length gap opens #part_before #part_after #before #after "
    "release #way #rank #mark #first_way #end_way"
)
"""An operation, in one line of the processor's cache. `to_go` is the longest path from its start, and `gap`
the transfer after it. It `opens` at its release, or when its machine is first free. `before` and `after` are
on its machine. One more node, whose times are all 0, stands for none."""

CHOICE = small_fields("#machine length gap free")
"""A way, and when its machine is first free."""


@dataclass(frozen=True)
class Graph(WrappingBundle):
    nodes: Array
    ways: Array
    order: Array
    firsts: Array
    """By machine."""
    lasts: Array
    """By part."""
    spare: Array


@inline
def arrives(nodes: Array, op: int) -> int:
    before = nodes[nodes[op].part_before]
    return int(max(nodes[op].opens, before.end + before.gap))


@inline
def follows(nodes: Array, op: int) -> int:
    """The longest path from its end through its own part."""
    return int(nodes[op].gap + nodes[nodes[op].part_after].to_go)


@inline
def retime(graph: Graph, first: int, last: int) -> int:
    """Heads from one rank on, and tails from another back. Gives the makespan."""
    nodes, order, makespan = graph.nodes, graph.order, 0
    for rank in range(np.uint32(first), np.uint32(len(order))):
        node = nodes[order[rank]]
        node.head = max(arrives(nodes, order[rank]), nodes[node.before].end)
        node.end = node.head + node.length
    for rank in range(last + 1):
        op = order[np.uint32(last - rank)]
        nodes[op].to_go = nodes[op].length + max(follows(nodes, op), nodes[nodes[op].after].to_go)
    for nth in range(len(graph.lasts)):
        op = graph.lasts[nth]
        makespan = max(makespan, nodes[op].end)
    return makespan


@inline
def _take_way(graph: Graph, op: int, way: int) -> None:
    node, how = graph.nodes[op], graph.ways[way]
    node.way, node.length, node.gap = way, how.length, how.gap
    node.opens = max(node.release, how.free)


@inner
def build(graph: Graph) -> int:
    """From the order, and each node's way."""
    nodes, none = graph.nodes, len(graph.order)
    for machine in range(len(graph.firsts)):
        graph.firsts[machine] = none
    for rank in range(none - 1, -1, -1):
        op = graph.order[rank]
        _take_way(graph, op, nodes[op].way)
        node, machine = nodes[op], graph.ways[nodes[op].way].machine
        node.rank, node.before, node.after = rank, none, graph.firsts[machine]
        nodes[node.after].before, graph.firsts[machine] = op, op
    return retime(graph, whole(0), none - 1)


@inline
def _reorder(graph: Graph, op: int, target: int) -> None:
    """Takes it past that rank, with all that depend on it on the way there."""
    nodes, order, source = graph.nodes, graph.order, whole(graph.nodes[op].rank)
    step, write, carried = 1 if target > source else -1, source, 0
    for rank in range(source, target + step, step):
        other = order[rank]
        node = nodes[other]
        by_part, by_machine = (node.part_before, node.before) if step > 0 else (node.part_after, node.after)
        if other == op or nodes[by_part].mark or nodes[by_machine].mark:
            node.mark, graph.spare[carried] = 1, other
            carried += 1
        else:
            order[write], node.rank = other, write
            write += step
    for index in range(carried):
        other = order[write] = graph.spare[index]
        nodes[other].mark, nodes[other].rank = 0, write
        write += step


@inline
def move(graph: Graph, op: int, way: int, before: int, after: int) -> int:
    """Puts it between two neighbours on the machine of that way. Gives the makespan."""
    nodes, none, node = graph.nodes, len(graph.order), graph.nodes[op]
    nodes[node.before].after, nodes[node.after].before = node.after, node.before
    if node.before == none:
        graph.firsts[graph.ways[node.way].machine] = node.after
    _take_way(graph, op, way)
    node.before, node.after, nodes[before].after, nodes[after].before = before, after, op, op
    if before == none:
        graph.firsts[graph.ways[way].machine] = op
    source = target = whole(node.rank)
    if before != none and nodes[before].rank > source:
        target = whole(nodes[before].rank)
    elif after != none and nodes[after].rank < source:
        target = whole(nodes[after].rank)
    if target != source:
        _reorder(graph, op, target)
    return retime(graph, min(source, target), max(source, target))
