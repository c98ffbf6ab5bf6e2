"""Bounds on the cost of all plans that go on from a state of the exact search."""

from dataclasses import dataclass
from typing import Any

from supervisor.planning.cell.kernels.closed_time import between_windows
from supervisor.planning.cell.kernels.shop import NEVER, NONE, CellFloor, CellShop, fields
from supervisor.planning.cell.kernels.timing import arrival, ways_of
from supervisor.planning.cell.kernels.tools import free_from
from supervisor.planning.compiled.bundle import WrappingBundle
from supervisor.planning.compiled.compiling import Array, inline, inner, whole

SPAN = fields(
    "machines is_harmless harmless_at alone_at before after closes setter "
    "head deadline next_start able least is_due"
)
"""For an operation: its machines as bits. Taking it from
one machine to another, or forward into a gap, delays nothing if it `is_harmless`, or once its part has been
brought to one that it is `harmless_at`. Nothing else can then use one that it is `alone_at`. Its move or its
set-up keeps its machine from other work for some time `before` it, and the next move `after` it. If it
is sure to need a set-up by people, `setter` is that tool.

The others are of the present state: the times between which a better plan has it, and by which it starts the
next step; the machines that are `able` to keep to those, and its `least` length there; and whether the time
before it `is_due` still."""
LOAD = fields("work since until product")


@dataclass(frozen=True)
class CellLimits(WrappingBundle):
    spans: Array
    ends: Array
    """By operation and its way from 0, the earliest."""
    fetches: Array
    """By way, the shortest move that it needs."""
    gaps: Array
    """The least time in which carriers take a part from one machine to another. The last row is NONE's."""
    rooms: Array
    """By machine, when a part can have a place there. The last is when the first carrier is free."""
    groups: Array
    """Sets of machines as bits, each of which has work that no other machine can take."""
    tool_work: Array
    """By tool and operation: its units times the time that they are in hand, until the next step at most."""
    loads: Array
    order_ends: Array
    least_into: Array
    """By product and machine: the shortest changeover from another product."""


@inline
def _open_time(shop: CellShop, floor: CellFloor, machine: int, since: int, until: int) -> int:
    since = max(since, floor.machines[machine].free)
    time, index = max(0, until - since), floor.machines[machine].window
    while time and shop.windows[index].start < until:
        time -= max(0, min(until, shop.windows[index].end) - max(since, shop.windows[index].start))
        index += 1
    return time


@inline
def _time_of(shop: CellShop, floor: CellFloor, group: int, tool: int, since: int, until: int) -> int:
    """What a group of machines has between these times, or else a tool's units."""
    time = machine = 0
    while group >> machine:
        if group >> machine & 1:
            time += _open_time(shop, floor, machine, since, until)
        machine += 1
    if not group:
        for index in range(shop.tools[tool].first_unit, shop.tools[tool].end_unit):
            unit = floor.units[index]
            free = unit.free if unit.holder == NONE else floor.parts[unit.holder].stay_ready
            time += max(0, until - max(since, free))
    return time


@inline
def _sort(loads: Array, count: int, by_heads: bool) -> None:
    """The latest heads first, or else the soonest deadlines."""
    for index in range(1, count):
        loads[count] = loads[index]
        new = loads[count]
        while index and (
            loads[index - 1].since < new.since if by_heads else loads[index - 1].until > new.until
        ):
            loads[index] = loads[index - 1]
            index -= 1
        loads[index] = new


@inline
def _is_overloaded(
    shop: CellShop, floor: CellFloor, limits: CellLimits, group: int, tool: int, count: int
) -> bool:
    """Whether the loads that must lie between some two times need more than there is."""
    changing = NONE
    for machine in range(len(shop.machines)):
        if group == 1 << machine and shop.machines[machine].changing:
            changing = machine
    for side in range(2):
        _sort(limits.loads, count, side == 0)
        work, products, longest, since, until = 0, 0, 0, NEVER, 0
        for index in range(count):
            load = limits.loads[index]
            work, since, until = work + load.work, min(since, load.since), max(until, load.until)
            if changing != NONE and not products >> load.product & 1:
                change = limits.least_into[load.product, changing]
                work, longest, products = work + change, max(longest, change), products | 1 << load.product
            if work - longest > _time_of(shop, floor, group, tool, since, until):
                return True
    return False


@inline
def _widen(limits: CellLimits, op: int, load: Any, clock: int) -> None:
    """By the time before and after an operation. Beside a window, that time may be spent far from it."""
    span = limits.spans[op]
    if span.is_due:
        load.work, load.since = load.work + span.before, clock if span.closes else span.head - span.before
    if span.after:
        load.work = load.work + span.after
        load.until = span.next_start if span.closes else span.deadline + span.after


@inline
def _narrow(shop: CellShop, floor: CellFloor, limits: CellLimits, part: int, deadline: int) -> bool:
    """Notes the part's deadlines, and the ways that can meet them. False if a step has none."""
    next_start, has_ways = deadline, True
    for op in range(shop.parts[part].end_op - 1, floor.parts[part].next_op - 1, -1):
        span, facts = limits.spans[op], shop.operations[op]
        span.deadline, span.next_start = deadline - facts.tail, next_start
        span.able, span.least = span.machines, facts.least
        if not facts.to_work:
            span.able, span.least = 0, NEVER
            for way in range(facts.first_way, facts.end_way):
                how = shop.ways[way]
                if limits.ends[op, way - facts.first_way] <= span.deadline:
                    span.able |= 1 << how.machine
                    span.least = min(span.least, how.length + how.more * how.cycle)
            next_start, has_ways = span.deadline - facts.least, has_ways and span.able != 0
    return has_ways


# Not split. One loop gathers the loads of machines and of tools, for the same test.
@inner
def has_room_for(  # noqa: C901
    shop: CellShop, floor: CellFloor, limits: CellLimits, clock: int, more_tardiness: int, makespan: int
) -> bool:
    """After `least_cost`: whether machines and tools have the time for a plan of at most this cost."""
    for part in range(len(shop.parts)):
        deadline, order = makespan, shop.parts[part].order
        if shop.orders[order].weight:
            deadline = min(deadline, limits.order_ends[order] + more_tardiness // shop.orders[order].weight)
        if not _narrow(shop, floor, limits, part, deadline):
            return False
    for pool in range(len(limits.groups) + len(shop.tools)):
        tool, count = pool - len(limits.groups), 0
        group = limits.groups[pool] if tool < 0 else 0
        for part in range(len(shop.parts)):
            for op in range(floor.parts[part].next_op, shop.parts[part].end_op):
                span, facts = limits.spans[op], shop.operations[op]
                if span.is_due and 0 <= tool == span.setter:
                    load, count = limits.loads[count], count + 1
                    load.work, load.since, load.until = span.before, clock, span.deadline - span.least
                work = limits.tool_work[tool, op] if tool >= 0 else span.least * (not span.able & ~group)
                if not work:
                    continue
                load, count = limits.loads[count], count + 1
                load.work, load.since, load.until = work, span.head, span.deadline
                load.product = shop.parts[part].product
                if tool < 0 and not facts.to_work:
                    _widen(limits, op, load, clock)
                elif tool >= 0 and facts.keeps:
                    load.until = span.next_start
        if count > 1 and _is_overloaded(shop, floor, limits, group, tool, count):
            return False
    return True


@inline
def _free_from(shop: CellShop, floor: CellFloor, part: int, machine: int) -> int:
    """Without a buffer, the part that lies on a machine keeps it until that part can go on."""
    state, facts = floor.machines[machine], shop.machines[machine]
    if state.holder in (NONE, part) or facts.first_place < facts.end_place:
        return int(state.free)
    holder, leaves = floor.parts[state.holder], NEVER
    step = shop.operations[holder.next_op + shop.operations[holder.next_op].to_work]
    for way in range(step.first_way, step.end_way):
        target = shop.ways[way].machine
        leaves = min(leaves, max(arrival(floor, state.holder, target), floor.machines[target].free))
    return leaves


@inline
def _note_rooms(shop: CellShop, floor: CellFloor, limits: CellLimits, clock: int) -> None:
    carried = NEVER
    for machine in range(len(shop.machines)):
        facts, room = shop.machines[machine], NEVER
        if facts.spots:
            carried = min(carried, max(clock, floor.machines[machine].free))
        for place in range(facts.first_place, facts.end_place if facts.has_places else 0):
            token = floor.places[place]
            leaves = token.free
            if token.holder != NONE:
                holder = floor.parts[token.holder]
                op, leaves = whole(holder.next_op), holder.stay_ready
                if holder.is_brought and not shop.operations[op].to_work:
                    leaves = max(clock, leaves, floor.machines[machine].free) + shop.operations[op].least
                    op += 1
                if op < shop.parts[token.holder].end_op and shop.operations[op].to_work:
                    leaves = max(clock, leaves) + limits.spans[op].before
            room = min(room, leaves)
        limits.rooms[machine] = max(clock, room) if facts.has_places else 0
    limits.rooms[len(shop.machines)] = carried


@inline
def _after_cycles(shop: CellShop, floor: CellFloor, way: int, end: int) -> int:
    """A lot's end, by the windows alone."""
    how = shop.ways[way]
    more, window = how.more, floor.machines[how.machine].window
    while more:
        while shop.windows[window].end <= end:
            window += 1
        fitting = min(more, max(0, shop.windows[window].start - end) // how.cycle)
        end, more = end + fitting * how.cycle, more - fitting
        if more:
            end, more = between_windows(shop, floor, how.machine, end, how.cycle)[1], more - 1
    return end


@inline
def _brought_by(limits: CellLimits, source: int, target: int, ready: int) -> int:
    gap = limits.gaps[source, target]
    return int(max(ready, limits.rooms[len(limits.rooms) - 1]) + gap) if gap else ready


@inline
def _after_step(shop: CellShop, limits: CellLimits, op: int, machine: int) -> int:
    """When its part can be at this machine."""
    first, soonest = shop.operations[op].first_way, NEVER
    for way in range(first, shop.operations[op].end_way):
        how = shop.ways[way]
        leaves = limits.ends[op, way - first] + (
            how.stay_transfer if how.machine == machine else how.transfer
        )
        soonest = min(soonest, _brought_by(limits, whole(how.machine), machine, leaves))
    return soonest


@inline
def _setter_from(shop: CellShop, floor: CellFloor, tool: int) -> int:
    """Parts may hold all of them, and then nothing is known."""
    free, _ = free_from(shop, floor, tool, whole(1))
    return 0 if free == NEVER else free


@inline
def _note_due(shop: CellShop, floor: CellFloor, span: Any, op: int, is_next: bool) -> int:
    """Gives the machine that people have set up for it, or NONE."""
    awaited = NONE
    for way in range(shop.operations[op].first_way, shop.operations[op].end_way):
        if floor.machines[shop.ways[way].machine].awaits == op:
            awaited = whole(shop.ways[way].machine)
    span.is_due = span.before > 0 and (awaited == NONE if span.setter != NONE else not is_next)
    return awaited


# Not split. One pass over the route carries the ready time through every kind of step.
@inline
def _least_end(shop: CellShop, floor: CellFloor, limits: CellLimits, part: int, clock: int) -> int:  # noqa: C901
    """If it had the cell to itself from now on. Notes each head."""
    state, end, last = floor.parts[part], 0, NONE
    ready = max(clock, min(state.ready, state.stay_ready))
    for op in range(state.next_op, shop.parts[part].end_op):
        span, facts = limits.spans[op], shop.operations[op]
        span.head = ready
        if facts.to_work:
            continue
        only = _note_due(shop, floor, span, op, op == state.next_op)
        only = state.machine if state.is_brought and op == state.next_op else only
        first, stop = ways_of(shop, floor, op)
        span.head = end = ready = NEVER
        for way in range(facts.first_way, facts.end_way):
            how, start = shop.ways[way], NEVER
            machine = whole(how.machine)
            if first <= way < stop and only in (NONE, machine):
                if last == NONE:
                    start = _brought_by(
                        limits, state.machine, machine, max(clock, arrival(floor, part, machine))
                    )
                else:
                    start = _after_step(shop, limits, last, machine)
            over = start
            if start < NEVER:
                if len(shop.hops) and state.machine != machine:
                    start = max(start, limits.rooms[machine] + limits.fetches[way])
                start = over = max(start, _free_from(shop, floor, part, machine))
                if span.is_due and span.setter != NONE:
                    free = max(clock, floor.machines[machine].free, _setter_from(shop, floor, span.setter))
                    start = over = max(start, free + how.setup)
                if not how.bypasses:
                    start, over = between_windows(shop, floor, machine, start, how.length)
                    over = _after_cycles(shop, floor, way, over)
            limits.ends[op, way - facts.first_way], end = over, min(end, over)
            span.head, ready = min(span.head, start), min(ready, over + how.stay_transfer)
        last = op
        if end == NEVER:
            return NEVER
    return end


@inner
def least_cost(shop: CellShop, floor: CellFloor, limits: CellLimits, clock: int) -> tuple[int, int]:
    """Tardiness and makespan, by the routes alone. At the end of a plan it is the plan's cost."""
    tardiness, makespan = 0, floor.wave_ends[0].time
    for wave in range(len(floor.wave_ends)):
        makespan = max(makespan, floor.wave_ends[wave].time)
    for order in range(len(shop.orders)):
        limits.order_ends[order] = floor.order_ends[order].time
    if len(shop.hops):
        _note_rooms(shop, floor, limits, clock)
    for part in range(len(shop.parts)):
        end, order = _least_end(shop, floor, limits, part, clock), shop.parts[part].order
        if end == NEVER:
            return NEVER, NEVER
        limits.order_ends[order], makespan = max(limits.order_ends[order], end), max(makespan, end)
    for order in range(len(shop.orders) - 1):
        tardiness += shop.orders[order].weight * (limits.order_ends[order] - shop.orders[order].due)
    return tardiness, makespan
