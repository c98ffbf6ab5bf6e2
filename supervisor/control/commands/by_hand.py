"""A person has moved a part, or lifted it out. The marking follows the floor, and a new plan the marking."""

from supervisor.control.commands import carriers
from supervisor.control.commands.line import recorded
from supervisor.control.commands.rulings import part_on_the_line
from supervisor.control.core import Core
from supervisor.control.dispatch.guards import places
from supervisor.control.records import PartOnLine
from supervisor.control.refusals import NotNowError
from supervisor.model.errors import InputError
from supervisor.model.shop.carriers import ANYWHERE, BY_HAND, Carried
from supervisor.model.ticks import Instant


def moved(core: Core, job: str, place: int | None, position: int | None, by: str, now: Instant) -> str:
    """`place` is None for a part that was lifted out. `position` is that of its place in a store."""
    part, line, view = part_on_the_line(core, job), core.site.line, core.dispatcher.view
    row, carrier = _free_to_move(core, part.number, part.describe()), places.carrier_of(view, part.number)
    if place is None and position is not None:
        raise InputError("a part that is lifted out has no position; leave that out")
    target = ANYWHERE if place is None else place
    asker = BY_HAND if carrier is None else carrier
    bay = 0 if place is None else _bay(core, row, place, position, asker)
    where = "lifted out" if place is None else f"at {line.machines[place].name}"
    if place is not None and line.machines[place].store:
        where += f", position {line.position_for_plc(place, bay)}"
    if (row.place, row.bay) == (target, bay) and carrier is None:
        return f"{part.describe()} is {where} already, and nothing is changed"
    if carrier is not None:
        carriers.settle(core, carrier)
    # Its transfer may be time to cool, which no move cuts short.
    end = max(now, view.ready_at(core.parts.work(part), target))
    core.parts.carry(part.number, Carried(len(row.starts), BY_HAND, row.place, target, now, end, bay))
    view.pacing.order_is_void = True
    core.replanner.changed(now)
    rest = f"; when it is back, run `fms moved {part.id} --to PLACE`" if place is None else ""
    return recorded(core, by, now, f"{part.describe()} is {where}{rest}")


def _free_to_move(core: Core, number: int, name: str) -> PartOnLine:
    row, line, view = core.parts.on_line.get(number), core.site.line, core.dispatcher.view
    machine = next((live for live in core.machines if live.claimed == number), None)
    if machine is not None or row is None:
        raise NotNowError(
            f"{name} is being worked on{f' at {machine.name}' if machine else ''}, or is in doubt; nothing "
            "is changed, so wait until that has ended, or settle it with `fms resolve`"
        )
    if row.place != ANYWHERE and row.place not in line.handling.places:
        raise NotNowError(
            f"{name} is at {line.machines[row.place].name}, which no carrier serves, so its place is not "
            "followed; to take it off the line, run `fms resolve` with --scrap"
        )
    if (carrier := places.carrier_of(view, number)) is not None:
        live = core.machines[carrier]
        if not (live.intent and live.intent.doubt):
            raise NotNowError(
                f"{live.name} is moving {name}, or about to; nothing is changed, so hold the line, wait "
                "until that has ended, and say it again"
            )
    return row


def _bay(core: Core, row: PartOnLine, place: int, position: int | None, asker: int) -> int:
    """Refuses a place that the part cannot be at, or could not go on from."""
    line, view, part = core.site.line, core.dispatcher.view, row.part
    machine, work = line.machines[place], core.parts.work(part)
    if place not in line.handling.places:
        served = ", ".join(line.machines[one].name for one in line.handling.places)
        raise InputError(f"no carrier serves {machine.name}; a part can be put at {served}")
    if not line.handling.ways_from(work.step, place, was_brought=True):
        raise InputError(
            f"no carrier leads from {machine.name} to {line.place_of(work.step)}, where {part.id} goes next; "
            "put it elsewhere"
        )
    if row.place != place and (full := places.fullness(view, place, asker)):
        raise NotNowError(f"{full.reason}; nothing is changed, so say first where that is, or lift it out")
    first, free = line.position_for_plc(place), places.free_bays(view, place, asker)
    if row.place == place and machine.store:
        free = sorted([*free, row.bay])
    if position is None and len(free) == 1:
        return free[0]
    if position is None or position - first not in free:
        positions = ", ".join(str(first + bay) for bay in free[:20])
        raise InputError(f"say at which position of {machine.name} {part.id} lies; free are {positions}")
    return position - first
