"""The timing rule for one operation. It also places the slots that go before that operation."""

from supervisor.planning.compiled.compiling import Array, flag, inline, inner, whole
from supervisor.planning.general.kernels.tables import (
    CLEAR,
    FIELDS,
    FLOOR,
    FREE,
    GAP,
    HELD,
    INFINITE,
    LIMIT,
    NONE,
    PLACES,
    SETUP,
    SLOT,
    UNTIMED,
    WINDOW,
    Candidate,
    DraftTimes,
    Tables,
)


@inline
def look_ahead(tables: Tables, draft: Candidate, state: Array, machine: int) -> None:
    at = machine * FIELDS
    state[at + LIMIT] = min(tables.opens[state[at + WINDOW]], draft.wishes[state[at + SLOT]])
    state[at + GAP] = tables.durations[state[at + SLOT]]


@inner
def _fit(
    tables: Tables, draft: Candidate, sheet: DraftTimes, machine: int, start: int, length: int, keep: bool
) -> tuple[int, int]:
    """The earliest start and end between windows and slots. A slot goes first if it then costs nothing."""
    if length == 0 and tables.bypass[machine]:
        return start, start
    state, at = sheet.state, machine * FIELDS
    window, slot, clear, slots_end = state[at + WINDOW], state[at + SLOT], state[at + CLEAR], -INFINITE
    while True:
        while tables.closes[window] <= start:
            window += 1
        end = start + length
        # An operation of no length may stand at an edge of closed time, but not where two spans touch.
        at_edge = length == 0 and (start == slots_end or start == tables.closes[window - 1])
        while end + at_edge > tables.opens[window]:
            if tables.pauses[window] and start < tables.opens[window]:
                end += tables.closes[window] - tables.opens[window]
            else:
                start = tables.closes[window]
                end, at_edge = start + length, length == 0
            window += 1
        begin = max(tables.earliest[slot], clear)
        if end + at_edge <= draft.wishes[slot] and start - begin < tables.durations[slot]:
            break
        if keep:
            sheet.slot_starts[slot] = begin
        slots_end = max(slots_end, begin + tables.durations[slot])
        # Its start may stay, but a pause that it would have spanned must be looked at again.
        start, window, slot = max(start, slots_end), state[at + WINDOW], slot + 1
    if keep:
        state[at + WINDOW], state[at + SLOT], state[at + CLEAR] = window, slot, max(clear, end + at_edge)
        look_ahead(tables, draft, state, machine)
    return start, end


@inline
def take_place(state: Array, first: int, places: int, leaves: int) -> None:
    """Keeps the latest of the times, in rising order."""
    for at in range(first, first + places):
        state[at] = min(state[at + 1], max(state[at], leaves))


@inline
def _leave(tables: Tables, state: Array, part: int, stage: int, machine: int, start: int) -> None:
    """The part, which this machine of this stage has made, starts at the next."""
    if (
        state[tables.stage_at[len(tables.places)] + machine] == part
        and state[machine * FIELDS + HELD] == INFINITE
    ):
        state[machine * FIELDS + HELD] = start
    else:
        at = tables.stage_at[stage]
        state[at + FLOOR] = max(state[at + FLOOR], min(state[at + PLACES], start))
        state[at + UNTIMED] -= 1
        take_place(state, at + PLACES, tables.places[stage], start)


# Not split. One branch for each rule of a start, and each may change both its time and its cause.
@inline
def place(  # noqa: C901, PLR0912
    tables: Tables,
    draft: Candidate,
    sheet: DraftTimes,
    part: int,
    stage: int,
    came_from: int,
    arrival: int,
    in_turn: bool,
) -> tuple[int, int, int, bool, bool]:
    """Times the operation. Gives its machine, start and end, whether the machine changes its product, and
    whether it is the one on which the part ends first. The machine is NONE if the next stage must go first.
    """
    state, product, pin = sheet.state, tables.products[part], draft.pins[part, stage]
    here, places = tables.stage_at[stage], tables.places[stage]
    ready, untimed = max(arrival, state[here + FLOOR]), state[here + UNTIMED]
    if untimed:
        if untimed > places:
            return NONE, 0, 0, False, False
        ready = max(ready, state[here + PLACES + untimed - 1])
    room = state[here + PLACES + untimed]
    chosen, from_time, chosen_length, chosen_end, first, first_end = NONE, 0, 0, INFINITE, NONE, INFINITE
    for machine in range(tables.first_machines[stage], tables.first_machines[stage + 1]):
        length, at = tables.times[product, machine], machine * FIELDS
        if length < 0:
            continue
        if length:
            length += tables.changeovers[tables.pairs[state[at + SETUP], product], machine]
        start, freed = max(ready, state[at + FREE]), min(room, state[at + HELD])
        if freed < INFINITE:
            start = max(start, freed)
        end = start + length
        if end > state[at + LIMIT] or start - state[at + CLEAR] >= state[at + GAP] or length == 0:
            _, end = _fit(tables, draft, sheet, whole(machine), start, length, flag(False))
        if end < first_end:
            first, first_end = machine, end
        if machine == pin or (pin == NONE and end < chosen_end):
            chosen, from_time, chosen_length, chosen_end = machine, max(start, freed), length, end
    if from_time >= INFINITE:
        return NONE, 0, 0, False, False
    at, start, end = chosen * FIELDS, from_time, from_time + chosen_length
    if end > state[at + LIMIT] or start - state[at + CLEAR] >= state[at + GAP] or chosen_length == 0:
        start, end = _fit(tables, draft, sheet, chosen, start, chosen_length, flag(True))
    else:
        state[at + CLEAR] = end
    state[at + FREE], changes = end, False
    if chosen_length:
        changes = state[at + SETUP] != product and state[at + SETUP] != len(tables.times)
        state[at + SETUP] = product
    if in_turn:
        state[here + FLOOR] = start
    if places >= 0:
        if state[at + HELD] == INFINITE:
            state[here + UNTIMED] += 1
        else:
            take_place(state, here + PLACES, places, state[at + HELD])
        state[at + HELD] = INFINITE
    state[tables.stage_at[len(tables.places)] + chosen] = part
    if stage and tables.places[stage - 1] >= 0:
        _leave(tables, state, part, stage - 1, came_from, start)
    return chosen, start, end, changes, chosen == first
