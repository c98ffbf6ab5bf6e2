"""Builds a plan start by start, by a priority rule and the banker's test."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from supervisor.planning.cell.kernels.banker import BankerLedger, is_safe
from supervisor.planning.cell.kernels.carrying import free_place
from supervisor.planning.cell.kernels.shop import MOVE, NEVER, NONE, PARK, SKIP, CellFloor, CellShop
from supervisor.planning.cell.kernels.timing import begin, earliest, ways_of
from supervisor.planning.compiled.bundle import WrappingBundle
from supervisor.planning.compiled.compiling import Array, inline, kernel, whole

RULE = np.dtype(
    [
        *(
            (name, np.int64)
            for name in ("choice", "queued", "limited", "admitted", "active", "clock", "opened", "work")
        ),
        *((name, np.float64) for name in ("waste_price", "length_price", "tail_price", "park_price")),
    ]
)
"""The next part to enter is one of `choice` many, and none enters while `queued` parts are waiting inside.
The start with the least sum goes first: its time, its part's bias, and these prices of the time that it loses
on a changeover or a slow machine, of its length, and of the work that follows it. A part that has
nowhere to go may be parked, at a price in ticks."""

OFFER = np.dtype([("score", np.float64), ("op", np.int64), ("way", np.int64)])
_LAST_RESORT = 1e30


@dataclass(frozen=True)
class RuleState(WrappingBundle):
    sequence: Array
    """The parts, in the order in which they are looked at."""
    biases: Array
    wishes: Array
    given: Array
    """The rows of a plan. It is followed until the banker's test passes."""
    active: Array
    offers: Array
    rule: Array


@inline
def _open(shop: CellShop, floor: CellFloor, desk: RuleState, rule: Any) -> None:
    for part in range(len(shop.parts)):
        if not floor.parts[part].is_new:
            desk.active[rule.active] = part
            rule.active += 1
    rule.opened = True


@inline
def _admit(shop: CellShop, floor: CellFloor, desk: RuleState, rule: Any) -> int:
    """Drops the finished parts, and looks at new ones. Gives the number that are waiting inside."""
    kept = queued = outside = released = 0
    for index in range(rule.active):
        part = desk.active[index]
        state = floor.parts[part]
        if state.next_op < shop.parts[part].end_op:
            desk.active[kept], kept = part, kept + 1
            queued += not state.is_new and state.ready <= rule.clock
            outside += state.is_new
            released += state.is_new and state.ready <= rule.clock
    while rule.admitted < len(desk.sequence) and released < rule.choice and outside < 4 * rule.choice:
        part = desk.sequence[rule.admitted]
        rule.admitted += 1
        if floor.parts[part].is_new:
            desk.active[kept], kept, outside = part, kept + 1, outside + 1
            released += floor.parts[part].ready <= rule.clock
    rule.active = kept
    return queued


# Not split. Its loops over parts, moves and ways share one score.
@inline
def _gather_offers(shop: CellShop, floor: CellFloor, desk: RuleState, rule: Any, is_full: bool) -> int:  # noqa: C901
    count, last_kind = 0, NONE
    for index in range(rule.active):
        part = desk.active[index]
        state, bias = floor.parts[part], desk.biases[part]
        if state.is_new:
            if shop.parts[part].kind == last_kind:
                continue
            last_kind, bias = shop.parts[part].kind, bias + _LAST_RESORT * is_full
        step = state.next_op + shop.operations[state.next_op].to_work
        facts, before = shop.operations[step], count
        for op in range(step, state.next_op - 1, -1):
            if shop.operations[op].to_work == PARK:
                is_full_there = state.place != NONE and free_place(shop, floor, state.machine) == NONE
                bias += rule.park_price if count == before and is_full_there else _LAST_RESORT
            for way in range(*ways_of(shop, floor, op)):
                how = shop.ways[way]
                if how.role == SKIP:
                    continue
                start, end, _, task_start, task_end = earliest(shop, floor, desk.wishes, op, way, whole(0))
                if start == NEVER:
                    continue
                # A set-up by people counts as a part of its operation, which then starts that much sooner.
                start -= task_end - task_start
                if how.role == MOVE and how.then == NONE:
                    end += facts.least
                elif how.role == MOVE:
                    then = shop.ways[how.then]
                    end = max(end, floor.machines[then.machine].free) + then.length + then.more * then.cycle
                prices = rule.waste_price * (end - start - facts.least) + rule.length_price * facts.least
                offer, count = desk.offers[count], count + 1
                offer.score = start - rule.clock + bias + prices + rule.tail_price * facts.tail
                offer.op, offer.way = op, way
    return count


@inline
def _best_safe_offer(
    shop: CellShop, floor: CellFloor, desk: RuleState, ledger: BankerLedger, count: int
) -> int:
    rule = desk.rule[0]
    while True:
        chosen, least = NONE, math.inf
        for index in range(count):
            if desk.offers[index].score < least:
                chosen, least = index, desk.offers[index].score
        if chosen == NONE or not rule.limited:
            return chosen
        offer = desk.offers[chosen]
        if is_safe(shop, floor, ledger, offer.op, offer.way):
            return chosen
        offer.score = math.inf
        rule.work += len(ledger.inside)


@kernel
def dispatch(
    shop: CellShop, floor: CellFloor, desk: RuleState, ledger: BankerLedger, rows: Array, work: int
) -> bool:
    """Goes on for so much work, or until all have started. False if it is stuck."""
    rule = desk.rule[0]
    rule.work = 0
    while rule.work < work and floor.totals[0].starts < len(rows):
        if not rule.opened and (not rule.limited or is_safe(shop, floor, ledger, whole(NONE), whole(NONE))):
            _open(shop, floor, desk, rule)
        row = desk.given[floor.totals[0].starts]
        op, way = whole(row.op), whole(row.way)
        if rule.opened:
            count = _gather_offers(shop, floor, desk, rule, _admit(shop, floor, desk, rule) >= rule.queued)
            chosen = _best_safe_offer(shop, floor, desk, ledger, count)
            if chosen == NONE:
                return False
            op, way = desk.offers[chosen].op, desk.offers[chosen].way
            rule.work += count + rule.active
        timed = earliest(shop, floor, desk.wishes, op, way, whole(0))
        if timed[0] == NEVER:
            return False
        begin(shop, floor, desk.wishes, rows, op, way, timed)
        rule.clock = max(rule.clock, timed[0]) if len(shop.hops) else timed[0]
    return True
