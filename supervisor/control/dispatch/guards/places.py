"""The places at served machines and in stores: which part has one, and which is spoken for.

The marking follows a move when it has ended. Until then the move has taken its target, and has not given its
source.
"""

from typing import NamedTuple

from supervisor.control.dispatch.state.view import LineView, Wait
from supervisor.control.records import Trip
from supervisor.model.plans.work import Work
from supervisor.model.shop.carriers import ANYWHERE
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Visit

_MOST_NAMED = 3


class OpenMove(NamedTuple):
    carrier: int
    number: int
    trip: Trip


def open_moves(view: LineView) -> list[OpenMove]:
    """The moves that carriers make, or may have been asked for. Their parts may have been scrapped."""
    carriers = ((position, view.machines[position]) for position in view.site.line.handling.carriers)
    return [
        OpenMove(position, live.carried, live.trip)
        for position, live in carriers
        if live.trip and live.carried is not None
    ]


def carrier_of(view: LineView, number: int) -> int | None:
    return next((move.carrier for move in open_moves(view) if move.number == number), None)


def is_at_hand(view: LineView, machine: int, number: int) -> bool:
    """No carrier and no person must still bring the part to this machine."""
    row = view.parts.on_line.get(number)
    if row is None:
        return True
    is_elsewhere = row.place == ANYWHERE or view.site.line.handling.needs_move(row.place, machine)
    return not is_elsewhere and carrier_of(view, number) is None


def not_brought(view: LineView, machine: int, work: Work) -> Wait | None:
    """For a part that has finished its last step. Each move that the plan puts before this step must be over,
    even where the part could stay: others may count on the place that it leaves."""
    line, plan, part = view.site.line, view.queues.plan, work.part
    row, operation = view.parts.on_line[part.number], plan.operation(work.visit)
    if row.place == ANYWHERE:
        return Wait("part", f"{part.id} was lifted out, and has not been put back")
    if (carrier := carrier_of(view, part.number)) is not None:
        return Wait("part", f"{part.id} is being moved by {line.machines[carrier].name}")
    planned = plan.schedule.moves_of(plan.position_of[part.number]) if operation is not None else ()
    for move in planned[len(row.moves) :][:1]:
        if move.operation == operation:
            carrier_name, place = line.machines[move.carrier].name, line.machines[row.place].name
            return Wait("part", f"{carrier_name} has not fetched {part.id} from {place}")
    return None if is_at_hand(view, machine, part.number) else Wait("plan", "a new plan")


def spoken_for(view: LineView, place: int, besides: int) -> list[int]:
    """The numbers of the parts that have a place there which the marking does not show, by a command to any
    other machine or carrier than `besides`."""
    numbers, lies_in = [], view.parts.marking.lies_in
    for carrier, number, trip in open_moves(view):
        if carrier != besides and place in (trip.source, trip.target) and lies_in.get(number) != place:
            numbers.append(number)
    claimed = view.machines[place].claimed
    if claimed is not None and place != besides and lies_in.get(claimed) != place:
        numbers.append(claimed)
    return numbers


def fullness(view: LineView, place: int, asker: int) -> Wait | None:
    """For one more part, which this machine or carrier would bring."""
    marking, coming = view.parts.marking, spoken_for(view, place, asker)
    if marking.free_from(place, len(coming) + 1) is not None:
        return None
    there = [_named(view.parts.part(number), number) for number in (*marking.holders(place), *coming)]
    names = ", ".join(there) if len(there) <= _MOST_NAMED else f"{len(there)} parts"
    return Wait("buffer", f"{view.machines[place].name} is full, with {names}")


def room_guard(view: LineView, place: int, asker: int, work: Work) -> Wait | None:
    """Places are taken in the plan's order. One that may have been taken is counted, and not waited for."""
    if view.site.line.handling.places.get(place) is None:
        return None
    taking = {Visit(number, trip.step) for _, number, trip in open_moves(view) if trip.target == place}
    if claimed := view.claimed_work(place):
        taking.add(claimed.visit)
    first = view.turn(place, taking - {work.visit})
    if first is not None and first.visit != work.visit:
        ahead = _named(view.parts.part(first.visit.part), first.visit.part)
        return Wait("part", f"{ahead} goes to {view.machines[place].name} before {work.part.id}")
    return fullness(view, place, asker)


def free_bays(view: LineView, store: int, asker: int) -> list[int]:
    """From 0. A served machine has the one bay 0, whatever it holds."""
    size = view.site.line.machines[store].store
    if not size:
        return [0]
    taken = {view.parts.on_line[number].bay for number in view.parts.marking.holders(store)}
    for carrier, _, trip in open_moves(view):
        if carrier != asker and store in (trip.source, trip.target):
            taken.add(trip.bay)
    return [bay for bay in range(size) if bay not in taken]


def _named(part: Part | None, number: int) -> str:
    return part.id if part else f"job {number}, which was scrapped"
