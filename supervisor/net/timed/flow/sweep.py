"""Times whole parts on a line with one machine a stage and no overtaking, far sooner than the timer would.

Such a net leaves no choice, so its marking comes down to one thing. A machine and its buffer have some tokens
between them, and a start there waits until the part that many ahead has gone on. It must give the timer's
times to the tick.
"""

from array import array
from collections import deque
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Route
from supervisor.model.ticks import Ticks
from supervisor.net.marking import Marking
from supervisor.net.timed.timer import Timer


class _Needs(NamedTuple):
    """A part's times, by machine."""

    lengths: Sequence[Ticks]
    transfers: Sequence[Ticks]


def sweep(timer: Timer, positions: range) -> None:
    """These parts have not entered, and all before them are timed to their ends."""
    if not positions:
        return
    machines, played, clear_until = range(len(timer.free)), timer.played, timer.gaps.clear_until
    limited = _returns_by_machine(timer.marking, len(positions))
    room = [limited.get(machine, (0,)) for machine in machines]
    left_behind = [limited.get(machine - 1, deque(maxlen=0)) for machine in machines]
    free, starts = timer.free, list[Ticks]()
    for position, (lengths, transfers) in zip(positions, _needs_in_turn(timer, positions), strict=True):
        start, starts, ends = timer.ready[position], [], []
        for machine in machines:
            # `max` would double the time.
            if start < free[machine]:
                start = free[machine]
            if start < room[machine][0]:
                start = room[machine][0]
            end = start + lengths[machine]
            if end >= clear_until[machine]:
                start, end = _between_windows(timer, position, machine, start, end - start, free[machine])
            left_behind[machine].append(start)
            starts.append(start)
            ends.append(end)
            start = end + transfers[machine]
        operations = slice(timer.firsts[position], timer.firsts[position + 1])
        played.starts[operations], played.ends[operations] = array("q", starts), array("q", ends)
        free = ends
    operations = slice(timer.firsts[positions.start], timer.firsts[positions.stop])
    played.machines[operations] = array("h", machines) * len(positions)
    timer.free, timer.last_start = free, starts
    _give_back(timer.marking, limited)


def _returns_by_machine(marking: Marking, parts: int) -> dict[int, deque[Ticks]]:
    """Where a part may lack room: when each token is back, the next to be taken first."""
    table, returns, by_machine = marking.table, marking.returns(), {}
    for machine, buffer in enumerate(table.buffer_of[:-1]):
        places = table.resources[buffer].capacity
        if places is not None:
            awaited = sorted([*returns[machine], *returns[buffer]])
            tokens = min(places + 1, len(awaited) + parts)
            by_machine[machine] = deque([0] * tokens + awaited, maxlen=tokens)
    return by_machine


def _give_back(marking: Marking, by_machine: dict[int, deque[Ticks]]) -> None:
    """The last part holds each machine, and those before it the buffer."""
    returns = marking.returns()
    for machine, moments in by_machine.items():
        *returns[marking.table.buffer_of[machine]], last = moments
        returns[machine] = [last]
    marking.set_returns(returns)


def _needs_in_turn(timer: Timer, positions: range) -> Iterator[_Needs]:
    """Parts of one kind need the same, whenever they find the machines set up alike."""
    set_ups, known = timer.set_ups, {}
    state = set_ups.state()
    for position in positions:
        part = timer.parts[position]
        case: Hashable = state, part.product, part.pieces, part.order_key if set_ups.go_by_order else None
        if case not in known:
            set_ups.restore(state)
            known[case] = _worked_on(timer, part, timer.routes[position]), set_ups.state()
        needs, state = known[case]
        yield needs
    set_ups.restore(state)


def _worked_on(timer: Timer, part: Part, route: Route) -> _Needs:
    """Leaves the machines set up for this part."""
    line, set_ups, lengths = timer.line, timer.set_ups, []
    for machine, step in enumerate(route):
        way = step.ways[0]
        length = way.work(part.pieces)
        if length:
            length += line.overhead + set_ups.change(part, machine, way)
            set_ups.note_work(part, machine, machine)
        lengths.append(length)
    return _Needs(lengths, [line.transfer(step, machine, machine + 1) for machine, step in enumerate(route)])


def _between_windows(
    timer: Timer, position: int, machine: int, start: Ticks, length: Ticks, free: Ticks
) -> tuple[Ticks, Ticks]:
    part, way = timer.parts[position], timer.routes[position][machine].ways[0]
    more = way.cycles(part.pieces) - 1 if way.time else 0
    start, first_end, end = timer.gaps.fit(part, way, start, length - more * way.time, more, free)
    if more:
        operation = timer.firsts[position] + machine
        timer.played.add_stops(operation, timer.gaps.windows[machine], first_end, way.time, more)
    return start, end
