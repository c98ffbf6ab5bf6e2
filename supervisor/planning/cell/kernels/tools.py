"""People, tools and pallets. Each unit is a token that carries the time from which it is free.

When some are away, those who took theirs first keep them. So a tool that has absences is taken in turn.
"""

from typing import TypeAlias

from supervisor.planning.cell.kernels.shop import NEVER, NONE, CellFloor, CellShop
from supervisor.planning.compiled.compiling import inline, inner

Uses: TypeAlias = tuple[int, int]
"""A range of the shop's."""


@inline
def free_from(shop: CellShop, floor: CellFloor, tool: int, count: int) -> tuple[int, int]:
    """From when so many units are free, and by which start. NEVER until one more is known to come back."""
    since, cause = -1, NONE
    while count > 0 and since != NEVER:
        least, equal = NEVER, 0
        for index in range(shop.tools[tool].first_unit, shop.tools[tool].end_unit):
            unit = floor.units[index]
            if unit.holder == NONE and since < unit.free <= least:
                equal = equal + 1 if unit.free == least else 1
                least, cause = unit.free, unit.freed_by
        since, count = least, count - equal
    return since, cause


@inner
def tools_ready(shop: CellShop, floor: CellFloor, uses: Uses) -> tuple[int, int]:
    ready, cause = 0, NONE
    for index in range(*uses):
        use = shop.uses[index]
        since, freed_by = free_from(shop, floor, use.tool, use.takes)
        if use.takes and shop.tools[use.tool].first_absence < shop.tools[use.tool].end_absence:
            since = max(since, floor.tools[use.tool].last_taken)
        if since > ready:
            ready, cause = since, freed_by
    return ready, cause


@inner
def next_lack(
    shop: CellShop, floor: CellFloor, uses: Uses, since: int, until: int, held: bool
) -> tuple[int, int]:
    """The first span between these times in which too many are away, or NEVER. With `held` only the tools
    that a part holds count, and for as long as it must hold them."""
    start = end = NEVER
    for index in range(*uses):
        use, tool = shop.uses[index], shop.tools[shop.uses[index].tool]
        if not use.takes or (use.held_on == NONE if held else tool.is_counted):
            continue
        reach = since + 1 if tool.is_counted else until + held * use.held_on
        first, last = tool.first_absence, tool.end_absence
        while first < last:
            middle = (first + last) // 2
            first, last = (middle + 1, last) if shop.absences[middle].end <= since else (first, middle)
        while first < tool.end_absence and shop.absences[first].start < min(start, reach):
            absence = shop.absences[first]
            back = min(absence.end, free_from(shop, floor, use.tool, absence.away + use.takes)[0])
            if back > max(absence.start, since):
                start, end = absence.start, back
            first += 1
    return start, end


@inner
def use_tools(shop: CellShop, floor: CellFloor, uses: Uses, holder: int, start: int, end: int) -> None:
    """It takes the units that came free last, which leaves the others to starts that are played later."""
    position = floor.totals[0].starts
    for index in range(*uses):
        use, tool = shop.uses[index], shop.tools[shop.uses[index].tool]
        for _ in range(use.takes):
            chosen, latest = NONE, -1
            for number in range(tool.first_unit, tool.end_unit):
                if floor.units[number].holder == NONE and latest < floor.units[number].free <= start:
                    chosen, latest = number, floor.units[number].free
            unit = floor.units[chosen]
            unit.holder, unit.freed_by, unit.is_planned = holder, position, True
            floor.tools[use.tool].last_taken = start
        given = 0
        for number in range(tool.first_unit, tool.end_unit):
            unit = floor.units[number]
            if unit.holder == holder and given < use.gives:
                unit.holder, unit.free, unit.freed_by, given = NONE, end, position, given + 1


@inline
def next_absence(shop: CellShop, floor: CellFloor) -> tuple[int, int]:
    """Of the tools that are counted: which goes away next, and when. NEVER if none does."""
    found, start = NONE, NEVER
    for tool in range(len(shop.tools)):
        index = floor.tools[tool].absence
        if (
            shop.tools[tool].is_counted
            and index < shop.tools[tool].end_absence
            and shop.absences[index].start < start
        ):
            found, start = tool, shop.absences[index].start
    return found, start


@inner
def begin_absence(shop: CellShop, floor: CellFloor, tool: int) -> bool:
    """False if too few units are back by then. Those that were taken before this plan may be late."""
    absence, state = shop.absences[floor.tools[tool].absence], floor.tools[tool]
    state.absence, state.last_taken = state.absence + 1, max(state.last_taken, absence.start)
    back = planned = 0
    for index in range(shop.tools[tool].first_unit, shop.tools[tool].end_unit):
        unit = floor.units[index]
        is_back = unit.holder == NONE and unit.free <= absence.start
        back, planned = back + is_back, planned + (unit.is_planned and not is_back)
    return bool(back >= absence.away or not planned)
