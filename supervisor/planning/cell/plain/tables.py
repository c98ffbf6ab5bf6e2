"""The cells that a disjunctive graph describes in full, and their tables in 32 bits."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from supervisor.planning.cell.exchange import CellExchange
from supervisor.planning.cell.plain.kernels.graph import CHOICE, LONGEST
from supervisor.planning.compiled.compiling import Array

OrderSink: TypeAlias = Callable[[Array, Array], None]
"""Takes an order of all operations, and the way of each."""


def is_plain(exchange: CellExchange) -> bool:
    """A job shop or a flexible job shop: only machines are short."""
    return _is_a_graph(exchange) and not exchange.shop.machines["limited"].any()


def is_blocking(exchange: CellExchange) -> bool:
    """The same, except that some machines have no buffer. The others' buffers have no limit."""
    machines = exchange.shop.machines
    has_places = machines["end_place"].any() or exchange.layout.is_overfull
    return _is_a_graph(exchange) and bool(machines["limited"].any()) and not has_places


def _is_a_graph(exchange: CellExchange) -> bool:
    shop, record, opening = exchange.shop, exchange.record, exchange.layout.opening
    windows, now = shop.windows, record.problem.under_way.now
    others = (
        any(shop.machines[name].any() for name in ("changing", "sets_up", "in_turn")),
        ((windows["start"] < record.cost.makespan) & (windows["end"] > now)).any(),
        (shop.ways["transfer"] != shop.ways["stay_transfer"]).any(),
        (opening.parts["ready"] != opening.parts["stay_ready"]).any(),
        len(shop.orders) > 1,
        len(shop.slots),
        len(shop.tools),
        len(opening.groups),
        record.waves,
        record.problem.line.handling.carriers,
    )
    return not any(others)


class Plain:
    """Times count from the first possible start, in units of their common divisor. Where they would not fit
    even so, they are rounded down to a longer unit; whatever is offered is timed again in full."""

    def __init__(self, exchange: CellExchange) -> None:
        self._exchange, shop, opening = exchange, exchange.shop, exchange.layout.opening
        ways, ready = shop.ways, opening.parts["ready"]
        lengths = ways["length"] + ways["more"] * ways["cycle"]
        free = opening.machines["free"][ways["machine"]]
        self._origin = int(max(ready.min(), free.min()))
        ready, free = (np.maximum(times - self._origin, 0) for times in (ready, free))
        # No path in the graph is longer than all operations in a row.
        stays = (lengths + ways["transfer"]).tolist()
        spans = shop.operations[["first_way", "end_way"]].tolist()
        longest = int(max(ready.max(), free.max())) + sum(max(stays[first:end]) for first, end in spans)
        divisor = max(1, int(np.gcd.reduce(np.concatenate([lengths, ways["transfer"], ready, free]))))
        self._unit = divisor * (1 + longest // divisor // LONGEST)
        self.ways = np.zeros(len(ways), CHOICE)
        self.ways["machine"] = ways["machine"]
        for name, times in (("length", lengths), ("gap", ways["transfer"]), ("free", free)):
            self.ways[name] = times // self._unit
        self.releases = np.zeros(len(shop.operations), np.int32)
        """By operation."""
        self.releases[shop.parts["first_op"]] = ready // self._unit
        self.least = shop.operations["least"] // self._unit
        self.tails = shop.operations["tail"] // self._unit

    def may_gain(self, makespan: int) -> bool:
        return self._origin + int(makespan) * self._unit < self._exchange.record.cost.makespan

    def best_plan(self) -> tuple[Array, Array]:
        """The record's, as an `OrderSink` takes it."""
        rows = self._exchange.rows()
        self._exchange.read(self._exchange.record.schedule, rows, np.zeros(0, np.int64))
        return rows["op"], rows["way"][np.argsort(rows["op"])]
