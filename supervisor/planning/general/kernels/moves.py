"""Small changes to a draft. Most move a run of equal parts, or some of it, to the edge of another run."""

import math
from typing import Any

from supervisor.planning.compiled.basics import below, chance
from supervisor.planning.compiled.compiling import Array, inline, inner, whole
from supervisor.planning.general.kernels.tables import NEVER, NONE, Draft, Tables


@inner
def _some(dice: Array, most: int) -> int:
    """From 1 to `most`. Each doubling is as likely as the next."""
    return min(most, int(math.exp(chance(dice) * math.log(most + 1.0))))


@inner
def _run_edge(tables: Tables, draft: Draft, labels: Array, position: int, step: int, runs: int) -> int:
    """The place between two parts that lies this many runs before or after the part in this position."""
    sequence, edge = draft.sequence, position + (step > 0)
    while tables.entered < edge < len(sequence):
        runs -= labels[sequence[edge - 1]] != labels[sequence[edge]]
        if runs == 0:
            break
        edge += step
    return edge


@inner
def _block(tables: Tables, draft: Draft, dice: Array, position: int) -> tuple[int, int]:
    """Some parts at this position: a run, its head or its tail, or several runs."""
    labels = tables.kinds if below(dice, 3) else tables.products
    first = _run_edge(tables, draft, labels, position, whole(-1), whole(1))
    last = _run_edge(tables, draft, labels, position, whole(1), whole(1))
    shape = below(dice, 20)
    if shape < 5:
        return first, first + _some(dice, last - first)
    if shape < 10:
        return last - _some(dice, last - first), last
    if shape < 14:
        runs = 1 + _some(dice, whole(8))
        if shape < 12:
            return first, _run_edge(tables, draft, labels, position, whole(1), runs)
        return _run_edge(tables, draft, labels, position, whole(-1), runs), last
    if shape < 15:
        return first, position + 1
    if shape < 16:
        return position, last
    return first, last


@inner
def _elsewhere(tables: Tables, draft: Draft, dice: Array, first: int, last: int, labels: Array) -> int:
    """The position of a part outside the block, or NONE. Often it is the next with the same label."""
    sequence, before, after = draft.sequence, first - tables.entered, len(draft.sequence) - last
    if before + after == 0:
        return NONE
    back = (
        below(dice, before + after) < before if below(dice, 2) or not before * after else below(dice, 2) == 0
    )
    room, step = (before, -1) if back else (after, 1)
    distance = _some(dice, room) if below(dice, 2) else 1 + below(dice, room)
    position = first - distance if back else last - 1 + distance
    if below(dice, 5) < 2:
        label, other = labels[sequence[first if below(dice, 2) else last - 1]], position
        while tables.entered <= other < len(sequence):
            if labels[sequence[other]] == label:
                return other
            other += step
    return position


@inline
def _reverse(sequence: Array, first: int, last: int) -> None:
    for k in range((last - first) // 2):
        sequence[first + k], sequence[last - 1 - k] = sequence[last - 1 - k], sequence[first + k]


@inner
def _exchange(draft: Draft, state: Any, first: int, first_end: int, second: int, last: int) -> None:
    """Swaps two blocks, of which one may be empty."""
    for lap in range(4):
        begin = first if lap in (0, 3) else first_end if lap == 1 else second
        _reverse(draft.sequence, begin, first_end if lap == 0 else second if lap == 1 else last)
    state.first, state.last = first, last


@inner
def _free(draft: Draft, state: Any, first: int, last: int) -> None:
    """What was chosen for these parts in their old places would not suit the new."""
    for position in range(first, last if state.has_choices else first):
        for stage in range(draft.pins.shape[1]):
            draft.pins[draft.sequence[position], stage], draft.delays[draft.sequence[position], stage] = (
                NONE,
                0,
            )
    state.chose = state.has_choices


@inner
def _carry(draft: Draft, state: Any, first: int, last: int, place: int) -> None:
    if place < first:
        _free(draft, state, first, last)
        _exchange(draft, state, place, place, first, last)
    elif place > last:
        _free(draft, state, first, last)
        _exchange(draft, state, first, last, place, place)


@inner
def reorder(tables: Tables, draft: Draft, dice: Array, state: Any) -> None:
    sequence = draft.sequence
    first, last = _block(tables, draft, dice, tables.entered + below(dice, len(sequence) - tables.entered))
    labels = tables.kinds if below(dice, 2) else tables.products
    other, way = _elsewhere(tables, draft, dice, first, last, labels), below(dice, 20)
    if other == NONE:
        return
    if way < 3:
        _carry(draft, state, first, last, other + (other > first))
    elif way < 14:
        _carry(
            draft,
            state,
            first,
            last,
            _run_edge(tables, draft, labels, other, 2 * below(dice, 2) - 1, whole(1)),
        )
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
            _free(draft, state, first, last)
            _free(draft, state, second, second_end)
            _exchange(draft, state, first, last, second, second_end)
        else:
            state.first, state.last = first, max(last, second_end)
            _free(draft, state, state.first, state.last)
            _reverse(sequence, state.first, state.last)


@inner
def hurry(tables: Tables, draft: Draft, dice: Array, state: Any, ends: Array) -> None:
    """Brings the last run of a late order forward, the tardiest most often. `ends` goes by part."""
    sequence, late, most, due = draft.sequence, NONE, 0.0, 0
    for position in range(tables.entered, len(sequence)):
        order = tables.orders[sequence[position]]
        if order != NONE and ends[sequence[position]] > tables.dues[order]:
            if position + 1 < len(sequence) and tables.orders[sequence[position + 1]] == order:
                continue
            urge = tables.weights[order] * (ends[sequence[position]] - tables.dues[order]) * chance(dice) ** 3
            if urge > most:
                late, most, due = position, urge, tables.dues[order]
    if late == NONE:
        return
    first, place = _run_edge(tables, draft, tables.kinds, late, whole(-1), whole(1)), tables.entered
    while place < late and ends[sequence[place]] <= due:
        place += 1
    place = max(tables.entered, place - (late + 1 - first))
    way = below(dice, 4)
    if way == 0:
        place += below(dice, max(1, first - place))
    if way < 3:
        place = _run_edge(
            tables, draft, tables.products if way == 1 else tables.kinds, place, whole(-1), whole(1)
        )
    _carry(draft, state, first, late + 1, place)


@inner
def pin(tables: Tables, draft: Draft, dice: Array, state: Any, stage: int) -> None:
    """Ties some parts to one machine of the stage, or frees them."""
    sequence, first = draft.sequence, below(dice, len(draft.sequence))
    last = first + 1
    if first >= tables.entered and below(dice, 2):
        first, last = _block(tables, draft, dice, first)
        if below(dice, 2):
            first, last = (first, first + 1) if below(dice, 2) else (last - 1, last)
    width = tables.first_machines[stage + 1] - tables.first_machines[stage]
    machine = tables.first_machines[stage] + below(dice, width) if below(dice, 4) else NONE
    for position in range(first, last):
        part = sequence[position]
        if draft.pins[part, stage] != machine and (
            machine == NONE or tables.times[tables.products[part], machine] >= 0
        ):
            draft.pins[part, stage] = machine
            state.first, state.last, state.chose = first, last, True


@inner
def delay(tables: Tables, draft: Draft, dice: Array, state: Any) -> None:
    """Lets some parts overtake at a stage, or be overtaken."""
    sequence, first = draft.sequence, below(dice, len(draft.sequence))
    last, stage = first + 1, 1 + below(dice, len(tables.places) - 1)
    if first >= tables.entered and below(dice, 4) == 0:
        first, last = _block(tables, draft, dice, first)
    time = int((2 * chance(dice) - 1) * 2 * tables.typical * _some(dice, min(len(sequence), 16)))
    time *= below(dice, 4) > 0
    for position in range(first, last):
        if draft.delays[sequence[position], stage] != time:
            draft.delays[sequence[position], stage] = time
            state.first, state.last, state.chose = first, last, True


@inner
def shift_slot(tables: Tables, draft: Draft, dice: Array, state: Any, makespan: int) -> None:
    slot = below(dice, len(draft.wishes))
    for _ in range(len(draft.wishes)):
        if tables.earliest[slot] < makespan:
            break
        slot = below(dice, len(draft.wishes))
    low, high = (
        tables.earliest[slot],
        min(tables.latest[slot], draft.wishes[min(slot + 1, len(draft.wishes) - 1)]),
    )
    if slot and draft.wishes[slot - 1] < NEVER:
        low = max(low, draft.wishes[slot - 1])
    if low < min(high, makespan):
        if below(dice, 2):
            wish = low + int((1.1 * chance(dice) - 0.05) * (high - low))
        else:
            wish = draft.wishes[slot] + int((2 * chance(dice) - 1) * tables.typical * _some(dice, whole(16)))
        draft.wishes[slot], state.slot = min(max(low, wish), high), slot
