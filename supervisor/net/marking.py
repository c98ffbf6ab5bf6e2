"""The net's marking: who holds what. Dispatch asks and fires it, and the timing rule plays it with times."""

from collections.abc import Iterable, Sequence
from heapq import heappop, heappush, nsmallest
from operator import add, sub
from typing import Self

from supervisor.model.ticks import Ticks
from supervisor.net.table import Arcs, Table, beyond

_PLENTY = 2**40


class Marking:
    """A part is any number that its caller knows it by. An event costs the same however many there are.

    A finished part is stowed only when its machine is needed, so a start is a stow, if any, and the start.
    """

    def __init__(self, table: Table) -> None:
        self.table, self._stows = table, table.stows
        self.lies_in: dict[int, int] = {}
        """By part: the machine or the buffer that it holds."""
        self.on: list[int | None] = [None] * len(table.buffer_of)
        """By machine: the part that holds it, running or finished. None where a carrier serves."""
        self.has: dict[int, tuple[int, ...]] = {}
        """By part, its tools, in the order of their taking. A set-up holds its setter as `~machine`."""
        self._spare = [_PLENTY if capacity is None else capacity for _, capacity in table.resources]
        """Below 0 after a start that did not ask."""
        self._is_limited = [capacity is not None for _, capacity in table.resources]
        self._back: list[list[Ticks]] = [[] for _ in table.resources]
        """For each resource, a heap of the moments at which tokens that were taken are given back."""

    def copy(self) -> Self:
        """For trying events without times. What will be given back counts as back."""
        other = object.__new__(type(self))
        other.table, other._stows, other._is_limited = self.table, self._stows, self._is_limited
        other.lies_in, other.on, other.has = self.lies_in.copy(), self.on.copy(), self.has.copy()
        other._spare = list(map(add, self._spare, map(len, self._back)))
        other._back = [[]] * len(self._back)
        return other

    def returns(self) -> list[list[Ticks]]:
        """By resource, the moments at which tokens are given back, the earliest first."""
        return list(map(sorted, self._back))

    def set_returns(self, returns: list[list[Ticks]]) -> None:
        """Any other token that was to come back is back."""
        tokens = map(add, self._spare, map(len, self._back))
        self._spare, self._back = list(map(sub, tokens, map(len, returns))), returns

    def holders(self, resource: int) -> list[int]:
        """Once for each token, in the order of their taking."""
        if resource >= self.table.first_tool:
            return [holder for holder, tools in self.has.items() for tool in tools if tool == resource]
        return [part for part, held in self.lies_in.items() if held == resource]

    def lacking(self, tools: Sequence[int], asked: Sequence[int] = ()) -> int | None:
        """The first of these of which too few are free, beside those that are `asked` for."""
        short = (t for t in tools if self.free_from(t, tools.count(t) + asked.count(t)) is None)
        return next(short, None)

    def take_tools(self, holder: int, tools: Sequence[int]) -> None:
        if tools:
            self._fire(Arcs(tuple(tools), ()), None)
            self.has[holder] = (*self.has.pop(holder, ()), *tools)

    def keep_tools(self, holder: int, tools: Sequence[int]) -> None:
        """For work that has begun. Unlike a start, it waits for none that comes back."""
        for tool in tools:
            self._spare[tool] -= 1
        if tools:
            self.has[holder] = tuple(tools)

    def give_tools(self, holder: int, tools: Sequence[int], at: Ticks | None = None) -> None:
        if tools:
            self._fire(Arcs((), tuple(tools)), at)
            self.has[holder] = beyond(self.has[holder], tuple(tools))
            if not self.has[holder]:
                del self.has[holder]

    def may_block(self, part: int) -> bool:
        """Whether the part holds something that another might have to wait for."""
        held = self.lies_in.get(part)
        if part in self.has or held is None:
            return part in self.has
        buffer = self.table.buffer_of[held] if self._stows[held] else held
        return self.table.resources[buffer].capacity is not None

    def earliest(self, part: int, machine: int, stowing: int = 0) -> Ticks | None:
        """From when the part finds room to start on this machine. None until another part has gone on.

        `stowing` is how many places of that machine's buffer are spoken for.
        """
        if machine in self.table.served:
            return 0 if self.lies_in.get(part) == machine else self.free_from(machine, 1)
        buffer = self.table.buffer_of[machine]
        if self._spare[buffer] > stowing:
            return 0
        stowed = self.free_from(buffer, stowing + 1)
        as_it_is = 0 if self.on[machine] == part else self.free_from(machine, 1)
        if as_it_is is not None and self._spare[buffer] < stowing:
            not_overfull = self.free_from(buffer, stowing)
            as_it_is = None if not_overfull is None else max(as_it_is, not_overfull)
        return as_it_is if stowed is None or (as_it_is is not None and as_it_is < stowed) else stowed

    def why_not(self, part: int, machine: int, asked: Iterable[tuple[int, int]] = ()) -> int | None:
        """The resource that the start lacks, if any.

        `asked` holds the part and the machine of each start that may or may not have happened. Such a start
        has taken, and has not given.
        """
        buffer_of = self.table.buffer_of
        stowing = sum(
            other != machine and buffer_of[other] == buffer_of[machine] and self.on[other] not in (None, its)
            for its, other in asked
        )
        return buffer_of[machine] if self.earliest(part, machine, stowing) is None else None

    def start(self, part: int, machine: int, at: Ticks | None = None) -> int | None:
        """Fires the start, with or without room: the marking follows the floor. Gives the part stowed."""
        stowed = self.clear(machine, at) if self._stows[machine] and self.on[machine] != part else None
        self._fire(self.table.start(machine, self.lies_in.get(part)), at)
        self._lay(part, machine)
        return stowed

    def carry(self, part: int, target: int, until: Ticks | None = None) -> None:
        """Fires a move, with or without room. It ends at `until`."""
        self._fire(self.table.move(self.lies_in.get(part), target), until)
        self._lay(part, target)

    def clear(self, machine: int, at: Ticks | None = None) -> int | None:
        """Stows the part that lies on the machine, if any, and gives it."""
        part, back = self.on[machine], self._back[machine]
        if part is not None:
            self._fire(self.table.stow(machine), None)
            self._lay(part, self.table.buffer_of[machine])
        elif back and at is not None and at < back[0]:
            # Its last part is known to go on later, and so waits in the buffer until then.
            leaves = back.pop()
            self._fire(self.table.stow(machine), None)
            heappush(self._back[self.table.buffer_of[machine]], leaves)
        return part

    def finish(self, part: int, at: Ticks | None = None) -> None:
        """Fires the end of the part's last step."""
        self._fire(self.table.end(self.lies_in[part], is_last=True), at)
        self._lay(part, None)

    def lift(self, part: int) -> None:
        """The part gives up whatever it holds."""
        self.give_tools(part, self.has.get(part, ()))
        self.leave(part)

    def leave(self, part: int, at: Ticks | None = None) -> None:
        """The part gives up the machine or the place that it lies in."""
        if part in self.lies_in:
            self._fire(Arcs((), (self.lies_in[part],)), at)
            self._lay(part, None)

    def put(self, part: int, machine: int, *, in_buffer: bool) -> None:
        """For a part that is already on the line."""
        if in_buffer:
            self._fire(Arcs((self.table.buffer_of[machine],), ()), None)
            self._lay(part, self.table.buffer_of[machine])
        else:
            self.start(part, machine)

    def _fire(self, arcs: Arcs, at: Ticks | None) -> None:
        """What it gives is back at once, or else at that moment."""
        spare, back = self._spare, self._back
        takes, gives = arcs
        for resource in takes:
            spare[resource] -= 1
            while spare[resource] < 0 and back[resource]:
                heappop(back[resource])
                spare[resource] += 1
        for resource in gives:
            if at is not None and self._is_limited[resource]:
                heappush(back[resource], at)
            else:
                spare[resource] += 1

    def free_from(self, resource: int, count: int) -> Ticks | None:
        """From when this many are free. None until one more is known to come back."""
        short, back = count - self._spare[resource], self._back[resource]
        if short <= 0:
            return 0
        if short > len(back):
            return None
        return back[0] if short == 1 else nsmallest(short, back)[-1]

    def _lay(self, part: int, resource: int | None) -> None:
        before = self.lies_in.pop(part, None)
        if before is not None and self._stows[before]:
            self.on[before] = None
        if resource is not None:
            self.lies_in[part] = resource
            if self._stows[resource]:
                self.on[resource] = part
