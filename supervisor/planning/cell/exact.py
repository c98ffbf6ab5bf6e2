"""Runs the branch and bound, which proves the best plan of a small cell."""

from typing import Any

import numpy as np

from supervisor.planning.cell.exchange import Exchange
from supervisor.planning.cell.kernels.branching import CHILD, EXHAUSTED, FOUND, LEVEL, SEARCH, Tree, branch
from supervisor.planning.cell.kernels.pruning import SPAN, Notes
from supervisor.planning.cell.kernels.shop import NEVER, NONE, Shop
from supervisor.planning.compiled.compiling import Array, Call
from supervisor.planning.turns import Steps

_MOST_PARTS, _MOST_OPERATIONS, _MOST_MACHINES = 12, 64, 62
_MOST_SLOTS = 6
"""On one machine."""
_MOST_GROUPS = 24
_LATEST = NEVER // 64
"""The time of all machines until then fits 64 bits."""
_MEMORY = 128 * 2**20
_NODES_A_STEP = 3000


def is_small(exchange: Exchange) -> bool:
    """It cannot put a slot into the middle of a lot, nor count beyond 64 bits."""
    shop = exchange.shop
    if len(shop.parts) > _MOST_PARTS or len(shop.operations) > _MOST_OPERATIONS:
        return False
    closed = [
        *shop.windows["end"][shop.windows["end"] < NEVER],
        *(shop.slots["latest"] + shop.slots["duration"]),
    ]
    ways = shop.ways
    if np.isin(ways["machine"][ways["more"] > 0], shop.slots["machine"]).any():
        return False
    lengths = ways["length"] + ways["setup"] + ways["more"] * ways["cycle"] + ways["transfer"]
    each = int(lengths.max() + shop.changeovers.max())
    latest = int(max([exchange.record.given.makespan, *closed])) + each * len(shop.operations)
    worst = sum(weight * max(0, latest - due) for due, weight in shop.orders.tolist())
    crowded = np.bincount(shop.slots["machine"], minlength=1).max() > _MOST_SLOTS
    return len(shop.machines) <= _MOST_MACHINES and not crowded and worst < NEVER and latest < _LATEST


class Exact:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange, self._floor, shop = exchange, exchange.floor(), exchange.shop
        count, parts, slots = len(shop.operations), len(shop.parts), len(shop.slots)
        widest = int((shop.operations["end_way"] - shop.operations["first_way"]).max())
        self._tree = Tree(
            saved=np.tile(self._floor.whole, (count, 1)),
            levels=np.zeros(count, LEVEL),
            children=np.zeros(count * parts * widest << min(slots, _MOST_SLOTS), CHILD),
            wishes=np.zeros(slots, np.int64),
            rows=exchange.rows(),
            search=np.zeros(1, SEARCH),
        )
        self._search = self._tree.search[0]
        self._search["keys"] = keys = 3 * parts + 2 * len(shop.machines) + len(self._floor.groups) + slots
        self._search["horizon"] = min(exchange.record.horizon, _LATEST)
        width = keys + 2 * parts + len(shop.machines) + slots + len(shop.orders) + 3
        spans, rows = _spans(shop), _MEMORY // (8 * width)
        self._notes = Notes(
            spans=spans,
            groups=_groups(spans),
            members=np.zeros(count, np.int64),
            order_ends=np.zeros(len(shop.orders), np.int64),
            least_into=_least_into(shop),
            note=np.zeros(width, np.int64),
            memory=np.empty((rows, width), np.int64),
            links=np.zeros(rows, np.int32),
            buckets=np.zeros(rows // 2 | 1, np.int32),
        )

    def search(self) -> Steps:
        record, search = self._exchange.record, self._search
        least = record.cost[:2]
        while True:
            search["tardiness"], search["makespan"] = least = min(least, record.cost[:2])
            outcome = branch(*self._arguments(_NODES_A_STEP))
            if outcome == FOUND:
                least = int(search["tardiness"]), int(search["makespan"])
                self._exchange.offer(self._tree.rows, self._floor)
            elif outcome == EXHAUSTED:
                # Where the kernels' rules are looser than the timing rule, the record may not have `least`.
                record.prove(
                    tardiness=least[0], makespan=least[1] if record.cost.tardiness == least[0] else 0
                )
                return
            yield

    def _arguments(self, nodes: int) -> tuple[Any, ...]:
        return self._exchange.shop, self._floor, self._tree, self._notes, nodes

    def calls(self) -> list[Call]:
        return [(branch, self._arguments(0))]


def _spans(shop: Shop) -> Array:
    spans = np.zeros(len(shop.operations), SPAN)
    plain = ~np.any([shop.machines[name] for name in ("limited", "changing", "sets_up", "in_turn")], axis=0)
    plain[shop.slots["machine"]] = False
    for op, operation in enumerate(shop.operations):
        ways = shop.ways[operation["first_way"] : operation["end_way"]]
        spans["machines"][op] = (1 << ways["machine"]).sum()
        alike = len(ways) == 1 or len({*ways["transfer"], *ways["stay_transfer"]}) == 1
        spans["is_harmless"][op] = alike and operation["group"] == NONE and plain[ways["machine"]].all()
    return spans


def _groups(spans: Array) -> Array:
    """The machines of each step, the narrowest first, and all of them together."""
    sets = sorted(set(spans["machines"].tolist()), key=lambda bits: (bits.bit_count(), bits))
    return np.array([*dict.fromkeys([*sets[:_MOST_GROUPS], np.bitwise_or.reduce(sets)])], np.int64)


def _least_into(shop: Shop) -> Array:
    count = int(shop.parts["product"].max()) + 1
    least = np.zeros((count, len(shop.machines)), np.int64)
    if count > 1 and shop.machines["changing"].any():
        for product in range(count):
            others = shop.pairs[
                np.delete(shop.products["before"][:count], product), shop.products["after"][product]
            ]
            least[product] = shop.changeovers[others].min(axis=0)
    return least
