"""The tables by which the exact search bounds a state."""

from collections import Counter

import numpy as np

from supervisor.planning.cell.kernels.bounding import LOAD, SPAN, CellLimits
from supervisor.planning.cell.kernels.shop import (
    FETCH,
    MOVE,
    NEVER,
    NONE,
    PARK,
    SKIP,
    WORK,
    CellFloor,
    CellShop,
)
from supervisor.planning.compiled.compiling import Array

_MOST_GROUPS = 24


def limits_of(shop: CellShop, opening: CellFloor) -> CellLimits:
    fetches, operations = _fetches(shop), shop.operations
    spans = _spans(shop, opening, fetches)
    return CellLimits(
        spans=spans,
        ends=np.zeros((len(spans), (operations["end_way"] - operations["first_way"]).max()), np.int64),
        fetches=fetches,
        gaps=_gaps(shop),
        rooms=np.zeros(len(shop.machines) + 1, np.int64),
        groups=_groups(spans["machines"][shop.operations["least"] > 0]),
        tool_work=_tool_work(shop),
        loads=np.zeros(2 * len(spans) + 1, LOAD),
        order_ends=np.zeros(len(shop.orders), np.int64),
        least_into=_least_into(shop),
    )


def _ways_of(shop: CellShop, op: int) -> Array:
    return shop.ways[shop.operations["first_way"][op] : shop.operations["end_way"][op]]


def _fetches(shop: CellShop) -> Array:
    fetches = np.zeros(len(shop.ways), np.int64)
    moves = shop.ways[(shop.ways["role"] != WORK) & (shop.ways["then"] != NONE)]
    fetches[moves["then"]] = NEVER
    np.minimum.at(fetches, moves["then"], moves["length"])
    return fetches


def _spans(shop: CellShop, opening: CellFloor, fetches: Array) -> Array:
    spans, machines, operations = np.zeros(len(shop.operations), SPAN), shop.machines, shop.operations
    has_slots = np.bincount(shop.slots["machine"], minlength=len(machines)) > 0
    is_single = (machines["end_place"] - machines["first_place"] == 1) & (machines["has_places"] > 0)
    is_single &= (machines["setter"] == NONE) & ~has_slots
    is_plain = ~np.any([machines[name] for name in ("limited", "changing", "sets_up", "in_turn")], axis=0)
    is_plain &= ~has_slots
    spans["setter"] = NONE
    jobs = Counter([*operations["job"].tolist(), *opening.machines["job"].tolist()])
    for op in reversed(range(len(spans))):
        span, facts, ways = spans[op], operations[op], _ways_of(shop, op)
        own = ways["machine"].astype(np.int64)
        span["machines"], span["closes"] = np.bitwise_or.reduce(1 << own), machines["closes"][own].any()
        if facts["to_work"]:
            span["before"] = _least_move(shop, op)
            span["is_harmless"] = facts["to_work"] == PARK and _may_as_well_park(shop, op)
            continue
        takes = np.array([shop.uses["takes"][way["first_use"] : way["end_use"]].any() for way in ways])
        span["alone_at"] = (1 << own[is_single[own] & ~takes]).sum()
        span["harmless_at"] = span["alone_at"] | (1 << own[is_plain[own] & ~takes]).sum()
        is_moved = op > 0 and operations["to_work"][op - 1] == FETCH
        alike = len(ways) == 1 or len({*ways["transfer"], *ways["stay_transfer"]}) == 1
        is_placed = machines["has_places" if len(ways) == 1 else "spot"][own].any()
        span["is_harmless"] = (
            alike
            and facts["group"] == NONE
            and is_plain[own].all()
            and not (takes.any() or is_moved or is_placed)
        )
        if is_single[own].all():
            span["before"] = fetches[facts["first_way"] : facts["end_way"]].min()
            if op + 1 < len(spans) and operations["part"][op + 1] == facts["part"]:
                span["after"] = spans["before"][op + 1] if operations["to_work"][op + 1] else 0
        elif facts["job"] != NONE and jobs[facts["job"]] == 1:
            setters = {shop.uses["tool"][use] if use != NONE else NONE for use in machines["setter"][own]}
            if len(setters) == 1 and NONE not in setters:
                span["before"], span["setter"] = ways["setup"].min(), setters.pop()
    return spans


def _least_move(shop: CellShop, op: int) -> int:
    """Of a part whose next operation is this move. It may be to a store."""
    fetches = _ways_of(shop, op + shop.operations["to_work"][op] - FETCH)
    ways = _ways_of(shop, op)
    return int(min(fetches["length"].min(), ways["length"][ways["role"] != SKIP].min()))


def _may_as_well_park(shop: CellShop, op: int) -> bool:
    """The part has to be moved anyway, and its only store is always as good a place to fetch it from."""
    stores, fetches = {*_ways_of(shop, op)["target"][:-1]}, _ways_of(shop, op + 1)
    if len(stores) > 1 or (fetches["role"] == SKIP).any() or shop.hops["run"].any():
        return False
    store, spots = shop.machines[stores.pop()], shop.machines["spots"].max()
    can = shop.hops["move"].reshape(-1, spots, spots)[:, :, shop.machines["spot"][fetches["target"]]] != NONE
    return not (store["has_places"] or store["closes"]) and bool(
        (can.any(axis=1) == can[:, store["spot"]]).all()
    )


def _gaps(shop: CellShop) -> Array:
    machines = shop.machines
    gaps = np.zeros((len(machines) + 1, len(machines)), np.int64)
    if len(shop.hops):
        spots = machines["spots"].max()
        moves = shop.hops["move"].reshape(-1, spots, spots)
        direct = least = np.where(moves == NONE, NEVER // 4, moves).min(axis=0)
        parks = shop.ways[(shop.ways["role"] == MOVE) & (shop.ways["then"] == NONE)]
        for store in set(machines["spot"][parks["target"]].tolist()):
            least = np.minimum(least, direct[:, [store]] + direct[[store], :])
        gaps[:-1] = np.where(least < NEVER // 4, least, 0)[np.ix_(machines["spot"], machines["spot"])]
        np.fill_diagonal(gaps, 0)
    return gaps


def _groups(machines: Array) -> Array:
    """The machines of each step, the narrowest first; then each two of those that share some; and all."""
    sets = sorted(set(machines.tolist()), key=lambda bits: (bits.bit_count(), bits))
    joined = sorted({one | other for one in sets for other in sets if one & other} - {*sets})
    every = int(np.bitwise_or.reduce(machines, initial=1))
    return np.array([*dict.fromkeys([*[*sets, *joined][:_MOST_GROUPS], every])], np.int64)


def _tool_work(shop: CellShop) -> Array:
    operations, work = shop.operations, np.zeros((len(shop.tools), len(shop.operations)), np.int64)
    for op in np.flatnonzero(operations["to_work"] == 0).tolist():
        facts, ways = operations[op], _ways_of(shop, op)
        in_hand, kept = np.zeros((2, len(ways), len(shop.tools)), np.int64)
        for index, way in enumerate(ways):
            uses = shop.uses[way["first_use"] : way["end_use"]]
            in_hand[index, uses["tool"]] = uses["in_hand"]
            kept[index, uses["tool"]] = uses["in_hand"] - uses["gives"]
        work[:, op] = in_hand.min(axis=0) * facts["least"]
        if facts["keeps"]:
            after = operations[op + 1 + operations["to_work"][op + 1]]
            work[:, op] += kept.min(axis=0) * (facts["tail"] - after["tail"] - after["least"])
    return work


def _least_into(shop: CellShop) -> Array:
    count = int(shop.parts["product"].max()) + 1
    least = np.zeros((count, len(shop.machines)), np.int64)
    if count > 1 and shop.machines["changing"].any():
        for product in range(count):
            others = shop.pairs[
                np.delete(shop.products["before"][:count], product), shop.products["after"][product]
            ]
            least[product] = shop.changeovers[others].min(axis=0)
    return least
