"""The banker's test: could the parts that hold room finish one after another, while the others stand?

A part is done with once it holds no tool, on a machine whose room has no limit. When none can finish, one is
parked. The test refuses some safe states. Without stores, one that it passes has a start that passes again.
"""

from dataclasses import dataclass
from typing import Any

from supervisor.planning.cell.kernels.carrying import is_open_from
from supervisor.planning.cell.kernels.shop import FETCH, MOVE, NONE, PARK, CellFloor, CellShop, fields
from supervisor.planning.cell.kernels.timing import ways_of
from supervisor.planning.compiled.bundle import WrappingBundle
from supervisor.planning.compiled.compiling import Array, flag, inline, inner, whole

STAGE = fields("width spare busy")
"""Its machines, the free places in its buffer, and the machines on which a part lies."""
INSIDE = fields("part next_op stage machine lies_at is_brought")
"""A part in a buffer or in a served place has no machine, and one that holds only tools has no stage. The
last two are the `machine` and the `is_brought` of its state."""


@dataclass(frozen=True)
class BankerLedger(WrappingBundle):
    stages: Array
    inside: Array
    holders: Array
    """By machine."""
    spare: Array
    """By tool."""


@inline
def _book(ledger: BankerLedger, count: int, part: int, next_op: int, stage: int, machine: int) -> int:
    entry = ledger.inside[count]
    entry.part, entry.next_op, entry.stage, entry.machine = part, next_op, stage, machine
    if machine == NONE and stage != NONE:
        ledger.stages[stage].spare -= 1
    elif machine != NONE:
        ledger.stages[stage].busy += 1
        ledger.holders[machine] = part
    return count + 1


@inline
def _open_books(
    shop: CellShop, floor: CellFloor, ledger: BankerLedger, mover: int, op: int, target: int
) -> int:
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
        if machine == target and (facts.limited or facts.has_places) and op + 1 < shop.parts[mover].end_op:
            count = _book(ledger, count, mover, op + 1, facts.stage, machine if facts.limited else NONE)
    return count


@inline
def _book_tools(
    shop: CellShop, floor: CellFloor, ledger: BankerLedger, count: int, mover: int, op: int, way: int
) -> int:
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
        if shop.operations[op].keeps and not _is_booked(ledger, count, mover):
            count = _book(ledger, count, mover, op + 1, NONE, NONE)
    return count


@inline
def _is_booked(ledger: BankerLedger, count: int, part: int) -> bool:
    found = False
    for index in range(count):
        found |= ledger.inside[index].part == part
    return found


@inline
def _lend(shop: CellShop, ledger: BankerLedger, own: Any, sign: int) -> None:
    """Counts the tools that the part has in hand as spare, or no longer."""
    how = shop.ways[shop.operations[own.next_op + shop.operations[own.next_op].to_work].first_way]
    for index in range(how.first_use, how.end_use):
        ledger.spare[shop.uses[index].tool] += sign * (shop.uses[index].in_hand - shop.uses[index].takes)


@inline
def _has_tools(shop: CellShop, ledger: BankerLedger, way: int) -> bool:
    enough = True
    for index in range(shop.ways[way].first_use, shop.ways[way].end_use):
        enough &= shop.uses[index].in_hand <= ledger.spare[shop.uses[index].tool]
    return enough


@inline
def _can_reach(shop: CellShop, own: Any, way: int) -> bool:
    """A part that has been brought stays at its machine, or leaves its store by a move."""
    facts = shop.operations[own.next_op]
    if facts.to_work != FETCH:
        return bool(shop.ways[way].machine == own.lies_at)
    found = False
    for move in range(facts.first_way, facts.end_way):
        found |= shop.ways[move].then == way and is_open_from(shop, move, own.lies_at, flag(True))
    return found


@inline
def _park_one(shop: CellShop, ledger: BankerLedger, count: int) -> bool:
    """One that has been brought to its machine does its step there first."""
    for index in range(count):
        own = ledger.inside[index]
        op = own.next_op
        if own.is_brought and not shop.operations[op].to_work and op + 1 < shop.parts[own.part].end_op:
            how = shop.ways[shop.operations[op].first_way]
            holds_more = False
            for use in range(how.first_use, how.end_use):
                holds_more |= shop.uses[use].takes > ledger.spare[shop.uses[use].tool]
                holds_more |= shop.uses[use].takes != shop.uses[use].gives
            op += not holds_more
        if own.stage == NONE or shop.operations[op].to_work != PARK:
            continue
        for way in range(shop.operations[op].first_way, shop.operations[op].end_way - 1):
            store = shop.machines[shop.ways[way].target]
            has_room = not store.has_places or ledger.stages[store.stage].spare > 0
            if has_room and is_open_from(shop, way, own.lies_at, flag(False)):
                ledger.stages[own.stage].spare += 1
                ledger.stages[store.stage].spare -= 1
                own.next_op, own.stage = op + 1, store.stage
                own.lies_at, own.is_brought = shop.ways[way].target, True
                return True
    return False


@inline
def _can_finish(shop: CellShop, floor: CellFloor, ledger: BankerLedger, own: Any) -> bool:
    step = own.next_op + shop.operations[own.next_op].to_work
    for op in range(step, shop.parts[own.part].end_op):
        if shop.operations[op].to_work:
            continue
        first, end = ways_of(shop, floor, op)
        # Another part of its group may yet choose any of the machines for it.
        needs_all = shop.operations[op].group != NONE and end - first > 1
        with_room, last_stage, seen = 0, NONE, 0
        for way in range(first, end):
            machine = shop.ways[way].machine
            if not _has_tools(shop, ledger, way):
                continue
            if op == step and own.is_brought and not _can_reach(shop, own, way):
                continue
            facts, index = shop.machines[machine], shop.machines[machine].stage
            if not (facts.limited or facts.has_places or needs_all or shop.operations[op].keeps):
                return True
            if facts.has_places:
                with_room += ledger.stages[index].spare > 0 or index == own.stage
                continue
            stage, seen, last_stage = ledger.stages[index], seen + 1 if index == last_stage else 1, index
            spare = stage.spare + (index == own.stage and op > step)
            # Unless any machine of the stage will do, parts that go before may use up its places, and
            # this part may by then lie on one of its machines.
            any_will_do = seen == stage.width and not needs_all
            pushes = spare >= (1 if any_will_do else stage.busy + (op > step))
            with_room += pushes or ledger.holders[machine] in (NONE, own.part)
        if with_room < (end - first if needs_all else 1):
            return False
    return True


@inner
def is_safe(shop: CellShop, floor: CellFloor, ledger: BankerLedger, op: int, way: int) -> bool:
    """Once this operation has started in this way. It may be NONE."""
    mover, target, is_move = NONE, NONE, False
    if op != NONE:
        mover, is_move = whole(shop.operations[op].part), shop.ways[way].role == MOVE
        target = shop.ways[way].target if is_move else whole(shop.ways[way].machine)
    count = _book_tools(
        shop, floor, ledger, _open_books(shop, floor, ledger, mover, op, target), mover, op, way
    )
    for index in range(count):
        own, state = ledger.inside[index], floor.parts[ledger.inside[index].part]
        own.lies_at = target if own.part == mover else state.machine
        own.is_brought = is_move if own.part == mover else state.is_brought
    index = count - 1
    while count:
        if index < 0:
            if not (len(shop.hops) and _park_one(shop, ledger, count)):
                return False
            index, mover = count - 1, NONE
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
    return True
