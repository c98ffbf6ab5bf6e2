"""Puts a cell's operations in order without a search.

Time moves forward, and a machine that falls free takes the first part of the sequence that has arrived,
unless the banker's test refuses it. Parts that may block others go first, and one that is in the way with
nowhere to go is parked in a store.
"""

from collections import Counter
from collections.abc import Hashable
from heapq import heappop, heappush
from operator import attrgetter

from supervisor.model.plans.events import Leg
from supervisor.model.plans.problem import ANY
from supervisor.model.ticks import FOREVER, Ticks
from supervisor.net.timed.banker import DeadlockError, Trial
from supervisor.net.timed.timer import Option, Timer

_EFFORT = 60_000
"""Starts that the banker's test may try for one schedule. The parts that are left go one after another."""
_MOST_REFUSED = 6
"""At one look of one machine."""
_MOVES_SAVED = 3
"""A part is not parked if it could start elsewhere within the time of this many moves."""
_ASLEEP = 8 * FOREVER
_BY_END = attrgetter("end", "start")


def finish(timer: Timer, *, cautious: bool = False) -> bool:
    """Times all that is left. False if the parts on the line were led into a deadlock, or are in one.

    With `cautious` every part goes alone, which cannot lead into one.
    """
    effort = 0 if cautious else _EFFORT
    while True:
        if effort > 0:
            effort = _Rule(timer, effort).run() - len(timer.parts)
        starts = trial_of(timer).way_out()
        if starts is None:
            return False
        if not all(_take(timer, position, machine) for position, machine in starts):
            return False
        if effort <= 0 or not starts:
            break
    for position in range(len(timer.parts)):
        while timer.has_steps_left(position):
            if not timer.place(position):
                # It keeps a route that takes more than there is.
                raise DeadlockError([timer.parts[position]])
    return True


def trial_of(timer: Timer) -> Trial:
    brought = timer.carriers.brought if timer.carriers else {}
    return Trial(timer.line, timer.marking, timer.routes, timer.reached, brought)


def _take(timer: Timer, position: int, machine: int) -> bool:
    if machine in timer.line.handling.stores:
        return timer.carry(position, Leg(ANY, machine))
    return timer.place(position, machine)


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
        self._may_block = any(timer.is_limited) or bool(timer.line.resources)
        self._followers = _followers(timer)
        behind = set(self._followers.values())
        for position in range(len(timer.parts)):
            if position not in behind:
                self._announce(position)

    def run(self) -> int:
        """Goes on until all is timed, nothing may start, or the effort is spent. Gives what is left of it."""
        while self._looks and self._effort > 0:
            now, machine = heappop(self._looks)
            if now == self._next_look[machine]:
                self._next_look[machine] = _ASLEEP
                self._look(machine, now)
        return self._effort

    def _announce(self, position: int, now: Ticks = -_ASLEEP) -> None:
        timer, index = self._timer, self._timer.reached[position]
        if index == len(timer.routes[position]):
            return
        for way in timer.ways(position):
            machine = way.machine
            arrival = timer.arrival(position, machine) if timer.has_transfers else timer.ready[position]
            heappush(self._coming[machine], (arrival, position, index))
            if arrival < self._next_look[machine]:
                self._wake(machine, max(arrival, now))

    def _wake(self, machine: int, at: Ticks) -> None:
        free = self._timer.free[machine]
        if at < free:
            at = free
        if at < self._next_look[machine]:
            self._next_look[machine] = at
            heappush(self._looks, (at, machine))

    def _look(self, machine: int, now: Ticks) -> None:
        timer, coming, waiting = self._timer, self._coming[machine], self._waiting[machine]
        while coming and coming[0][0] <= now:
            _, position, index = heappop(coming)
            if timer.reached[position] == index:
                goes_first = self._may_block and timer.line.overtaking and timer.marking.may_block(position)
                heappush(waiting, (not goes_first, position, index))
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
            if timer.line.handling.stores:
                self._make_room(machine, now)
        if coming:
            self._wake(machine, coming[0][0])

    def _try(self, position: int, machine: int, now: Ticks) -> bool:
        """False if the part cannot start anywhere yet, so that the machine may take another."""
        timer, index = self._timer, self._timer.reached[position]
        ways = timer.ways(position)
        if timer.set_up_for:
            ways = tuple(way for way in ways if not self._is_kept(way.machine, position))
        for option in sorted(filter(None, [timer.option(position, way) for way in ways]), key=_BY_END):
            chosen, task = option.way.machine, option.task
            start = task.start if task else option.start
            if chosen == machine and option.start > now and _comes_much_later(option, now):
                heappop(self._waiting[machine])
                heappush(self._coming[machine], (option.start, position, index))
                self._wake(machine, now)
                return True
            if chosen == machine and start > now:
                self._wake(machine, start)
                return True
            # A part is put behind a machine's present work, but not behind a window or a wait for room.
            if start > now and start > timer.free[chosen]:
                continue
            if self._may_block and not self._is_safe(position, index, chosen):
                continue
            if task and option.start > now:
                # Its operation waits, or it would keep its operator from all others until then.
                timer.take_task(position, task)
                heappush(self._waiting[chosen], (False, position, index))
            else:
                timer.take(position, option)
                self._announce(position)
            if position in self._followers:
                self._announce(self._followers.pop(position), now)
            self._wake_held_up(now, machine, chosen)
            return True
        return False

    def _wake_held_up(self, now: Ticks, *others: int) -> None:
        for machine in others:
            self._wake(machine, now)
        while self._held_up:
            self._wake(self._held_up.pop(), now)

    def _make_room(self, machine: int, now: Ticks) -> None:
        timer, carriers = self._timer, self._timer.carriers
        if carriers is None or machine not in timer.marking.table.served:
            return
        if timer.marking.free_from(machine, 1) is not None:
            return
        for position in timer.marking.holders(machine):
            index = timer.reached[position]
            for store in carriers.stores(position, timer.routes[position][index]):
                trip = timer.trip(position, store)
                if trip is None:
                    continue
                soon = now + _MOVES_SAVED * (trip.move.end - trip.move.start)
                if self._is_stuck(position, soon) and self._passes_the_banker(position, index, store):
                    timer.take_trip(position, trip)
                    self._wake_held_up(now)
                    return

    def _is_stuck(self, position: int, until: Ticks) -> bool:
        options = (self._timer.option(position, way) for way in self._timer.ways(position))
        return all(option is None or option.start > until for option in options)

    def _is_kept(self, machine: int, position: int) -> bool:
        """A machine that is set up waits for its part, and that part for it."""
        timer, tasks = self._timer, self._timer.set_up_for
        operation = timer.firsts[position] + timer.reached[position]
        if machine in tasks:
            return tasks[machine].operation != operation
        return any(task.operation == operation for task in tasks.values())

    def _is_safe(self, position: int, index: int, machine: int) -> bool:
        timer, line = self._timer, self._timer.line
        tools = timer.marking.table.tools(timer.routes[position], index, machine)
        is_open = not (timer.is_limited[machine] and line.overtaking)
        if is_open and (tools.takes == tools.gives or Counter(tools.takes) <= Counter(tools.gives)):
            return True
        return self._passes_the_banker(position, index, machine)

    def _passes_the_banker(self, position: int, index: int, machine: int) -> bool:
        trial = trial_of(self._timer)
        is_safe = trial.is_safe_after(position, index, machine)
        self._effort -= 1 + trial.tried
        return is_safe


def _followers(timer: Timer) -> dict[int, int]:
    """For a part that takes a pallet as it enters: the next one like it, which is not looked at until then.

    Else the few refusals of a look would all go to one product whose pallets are out.
    """
    if timer.set_up_for or not (timer.line.resources and timer.line.overtaking):
        return {}
    followers: dict[int, int] = {}
    lasts: dict[Hashable, int] = {}
    for position, (part, route) in enumerate(zip(timer.parts, timer.routes, strict=True)):
        if timer.reached[position] or not route[0].holds:
            continue
        order = None if route[0].split else part.order_key
        kind = part.product, part.skipped, part.pieces, timer.ready[position], order
        if kind in lasts:
            followers[lasts[kind]] = position
        lasts[kind] = position
    return followers


def _comes_much_later(option: Option, now: Ticks) -> bool:
    """Its move waits for a window, so the machine should take other parts meanwhile."""
    move = option.trip and option.trip.move
    if move is None:
        return False
    return move.start - now > max(option.end - option.start, _MOVES_SAVED * (move.end - move.start))
