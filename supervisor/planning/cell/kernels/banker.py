"""The banker's test: could the parts that hold room finish one after another, while the others stand?

A part is done with once it holds no tool, on a machine whose buffer has no limit. The test refuses
some safe states, but one that it passes always has a start that passes it again.
"""

from typing import Any, NamedTuple

from supervisor.planning.cell.kernels.pasting import pasted
from supervisor.planning.cell.kernels.shop import NONE, Floor, Shop, fields
from supervisor.planning.cell.kernels.timing import ways_of
from supervisor.planning.compiled.compiling import Array, inline, inner

STAGE = fields("width spare busy")
"""Its machines, the free places in its buffer, and the machines on which a part lies."""
INSIDE = fields("part next_op stage machine")
"""A part in a buffer has no machine, and one that holds only tools has no stage."""


class Ledger(NamedTuple):
    stages: Array
    inside: Array
    holders: Array
    """By machine."""
    spare: Array
    """By tool."""


@inline
def _book(ledger: Ledger, count: int, part: int, next_op: int, stage: int, machine: int) -> int:
    entry = ledger.inside[count]
    entry.part, entry.next_op, entry.stage, entry.machine = part, next_op, stage, machine
    if machine == NONE and stage != NONE:
        ledger.stages[stage].spare -= 1
    elif machine != NONE:
        ledger.stages[stage].busy += 1
        ledger.holders[machine] = part
    return count + 1


@pasted
def _open_books(shop: Shop, floor: Floor, ledger: Ledger, mover: int, target: int) -> int:
    count, last_stage = 0, NONE
    for machine in range(len(shop.machines)):
        facts, ledger.holders[machine] = shop.machines[machine], NONE
        if facts.stage != last_stage:
            last_stage, stage = facts.stage, ledger.stages[facts.stage]
            stage.spare, stage.busy = facts.end_place - facts.first_place, 0
            for place in range(facts.first_place, facts.end_place):
                part = floor.places[place].holder
                if part != NONE and part != mover:
                    count = _book(ledger, count, part, floor.parts[part].next_op, facts.stage, NONE)
        part = floor.machines[machine].holder
        if part != NONE and part != mover:
            lies_on = NONE if machine == target else machine
            count = _book(ledger, count, part, floor.parts[part].next_op, facts.stage, lies_on)
        if machine == target and facts.limited and floor.parts[mover].next_op + 1 < shop.parts[mover].end_op:
            count = _book(ledger, count, mover, floor.parts[mover].next_op + 1, facts.stage, machine)
    return count


@pasted
def _book_tools(shop: Shop, floor: Floor, ledger: Ledger, count: int, mover: int, way: int) -> int:
    for tool in range(len(shop.tools)):
        ledger.spare[tool] = 0
        for unit in range(shop.tools[tool].first_unit, shop.tools[tool].end_unit):
            part = floor.units[unit].holder
            ledger.spare[tool] += part == NONE
            if part != NONE and part != mover and not _is_booked(ledger, count, part):
                count = _book(ledger, count, part, floor.parts[part].next_op, NONE, NONE)
    if mover != NONE:
        for index in range(shop.ways[way].first_use, shop.ways[way].end_use):
            ledger.spare[shop.uses[index].tool] += shop.uses[index].gives - shop.uses[index].takes
        op = floor.parts[mover].next_op
        if shop.operations[op].keeps and not _is_booked(ledger, count, mover):
            count = _book(ledger, count, mover, op + 1, NONE, NONE)
    return count


@inline
def _is_booked(ledger: Ledger, count: int, part: int) -> bool:
    found = False
    for index in range(count):
        found |= ledger.inside[index].part == part
    return found


@inline
def _lend(shop: Shop, ledger: Ledger, own: Any, sign: int) -> None:
    """Counts the tools that the part has in hand as spare, or no longer."""
    how = shop.ways[shop.operations[own.next_op].first_way]
    for index in range(how.first_use, how.end_use):
        ledger.spare[shop.uses[index].tool] += sign * (shop.uses[index].in_hand - shop.uses[index].takes)


@inline
def _has_tools(shop: Shop, ledger: Ledger, way: int) -> bool:
    enough = True
    for index in range(shop.ways[way].first_use, shop.ways[way].end_use):
        enough &= shop.uses[index].in_hand <= ledger.spare[shop.uses[index].tool]
    return enough


@pasted
def _can_finish(shop: Shop, floor: Floor, ledger: Ledger, own: Any) -> bool:
    for op in range(own.next_op, shop.parts[own.part].end_op):
        first, end = ways_of(shop, floor, op)
        # Another part of its group may yet choose any of the machines for it.
        needs_all = shop.operations[op].group != NONE and end - first > 1
        with_room, last_stage, seen = 0, NONE, 0
        for way in range(first, end):
            machine = shop.ways[way].machine
            if not _has_tools(shop, ledger, way):
                continue
            if not (shop.machines[machine].limited or needs_all or shop.operations[op].keeps):
                return True
            index = shop.machines[machine].stage
            stage, seen, last_stage = ledger.stages[index], seen + 1 if index == last_stage else 1, index
            spare = stage.spare + (index == own.stage and op > own.next_op)
            # Unless any machine of the stage will do, parts that go before may use up its places, and
            # this part may by then lie on one of its machines.
            any_will_do = seen == stage.width and not needs_all
            pushes = spare >= (1 if any_will_do else stage.busy + (op > own.next_op))
            with_room += pushes or ledger.holders[machine] in (NONE, own.part)
        if with_room < (end - first if needs_all else 1):
            return False
    return True


@inner
def is_safe(shop: Shop, floor: Floor, ledger: Ledger, mover: int, way: int) -> bool:
    """Once `mover` has started in this way. It may be NONE."""
    count = _open_books(shop, floor, ledger, mover, NONE if mover == NONE else shop.ways[way].machine)
    count = _book_tools(shop, floor, ledger, count, mover, way)
    index = count - 1
    while index >= 0:
        own = ledger.inside[index]
        _lend(shop, ledger, own, 1)
        if not _can_finish(shop, floor, ledger, own):
            _lend(shop, ledger, own, -1)
            index -= 1
            continue
        if own.part == mover:
            # The others could finish before it came, and are now as well off.
            return True
        if own.machine == NONE and own.stage != NONE:
            ledger.stages[own.stage].spare += 1
        elif own.machine != NONE:
            ledger.stages[own.stage].busy -= 1
            ledger.holders[own.machine] = NONE
        count -= 1
        ledger.inside[index], index = ledger.inside[count], count - 1
    return count == 0
