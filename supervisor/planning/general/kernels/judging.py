"""Weighs a changed draft against the one that was accepted last.

In one order, the state of the line is saved every few parts. A change is timed from the last such mark
before it. Once past it, the timing ends if the state is the old one again, or clearly later.
"""

from dataclasses import dataclass
from typing import Any

from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, flag, inline, inner
from supervisor.planning.general.kernels.operation import look_ahead
from supervisor.planning.general.kernels.tables import (
    CLEAR,
    FIELDS,
    FLOOR,
    FREE,
    NEVER,
    NONE,
    SLOT,
    Draft,
    Sheet,
    Tables,
)
from supervisor.planning.general.kernels.timing import last_end, time_all, time_part

TARDINESS, LATE_WEIGHT, CHANGES = range(3)


@dataclass(frozen=True)
class Marks(Bundle):
    states: Array
    """By side and mark. One side is the accepted draft's, and the other is written during a trial."""
    totals: Array
    """By side and mark: the tardiness so far, the weight of the orders that it comes from, the changes."""
    sides: Array
    ends: Array
    """By part: its last end in the accepted draft."""
    trial_ends: Array
    closers: Array
    """By order: the position of its last part."""
    trial_closers: Array
    spacing: int


@inline
def acceptable(state: Any, tardiness: float, makespan: int, changes: float) -> bool:
    """Tardiness counts first. Where it is the same, a makespan that is short enough counts as no gain."""
    rest = max(makespan, state.enough) - max(state.makespan, state.enough)
    rest += state.change_price * (changes - state.changes)
    if tardiness != state.tardiness:
        return bool(tardiness - state.tardiness + state.exchange_rate * rest <= state.late_allowance)
    return bool(rest <= state.allowance)


@inner
def _first_mark(tables: Tables, trial: Draft, kept: Draft, marks: Marks, state: Any) -> int:
    if state.slot == NONE:
        return int(state.first // marks.spacing)
    at, wish = (
        tables.slot_machines[state.slot] * FIELDS,
        min(trial.wishes[state.slot], kept.wishes[state.slot]),
    )
    mark = 0
    while (mark + 1) * marks.spacing < len(trial.sequence):
        side = marks.sides[mark + 1]
        if (
            marks.states[side, mark + 1, at + SLOT] > state.slot
            or marks.states[side, mark + 1, at + CLEAR] > wish
        ):
            break
        mark += 1
    return mark


@inline
def _order_end(tables: Tables, sheet: Sheet, order: int) -> int:
    """Starts keep their order, so a part that ends after the order's last one is still on its machine."""
    stages = len(tables.places)
    end: int = tables.ended[order]
    for machine in range(tables.first_machines[stages - 1], tables.first_machines[stages]):
        part = sheet.state[tables.stage_at[stages] + machine]
        if part != NONE and tables.orders[part] == order:
            end = max(end, sheet.state[machine * FIELDS + FREE])
    return end


@inner
def _lag(tables: Tables, sheet: Sheet, marks: Marks, mark: int) -> tuple[int, bool]:
    """How much later than the accepted draft every stage is, and whether the states are the same."""
    side, stages, lag, differences = marks.sides[mark], len(tables.places), NEVER, 0
    for stage in range(stages):
        at = tables.stage_at[stage] + FLOOR
        lag = min(lag, sheet.state[at] - marks.states[side, mark, at])
    for machine in range(len(tables.bypass) if len(tables.earliest) > len(tables.bypass) else 0):
        if sheet.state[machine * FIELDS + SLOT] > marks.states[side, mark, machine * FIELDS + SLOT]:
            return -NEVER, False
    if lag:
        return lag, False
    for at in range(tables.stage_at[stages]):
        differences |= sheet.state[at] ^ marks.states[side, mark, at]
    for machine in range(tables.first_machines[stages - 1], tables.first_machines[stages]):
        one, other = (
            sheet.state[tables.stage_at[stages] + machine],
            marks.states[side, mark, tables.stage_at[stages] + machine],
        )
        if one != other:
            differences |= one == NONE or other == NONE or tables.orders[one] != tables.orders[other]
    return lag, differences == 0


@inner
def in_one_order(tables: Tables, trial: Draft, kept: Draft, sheet: Sheet, marks: Marks, state: Any) -> bool:
    """Whether the trial is accepted. If so, the marks and the state's cost become its own."""
    sequence, count, final = trial.sequence, len(trial.sequence), len(marks.sides) - 1
    mark = first_mark = _first_mark(tables, trial, kept, marks, state)
    side = marks.sides[mark]
    for at in range(len(sheet.state)):
        sheet.state[at] = marks.states[side, mark, at]
    for machine in range(len(tables.bypass)):
        look_ahead(tables, trial, sheet.state, machine)
    tardiness, weight, changes = (
        marks.totals[side, mark, 0],
        marks.totals[side, mark, 1],
        marks.totals[side, mark, 2],
    )
    for position in range(state.first, state.last if len(tables.dues) else 0):
        order = tables.orders[sequence[position]]
        if order != NONE:
            marks.trial_closers[order] = position
    position, makespan, same = mark * marks.spacing, state.makespan, False
    while position < count and not same:
        stop = min(count, position + marks.spacing)
        state.work += (stop - position) * len(tables.bypass)
        while position < stop:
            part = sequence[position]
            marks.trial_ends[part], more = time_part(tables, trial, sheet, part, flag(False), flag(False))
            changes += more
            order = tables.orders[part]
            if order != NONE:
                moved = state.first <= marks.closers[order] < state.last
                if position == (marks.trial_closers[order] if moved else marks.closers[order]):
                    lateness = _order_end(tables, sheet, order) - tables.dues[order]
                    if lateness > 0:
                        tardiness, weight = (
                            tardiness + tables.weights[order] * lateness,
                            weight + tables.weights[order],
                        )
            position += 1
        mark += 1
        side = marks.sides[mark]
        if position > state.last and state.slot == NONE:
            lag, same = _lag(tables, sheet, marks, mark)
            lag = 0 if same else lag - state.doubt
            if lag > -NEVER // 2:
                weight_left = (
                    marks.totals[marks.sides[final], final, LATE_WEIGHT]
                    - marks.totals[side, mark, LATE_WEIGHT]
                )
                likely = state.tardiness + (
                    tardiness - marks.totals[side, mark, TARDINESS] + weight_left * lag
                )
                more_changes = changes - marks.totals[side, mark, CHANGES]
                if not acceptable(state, likely, state.makespan + lag, state.changes + more_changes):
                    return False
        elif tardiness - state.tardiness > 2 * state.late_allowance + state.exchange_rate * state.doubt:
            return False
        for at in range(len(sheet.state)):
            marks.states[1 - side, mark, at] = sheet.state[at]
        marks.totals[1 - side, mark, TARDINESS], marks.totals[1 - side, mark, LATE_WEIGHT] = tardiness, weight
        marks.totals[1 - side, mark, CHANGES] = changes
    if not same:
        makespan = last_end(tables, sheet)
        if makespan > max(state.horizon, state.makespan) or not acceptable(
            state, tardiness, makespan, changes
        ):
            return False
    _keep(tables, trial, marks, state, first_mark, mark)
    state.makespan = makespan
    return True


@inner
def _keep(tables: Tables, trial: Draft, marks: Marks, state: Any, first_mark: int, last_mark: int) -> None:
    side, final = marks.sides[last_mark], len(marks.sides) - 1
    for total in range(3):
        gain = marks.totals[1 - side, last_mark, total] - marks.totals[side, last_mark, total]
        for mark in range(last_mark + 1, final + 1):
            marks.totals[marks.sides[mark], mark, total] += gain
    for mark in range(first_mark + 1, last_mark + 1):
        marks.sides[mark] = 1 - marks.sides[mark]
    state.tardiness = marks.totals[marks.sides[final], final, TARDINESS]
    state.changes = marks.totals[marks.sides[final], final, CHANGES]
    if len(tables.dues):
        for position in range(
            first_mark * marks.spacing, min(last_mark * marks.spacing, len(trial.sequence))
        ):
            part = trial.sequence[position]
            marks.ends[part] = marks.trial_ends[part]
            order = tables.orders[part]
            if order != NONE and state.first <= marks.closers[order] < state.last:
                marks.closers[order] = marks.trial_closers[order]


@inner
def with_overtaking(tables: Tables, trial: Draft, sheet: Sheet, marks: Marks, state: Any) -> bool:
    makespan, changes = time_all(tables, trial, sheet, flag(True), flag(False))
    state.work += 2 * len(trial.sequence) * len(tables.bypass)
    tardiness = 0.0
    for order in range(len(tables.dues)):
        tardiness += tables.weights[order] * max(0, sheet.order_ends[order] - tables.dues[order])
    if makespan > max(state.horizon, state.makespan) or not acceptable(
        state, tardiness, makespan, 1.0 * changes
    ):
        return False
    state.tardiness, state.makespan, state.changes = tardiness, makespan, changes
    for part in range(len(marks.ends) if tardiness else 0):
        marks.ends[part] = sheet.ends[len(tables.places) - 1, part]
    return True
