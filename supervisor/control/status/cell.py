"""What is in each served machine, store and gripper, and where it goes next."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from supervisor.control.core import Core
from supervisor.control.dispatch.guards import places
from supervisor.control.records import PartOnLine
from supervisor.model.shop.carriers import ANYWHERE
from supervisor.model.shop.routes import Visit
from supervisor.model.snapshot import MoveStatus, PartAt, PartState

_MOST_SHOWN = 100
"""At one place. A machine without a limit may have thousands waiting."""


def parts_by_place(core: Core) -> Mapping[int, Sequence[PartAt]]:
    """A part that is being moved shows with its carrier. Those that are lifted out are at ANYWHERE."""
    handling, found = core.site.line.handling, defaultdict[int, list[PartAt]](list)
    if not handling.carriers:
        return found
    carriers = {
        number: carrier
        for carrier, number, _ in places.open_moves(core.dispatcher.view)
        if (intent := core.machines[carrier].intent) and (intent.started or intent.doubt)
    }
    for number, row in core.parts.on_line.items():
        place = carriers.get(number, row.place)
        is_followed = number in carriers or place in handling.places or place == ANYWHERE
        if is_followed and len(found[place]) < _MOST_SHOWN:
            found[place].append(_part_at(core, row, place))
    return found


def move_of(core: Core, carrier: int) -> MoveStatus | None:
    live, line = core.machines[carrier], core.site.line
    intent, trip, part = live.intent, live.trip, core.parts.part(live.carried or 0)
    if intent is None or trip is None or not (intent.started or intent.doubt) or not live.is_told_to_people:
        return None
    source = None if trip.source is None else line.machines[trip.source].name
    target = "" if trip.target == ANYWHERE else line.machines[trip.target].name
    return MoveStatus(part and part.id, source, target, intent.job.source, intent.job.target)


def _part_at(core: Core, row: PartOnLine, place: int) -> PartAt:
    line, state = core.site.line, _state(core, row, place)
    is_stored = place != ANYWHERE and line.machines[place].store
    position = line.position_for_plc(place, row.bay) if is_stored else None
    onward = _next_place(core, row)
    name = None if onward in (None, place) else line.machines[onward or 0].name
    return PartAt(row.part.id, row.part.order, row.part.product, state, position, name)


def _state(core: Core, row: PartOnLine, place: int) -> PartState:
    if place == ANYWHERE:
        return "lifted_out"
    live = core.machines[place]
    has_it = row.part.number in (live.claimed, live.carried)
    if has_it and live.intent and live.intent.doubt:
        return "in_doubt"
    if live.is_carrier:
        return "moving"
    if len(row.ends) < len(row.starts):
        return "running"
    return "waiting" if row.last_move else "finished"


def _next_place(core: Core, row: PartOnLine) -> int | None:
    plan = core.replanner.plan
    operation = plan.operation(Visit(row.part.number, len(row.starts)))
    if operation is None:
        return None
    moves = plan.schedule.moves_of(plan.position_of[row.part.number])[len(row.moves) :]
    if moves and moves[0].operation == operation:
        return moves[0].target
    return plan.schedule.machine_of[operation]
