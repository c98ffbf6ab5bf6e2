"""Simulated annealing on the order of operations. A trial plays only what follows its edit."""

import math
from typing import Any

import numpy as np

from supervisor.planning.cell.kernels import moves
from supervisor.planning.cell.kernels.shop import NONE, CellFloor, CellShop
from supervisor.planning.cell.kernels.timing import cost_so_far
from supervisor.planning.cell.kernels.walk import (
    CellWalk,
    forget_edit,
    give_way,
    keep_trial,
    play,
    queue_of,
    touch,
)
from supervisor.planning.compiled.basics import below, chance, copy, some
from supervisor.planning.compiled.compiling import Array, inline, inner, kernel, whole

_COUNTS = (
    "makespan waves changes parks best_makespan best_waves best_changes fresh unsaved gains trials taken"
)
_SETTINGS = "horizon reach slack"
_REALS = "tardiness best_tardiness mean_end best_mean_end weighted_end"
_PRICES = "temperature late_temperature exchange_rate change_price end_price lag"
_ODDS = "slot_odds reassign_odds part_odds swap_odds slide_odds park_odds rechoose_odds slack_odds"
PROGRESS = np.dtype(
    [
        *((name, np.int64) for name in f"{_COUNTS} {_SETTINGS}".split()),
        *((name, np.float64) for name in f"{_REALS} {_PRICES} {_ODDS}".split()),
    ]
)
"""The exchange rate is the tardiness that a tick of makespan is worth. The prices are in such ticks: of a
change of product or a parking, and of a tick of the parts' weighted mean end. The odds are summed up to
that of parking, and the rest is that of `requeue`. While the best plan is `unsaved`, it is the walk's own.
A trial is given up once it runs later than the plan by more than the `lag`."""

_MOST_REPAIRS = 8
_SORT_AFTER = 16
"""So many accepted moves. The moves of whole parts need an order that is nearly that of time."""
_TRIALS_A_PATH = 8
_SETTLING = 4
"""Starts after the edit, from which on a lag tells."""


@inline
def _loss(state: Any, cost: tuple[float, int, int], rest: float) -> float:
    """In units of the temperature. Tardiness counts first."""
    tardiness, makespan, waves = cost
    if makespan > max(state.horizon, state.makespan):
        return math.inf
    rest += waves - state.waves
    if tardiness != state.tardiness:
        return float((tardiness - state.tardiness + state.exchange_rate * rest) / state.late_temperature)
    return float(rest / state.temperature)


@inline
def _mean_ends(floor: CellFloor, walk: CellWalk) -> tuple[float, float]:
    """The plain and the weighted. Parking adds less than a tick to the plain sum, and so settles a tie."""
    total, weighted = floor.totals[0].parks / (floor.totals[0].starts + 1), 0.0
    for part in range(len(floor.parts)):
        total += floor.parts[part].ready
        weighted += floor.parts[part].ready * walk.weights[part]
    return total / len(floor.parts), weighted


@inline
def _lag(walk: CellWalk, since: int, until: int) -> tuple[float, bool]:
    """By how much the trial's operations at these positions end later on average, and whether any differs."""
    total, differs = 0, False
    for position in range(since, until):
        new = walk.trial[position]
        old = walk.rows[walk.entries[new.op].position]
        total, differs = total + new.end - old.end, differs | (new.end != old.end) | (new.way != old.way)
    return total / (until - since), differs


@inline
def _play_edit(
    shop: CellShop, floor: CellFloor, walk: CellWalk, state: Any, allowance: float, is_free: bool
) -> int:
    """Gives the position from which the trial differs, or NONE if it is stuck or costs too much. One that
    `is_free` to fail is also given up if it changes nothing, or lags behind."""
    edit, count = walk.edit[0], len(walk.rows)
    for _ in range(_MOST_REPAIRS):
        index = edit.first // edit.stride
        since = cursor = index * edit.stride
        copy(walk.saved[index], floor.whole)
        has_changed, settled = False, min(count, edit.end + _SETTLING)
        while cursor != NONE:
            played, index = index * edit.stride, index + 1
            edit.work += edit.stride
            cursor, blocker, waiting = play(shop, floor, walk, cursor, min(count, index * edit.stride))
            if cursor == NONE:
                if blocker == NONE:
                    return NONE
                give_way(shop, floor, walk, since, blocker, waiting)
                continue
            tardiness, makespan, waves = cost_so_far(shop, floor)
            if (
                tardiness >= state.tardiness
                and _loss(state, (tardiness, makespan, waves), 0.0) > allowance + 1
            ):
                return NONE
            if is_free:
                lag, differs = _lag(walk, played, whole(floor.totals[0].starts))
                has_changed |= differs
                is_past = floor.totals[0].starts >= settled
                if is_past and not (has_changed and lag <= state.lag + allowance * state.temperature):
                    return NONE
            copy(floor.whole, walk.trial_saved[index])
            if floor.totals[0].starts == count:
                return int(since)
    return NONE


@inner
def _save_best(walk: CellWalk, state: Any, best: Array, best_floor: Array) -> None:
    if state.unsaved:
        for position in range(len(best)):
            best[position] = walk.rows[position]
        copy(walk.saved[len(walk.saved) - 1], best_floor)
        state.unsaved = False


@inline
def _judge(
    shop: CellShop,
    floor: CellFloor,
    walk: CellWalk,
    state: Any,
    best: Array,
    best_floor: Array,
    is_free: bool,
) -> bool:
    allowance = math.inf if state.fresh else -math.log(chance(walk.dice))
    since = _play_edit(shop, floor, walk, state, allowance, is_free)
    if since == NONE:
        return False
    cost, changes = cost_so_far(shop, floor), floor.totals[0].changes
    mean_end, weighted_end = _mean_ends(floor, walk)
    rest = state.change_price * (changes - state.changes + floor.totals[0].parks - state.parks)
    rest += state.end_price * (weighted_end - state.weighted_end)
    if _loss(state, cost, rest) > allowance:
        return False
    rank = cost[0], cost[1], cost[2], changes, mean_end
    best_rank = (
        state.best_tardiness,
        state.best_makespan,
        state.best_waves,
        state.best_changes,
        state.best_mean_end,
    )
    if state.fresh or (rank < best_rank and cost[1] <= state.horizon):
        state.best_tardiness, state.best_makespan, state.best_waves = cost
        state.best_changes, state.best_mean_end = changes, mean_end
        state.gains, state.unsaved = state.gains + 1, True
    elif rank != best_rank:
        _save_best(walk, state, best, best_floor)
    state.tardiness, state.makespan, state.waves, state.changes, state.mean_end = rank
    state.taken, state.parks, state.weighted_end = state.taken + 1, floor.totals[0].parks, weighted_end
    keep_trial(walk, since)
    return True


# Not split. One branch for each kind of move.
@inline
def _propose(shop: CellShop, walk: CellWalk, state: Any, path: Array, length: int, contested: int) -> None:  # noqa: C901
    dice, draw = walk.dice, chance(walk.dice)
    position = below(dice, len(walk.rows))
    if length and below(dice, 8):
        position = path[below(dice, contested if contested and draw > state.swap_odds else length)]
    while queue_of(shop, whole(walk.rows[position].way)) == NONE:
        position += 1
    if chance(dice) <= state.slack_odds:
        walk.edit[0].slack = int(chance(dice) ** 2 * state.slack)
    walk.edit[0].parks = below(dice, 2) if len(shop.hops) else 0
    if draw <= state.reassign_odds:
        moves.reassign(shop, walk, position)
    elif draw <= state.part_odds:
        moves.move_part(shop, walk, position)
    elif draw <= state.swap_odds:
        moves.swap_parts(shop, walk, position)
    elif draw <= state.slide_odds:
        moves.slide(shop, walk, position, 8 * state.reach)
    elif draw <= state.park_odds:
        moves.repark(shop, walk, position)
    elif (
        len(shop.tools) and NONE != walk.rows[position].cause != walk.rows[position].before and below(dice, 2)
    ):
        moves.overtake(shop, walk, position)
    else:
        moves.requeue(shop, walk, position, state.reach)
    if walk.edit[0].end and chance(dice) <= state.rechoose_odds:
        moves.rechoose(walk, some(dice, len(walk.rows)))


@kernel
def anneal(
    shop: CellShop,
    floor: CellFloor,
    walk: CellWalk,
    progress: Array,
    path: Array,
    best: Array,
    best_floor: Array,
    work: int,
) -> None:
    """A fresh state plays the walk's rows as they are, and takes them as the best. Else it stays fresh."""
    state, edit, length, contested, age = progress[0], walk.edit[0], 0, 0, _TRIALS_A_PATH
    edit.work = 0
    while edit.work < work or state.fresh:
        slot, wish, is_free = NONE, 0, False
        if state.fresh or state.taken >= _SORT_AFTER:
            state.taken = 0
            touch(walk, whole(0), len(walk.rows) - 1)
            forget_edit(walk)
            touch(walk, whole(0), len(walk.rows) - 1)
            moves.sort_by_keys(walk)
        elif chance(walk.dice) <= state.slot_odds:
            slot = below(walk.dice, len(shop.slots))
            wish = walk.wishes[slot]
            moves.shift_slot(shop, walk, slot)
        else:
            if age >= _TRIALS_A_PATH:
                copy(walk.saved[len(walk.saved) - 1], floor.whole)
                (length, contested), age = moves.critical_path(shop, floor, walk, path), 0
            _propose(shop, walk, state, path, length, contested)
            is_free = True
        edit.work, state.trials, age = edit.work + 8, state.trials + 1, age + 1
        if edit.end and _judge(shop, floor, walk, state, best, best_floor, is_free):
            state.fresh, age = False, _TRIALS_A_PATH
        elif state.fresh:
            return
        elif slot != NONE:
            walk.wishes[slot] = wish
        forget_edit(walk)
    _save_best(walk, state, best, best_floor)
