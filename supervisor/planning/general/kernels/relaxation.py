"""The earliest times that any plan can have, once some of its turns, machines and slots are settled.

The sheet holds what is settled: the first turns of each stage, and the machines of the first of those. A slot
has a range of starts. With everything settled and no slot in an operation's way, the times are the plan's.
"""

from dataclasses import dataclass

from supervisor.planning.compiled.basics import copy
from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, inline, inner
from supervisor.planning.general.kernels.operation import take_place
from supervisor.planning.general.kernels.tables import (
    FIELDS,
    FLOOR,
    FREE,
    HELD,
    INFINITE,
    NONE,
    PLACES,
    SETUP,
    SLOT,
    WINDOW,
    DraftTimes,
    Tables,
)


@dataclass(frozen=True)
class TreeNode(Bundle):
    sheet: DraftTimes
    """Its slots' starts are the earliest of each range."""
    latest: Array
    listed: Array
    """By stage and part: whether it has its turn."""
    assigned: Array
    """By stage: how many of its turns have their machines."""


@inner
def closed_until(tables: Tables, starts: Array, earliest: Array, machine: int, tick: int) -> int:
    """The end of a window or slot that covers this tick, or NONE. A slot counts from its entry in `starts`
    until its duration after that in `earliest`."""
    window, slot = tables.opening[machine * FIELDS + WINDOW], tables.opening[machine * FIELDS + SLOT]
    while tables.closes[window] <= tick:
        window += 1
    if tables.opens[window] <= tick:
        return int(tables.closes[window])
    while earliest[slot] < INFINITE:
        if starts[slot] <= tick < earliest[slot] + tables.durations[slot]:
            return int(earliest[slot] + tables.durations[slot])
        slot += 1
    return NONE


@inner
def _fit(tables: Tables, node: TreeNode, machine: int, start: int, length: int) -> tuple[int, int]:
    earliest = node.sheet.slot_starts
    if length == 0:
        while (
            not tables.bypass[machine]
            and closed_until(tables, node.latest, earliest, machine, start - 1) != NONE
        ):
            until = closed_until(tables, node.latest, earliest, machine, start)
            if until == NONE:
                break
            start = until
        return start, start
    while True:
        window, slot = tables.opening[machine * FIELDS + WINDOW], tables.opening[machine * FIELDS + SLOT]
        end = start + length
        while end > tables.opens[window]:
            if tables.pauses[window] and start < tables.opens[window]:
                end += tables.closes[window] - tables.opens[window]
            elif start < tables.closes[window]:
                start, end = tables.closes[window], tables.closes[window] + length
            window += 1
        while earliest[slot] < INFINITE and (
            end <= node.latest[slot] or start - earliest[slot] >= tables.durations[slot]
        ):
            slot += 1
        if earliest[slot] == INFINITE:
            return start, end
        start = earliest[slot] + tables.durations[slot]


@inline
def _fill_buffer(tables: Tables, sheet: DraftTimes, stage: int) -> None:
    """With the parts that have begun here, and not yet at the next stage."""
    state, here = sheet.state, tables.stage_at[stage]
    for part in range(tables.entered):
        if tables.reached[part] == stage + 1:
            machine, leaves = tables.came_from[part], sheet.starts[stage + 1, part]
            if tables.opening[tables.stage_at[len(tables.places)] + machine] == part:
                state[machine * FIELDS + HELD] = leaves
            else:
                state[here + FLOOR] = max(state[here + FLOOR], min(state[here + PLACES], leaves))
                take_place(state, here + PLACES, tables.places[stage], leaves)


# Not split. One pass over the stage applies every rule to the same running times.
@inner
def _time_stage(tables: Tables, node: TreeNode, stage: int) -> bool:  # noqa: C901
    """Whether a start has changed."""
    sheet, here, changed = node.sheet, tables.stage_at[stage], False
    state, listed, assigned = sheet.state, sheet.taken[stage], node.assigned[stage]
    if tables.places[stage] >= 0:
        _fill_buffer(tables, sheet, stage)
    for turn in range(listed + len(tables.products)):
        part = sheet.turns[stage, turn] if turn < listed else turn - listed
        if turn >= listed and (node.listed[stage, part] or tables.reached[part] > stage):
            continue
        product, ready = tables.products[part], tables.arrivals[part]
        if stage > tables.reached[part]:
            ready = sheet.ends[stage - 1, part] + tables.transfers[stage - 1]
        first, last = tables.first_machines[stage], tables.first_machines[stage + 1]
        if turn < assigned:
            first, last = sheet.machines[stage, part], sheet.machines[stage, part] + 1
        soonest, soonest_end = INFINITE, INFINITE
        for machine in range(first, last):
            length, at = tables.times[product, machine], machine * FIELDS
            start = max(
                ready, state[here + FLOOR], state[at + FREE], min(state[here + PLACES], state[at + HELD])
            )
            if length >= 0 and start < INFINITE:
                if length and turn <= assigned and turn < listed:
                    length += tables.changeovers[tables.pairs[state[at + SETUP], product], machine]
                start, end = _fit(tables, node, machine, start, length)
                soonest, soonest_end = min(soonest, start), min(soonest_end, end)
        changed |= sheet.starts[stage, part] != soonest
        sheet.starts[stage, part], sheet.ends[stage, part] = soonest, soonest_end
        if turn < listed:
            state[here + FLOOR] = soonest
        if turn < assigned:
            at = first * FIELDS
            state[at + FREE] = soonest_end
            if tables.times[product, first]:
                state[at + SETUP] = product
            if tables.places[stage] >= 0:
                take_place(state, here + PLACES, tables.places[stage], state[at + HELD])
                state[at + HELD] = sheet.starts[stage + 1, part]
    return changed


@inner
def relax(tables: Tables, node: TreeNode) -> int:
    """Gives the passes that it took. Times start at INFINITE and fall, so those in a deadlock stay there."""
    sheet, passes, changed = node.sheet, 0, True
    for stage in range(len(tables.places)):
        for part in range(len(tables.products)):
            sheet.starts[stage, part] = INFINITE
    while changed:
        copy(tables.opening, sheet.state)
        passes, changed = passes + 1, False
        for stage in range(len(tables.places)):
            changed |= _time_stage(tables, node, stage) and stage > 0 and tables.places[stage - 1] >= 0
    return passes
