"""The checker's part on moves, empty runs and places. It too shares no code with the timing rule."""

from collections.abc import Callable, Iterator
from heapq import heappop, heappush

from supervisor.model.checks.subject import Subject
from supervisor.model.plans.events import is_set_up, operation_of
from supervisor.model.plans.problem import PlacedPart, Problem
from supervisor.model.plans.schedule import Move, Schedule
from supervisor.model.shop.carriers import ANYWHERE, BY_HAND, Carrier, Standing
from supervisor.model.ticks import Ticks


def transport_faults(plan: Subject) -> Iterator[str]:
    problem, schedule = plan.problem, plan.schedule
    if not (
        plan.line.handling.carriers or schedule.carried or any(row.moves for row in problem.under_way.placed)
    ):
        return
    transport, done = _Transport(problem, schedule, plan.paused), plan.begun.copy()
    yield from transport.fact_faults()
    for event in plan.events:
        position = schedule.position_of[operation_of(event)]
        if event >= 0:
            yield from (plan.fault(event, cause) for cause in transport.start_faults(event, position))
            done[position] += 1
        elif not is_set_up(event):
            yield from transport.next_move_faults(done[position])


class _Room:
    """The places of one served machine or store."""

    def __init__(self, places: int | None) -> None:
        self.places = places
        self.staying: set[int] = set()
        """The parts that have not been seen to go on."""
        self.leaving: list[Ticks] = []
        """A heap of the moments at which the others have gone."""
        self.last_taken: Ticks | None = None

    def take(self, position: int, start: Ticks) -> str | None:
        """Gives the end of a sentence if the part may not."""
        is_out_of_turn = self.last_taken is not None and start < self.last_taken
        while self.leaving and self.leaving[0] <= start:
            heappop(self.leaving)
        taken = len(self.staying) + len(self.leaving)
        self.staying.add(position)
        self.last_taken = start
        if self.places is None:
            return None
        if is_out_of_turn:
            return "before a part that is ahead of it"
        return "while none is free" if taken >= self.places else None

    def give(self, position: int, end: Ticks) -> None:
        self.staying.discard(position)
        heappush(self.leaving, end)


class _Transport:
    """Follows each part and each carrier through the schedule's order.

    A place is free only once that order has shown its part leave, so two parts cannot change places.
    `paused` gives the length of a machine's pauses in a span, or -1 if the span meets a window otherwise.
    """

    def __init__(
        self, problem: Problem, schedule: Schedule, paused: Callable[[int, Ticks, Ticks], Ticks]
    ) -> None:
        self._problem, self._schedule, self._paused = problem, schedule, paused
        self._machines, state = problem.line.machines, problem.under_way
        self._carriers = {k: machine.carrier for k, machine in enumerate(self._machines) if machine.carrier}
        self._rooms = {
            place: _Room(self._places(place)) for one in self._carriers.values() for place in one.serves
        }
        self._standing = {
            k: state.standing.get(k, Standing(one.serves[0])) for k, one in self._carriers.items()
        }
        self._where = [ANYWHERE] * len(schedule.parts)
        self._moved_until: dict[int, Ticks] = {}
        """For each part that has been moved since its last start: when it is where it was taken."""
        self._moved_in_plan: set[int] = set()
        self._facts_left = [len(row.moves) for row in state.placed] + [0] * len(problem.parts)
        self._runs = iter(schedule.moves)
        for position, row in enumerate(state.placed):
            self._note_facts(position, row)

    def fact_faults(self) -> Iterator[str]:
        schedule = self._schedule
        for position, row in enumerate(self._problem.under_way.placed):
            shown = [
                (schedule.step_of(move.operation), *move[1:6])
                for move in schedule.moves_of(position)[: len(row.moves)]
            ]
            if shown != [fact[:6] for fact in row.moves]:
                yield f"a move of {row.part.id} has begun, and was changed"
        if schedule.moves and schedule.moves[-1].is_empty:
            yield "an empty run goes for no move"

    def next_move_faults(self, done: int) -> Iterator[str]:
        """For the schedule's next move and its empty run. Its part has begun `done` steps."""
        move = next(self._runs)
        while move.is_empty:
            empty, move = move, next(self._runs)
            causes = self._empty_run_faults(empty, move)
            yield from (f"the empty run to {self._name(empty.target)} {cause}" for cause in causes)
        position = self._schedule.position_of[move.operation]
        if self._facts_left[position]:
            self._facts_left[position] -= 1
            return
        part = self._schedule.parts[position]
        for cause in self._move_faults(move, position, done):
            yield f"the move of {part.id} from {self._name(move.source)} to {self._name(move.target)} {cause}"

    def start_faults(self, operation: int, position: int) -> Iterator[str]:
        schedule, place = self._schedule, self._where[position]
        machine, start = schedule.machine_of[operation], schedule.start_of[operation]
        if start < self._moved_until.get(position, start):
            yield "starts before the part has arrived"
        if place != machine:
            if position in self._moved_in_plan or (place in self._rooms and machine in self._rooms):
                yield f"starts while the part is at {self._name(place)}"
            if machine in self._rooms and (cause := self._rooms[machine].take(position, start)):
                yield f"takes a place {cause}"
            if place in self._rooms:
                self._rooms[place].give(position, start)
        self._where[position] = machine
        self._moved_until.pop(position, None)
        self._moved_in_plan.discard(position)
        if operation + 1 == schedule.firsts[position + 1] and machine in self._rooms:
            self._rooms[machine].give(position, schedule.end_of[operation])

    def _note_facts(self, position: int, row: PlacedPart) -> None:
        for move in row.moves:
            # The end of a move by hand only says when the part can go on.
            if move.source in self._rooms and move.carrier != BY_HAND:
                self._rooms[move.source].give(position, move.end)
            if move.carrier in self._standing:
                place, free = self._standing[move.carrier]
                self._standing[move.carrier] = Standing(place, max(free, move.end))
        if row.last_move:
            self._where[position], self._moved_until[position] = row.last_move.target, row.last_move.end
        elif row.machines:
            self._where[position] = row.machines[-1]
        if room := self._rooms.get(self._where[position]):
            room.staying.add(position)
            if len(row.starts) == len(self._schedule.operations_of(position)):
                room.give(position, row.ends[-1])

    def _empty_run_faults(self, run: Move, move: Move) -> Iterator[str]:
        carrier = self._carriers.get(run.carrier)
        if carrier is None or run.target not in carrier.serves:
            yield "is by no carrier that goes there"
            return
        place = self._standing[run.carrier].place
        if move.is_empty or (run.operation, run.carrier, run.target) != move[:3]:
            yield "does not go with the move that follows it"
        if run.source != place:
            yield "starts from where its carrier is not"
        elif not (travel := _travel(carrier, place, run.target)):
            yield "is not needed"
        else:
            yield from self._carrier_faults(run, travel)
        self._standing[run.carrier] = Standing(run.target, run.end)

    def _move_faults(self, move: Move, position: int, done: int) -> Iterator[str]:
        carrier, ends = self._carriers.get(move.carrier), {move.source, move.target}
        if carrier is None or len(ends) < 2 or not ends <= set(carrier.serves):
            yield "is by no carrier that goes from the one to the other"
            return
        if not 0 < self._schedule.step_of(move.operation) == done:
            yield "is out of its order"
            return
        yield from self._part_faults(move, position)
        if _travel(carrier, self._standing[move.carrier].place, move.source):
            yield "starts while its carrier is elsewhere"
        yield from self._carrier_faults(move, carrier.move + _travel(carrier, move.source, move.target))
        for place in (move.source, move.target):
            if self._paused(place, move.start, move.end):
                yield f"overlaps a window of {self._name(place)}"
        if cause := self._rooms[move.target].take(position, move.start):
            yield f"takes a place {cause}"
        self._rooms[move.source].give(position, move.end)
        self._standing[move.carrier] = Standing(move.target, move.end)
        self._where[position], self._moved_until[position] = move.target, move.end
        self._moved_in_plan.add(position)

    def _part_faults(self, move: Move, position: int) -> Iterator[str]:
        schedule, operation = self._schedule, move.operation
        ready = self._moved_until.get(position)
        if ready is None:
            steps = self._problem.steps_of(schedule.parts[position])
            transfer = steps[schedule.step_of(operation) - 1].transfer
            transfer = (
                self._machines[schedule.machine_of[operation - 1]].transfer if transfer is None else transfer
            )
            ready = schedule.end_of[operation - 1] + transfer
        if move.source != self._where[position]:
            yield f"starts while the part is at {self._name(self._where[position])}"
        elif move.start < ready:
            yield "starts before the part is ready"
        if not self._machines[move.target].store:
            if move.target != schedule.machine_of[operation]:
                yield "goes neither to a store nor to the part's next machine"
        elif self._machines[move.source].store or position in self._moved_in_plan:
            yield "parks a part that has been moved already"

    def _carrier_faults(self, run: Move, length: Ticks) -> Iterator[str]:
        if run.start < max(self._standing[run.carrier].free, self._problem.under_way.now):
            yield "starts before its carrier is free"
        paused = self._paused(run.carrier, run.start, run.end)
        if paused < 0:
            yield "overlaps a window of its carrier"
        elif run.end - run.start - paused != length:
            yield "has the wrong length"

    def _places(self, place: int) -> int | None:
        machine = self._machines[place]
        return machine.store or (None if machine.buffer is None else 1 + machine.buffer)

    def _name(self, place: int) -> str:
        return self._machines[place].name if 0 <= place < len(self._machines) else "no machine"


def _travel(carrier: Carrier, origin: int, to: int) -> Ticks:
    """From a place that nobody knows, it is the longest."""
    if not carrier.travel:
        return 0
    column = carrier.serves.index(to)
    rows = zip(carrier.serves, carrier.travel, strict=True)
    times = {place: 0 if place == to else row[column] for place, row in rows}
    return times.get(origin, max(times.values()))
