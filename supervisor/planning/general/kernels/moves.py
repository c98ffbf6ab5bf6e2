"""Small changes to a draft. Most move a run of equal parts, or some of it, to the edge of another run.

A move is first only described, so that many can be judged before one is made.
"""

from typing import Any

import numpy as np

from supervisor.planning.compiled.basics import below, chance, some
from supervisor.planning.compiled.compiling import Array, inline, inner, whole
from supervisor.planning.general.kernels.tables import INFINITE, NONE, Candidate, Tables

STAY, EXCHANGE, REVERSE, PIN, DELAY, SHIFT_SLOT = range(6)
MOVE = np.dtype(
    [(name, np.int64) for name in ("way", "first", "first_end", "second", "last", "where", "value")]
)
"""It touches the positions from `first` to `last`. An exchange swaps the blocks at the two ends of those, of
which one may be empty. `where` is a stage or a slot, and `value` its machine, delay or wish."""


@inner
def _run_edge(tables: Tables, draft: Candidate, labels: Array, position: int, step: int, runs: int) -> int:
    """The place between two parts that lies this many runs before or after the part in this position."""
    sequence, edge = draft.sequence, position + (step > 0)
    while tables.entered < edge < len(sequence):
        runs -= labels[sequence[edge - 1]] != labels[sequence[edge]]
        if runs == 0:
            break
        edge += step
    return edge


@inner
def _block(tables: Tables, draft: Candidate, dice: Array, position: int) -> tuple[int, int]:
    """Some parts at this position: a run, its head or its tail, or several runs."""
    labels = tables.kinds if below(dice, 3) else tables.products
    first = _run_edge(tables, draft, labels, position, whole(-1), whole(1))
    last = _run_edge(tables, draft, labels, position, whole(1), whole(1))
    shape = below(dice, 20)
    if shape < 10 and last - first > 1:
        count = some(dice, last - first)
        return (first, first + count) if shape < 5 else (last - count, last)
    # Where no part has a like one, a group is seldom worth moving, and slows its whole batch.
    if 10 <= shape < 14 and (len(tables.times) < len(draft.sequence) or below(dice, 8) == 0):
        runs = 1 + some(dice, whole(8))
        if shape < 12:
            return first, _run_edge(tables, draft, labels, position, whole(1), runs)
        return _run_edge(tables, draft, labels, position, whole(-1), runs), last
    if shape == 14:
        return first, position + 1
    if shape == 15:
        return position, last
    return first, last


@inner
def _elsewhere(tables: Tables, draft: Candidate, dice: Array, first: int, last: int, labels: Array) -> int:
    """The position of a part outside the block, or NONE. Often it is the next with the same label."""
    sequence, before, after = draft.sequence, first - tables.entered, len(draft.sequence) - last
    if before + after == 0:
        return NONE
    back = (
        below(dice, before + after) < before if below(dice, 2) or not before * after else below(dice, 2) == 0
    )
    room, step = (before, -1) if back else (after, 1)
    distance = some(dice, room) if below(dice, 2) else 1 + below(dice, room)
    position = first - distance if back else last - 1 + distance
    if below(dice, 5) < 2 and len(tables.times) < len(sequence):
        label, other = labels[sequence[first if below(dice, 2) else last - 1]], position
        while tables.entered <= other < len(sequence):
            if labels[sequence[other]] == label:
                return other
            other += step
    return position


@inline
def _describe(move: Any, way: int, first: int, first_end: int, second: int, last: int) -> None:
    move.way, move.first, move.first_end, move.second, move.last = way, first, first_end, second, last


@inner
def _carry(move: Any, first: int, last: int, place: int) -> None:
    if place < first:
        _describe(move, whole(EXCHANGE), place, place, first, last)
    elif place > last:
        _describe(move, whole(EXCHANGE), first, last, place, place)


@inner
def reorder(tables: Tables, draft: Candidate, dice: Array, move: Any) -> None:
    sequence = draft.sequence
    first, last = _block(tables, draft, dice, tables.entered + below(dice, len(sequence) - tables.entered))
    labels = tables.kinds if below(dice, 2) else tables.products
    other, way = _elsewhere(tables, draft, dice, first, last, labels), below(dice, 20)
    if other == NONE:
        return
    if way < 3:
        _carry(move, first, last, other + (other > first))
    elif way < 14:
        _carry(move, first, last, _run_edge(tables, draft, labels, other, 2 * below(dice, 2) - 1, whole(1)))
    else:
        second, second_end = _block(tables, draft, dice, other)
        if second < first:
            first, last, second, second_end = second, second_end, first, last
        if last <= second and way < 19:
            if way < 16:
                # Equal numbers of parts leave all between them where they are.
                count = min(last - first, second_end - second)
                first, last = (first, first + count) if below(dice, 2) else (last - count, last)
                second, second_end = (
                    (second, second + count) if below(dice, 2) else (second_end - count, second_end)
                )
            _describe(move, whole(EXCHANGE), first, last, second, second_end)
        elif len(tables.times) < len(sequence):
            last = max(last, second_end)
            _describe(move, whole(REVERSE), first, last, last, last)


@inner
def hurry(tables: Tables, draft: Candidate, dice: Array, move: Any, order_ends: Array) -> None:
    """Brings the last run of a late order forward, the tardiest most often."""
    sequence, late, most = draft.sequence, NONE, 0.0
    for order in range(len(tables.dues)):
        urge = tables.weights[order] * (order_ends[order] - tables.dues[order])
        if urge > most:
            urge *= chance(dice) ** 3
        if urge > most:
            late, most = order, urge
    position = len(sequence) - 1
    while position >= tables.entered and tables.orders[sequence[position]] != late:
        position -= 1
    if late == NONE or position < tables.entered:
        return
    first = _run_edge(tables, draft, tables.kinds, position, whole(-1), whole(1))
    place = max(tables.entered, first - 1 - (order_ends[late] - tables.dues[late]) // tables.typical)
    way = below(dice, 4)
    if way == 0:
        place += below(dice, max(1, first - place))
    if way < 3:
        labels = tables.products if way == 1 else tables.kinds
        place = _run_edge(tables, draft, labels, place, whole(-1), whole(1))
    _carry(move, first, position + 1, place)


@inner
def pin(tables: Tables, draft: Candidate, dice: Array, move: Any, stage: int, first: int) -> None:
    """Ties some parts at this position to one machine of the stage, or frees them."""
    last = first + 1
    if first >= tables.entered and below(dice, 2):
        first, last = _block(tables, draft, dice, first)
        if below(dice, 2):
            first, last = (first, first + 1) if below(dice, 2) else (last - 1, last)
    width = tables.first_machines[stage + 1] - tables.first_machines[stage]
    _describe(move, whole(PIN), first, first, last, last)
    move.where = stage
    move.value = tables.first_machines[stage] + below(dice, width) if below(dice, 4) else NONE


@inner
def delay(tables: Tables, draft: Candidate, dice: Array, move: Any) -> None:
    """Lets some parts overtake at a stage, or be overtaken."""
    first = below(dice, len(draft.sequence))
    last = first + 1
    if first >= tables.entered and below(dice, 4) == 0:
        first, last = _block(tables, draft, dice, first)
    time = int((2 * chance(dice) - 1) * 2 * tables.typical * some(dice, min(len(draft.sequence), 16)))
    _describe(move, whole(DELAY), first, first, last, last)
    move.where = 1 + below(dice, len(tables.places) - 1)
    move.value = time if below(dice, 4) > 0 else 0


@inner
def shift_slot(
    tables: Tables, draft: Candidate, dice: Array, move: Any, floors: Array, makespan: int
) -> None:
    """`floors` has each slot's lowest wish."""
    slot = below(dice, len(draft.wishes))
    for _ in range(len(draft.wishes)):
        if floors[slot] < makespan:
            break
        slot = below(dice, len(draft.wishes))
    low, high = floors[slot], min(tables.latest[slot], draft.wishes[min(slot + 1, len(draft.wishes) - 1)])
    if slot and draft.wishes[slot - 1] < INFINITE:
        low = max(low, draft.wishes[slot - 1])
    if low < min(high, makespan):
        if below(dice, 2):
            wish = low + int((1.1 * chance(dice) - 0.05) * (high - low))
        else:
            wish = draft.wishes[slot] + int((2 * chance(dice) - 1) * tables.typical * some(dice, whole(16)))
        move.way, move.where, move.value = SHIFT_SLOT, slot, min(max(low, wish), high)


@inline
def can_take(tables: Tables, part: int, machine: int) -> bool:
    return bool(machine == NONE or tables.times[tables.products[part], machine] >= 0)


@inner
def _reverse(sequence: Array, first: int, last: int) -> None:
    for k in range((last - first) // 2):
        sequence[first + k], sequence[last - 1 - k] = sequence[last - 1 - k], sequence[first + k]


@inner
def make(tables: Tables, draft: Candidate, move: Any) -> None:
    if move.way == SHIFT_SLOT:
        draft.wishes[move.where] = move.value
    for position in range(move.first, move.last):
        part = draft.sequence[position]
        if move.way == DELAY:
            draft.delays[part, move.where] = move.value
        elif move.way == PIN:
            if can_take(tables, part, move.value):
                draft.pins[part, move.where] = move.value
        elif not move.first_end <= position < move.second:
            # What was chosen for a part in its old place would not suit the new.
            for stage in range(len(tables.places)):
                draft.pins[part, stage], draft.delays[part, stage] = NONE, 0
    if move.way == EXCHANGE:
        _reverse(draft.sequence, move.first, move.first_end)
        _reverse(draft.sequence, move.first_end, move.second)
        _reverse(draft.sequence, move.second, move.last)
    if move.way in (EXCHANGE, REVERSE):
        _reverse(draft.sequence, move.first, move.last)
