"""Fits an operation between its machine's windows and slots, and the absences of what it needs.

A slot has no start until an operation needs it out of the way. Its *wish* says when that is.
"""

from supervisor.planning.cell.kernels.shop import NEVER, NONE, CellFloor, CellShop
from supervisor.planning.cell.kernels.tools import Uses, next_lack
from supervisor.planning.compiled.compiling import Array, flag, inline, inner, whole


@inner
def _fit(windows: Array, first: int, last: int, start: int, length: int) -> tuple[int, int]:
    """As `model.windows.fit`, over these rows. The last never comes."""
    opening = first
    while first < last and windows[first].end <= start:
        middle = (first + last) // 2
        first, last = (middle + 1, last) if windows[middle].end <= start else (first + 1, middle)
    end = start + length
    while True:
        window = windows[first]
        touches = first > opening and windows[first - 1].end == window.start
        if window.start == NEVER or (end <= window.start and not (touches and start == window.start)):
            return start, end
        if start < window.start and window.pause:
            end += window.end - window.start
        else:
            start, end = window.end, window.end + length
        first += 1


@inline
def between_windows(
    shop: CellShop, floor: CellFloor, machine: int, start: int, length: int
) -> tuple[int, int]:
    first = floor.machines[machine].window
    if start + length < shop.windows[first].start:
        return start, start + length
    return _fit(shop.windows, first, shop.machines[machine].end_window - 1, start, length)


@inline
def closed_until(shop: CellShop, machine: int, start: int, end: int) -> int:
    """The end of the first window within this span, or NONE."""
    first, last = shop.machines[machine].first_window, shop.machines[machine].end_window - 1
    while first < last:
        middle = (first + last) // 2
        first, last = (middle + 1, last) if shop.windows[middle].end <= start else (first, middle)
    return int(shop.windows[first].end) if shop.windows[first].start < end else NONE


@inner
def _between_absences(
    shop: CellShop, floor: CellFloor, machine: int, uses: Uses, start: int, length: int
) -> tuple[int, int]:
    while True:
        start, end = between_windows(shop, floor, machine, start, length)
        _, back = next_lack(shop, floor, uses, start, end, flag(False))
        if back == NEVER:
            return start, end
        start = back


@inline
def fitted(
    shop: CellShop, floor: CellFloor, machine: int, uses: Uses, start: int, length: int
) -> tuple[int, int]:
    """Between the windows, and the absences of these tools."""
    if len(shop.absences) and length and uses[0] < uses[1]:
        return _between_absences(shop, floor, machine, uses, start, length)
    return between_windows(shop, floor, machine, start, length)


@inline
def slot_in_the_way(
    shop: CellShop, floor: CellFloor, wishes: Array, machine: int, start: int, end: int
) -> int:
    """A slot goes first, as early as it can, if work would end after its wish. Gives its end, or NONE."""
    state = floor.machines[machine]
    for index in range(state.slot, shop.machines[machine].end_slot):
        if shop.slots[index].earliest >= end:
            break
        over = max(shop.slots[index].earliest, state.clear) + shop.slots[index].duration
        if floor.slots[index] == NEVER and end > wishes[index] and start < over:
            return int(over)
    return NONE


@inline
def _soonest_wish(
    shop: CellShop, floor: CellFloor, wishes: Array, machine: int, start: int, since: int
) -> int:
    """The slot with the first wish from `since` on, of those that are not over by `start`. Or -1."""
    state, found = floor.machines[machine], -1
    for index in range(state.slot, shop.machines[machine].end_slot):
        slot = shop.slots[index]
        if found >= 0 and slot.earliest > wishes[found]:
            break
        is_open = floor.slots[index] == NEVER and max(slot.earliest, state.clear) + slot.duration > start
        if is_open and wishes[index] >= since and (found < 0 or wishes[index] < wishes[found]):
            found = index
    return found


@inner
def further_cycles(
    shop: CellShop, floor: CellFloor, wishes: Array, way: int, start: int, end: int, places: bool
) -> int:
    """A lot's end, from that of its first cycle. A slot follows the last cycle that ends by its wish.

    With `places` those slots get their starts.
    """
    machine, cycle, more = whole(shop.ways[way].machine), shop.ways[way].cycle, shop.ways[way].more
    window, uses = floor.machines[machine].window, (shop.ways[way].first_use, shop.ways[way].end_use)
    while more:
        while shop.windows[window].end <= end:
            window += 1
        soonest = _soonest_wish(shop, floor, wishes, machine, start, end)
        until = min(shop.windows[window].start, wishes[soonest] if soonest >= 0 else NEVER)
        if len(shop.absences):
            until = min(
                until, next_lack(shop, floor, uses, end, min(until, end + more * cycle), flag(False))[0]
            )
        fitting = min(more, max(0, until - end) // cycle)
        end, more = end + fitting * cycle, more - fitting
        if more:
            clear, index = end, floor.machines[machine].slot
            resumes, end = fitted(shop, floor, machine, uses, clear, cycle)
            while index < shop.machines[machine].end_slot and shop.slots[index].earliest < end:
                slot = shop.slots[index]
                begins = max(slot.earliest, clear)
                is_open = floor.slots[index] == NEVER
                is_open &= max(slot.earliest, floor.machines[machine].clear) + slot.duration > start
                if is_open and clear <= wishes[index] < end:
                    if places:
                        floor.slots[index] = begins
                    if resumes < begins + slot.duration:
                        resumes, end = fitted(shop, floor, machine, uses, begins + slot.duration, cycle)
                        index = floor.machines[machine].slot - 1
                index += 1
            more -= 1
    return end


@inline
def end_of_lot(shop: CellShop, floor: CellFloor, wishes: Array, way: int, start: int, first_end: int) -> int:
    how, state = shop.ways[way], floor.machines[shop.ways[way].machine]
    end = first_end + how.more * how.cycle
    if not how.more:
        return int(end)
    is_open = end <= shop.windows[state.window].start and state.slot == shop.machines[how.machine].end_slot
    if is_open and not len(shop.absences):
        return int(end)
    return further_cycles(shop, floor, wishes, way, start, first_end, flag(False))


@inline
def place_slots_before(shop: CellShop, floor: CellFloor, machine: int, start: int) -> None:
    """All that can be over by then."""
    state = floor.machines[machine]
    index = state.slot
    while index < shop.machines[machine].end_slot and shop.slots[index].earliest < start:
        begins = max(shop.slots[index].earliest, state.clear)
        if floor.slots[index] == NEVER and begins + shop.slots[index].duration <= start:
            floor.slots[index], state.opens = begins, max(state.opens, begins + shop.slots[index].duration)
            state.free = max(state.free, state.opens)
        index += 1


@inline
def pass_slots(shop: CellShop, floor: CellFloor, machine: int, end: int) -> None:
    state = floor.machines[machine]
    while state.slot < shop.machines[machine].end_slot and floor.slots[state.slot] != NEVER:
        state.slot += 1
    state.clear = max(state.clear, end)


@inline
def pass_closed_time(shop: CellShop, floor: CellFloor, machine: int, end: int) -> None:
    pass_slots(shop, floor, machine, end)
    state = floor.machines[machine]
    while shop.windows[state.window].end < end:
        state.window += 1
