"""The times at which carriers can move parts, for the timing rule.

Each carrier, and the places of each machine that one serves, are taken in the order of the plan.
"""

from collections.abc import Sequence
from typing import NamedTuple

from supervisor.model.plans.problem import ANY, PlacedPart, Problem
from supervisor.model.plans.schedule import Move
from supervisor.model.shop.carriers import ANYWHERE, BY_HAND, Standing
from supervisor.model.shop.routes import Step, Way
from supervisor.model.shop.windows import LineWindows, Window, fit, merge
from supervisor.model.ticks import Ticks
from supervisor.net.marking import Marking


class TimedTrip(NamedTuple):
    empty_run: Move | None
    move: Move


class Carriers:
    """Parts go by their positions, as in the timer."""

    def __init__(self, problem: Problem, marking: Marking, windows: LineWindows) -> None:
        state, self._handling = problem.under_way, problem.line.handling
        self._now, self._marking, self._windows = state.now, marking, windows
        self.brought: dict[int, int] = {}
        """The place of each part that has been moved since its last start."""
        self._places: dict[int, int] = {}
        """That of each part that has entered."""
        self._standing = {
            position: state.standing.get(position, Standing(carrier.serves[0]))
            for position, carrier in self._handling.carriers.items()
        }
        self._last_taken = dict.fromkeys(self._handling.places, state.now)
        self._closed: dict[tuple[int, int, int], Sequence[Window]] = {}

    def note_begun(self, position: int, row: PlacedPart, *, is_last: bool) -> None:
        """`is_last` says that it has begun its last step."""
        marking, move = self._marking, row.last_move
        place = self._places[position] = move.target if move else row.machines[-1]
        if move:
            self.brought[position] = place
            if move.carrier != BY_HAND and move.end > self._now and self._is_limited(move.source):
                marking.put(position, move.source, in_buffer=False)
            self._carry(position, place, move.end)
        elif self._is_limited(place) and not (is_last and row.ends[-1] <= self._now):
            marking.put(position, place, in_buffer=False)
            if is_last:
                marking.finish(position, row.ends[-1])

    def ways(self, position: int, step: Step) -> Sequence[Way]:
        place = self._places.get(position, ANYWHERE)
        return self._handling.ways_from(step, place, was_brought=position in self.brought)

    def stores(self, position: int, step: Step) -> Sequence[int]:
        """Where the part may be parked before this step."""
        place = self._places.get(position, ANYWHERE)
        if position in self.brought and step.way_on(place):
            return ()
        return self._handling.stores_for(step, place)

    def needs_move(self, position: int, machine: int) -> bool:
        return self._handling.needs_move(self._places.get(position, ANYWHERE), machine)

    def room(self, position: int, machine: int) -> Ticks | None:
        """From when the part can have a place there. None until another part has gone on."""
        if not self._is_limited(machine) or self._places.get(position) == machine:
            return 0
        free = self._marking.earliest(position, machine)
        return None if free is None else max(free, self._last_taken[machine])

    def trip(
        self, position: int, operation: int, target: int, ready: Ticks, wished: int = ANY
    ) -> TimedTrip | None:
        """By the carrier wished, if that can make it, or else by the one that is done first."""
        source, room = self._places[position], self.room(position, target)
        able = self._handling.between(source, target)
        if room is None or not able:
            return None
        moves = (Move(operation, carrier, source, target, max(ready, room), 0) for carrier in able)
        trips = (self._timed(move) for move in moves if move.carrier == wished or wished not in able)
        return min(trips, key=lambda trip: trip.move.end)

    def take(self, position: int, move: Move) -> None:
        self._standing[move.carrier] = Standing(move.target, move.end)
        self._last_taken[move.target] = move.start
        self._places[position] = self.brought[position] = move.target
        self._carry(position, move.target, move.end)

    def note_start(self, position: int, machine: int, start: Ticks) -> None:
        if machine in self._last_taken and self._places.get(position) != machine:
            self._last_taken[machine] = start
        self._places[position] = machine
        self.brought.pop(position, None)

    def _timed(self, move: Move) -> TimedTrip:
        """`move.start` is the earliest that its part and its target allow."""
        carrier, (place, free) = self._handling.carriers[move.carrier], self._standing[move.carrier]
        free, empty_run = max(free, self._now), None
        if length := carrier.empty_run(place, move.source):
            start, free = fit(self._windows[move.carrier], free, length)
            empty_run = Move(move.operation, move.carrier, place, move.source, start, free, is_empty=True)
        start, end = fit(
            self._closed_for(move), max(free, move.start), carrier.length(move.source, move.target)
        )
        return TimedTrip(empty_run, move._replace(start=start, end=end))

    def _closed_for(self, move: Move) -> Sequence[Window]:
        """A move stands still for its carrier's pauses, but not for those of the machines at its ends."""
        key = move.carrier, move.source, move.target
        if key not in self._closed:
            at_the_ends = (*self._windows[move.source], *self._windows[move.target])
            hard = (Window(window.start, window.end) for window in at_the_ends)
            self._closed[key] = merge([*self._windows[move.carrier], *hard])
        return self._closed[key]

    def _carry(self, position: int, target: int, end: Ticks) -> None:
        if self._is_limited(target):
            self._marking.carry(position, target, end)
        else:
            self._marking.leave(position, end)

    def _is_limited(self, place: int) -> bool:
        return self._handling.places.get(place) is not None
