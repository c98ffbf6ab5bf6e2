"""Simulated annealing: make a small change, and keep it unless it costs more than a random allowance.

In one order, sixteen changes are judged at once, and at most one of them is kept.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from supervisor.planning.compiled.basics import below, chance, copy
from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, flag, inline, inner, kernel, whole
from supervisor.planning.compiled.lanes import WIDTH, spread, store
from supervisor.planning.general.kernels import moves as ways
from supervisor.planning.general.kernels.batch_timing import END, FAR, LaneBatch, time_batch
from supervisor.planning.general.kernels.moves import can_take, delay, hurry, make, pin, reorder, shift_slot
from supervisor.planning.general.kernels.tables import INFINITE, NONE, Candidate, DraftTimes, Tables
from supervisor.planning.general.kernels.timing import time_all

_COUNTS = ("makespan", "changes", "best_makespan", "best_changes", "trials", "gains", "fresh", "unsaved")
_SETTINGS = ("in_lanes", "overtakes", "first_pinned", "last_pinned", "horizon", "enough")
_REALS = ("tardiness", "best_tardiness", "temperature", "late_temperature", "exchange_rate", "change_price")
PROGRESS = np.dtype([*((n, np.int64) for n in _COUNTS + _SETTINGS), *((n, np.float64) for n in _REALS)])
"""The exchange rate is the tardiness that a tick of makespan is worth. A makespan below `enough` is no gain.
While the best draft is `unsaved`, it is the walk's own."""

_TRIES = 3
_SLOT, _PIN, _DELAY, _LATE = range(4)
"""In `FlowWalk.odds`."""


@dataclass(frozen=True)
class FlowWalk(Bundle):
    draft: Candidate
    trial: Candidate
    """The same, but for a move that is being judged alone."""
    best: Candidate
    kinds: Array
    pins: Array
    """Both by position: the draft as a batch holds it."""
    order_ends: Array
    floors: Array
    parallel: Array
    """The stages that have a choice of machines."""
    odds: Array
    """Summed, from 0 to 1: of a slot's move, a pin, a delay, and a late order's. The rest reorders."""
    dice: Array


@inner
def _copy(source: Candidate, target: Candidate, first: int, last: int) -> None:
    for position in range(first, last):
        part = target.sequence[position] = source.sequence[position]
        for stage in range(source.pins.shape[1]):
            target.pins[part, stage] = source.pins[part, stage]
            target.delays[part, stage] = source.delays[part, stage]
    copy(source.wishes, target.wishes)


@inner
def _propose(tables: Tables, walk: FlowWalk, state: Any, move: Any) -> None:
    draft, dice, draw = walk.draft, walk.dice, chance(walk.dice)
    move.way, move.first, move.last = ways.STAY, 0, 0
    if draw <= walk.odds[_SLOT]:
        shift_slot(tables, draft, dice, move, walk.floors, state.makespan)
    elif draw <= walk.odds[_PIN]:
        position = state.first_pinned + below(dice, state.last_pinned - state.first_pinned)
        pin(tables, draft, dice, move, walk.parallel[below(dice, len(walk.parallel))], position)
    elif draw <= walk.odds[_DELAY]:
        delay(tables, draft, dice, move)
    elif draw <= walk.odds[_LATE] and state.tardiness > 0:
        hurry(tables, draft, dice, move, walk.order_ends)
    elif tables.entered < len(draft.sequence):
        reorder(tables, draft, dice, move)


@inner
def _loss(state: Any, tardiness: float, makespan: int, changes: int) -> float:
    """In units of the temperature. Tardiness counts first."""
    if makespan > max(state.horizon, state.makespan):
        return math.inf
    rest = max(makespan, state.enough) - max(state.makespan, state.enough)
    rest += state.change_price * (changes - state.changes)
    if tardiness != state.tardiness:
        return float((tardiness - state.tardiness + state.exchange_rate * rest) / state.late_temperature)
    return float(rest / state.temperature)


@inner
def _take(tables: Tables, walk: FlowWalk, state: Any, move: Any, cost: tuple[float, int, int]) -> None:
    best = state.best_tardiness, state.best_makespan, state.best_changes
    if state.fresh or (cost < best and cost[1] <= state.horizon):
        state.best_tardiness, state.best_makespan, state.best_changes = cost
        state.gains, state.unsaved = state.gains + 1, True
    elif state.unsaved and cost != best:
        _copy(walk.draft, walk.best, whole(0), len(walk.draft.sequence))
        state.unsaved = False
    make(tables, walk.draft, move)
    state.tardiness, state.makespan, state.changes = cost


@inner
def _try_one(tables: Tables, walk: FlowWalk, sheet: DraftTimes, state: Any, move: Any) -> None:
    make(tables, walk.trial, move)
    makespan, changes = time_all(tables, walk.trial, sheet, state.overtakes != 0, flag(False))
    tardiness = 0.0
    for order in range(len(tables.dues)):
        tardiness += tables.weights[order] * max(0, sheet.order_ends[order] - tables.dues[order])
    if state.fresh or _loss(state, tardiness, makespan, changes) <= -math.log(chance(walk.dice)):
        _take(tables, walk, state, move, (tardiness, makespan, changes))
        copy(sheet.order_ends, walk.order_ends)
    else:
        _copy(walk.draft, walk.trial, move.first, move.last)


@inline
def _coarse(batch: LaneBatch, wish: int) -> int:
    return END if wish == INFINITE else min((wish - batch.origin) // batch.unit, FAR)


@inner
def _write_block(
    walk: FlowWalk, batch: LaneBatch, lane: int, source: int, target: int, count: int, keep: int
) -> int:
    """`keep` masks the pins. Gives 0 if that changed nothing."""
    differences = 0
    for k in range(count):
        kind = batch.kinds[(target + k) * WIDTH + lane] = walk.kinds[source + k]
        differences |= kind ^ walk.kinds[target + k]
    for k in range(count if len(walk.parallel) else 0):
        pins = batch.pins[(target + k) * WIDTH + lane] = walk.pins[source + k] & keep
        differences |= pins ^ walk.pins[target + k]
    return differences


@inner
def _write(tables: Tables, walk: FlowWalk, batch: LaneBatch, lane: int, move: Any) -> int:
    """Makes the move in one lane. Gives 0 if it changes nothing, as when it only swaps equal parts."""
    first, last, differences = move.first, move.last, 0
    if move.way == ways.EXCHANGE:
        head, tail = move.first_end - first, last - move.second
        differences = _write_block(walk, batch, lane, move.second, first, tail, whole(0))
        between = move.second - move.first_end
        differences |= _write_block(walk, batch, lane, move.first_end, first + tail, between, whole(-1))
        differences |= _write_block(walk, batch, lane, first, last - head, head, whole(0))
    elif move.way == ways.REVERSE:
        for k in range(last - first):
            differences |= _write_block(walk, batch, lane, last - 1 - k, first + k, whole(1), whole(0))
    elif move.way == ways.PIN:
        code = 0 if move.value == NONE else batch.pin_codes[move.value]
        for position in range(first, last):
            if can_take(tables, walk.draft.sequence[position], move.value):
                pins = walk.pins[position] & ~batch.pin_fields[move.where] | code
                batch.pins[position * WIDTH + lane] = pins
                differences |= pins ^ walk.pins[position]
    elif move.way == ways.SHIFT_SLOT:
        batch.wishes[move.where * WIDTH + lane] = _coarse(batch, move.value)
        differences = 1
    return differences


# Not split. It draws, times and judges sixteen moves, whose lanes must stay in step.
@inner
def _try_many(tables: Tables, walk: FlowWalk, batch: LaneBatch, state: Any, moves: Array) -> None:  # noqa: C901, PLR0912
    for position in range(tables.entered, len(tables.products)):
        store(batch.kinds, position * WIDTH, spread(walk.kinds[position]))
        store(batch.pins, position * WIDTH, spread(walk.pins[position]))
    for lane in range(WIDTH):
        moves[lane].way, moves[lane].first, moves[lane].last = ways.STAY, 0, 0
        for _ in range(0 if state.fresh else _TRIES):
            _propose(tables, walk, state, moves[lane])
            if _write(tables, walk, batch, lane, moves[lane]):
                break
            moves[lane].way, moves[lane].first, moves[lane].last = ways.STAY, 0, 0
    time_batch(tables, batch)
    chosen, least, cost = NONE, math.inf, (0.0, 0, 0)
    for lane in range(WIDTH):
        makespan = batch.origin + batch.unit * batch.makespans[lane]
        own = batch.unit * batch.tardiness[lane], makespan, whole(batch.changes[lane])
        if state.fresh:
            loss = -1.0
        elif moves[lane].way == ways.STAY:
            loss = math.inf
        else:
            loss = _loss(state, *own)
        # The greatest gain wins. Without one, the first move that is acceptable does.
        if loss < min(least, 0.0) or (chosen == NONE and loss < 20 and loss <= -math.log(chance(walk.dice))):
            chosen, least, cost = lane, loss, own
    if chosen != NONE:
        _take(tables, walk, state, moves[chosen], cost)
        for position in range(moves[chosen].first, moves[chosen].last):
            walk.kinds[position] = batch.kinds[position * WIDTH + chosen]
            walk.pins[position] = batch.pins[position * WIDTH + chosen]
        for order in range(len(tables.dues)):
            lateness = batch.order_ends[order * WIDTH + chosen] - batch.dues[order]
            walk.order_ends[order] = tables.dues[order] + batch.unit * lateness
    for lane in range(WIDTH):
        if moves[lane].way == ways.SHIFT_SLOT:
            slot = moves[lane].where
            store(batch.wishes, slot * WIDTH, spread(_coarse(batch, walk.draft.wishes[slot])))


@kernel
def anneal(
    tables: Tables,
    walk: FlowWalk,
    sheet: DraftTimes,
    batch: LaneBatch,
    progress: Array,
    moves: Array,
    rounds: int,
) -> None:
    """A fresh state takes the walk's draft as it is, and as the best."""
    state, move, count = progress[0], moves[0], len(walk.draft.sequence)
    if state.fresh:
        _copy(walk.draft, walk.trial, whole(0), count)
        for slot in range(len(tables.earliest)):
            store(batch.wishes, slot * WIDTH, spread(_coarse(batch, walk.draft.wishes[slot])))
    for _ in range(rounds):
        if state.in_lanes:
            _try_many(tables, walk, batch, state, moves)
        else:
            move.way, move.first, move.last = ways.STAY, 0, 0
            if not state.fresh:
                _propose(tables, walk, state, move)
            if state.fresh or move.way != ways.STAY:
                _try_one(tables, walk, sheet, state, move)
        state.fresh, state.trials = False, state.trials + (WIDTH if state.in_lanes else 1)
    if state.unsaved:
        _copy(walk.draft, walk.best, whole(0), count)
        state.unsaved = False
