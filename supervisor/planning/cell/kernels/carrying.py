"""The rules of a move, and of the places of the machines and stores that carriers serve."""

from supervisor.planning.cell.kernels.closed_time import (
    between_windows,
    closed_until,
    pass_slots,
    place_slots_before,
    slot_in_the_way,
)
from supervisor.planning.cell.kernels.shop import MOVE, NEVER, NONE, SKIP, CellFloor, CellShop, Timed
from supervisor.planning.compiled.compiling import Array, inline, inner, whole


@inline
def free_place(shop: CellShop, floor: CellFloor, machine: int) -> int:
    """The place of its stage that has been free longest."""
    found, since = NONE, NEVER
    for place in range(shop.machines[machine].first_place, shop.machines[machine].end_place):
        if floor.places[place].holder == NONE and floor.places[place].free < since:
            found, since = place, floor.places[place].free
    return found


@inline
def place_from(shop: CellShop, floor: CellFloor, machine: int) -> tuple[int, int]:
    """From when one more part can have a place at a machine that `has_places`, and by which start."""
    place, state = free_place(shop, floor, machine), floor.machines[machine]
    if place == NONE:
        return NEVER, NONE
    if state.taken > floor.places[place].free:
        return state.taken, state.taken_by
    return floor.places[place].free, floor.places[place].freed_by


@inline
def take_place(shop: CellShop, floor: CellFloor, part: int, machine: int, start: int) -> None:
    place, state, position = free_place(shop, floor, machine), floor.machines[machine], floor.totals[0].starts
    floor.places[place].holder, floor.places[place].freed_by = part, position
    floor.parts[part].place, state.taken, state.taken_by = place, start, position


@inline
def hop(shop: CellShop, carrier: int, origin: int, to: int) -> int:
    """A row of the shop's hops, between two spots."""
    return int(shop.machines[carrier].first_hop + origin * shop.machines[carrier].spots + to)


@inline
def is_open_from(shop: CellShop, way: int, place: int, is_brought: bool) -> bool:
    """Whether a part that lies at this machine or store, or at NONE, can go on in this way."""
    how, spot = shop.ways[way], 0 if place == NONE else shop.machines[place].spot
    if how.role == MOVE:
        return bool(shop.hops[hop(shop, how.machine, spot, shop.machines[how.target].spot)].move != NONE)
    if how.role == SKIP and how.then == NONE:
        return True
    machine = shop.ways[how.then].machine if how.role == SKIP else how.machine
    return bool(machine == place or not (is_brought or (spot and shop.machines[machine].spot)))


@inner
def _clear_of_closed_time(
    shop: CellShop, floor: CellFloor, wishes: Array, ends: tuple[int, int, int], start: int, end: int
) -> int:
    """The end of a window or a slot at the source or the target that a move would meet, or NONE. One of no
    length is kept out only where there is closed time on both sides of it, also its carrier's."""
    over, is_closed_before = NONE, start < end
    for index in range(0 if start == end else 1, 3):
        over = max(over, closed_until(shop, ends[index], start, max(end, start + 1)))
        is_closed_before = is_closed_before or closed_until(shop, ends[index], start - 1, start) != NONE
    over = over if is_closed_before else NONE
    for index in range(1, 3):
        over = max(over, slot_in_the_way(shop, floor, wishes, ends[index], start, end))
    return over


@inline
def earliest_move(shop: CellShop, floor: CellFloor, wishes: Array, part: int, way: int) -> Timed:
    """The way must be open to the part. The empty run takes the place of a set-up."""
    how, own = shop.ways[way], floor.parts[part]
    carrier, source, target = whole(how.machine), own.machine, how.target
    state, spot = floor.machines[carrier], shop.machines[source].spot
    ready, cause = own.ready, own.last
    if shop.machines[target].has_places:
        room, freed_by = place_from(shop, floor, target)
        if room == NEVER:
            return NEVER, NEVER, NONE, NEVER, NEVER
        if room > ready:
            ready, cause = room, freed_by
    ready = max(ready, floor.machines[source].opens, floor.machines[target].opens)
    length = shop.hops[hop(shop, carrier, spot, shop.machines[target].spot)].move
    run, free = shop.hops[hop(shop, carrier, state.spot, spot)].run, state.free
    while True:
        run_start, run_end = between_windows(shop, floor, carrier, free, run) if run else (NEVER, NEVER)
        if (run_end if run else free) > ready:
            ready, cause = run_end if run else free, state.last
        start, end = between_windows(shop, floor, carrier, ready, length)
        over = slot_in_the_way(shop, floor, wishes, carrier, min(start, run_start), end)
        if over != NONE:
            free = over
            continue
        if shop.machines[source].closes or shop.machines[target].closes:
            over = _clear_of_closed_time(shop, floor, wishes, (carrier, source, target), start, end)
        if over == NONE:
            return start, end, cause, run_start, run_end
        ready = over


@inner
def keep_slots_away(shop: CellShop, floor: CellFloor, machine: int, start: int, end: int) -> None:
    """From a move, which may come while the machine works."""
    place_slots_before(shop, floor, machine, start)
    pass_slots(shop, floor, machine, end)
