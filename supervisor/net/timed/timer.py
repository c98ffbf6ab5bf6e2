"""Plays the marking with times, one operation after another.

An operation starts when its part has arrived, its machine is free, its turn has come, the marking has room
and tools for it, and it fits between the windows. Any set-up or move that it lacks comes just before it.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

from supervisor.model.plans.events import Leg
from supervisor.model.plans.problem import ANY, Problem, UnderWay
from supervisor.model.plans.schedule import Schedule, Slot, Task, firsts_of
from supervisor.model.shop.orders import Part
from supervisor.model.shop.resources import Absences
from supervisor.model.shop.routes import Route, Visit, Way
from supervisor.model.shop.windows import LineWindows, Window, fit
from supervisor.model.ticks import Ticks
from supervisor.net.marking import Marking
from supervisor.net.table import Table
from supervisor.net.timed.begun import begun_steps, mark_begun
from supervisor.net.timed.carriers import Carriers, TimedTrip
from supervisor.net.timed.gaps import Allowance, Gaps
from supervisor.net.timed.played import Played
from supervisor.net.timed.set_ups import SetUps
from supervisor.net.timed.tools import Tools


class Setting(NamedTuple):
    """What a timer starts from, besides its problem."""

    sequence: Sequence[Part]
    routes: Sequence[Route]
    """Each part's steps, by position."""
    windows: LineWindows
    absences: Absences
    """Both with the slots."""
    grace: Allowance | None
    not_before: Mapping[Visit, Ticks]


class Option(NamedTuple):
    """One way to time an operation."""

    end: Ticks
    start: Ticks
    way: Way
    first_end: Ticks
    """Of its first cycle."""
    windows: Sequence[Window]
    """What its cycles were fitted between."""
    task: Task | None
    """The set-up by people that must still come before it."""
    trip: TimedTrip | None = None
    """The same, for the move that brings its part."""


class Moments(NamedTuple):
    """All the times that a flow line's timer carries from one part to the next."""

    times: list[Ticks]
    counts: list[int]
    """How many of them each machine or buffer of the marking has."""


_new_option = partial(tuple.__new__, Option)
"""From all its fields. A named tuple's own constructor would take a tenth of the time."""


class Timer:
    """Parts go by their positions: the placed ones, and then the sequence."""

    def __init__(self, problem: Problem, setting: Setting) -> None:
        line, state = problem.line, problem.under_way
        now, self.line, self._setting = state.now, line, setting
        self.parts, self.routes = (*(row.part for row in state.placed), *setting.sequence), setting.routes
        self.firsts = firsts_of(map(len, self.routes))
        self.reached = [len(row.starts) for row in state.placed] + [0] * len(setting.sequence)
        """How many of each part's steps have been timed."""
        dates = problem.dates
        self.ready = [dates[p.order_key].release if p.order_key in dates else 0 for p in self.parts]
        """Each part's release, and then the end of its last step or move."""
        self.free = [max(now, state.setting_up.get(machine, 0)) for machine in range(len(line.machines))]
        self.marking = Marking(Table(line))
        """It knows only the parts that may block another."""
        self.set_up_for: dict[int, Task] = {}
        """By machine, a set-up that is timed while its operation is not."""
        self._tools = Tools(self.marking, setting.absences, now) if line.resources else None
        self.carriers = Carriers(problem, self.marking, setting.windows) if line.handling.carriers else None
        self.gaps = Gaps(line, setting.windows, setting.grace, now)
        self.played = Played(self.parts, self.firsts, state.placed)
        steps = [step for route in {id(route): route for route in self.routes}.values() for step in route]
        self.set_ups = SetUps(problem, steps)
        self.has_transfers = any(stage.transfer for stage in line.stages) or any(s.transfer for s in steps)
        stages = [line.stages[stage] for stage in line.stage_of]
        self.last_start = [now] * len(line.stages)
        """By stage."""
        self._stage_of = line.stage_of
        self._in_turn = [stage.in_turn for stage in stages]
        self._has_buffer = [stage.buffer is not None for stage in stages]
        self.is_limited = [
            has_buffer or line.handling.places.get(machine) is not None
            for machine, has_buffer in enumerate(self._has_buffer)
        ]
        """By machine: a part there may be in another's way."""
        self._begun = begun_steps(problem)
        mark_begun(self.marking, problem, self.routes, self._begun)
        self._note_begun(state)

    def _note_begun(self, state: UnderWay) -> None:
        for position, row in enumerate(state.placed):
            for machine, end in zip(row.machines, row.ends, strict=True):
                self.free[machine], self.ready[position] = max(self.free[machine], end), end
            if self.carriers:
                self.carriers.note_begun(position, row, is_last=not self.has_steps_left(position))
                if row.last_move:
                    self.ready[position] = row.last_move.end

    def ways(self, position: int) -> Sequence[Way]:
        """Those that are open to the part for its next step."""
        step = self.routes[position][self.reached[position]]
        return self.carriers.ways(position, step) if self.carriers else step.ways

    def has_steps_left(self, position: int) -> bool:
        return self.reached[position] < len(self.routes[position])

    def arrival(self, position: int, machine: int) -> Ticks:
        """When the part can be at this machine for its next step, or be moved there."""
        nth = self.reached[position]
        if not nth or (self.carriers and position in self.carriers.brought):
            return self.ready[position]
        came_from = self.played.machines[self.firsts[position] + nth - 1]
        return self.ready[position] + self.line.transfer(self.routes[position][nth - 1], came_from, machine)

    def option(self, position: int, way: Way) -> Option | None:
        """The part's next operation, done in this way. None if it waits for what is not timed yet."""
        carriers = self.carriers
        start = self.arrival(position, way.machine) if self.has_transfers else self.ready[position]
        if carriers is None:
            return self._option_from(position, way, start)
        if not carriers.needs_move(position, way.machine):
            room = carriers.room(position, way.machine)
            return None if room is None else self._option_from(position, way, max(start, room))
        trip = self.trip(position, way.machine)
        option = trip and self._option_from(position, way, trip.move.end)
        return option and option._replace(trip=trip)

    def trip(self, position: int, target: int, wished: int = ANY) -> TimedTrip | None:
        """None if it waits for what is not timed yet."""
        operation, ready = self.firsts[position] + self.reached[position], self.arrival(position, target)
        return self.carriers.trip(position, operation, target, ready, wished) if self.carriers else None

    def _option_from(self, position: int, way: Way, start: Ticks) -> Option | None:
        machine, time, part = way.machine, way.time, self.parts[position]
        # Here and below, `max` would take a tenth of the time.
        if start < self.free[machine]:
            start = self.free[machine]
        if self._in_turn[machine] and start < self.last_start[self._stage_of[machine]]:
            start = self.last_start[self._stage_of[machine]]
        if self._has_buffer[machine]:
            room = self.marking.earliest(position, machine)
            if room is None:
                return None
            if start < room:
                start = room
        set_ups = self.set_ups
        change = set_ups.change(part, self.reached[position], way) if set_ups.matter[machine] else 0
        more = way.cycles(part.pieces) - 1 if part.pieces > 1 and time else 0
        if self._tools:
            return self._with_tools(self._tools, position, way, start, change, more)
        end = start + time + self.line.overhead + change if time else start
        if more or end >= self.gaps.clear_until[machine]:
            return self._between_windows(part, way, start, end - start, more)
        return _new_option((end, start, way, end, (), None, None))

    def _between_windows(
        self, part: Part, way: Way, start: Ticks, length: Ticks, more: int, task: Task | None = None
    ) -> Option:
        start, first_end, end = self.gaps.fit(part, way, start, length, more, self.free[way.machine])
        return Option(end, start, way, first_end, self._setting.windows[way.machine], task)

    def _with_tools(
        self, tools: Tools, position: int, way: Way, start: Ticks, change: Ticks, more: int
    ) -> Option | None:
        line, part, nth, machine = self.line, self.parts[position], self.reached[position], way.machine
        table, route, task = self.marking.table, self.routes[position], None
        taken = table.tools(route, nth, machine).takes
        ready = tools.ready(taken)
        if ready is None or not (line.overtaking or not position or self.reached[position - 1] > nth):
            return None
        start = max(start, ready, self._setting.not_before.get(Visit(part.number, nth), 0))
        if change and line.machines[machine].setup_by:
            timed = self.set_up_for.get(machine)
            if timed is None or timed.operation != self.firsts[position] + nth:
                task = self._task(tools, position, nth, machine, change)
                if task is None:
                    return None
                start = max(start, task.end)
            change = 0
        length = way.time and way.time + line.overhead + change
        held = taken[len(table.needed(route[nth], machine)) :]
        windows = self._setting.windows[machine]
        if (
            length
            and taken
            and (fitted := tools.fitted(windows, taken, held, start, (length, way.time, more)))
        ):
            return Option(fitted.end, fitted.start, way, fitted.first_end, fitted.windows, task)
        return self._between_windows(part, way, start, length, more, task)

    def _task(self, tools: Tools, position: int, nth: int, machine: int, length: Ticks) -> Task | None:
        setter, windows = self.marking.table.set_up(machine).takes, self._setting.windows[machine]
        times = [self.free[machine], tools.ready(setter)]
        if self._has_buffer[machine]:
            room = self.marking.earliest(position if self._stays(position, nth, machine) else -1, machine)
            times += [room, self.last_start[self.line.stage_of[machine]]]
        if None in times:
            return None
        start = max(filter(None, times), default=0)
        fitted = tools.fitted(windows, setter, (), start, (length, 0, 0))
        start, end = (fitted.start, fitted.end) if fitted else fit(windows, start, length)
        return Task(self.firsts[position] + nth, machine, start, end)

    def _stays(self, position: int, nth: int, machine: int) -> bool:
        """A set-up for a part's very next step does not push that part off."""
        return self.marking.on[machine] == position and self.reached[position] == nth

    def set_up(self, position: int, nth: int, machine: int) -> bool:
        """Times a set-up by people ahead of its operation, if one is due. False if it cannot be timed yet."""
        way = self.routes[position][nth].way_on(machine)
        change = way and self.set_ups.change(self.parts[position], nth, way)
        if not (self._tools and change and self.line.machines[machine].setup_by):
            return True
        task = self._task(self._tools, position, nth, machine, change)
        if task:
            self.take_task(position, task)
        return task is not None

    def take_task(self, position: int, task: Task) -> None:
        operation, machine, start, end = task
        marking = self.marking
        self._drop_task(machine)
        for other in [other for other, one in self.set_up_for.items() if one.operation == operation]:
            self._drop_task(other)
        if self._has_buffer[machine]:
            self.last_start[self.line.stage_of[machine]] = start
            if not self._stays(position, operation - self.firsts[position], machine):
                marking.clear(machine, start)
        assert self._tools is not None
        self._tools.use(~machine, marking.table.set_up(machine), start, end)
        self.played.add_task(task)
        self.set_up_for[machine], self.free[machine] = task, end

    def _drop_task(self, machine: int) -> None:
        """Its operation is not the machine's next after all. The time that it took stays unused."""
        if task := self.set_up_for.pop(machine, None):
            self.played.drop_task(task)

    def carry(self, position: int, leg: Leg, wished: int = ANY) -> bool:
        """Times a move ahead of the part's next operation, unless it is of no use. `wished` is the machine
        for that operation. False if it cannot be timed yet."""
        carriers, step = self.carriers, self.routes[position][self.reached[position]]
        if carriers is None:
            return True
        target = leg.target
        if target in self.line.handling.stores:
            if target not in carriers.stores(position, step):
                return True
        else:
            able = [way.machine for way in self.ways(position)]
            target = wished if wished in able else target
            if target not in able:
                if (best := self._best(position, ANY)) is None:
                    return False
                target = best.way.machine
            if not carriers.needs_move(position, target):
                return True
        trip = self.trip(position, target, leg.carrier)
        if trip:
            self.take_trip(position, trip)
        return trip is not None

    def take_trip(self, position: int, trip: TimedTrip) -> None:
        assert self.carriers is not None
        self.carriers.take(position, trip.move)
        self.played.add_trip(trip)
        self.ready[position] = trip.move.end

    def place(self, position: int, wished: int = ANY) -> bool:
        """Times the part's next operation: on the machine wished, if that can do it, or else where it ends
        first. False if it waits for what is not timed yet."""
        ways = self.routes[position][self.reached[position]].ways
        best = self.option(position, ways[0]) if len(ways) == 1 else self._best(position, wished)
        if best is not None:
            self.take(position, best)
        return best is not None

    def place_parts(self, positions: range, wished: Sequence[int]) -> None:
        """Each to its end. On a flow line without overtaking, a part finds room once those before it are
        timed. `wished` holds a machine for every operation, or for none."""
        for position in positions:
            for operation in range(self.firsts[position] + self.reached[position], self.firsts[position + 1]):
                self.place(position, wished[operation] if wished else ANY)

    def _best(self, position: int, wished: int) -> Option | None:
        ways, best = self.ways(position), None
        for way in ways:
            if way.machine == wished:
                return self.option(position, way)
        for way in ways:
            option = self.option(position, way)
            if option is not None and (best is None or option.end < best.end):
                best = option
        return best

    def take(self, position: int, option: Option) -> None:
        end, start, way, first_end, windows, _, _ = option
        machine, nth, played = way.machine, self.reached[position], self.played
        operation = self.firsts[position] + nth
        if self.carriers or self._tools:
            self._take_what_it_needs(position, operation, option)
        played.machines[operation], played.starts[operation], played.ends[operation] = machine, start, end
        played.events.append(operation)
        self.last_start[self._stage_of[machine]] = start
        self.free[machine] = self.ready[position] = end
        self.reached[position] = nth + 1
        if self.set_ups.matter[machine] and start < end:
            self.set_ups.note_work(self.parts[position], nth, machine)
        if first_end < end:
            more = way.cycles(self.parts[position].pieces) - 1
            played.add_stops(operation, windows, first_end, way.time, more)
        if self.is_limited[machine]:
            self.marking.start(position, machine, start)
            if nth + 1 == len(self.routes[position]):
                self.marking.finish(position, end)
        elif position in self.marking.lies_in:
            self.marking.leave(position, start)

    def _take_what_it_needs(self, position: int, operation: int, option: Option) -> None:
        """Its move, its set-up by people, its place and its tools."""
        machine = option.way.machine
        if option.trip:
            self.take_trip(position, option.trip)
        if option.task:
            self.take_task(position, option.task)
        if self.carriers:
            self.carriers.note_start(position, machine, option.start)
        if self._tools:
            for other, timed in list(self.set_up_for.items()):
                if (other == machine) != (timed.operation == operation):
                    self._drop_task(other)
            self.set_up_for.pop(machine, None)
            tools = self.marking.table.tools(self.routes[position], self.reached[position], machine)
            self._tools.use(position, tools, option.start, option.end)

    @property
    def last_entry(self) -> Ticks:
        """Where no part overtakes, nothing that is yet to be timed starts sooner."""
        return self.last_start[0]

    def moments(self, since: Ticks = 0) -> Moments:
        """For when every part that has entered is timed to its end. They count from `since`, and what is
        earlier is forgotten."""
        own, returns = [*self.free, *self.last_start], self.marking.returns()
        if since:
            own = [max(0, time - since) for time in own]
            returns = [[time - since for time in row if time > since] for row in returns]
        return Moments([*own, *chain.from_iterable(returns)], list(map(len, returns)))

    def set_moments(self, moments: Moments, since: Ticks = 0) -> None:
        times = iter([time + since for time in moments.times] if since else moments.times)
        self.free = list(islice(times, len(self.free)))
        self.last_start = list(islice(times, len(self.last_start)))
        self.marking.set_returns([list(islice(times, count)) for count in moments.counts])

    def result(self, slots: tuple[Slot, ...]) -> Schedule:
        if not (self.line.overtaking or self._tools):
            return self.played.part_by_part(slots)
        begun = [self.firsts[position] + nth for position, nth in self._begun]
        return self.played.by_their_starts(slots, begun)
