"""Lets the exact search leave a state when it has seen another that is no later anywhere."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from supervisor.planning.cell.kernels.shop import NEVER, NONE, CellFloor, CellShop
from supervisor.planning.compiled.bundle import WrappingBundle
from supervisor.planning.compiled.compiling import Array, inline, inner


@dataclass(frozen=True)
class Notes(WrappingBundle):
    note: Array
    """A state: first what must be equal in another, and then its times."""
    memory: Array
    links: Array
    buckets: Array
    leads: Array
    """By machine: how long before a move its empty run may have to start."""


@inline
def _insert(note: Array, first: int, end: int, time: int) -> None:
    """Among the sorted times of some tokens."""
    while end > first and note[end - 1] > time:
        note[end], end = note[end - 1], end - 1
    note[end] = time


# Not split. One branch for each field of the floor, in the order of the note.
@inline
def _write_note(shop: CellShop, floor: CellFloor, notes: Notes, keys: int, clock: int) -> None:  # noqa: C901, PLR0912
    note, key, time = notes.note, 0, keys
    for order in range(len(shop.orders)):
        note[time + order] = -1
    for part in range(len(shop.parts)):
        if floor.parts[part].next_op < shop.parts[part].end_op:
            note[time + shop.parts[part].order] = 0
    sunk = 0
    for order in range(len(shop.orders)):
        late = shop.orders[order].weight * (floor.order_ends[order].time - shop.orders[order].due)
        sunk, note[time] = (sunk + late, 0) if note[time] else (sunk, late)
        time += 1
    note[time], note[time + 1], note[time + 2] = sunk, clock, clock
    for wave in range(len(floor.wave_ends)):
        note[time + 2] = max(note[time + 2], floor.wave_ends[wave].time)
    time += 3
    for part in range(len(shop.parts)):
        state = floor.parts[part]
        note[key], note[key + 1], note[key + 2], note[time], note[time + 1] = state.next_op, NONE, NONE, 0, 0
        if state.next_op < shop.parts[part].end_op:
            note[time], note[time + 1] = max(clock, state.ready), max(clock, state.stay_ready)
            if state.machine != NONE and (
                note[time] != note[time + 1]
                or shop.machines[state.machine].limited
                or shop.machines[state.machine].spot
            ):
                note[key + 1] = 2 * state.machine + (state.place != NONE)
            if shop.machines[0].in_turn and state.ahead != NONE:
                is_there = floor.parts[state.ahead].next_op < shop.parts[state.ahead].end_op
                note[key + 2] = state.ahead if is_there else NONE
        key, time = key + 3, time + 2
    for machine in range(len(shop.machines)):
        on = floor.machines[machine]
        note[key] = on.product * shop.machines[machine].changing
        note[key + 1] = on.job * shop.machines[machine].sets_up
        note[key + 2] = on.spot if notes.leads[machine] else on.awaits
        note[time] = max(clock - notes.leads[machine], on.free)
        key, time, first = key + 3, time + 1, time + 1
        facts = shop.machines[machine]
        for place in range(facts.first_place, facts.end_place if facts.has_places else 0):
            token = floor.places[place]
            _insert(note, first, time, max(clock, token.free) if token.holder == NONE else NEVER)
            time += 1
    for tool in range(len(shop.tools)):
        note[key], note[time], key, first = floor.tools[tool].absence, clock, key + 1, time + 1
        time = first
        for unit in range(shop.tools[tool].first_unit, shop.tools[tool].end_unit):
            free = max(clock, floor.units[unit].free) if floor.units[unit].holder == NONE else NEVER
            if floor.units[unit].is_planned and shop.tools[tool].is_counted:
                note[first - 1] = max(note[first - 1], free)
            _insert(note, first, time, free)
            time += 1
    for group in range(len(floor.groups)):
        note[key] = floor.groups[group]
        key += 1
    for slot in range(len(shop.slots)):
        note[key] = floor.slots[slot] == NEVER
        note[time] = note[key] * max(
            shop.slots[slot].earliest, floor.machines[shop.slots[slot].machine].clear
        )
        key, time = key + 1, time + 1


@inner
def is_dominated(shop: CellShop, floor: CellFloor, notes: Notes, state: Any, clock: int) -> bool:
    """By a state that was seen before. Otherwise this one is remembered, while there is memory."""
    note, code = notes.note, np.uint64(0)
    _write_note(shop, floor, notes, state.keys, clock)
    for index in range(state.keys):
        code = (code + np.uint64(note[index] + 2)) * np.uint64(0x9E3779B97F4A7C15)
    bucket = np.int64(code >> np.uint64(33)) % len(notes.buckets)
    row, own = notes.buckets[bucket], NONE
    while row:
        earlier = later = False
        for index in range(len(note)):
            other = notes.memory[row, index]
            differs = index < state.keys and other != note[index]
            earlier = earlier or differs or note[index] < other
            later = later or differs or note[index] > other
            if earlier and later:
                break
        if not earlier:
            return True
        own, row = row if not later else own, notes.links[row]
    if own == NONE and state.remembered + 1 < len(notes.links):
        own = state.remembered = state.remembered + 1
        notes.links[own], notes.buckets[bucket] = notes.buckets[bucket], own
    for index in range(len(note) if own != NONE else 0):
        notes.memory[own, index] = note[index]
    return False
