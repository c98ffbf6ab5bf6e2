"""Times a whole draft, in one order or with overtaking."""

from supervisor.planning.compiled.basics import copy
from supervisor.planning.compiled.compiling import inline, inner, kernel
from supervisor.planning.general.kernels.operation import look_ahead, place
from supervisor.planning.general.kernels.tables import (
    CLEAR,
    FIELDS,
    FREE,
    INFINITE,
    NONE,
    SLOT,
    Candidate,
    DraftTimes,
    Tables,
)


@inline
def _time_part(
    tables: Tables, draft: Candidate, sheet: DraftTimes, part: int, loosen: bool
) -> tuple[int, int]:
    """In one order: all its operations. Gives its last end, or INFINITE, and the changes of product."""
    machine, arrival, changes = tables.came_from[part], tables.arrivals[part], 0
    for stage in range(tables.reached[part], len(tables.places)):
        machine, start, end, changed, first = place(tables, draft, sheet, part, stage, machine, arrival, True)
        if machine == NONE:
            return INFINITE, changes
        arrival, changes = end + tables.transfers[stage], changes + changed
        sheet.machines[stage, part], sheet.starts[stage, part], sheet.ends[stage, part] = machine, start, end
        sheet.turns[stage, sheet.taken[stage]] = part
        sheet.taken[stage] += 1
        if loosen and first:
            draft.pins[part, stage] = NONE
    return arrival, changes


@inline
def _arrive(sheet: DraftTimes, stage: int, part: int, key: int) -> None:
    turn = sheet.arrived[stage]
    sheet.arrived[stage] += 1
    while turn > sheet.taken[stage] and sheet.keys[stage, turn - 1] > key:
        sheet.keys[stage, turn] = sheet.keys[stage, turn - 1]
        sheet.turns[stage, turn] = sheet.turns[stage, turn - 1]
        turn -= 1
    sheet.keys[stage, turn], sheet.turns[stage, turn] = key, part


@inner
def _take_turns(tables: Tables, draft: Candidate, sheet: DraftTimes, loosen: bool) -> int:
    """The first stage that can go on does, so each picks among all the parts that could have reached it."""
    stages, changes = len(tables.places), 0
    for position in range(len(draft.sequence)):
        part = draft.sequence[position]
        stage = tables.reached[part]
        _arrive(sheet, stage, part, tables.arrivals[part] + draft.delays[part, stage] if stage else position)
    stage = 0
    while stage < stages:
        if sheet.taken[stage] == sheet.arrived[stage]:
            stage += 1
            continue
        part = sheet.turns[stage, sheet.taken[stage]]
        machine, arrival = tables.came_from[part], tables.arrivals[part]
        if stage > tables.reached[part]:
            machine = sheet.machines[stage - 1, part]
            arrival = sheet.ends[stage - 1, part] + tables.transfers[stage - 1]
        in_turn = tables.in_turn[stage] != 0
        machine, start, end, changed, first = place(
            tables, draft, sheet, part, stage, machine, arrival, in_turn
        )
        if machine == NONE:
            stage += 1
            continue
        sheet.machines[stage, part], sheet.starts[stage, part], sheet.ends[stage, part] = machine, start, end
        sheet.taken[stage] += 1
        changes += changed
        if loosen and first:
            draft.pins[part, stage] = NONE
        if stage + 1 < stages:
            _arrive(sheet, stage + 1, part, end + tables.transfers[stage] + draft.delays[part, stage + 1])
        if stage and sheet.taken[stage - 1] < sheet.arrived[stage - 1]:
            stage -= 1
    return changes


@inline
def _last_end(tables: Tables, sheet: DraftTimes) -> int:
    stages, end = len(tables.places), -INFINITE
    for machine in range(tables.first_machines[stages - 1], tables.first_machines[stages]):
        end = max(end, sheet.state[machine * FIELDS + FREE])
    return end


@inner
def time_all(
    tables: Tables, draft: Candidate, sheet: DraftTimes, overtakes: bool, loosen: bool
) -> tuple[int, int]:
    """Fills the sheet. Gives the makespan and the changes of product. `loosen` drops the needless pins."""
    stages, changes = len(tables.places), 0
    copy(tables.opening, sheet.state)
    for machine in range(len(tables.bypass)):
        look_ahead(tables, draft, sheet.state, machine)
    for stage in range(stages):
        sheet.taken[stage] = sheet.arrived[stage] = 0
    if overtakes:
        changes = _take_turns(tables, draft, sheet, loosen)
    else:
        for position in range(len(draft.sequence)):
            end, more = _time_part(tables, draft, sheet, draft.sequence[position], loosen)
            if end == INFINITE:
                return INFINITE, changes
            changes += more
    copy(tables.ended, sheet.order_ends)
    for part in range(len(draft.sequence) if len(tables.dues) else 0):
        order = tables.orders[part]
        if order != NONE:
            sheet.order_ends[order] = max(sheet.order_ends[order], sheet.ends[stages - 1, part])
    return _last_end(tables, sheet), changes


@kernel
def time_draft(
    tables: Tables, draft: Candidate, sheet: DraftTimes, overtakes: bool, loosen: bool
) -> tuple[int, int]:
    """As `time_all`, and it places the slots that no operation has had to wait for."""
    makespan, changes = time_all(tables, draft, sheet, overtakes, loosen)
    for slot in range(len(tables.earliest)):
        at = tables.slot_machines[slot] * FIELDS
        if slot >= sheet.state[at + SLOT]:
            sheet.slot_starts[slot] = max(tables.earliest[slot], sheet.state[at + CLEAR])
    return makespan, changes
