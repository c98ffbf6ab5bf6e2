"""Puts a cell's operations in order without a search.

Time moves forward, and a machine that falls free takes the first part of the sequence that has arrived,
unless the banker's test refuses it. Parts that may block others go first.
"""

from heapq import heappop, heappush

from supervisor.model.ticks import FOREVER, Ticks
from supervisor.net.banker import Trial
from supervisor.net.timer import Timer

_EFFORT = 60_000
"""Starts that the banker's test may try for one schedule. The parts that are left go one after another."""
_MOST_REFUSED = 6
"""At one look of one machine."""
_ASLEEP = 8 * FOREVER


def finish(timer: Timer, *, cautious: bool = False) -> bool:
    """Times all that is left. False if the parts on the line were led into a deadlock, or are in one.

    With `cautious` every part goes alone, which cannot lead into one.
    """
    effort = 0 if cautious else _EFFORT
    while True:
        if effort > 0:
            effort = _Rule(timer, effort).run() - len(timer.parts)
        starts = Trial.of(timer.marking, timer.routes, timer.reached).way_out()
        if starts is None:
            return False
        for position, machine in starts:
            timer.place(position, machine)
        if effort <= 0 or not starts:
            break
    for position in range(len(timer.parts)):
        while timer.has_steps_left(position):
            timer.place(position)
    return True


class _Rule:
    def __init__(self, timer: Timer, effort: int) -> None:
        self._timer, self._effort, machines = timer, effort, range(len(timer.free))
        self._coming: list[list[tuple[Ticks, int, int]]] = [[] for _ in machines]
        """For each machine, a heap of arrival, position and step."""
        self._waiting: list[list[tuple[bool, int, int]]] = [[] for _ in machines]
        """A heap of those that have arrived, by their priority."""
        self._looks: list[tuple[Ticks, int]] = []
        self._next_look = [_ASLEEP] * len(machines)
        self._held_up: set[int] = set()
        """The machines that wait for any part to move."""
        for position in range(len(timer.parts)):
            self._announce(position)

    def run(self) -> int:
        """Goes on until all is timed, nothing may start, or the effort is spent. Gives what is left of it."""
        while self._looks and self._effort > 0:
            now, machine = heappop(self._looks)
            if now == self._next_look[machine]:
                self._next_look[machine] = _ASLEEP
                self._look(machine, now)
        return self._effort

    def _announce(self, position: int) -> None:
        timer, index = self._timer, self._timer.reached[position]
        if not timer.has_steps_left(position):
            return
        for machine in timer.routes[position][index].machines:
            arrival = timer.arrival(position, machine)
            heappush(self._coming[machine], (arrival, position, index))
            self._wake(machine, arrival)

    def _wake(self, machine: int, at: Ticks) -> None:
        at = max(at, self._timer.free[machine])
        if at < self._next_look[machine]:
            self._next_look[machine] = at
            heappush(self._looks, (at, machine))

    def _look(self, machine: int, now: Ticks) -> None:
        timer, coming, waiting = self._timer, self._coming[machine], self._waiting[machine]
        while coming and coming[0][0] <= now:
            _, position, index = heappop(coming)
            heappush(waiting, (position not in timer.marking.lies_in, position, index))
        refused: list[tuple[bool, int, int]] = []
        while waiting and len(refused) < _MOST_REFUSED:
            _, position, index = waiting[0]
            if timer.reached[position] != index:
                heappop(waiting)
            elif self._try(position, machine, now):
                break
            else:
                refused.append(heappop(waiting))
        for entry in refused:
            heappush(waiting, entry)
        if refused:
            self._held_up.add(machine)
        if coming:
            self._wake(machine, coming[0][0])

    def _try(self, position: int, machine: int, now: Ticks) -> bool:
        """False if the part cannot start anywhere yet, so that the machine may take another."""
        timer, index = self._timer, self._timer.reached[position]
        options = [timer.option(position, way) for way in timer.routes[position][index].ways]
        for option in sorted(filter(None, options)):
            start, chosen = option[1], option[2].machine
            if chosen == machine and start > now:
                self._wake(machine, start)
                return True
            if start > now and chosen != machine and self._is_delayed(chosen, start):
                continue
            if self._is_safe(position, index, chosen):
                timer.take(position, option)
                self._announce(position)
                for other in (machine, chosen, *self._held_up):
                    self._wake(other, now)
                self._held_up.clear()
                return True
        self._effort -= 1
        return False

    def _is_delayed(self, machine: int, start: Ticks) -> bool:
        """A part is put behind a machine's present work, but not behind a window or a wait for room."""
        return start > self._timer.free[machine]

    def _is_safe(self, position: int, index: int, machine: int) -> bool:
        timer, line = self._timer, self._timer.line
        if line.stages[line.stage_of[machine]].buffer is None:
            return True
        trial = Trial.of(timer.marking, timer.routes, timer.reached)
        is_safe = trial.is_safe_after(position, index, machine)
        self._effort -= 1 + trial.tried
        return is_safe
