"""Simulated annealing: make a small change, and keep it unless it costs more than a random allowance."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from supervisor.planning.compiled.basics import below, chance, copy
from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, inner, kernel, whole
from supervisor.planning.general.kernels.judging import Marks, in_one_order, with_overtaking
from supervisor.planning.general.kernels.moves import delay, hurry, pin, reorder, shift_slot
from supervisor.planning.general.kernels.tables import NEVER, NONE, Draft, Sheet, Tables

PROGRESS = np.dtype(
    [
        # The accepted draft's cost, and the best one's.
        ("tardiness", np.float64),
        ("makespan", np.int64),
        ("changes", np.float64),
        ("best_tardiness", np.float64),
        ("best_makespan", np.int64),
        ("best_changes", np.float64),
        # The move: the positions that it touched, whether it changed their pins or delays, and its slot.
        ("first", np.int64),
        ("last", np.int64),
        ("chose", np.int64),
        ("slot", np.int64),
        ("allowance", np.float64),
        ("late_allowance", np.float64),
        ("doubt", np.int64),
        # Counts.
        ("work", np.int64),
        ("trials", np.int64),
        ("gains", np.int64),
        # Settings. The exchange rate is the tardiness that a tick of makespan is worth.
        ("fresh", np.int64),
        ("overtakes", np.int64),
        ("has_choices", np.int64),
        ("horizon", np.int64),
        ("enough", np.int64),
        ("temperature", np.float64),
        ("late_temperature", np.float64),
        ("exchange_rate", np.float64),
        ("change_price", np.float64),
    ]
)


@dataclass(frozen=True)
class Walk(Bundle):
    trial: Draft
    kept: Draft
    best: Draft
    marks: Marks
    parallel: Array
    """The stages that have a choice of machines."""
    odds: Array
    """Summed, from 0 to 1: of a slot's move, a pin, a delay, and a late order's. The rest reorders."""
    dice: Array


@inner
def _copy(source: Draft, target: Draft, first: int, last: int, chose: int) -> None:
    for position in range(first, last):
        target.sequence[position] = source.sequence[position]
    for position in range(first, last if chose else first):
        part = source.sequence[position]
        for stage in range(source.pins.shape[1]):
            target.pins[part, stage], target.delays[part, stage] = (
                source.pins[part, stage],
                source.delays[part, stage],
            )


@inner
def _move(tables: Tables, walk: Walk, state: Any) -> None:
    draft, dice, draw = walk.trial, walk.dice, chance(walk.dice)
    if draw <= walk.odds[0]:
        shift_slot(tables, draft, dice, state, state.makespan)
    elif draw <= walk.odds[1]:
        pin(tables, draft, dice, state, walk.parallel[below(dice, len(walk.parallel))])
    elif draw <= walk.odds[2]:
        delay(tables, draft, dice, state)
    elif draw <= walk.odds[3] and state.tardiness > 0:
        hurry(tables, draft, dice, state, walk.marks.ends)
    elif tables.entered < len(draft.sequence):
        reorder(tables, draft, dice, state)


@inner
def _is_idle(tables: Tables, walk: Walk, state: Any) -> bool:
    """Whether the move changed nothing, as when it only swapped equal parts."""
    trial, kept = walk.trial.sequence, walk.kept.sequence
    for position in range(state.first, state.last):
        if tables.kinds[trial[position]] != tables.kinds[kept[position]]:
            return False
    for position in range(state.first, state.last if state.chose else 0):
        for stage in range(len(tables.places)):
            if (
                walk.trial.pins[trial[position], stage] != walk.kept.pins[kept[position], stage]
                or walk.trial.delays[trial[position], stage] != walk.kept.delays[kept[position], stage]
            ):
                return False
    return bool(state.slot == NONE)


@inner
def _begin(tables: Tables, walk: Walk, state: Any) -> None:
    """Makes the trial a change to everything, which is accepted whatever it costs."""
    state.first, state.last, state.chose = 0, len(walk.trial.sequence), True
    state.tardiness, state.makespan, state.allowance, state.late_allowance = (
        math.inf,
        NEVER,
        math.inf,
        math.inf,
    )
    state.best_tardiness = math.inf
    copy(walk.trial.wishes, walk.kept.wishes)
    for order in range(len(tables.dues)):
        walk.marks.closers[order] = 0


@kernel
def anneal(tables: Tables, walk: Walk, sheet: Sheet, progress: Array, work: int) -> None:
    """Goes on from the trial draft if the state is fresh."""
    state, trial, kept = progress[0], walk.trial, walk.kept
    state.work = 0
    while state.work < work:
        state.first = state.last = state.chose = 0
        state.slot = NONE
        if state.fresh:
            _begin(tables, walk, state)
        else:
            _move(tables, walk, state)
            luck = -math.log(chance(walk.dice))
            state.allowance, state.late_allowance = luck * state.temperature, luck * state.late_temperature
            # A window or a release can swallow any lag, so now and then a trial is timed to its end.
            state.doubt = tables.typical if below(walk.dice, 16) else NEVER // 4
        state.work += 40 + (state.last - state.first) // 2
        state.trials += 1
        if not state.fresh and _is_idle(tables, walk, state):
            accepted = False
        elif state.overtakes:
            accepted = with_overtaking(tables, trial, sheet, walk.marks, state)
        else:
            accepted = in_one_order(tables, trial, kept, sheet, walk.marks, state)
        source, target = (trial, kept) if accepted else (kept, trial)
        _copy(source, target, state.first, state.last, state.chose)
        if state.slot != NONE:
            target.wishes[state.slot] = source.wishes[state.slot]
        best = (state.best_tardiness, state.best_makespan, state.best_changes)
        if (state.tardiness, state.makespan, state.changes) < best and (
            state.makespan <= state.horizon or state.fresh
        ):
            state.best_tardiness, state.best_makespan, state.best_changes = (
                state.tardiness,
                state.makespan,
                state.changes,
            )
            state.gains += 1
            _copy(kept, walk.best, whole(0), len(kept.sequence), state.has_choices)
            copy(kept.wishes, walk.best.wishes)
        state.fresh = False
