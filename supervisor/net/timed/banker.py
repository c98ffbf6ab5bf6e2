"""Looks for starts that take a cell out of every danger of deadlock.

The banker's test moves the parts out one after another. It refuses some states that are safe, so it only
builds plans, and is never a guard.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import takewhile
from typing import TypeAlias

from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Route, Way
from supervisor.net.marking import Marking
from supervisor.net.table import Arcs

Starts: TypeAlias = list[tuple[int, int]]
"""Each is a part and a machine, on which it takes its next step; or a store, in which it is parked."""

_MOST_STATES = 3_000


class DeadlockError(Exception):
    """No order is known in which the parts on the line can all finish."""

    def __init__(self, circle: Sequence[Part]) -> None:
        super().__init__(f"{', '.join(part.id for part in circle)} each wait for a place that another holds")
        self.circle = tuple(circle)


class Trial:
    """A marking to try starts on, with how far each part that may block another has come."""

    def __init__(
        self,
        line: Line,
        marking: Marking,
        routes: Sequence[Route],
        reached: Sequence[int],
        brought: Mapping[int, int],
    ) -> None:
        """Parts are positions in `routes` and in `reached`, which counts the steps that each has begun.
        `brought` has the place of each that has been moved since."""
        parts: Iterable[int] = (part for part in (*marking.lies_in, *marking.has) if marking.may_block(part))
        if not line.overtaking:
            # Each part on the line may block those behind it.
            entered = takewhile(reached.__getitem__, range(len(reached)))
            parts = (part for part in entered if reached[part] < len(routes[part]))
        self._marking, self._routes, self._brought = marking.copy(), routes, dict(brought)
        self._reached = {part: reached[part] for part in parts}
        self._in_sequence, self._handling = not line.overtaking, line.handling
        self._has_tools = bool(line.resources)
        self.starts: Starts = []
        self.tried = 0

    def is_safe_after(self, part: int, step: int, machine: int) -> bool:
        """The banker's test of a start, in a state that is taken to be safe.

        It ends once that part is out of the way, which leaves the state that it began with, less one part.
        """
        self._reached[part] = step
        self._start(part, machine)
        self._one_after_another(part)
        return part not in self._reached

    def way_out(self) -> Starts | None:
        """Starts after which no part may block another. Where the banker's test fails, a search tries the
        starts of all parts in turn, within a bound."""
        seen: set[object] = set()
        stack = [self._fork()]
        while stack and len(seen) < _MOST_STATES:
            trial = stack.pop()
            state = frozenset((p, step, trial._marking.lies_in.get(p)) for p, step in trial._reached.items())
            if state in seen:
                continue
            seen.add(state)
            greedy = trial._fork()
            greedy._one_after_another()
            if not greedy._reached:
                return greedy.starts
            for part, machine in trial._enabled():
                stack.append(trial._fork())
                stack[-1]._start(part, machine)
        return None

    def circle(self) -> list[int]:
        """Parts that come to wait for each other, in a state that has no way out."""
        self._one_after_another()
        inside = list(self._reached)
        while start := next(self._enabled(), None):
            self._start(*start)
        if not self._reached:
            return inside
        path = [next(iter(self._reached))]
        while (blocker := self._blocker(path[-1])) not in path:
            path.append(blocker)
        return path[path.index(blocker) :]

    def _blocker(self, part: int) -> int:
        marking, machine = self._marking, self._ways(part)[0].machine
        lying = marking.on[machine]
        if self._is_behind(part):
            return part - 1
        if (tool := marking.lacking(self._tools(part, machine).takes)) is not None:
            return next((other for other in marking.holders(tool) if other != part), part)
        if lying is not None and lying != part:
            return lying
        place = machine if machine in marking.table.served else marking.table.buffer_of[machine]
        return next(iter(marking.holders(place)), part)

    def _enabled(self) -> Iterator[tuple[int, int]]:
        for part in self._reached:
            for machine in (*self._stores_with_room(part), *self._with_room(part)):
                yield part, machine

    def _ways(self, part: int) -> Sequence[Way]:
        step = self._routes[part][self._reached[part]]
        if part not in self._brought:
            return step.ways
        return self._handling.ways_from(step, self._brought[part], was_brought=True) or step.ways[:1]

    def _stores_with_room(self, part: int) -> list[int]:
        step, place = self._routes[part][self._reached[part]], self._marking.lies_in.get(part)
        if place is None or (part in self._brought and step.way_on(place)):
            return []
        stores = self._handling.stores_for(step, place)
        return [store for store in stores if self._marking.earliest(part, store) is not None]

    def _with_room(self, part: int) -> list[int]:
        """The machines that could take the part's next step now, the empty ones first."""
        marking, ways = self._marking, self._ways(part)
        machines = [way.machine for way in ways if marking.earliest(part, way.machine) is not None]
        if self._has_tools:
            able = (m for m in machines if marking.lacking(self._tools(part, m).takes) is None)
            machines = [] if self._is_behind(part) else list(able)
        if len(machines) > 1:
            machines.sort(key=lambda machine: marking.on[machine] not in (None, part))
        return machines

    def _tools(self, part: int, machine: int) -> Arcs:
        return self._marking.table.tools(self._routes[part], self._reached[part], machine)

    def _is_behind(self, part: int) -> bool:
        return (
            self._in_sequence and part - 1 in self._reached and self._reached[part - 1] <= self._reached[part]
        )

    def _one_after_another(self, first: int | None = None) -> None:
        """Moves out each part that can go alone, until none can or `first` has."""
        moved = True
        while moved:
            moved = False
            for part in sorted(self._reached, key=None if self._in_sequence else lambda part: part != first):
                moved = self._move_out(part) or moved
                if first is not None and first not in self._reached:
                    return

    def _move_out(self, part: int) -> bool:
        self.tried += 1
        machines = self._with_room(part)
        if not machines:
            return False
        alone = self._fork()
        while machines:
            alone._start(part, machines[0])
            self.tried += 1
            machines = alone._with_room(part) if part in alone._reached else []
        if part in alone._reached:
            return False
        self._marking, self._reached, self.starts = alone._marking, alone._reached, alone.starts
        self._brought = alone._brought
        return True

    def _start(self, part: int, machine: int) -> None:
        self.starts.append((part, machine))
        if machine in self._handling.stores:
            self._marking.carry(part, machine)
            self._brought[part] = machine
            return
        # A move and the start that follows it take and give what that start alone would.
        self._marking.start(part, machine)
        self._brought.pop(part, None)
        if self._has_tools:
            tools = self._tools(part, machine)
            self._marking.take_tools(part, tools.takes)
            self._marking.give_tools(part, tools.gives)
        self._reached[part] += 1
        may_block = self._in_sequence or self._marking.may_block(part)
        if self._reached[part] == len(self._routes[part]) or not may_block:
            self._marking.lift(part)
            del self._reached[part]

    def _fork(self) -> "Trial":
        # `copy.copy` would take a tenth of the test's time.
        other = object.__new__(Trial)
        other._routes, other._in_sequence, other._handling = self._routes, self._in_sequence, self._handling
        other._has_tools, other.tried = self._has_tools, self.tried
        other._marking, other._reached = self._marking.copy(), self._reached.copy()
        other._brought, other.starts = self._brought.copy(), self.starts.copy()
        return other
