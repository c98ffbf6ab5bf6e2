"""The controlled net of Algorithm 3: one timed marked graph a part, tied together by controllers.

A part's path is θ, then for each step: start, work, end, transfer, arrive, φ.

- φ, a digital controller, is the wait before a machine.
- θ, a TPN controller, is the lag from the end of a machine's last operation to the start there of a part's
  first step. On a machine that has done nothing yet it counts from time zero.

Where the plan has chosen machines or orders, more places hold the line to them.

- A queue place lies between an operation's end and the next start on its machine.
- A turn place lies between one start at a stage and the next, on whichever machines.
- A room place lies between the start that gives a place back and the start that takes it. Playing the plan on
  the marking says which those are.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from supervisor.model.line import Line
from supervisor.model.schedule import Schedule
from supervisor.model.ticks import Ticks
from supervisor.net.marking import Marking
from supervisor.net.naming import Names, Shared
from supervisor.net.petri import Net, Place, Transition

_LABELS = {
    "arrive": "{part} arrives at {machine}",
    "start": "{part} starts on {machine}",
    "end": "{part} ends on {machine}",
    "theta": "θ: lag before {part}",
    "phi": "φ: {part} waits for {machine}",
    "work": "{part} on {machine}",
    "transfer": "{part} leaves {machine}",
    "made": "{part} is made",
    "queue": "{machine} is free for {part}",
    "turn": "it is the turn of {part}",
    "room": "room for {part} to start on {machine}",
}


@dataclass(frozen=True)
class ControlledNet:
    line: Line
    schedule: Schedule

    def unfold(self) -> Net:
        """The net with every place and transition written out."""
        return _Unfolding(self.line, self.schedule).net()


class _Unfolding:
    """Each node belongs to an operation, and those go by their numbers in the schedule."""

    def __init__(self, line: Line, plan: Schedule) -> None:
        self._line, self._plan, self._shared = line, plan, Shared(line)
        self._names = [
            Names(line, part, position + 1, [[plan.machine_of[one]] for one in plan.operations_of(position)])
            for position, part in enumerate(plan.parts)
        ]
        self._places: dict[str, Place] = {}
        self._guards: defaultdict[int, list[Place]] = defaultdict(list)
        """By operation: the places between it and other parts, which its start takes."""
        self._feeds: defaultdict[str, list[Place]] = defaultdict(list)
        """The same places, by the transition that gives to them."""

    def net(self) -> Net:
        self._link()
        transitions = [step for operation in range(self._plan.firsts[-1]) for step in self._path(operation)]
        return Net(tuple(self._places.values()), tuple(transitions))

    def _link(self) -> None:
        line, plan = self._line, self._plan
        is_serial = len(line.stages) == len(line.machines) and not line.overtaking
        is_the_papers = is_serial and not any(part.skipped for part in plan.parts)
        last_on: dict[int, int] = {}
        last_at: dict[int, int] = {}
        for operation, giver in self._with_givers():
            machine = plan.machine_of[operation]
            index, before = line.stage_of[machine], last_on.get(machine)
            stage = line.stages[index]
            if not plan.step_of(operation):
                lag = plan.start_of[operation] - (0 if before is None else plan.end_of[before])
                self._guard("theta", operation, "end", before, lag)
            elif not is_the_papers:
                self._guard("queue", operation, "end", before)
            if stage.in_turn and len(stage.machines) > 1:
                self._guard("turn", operation, "start", last_at.get(index))
            if not self._shared.has_room(machine):
                self._guard("room", operation, "start", giver)
            last_on[machine] = last_at[index] = operation

    def _with_givers(self) -> Iterator[tuple[int, int | None]]:
        """Each operation as it starts, with the one whose start makes room for it, if it needs any.

        The marking is played with each start's rank for its time, so the time from which there is room names
        that start.
        """
        plan, marking = self._plan, Marking(self._shared.table)
        order = sorted(plan.order, key=plan.start_of.__getitem__)
        for rank, operation in enumerate(order, 1):
            position, machine = plan.position_of[operation], plan.machine_of[operation]
            # What had begun before the plan was made is a fact, with or without room.
            room_from = marking.earliest(position, machine) or 0
            if marking.on[machine] != position:
                marking.clear(machine, room_from)
            marking.start(position, machine, rank)
            if self._is_last(operation):
                marking.finish(position)
            yield operation, order[room_from - 1] if room_from else None

    def _guard(self, kind: str, operation: int, event: str, source: int | None, delay: Ticks = 0) -> None:
        """A place that this event of `source` gives to. Without one, it holds a token from the outset."""
        place = self._place(kind, operation, delay, tokens=int(source is None))
        self._guards[operation].append(place)
        if source is not None:
            self._feeds[self._id(event, source)].append(place)

    def _path(self, operation: int) -> Iterator[Transition]:
        plan = self._plan
        takes, gives = [*self._guards[operation], *self._pool(operation)], []
        if plan.step_of(operation):
            transfer = self._onward(operation - 1)
            arrival = plan.end_of[operation - 1] + transfer.delay
            wait = self._place("phi", operation, plan.start_of[operation] - arrival)
            yield self._transition("arrive", operation, [transfer], [wait])
            takes, gives = [wait, *takes], self._pool(operation - 1)
        work = self._place("work", operation, plan.end_of[operation] - plan.start_of[operation])
        yield self._transition("start", operation, takes, [work, *gives])
        yield self._transition("end", operation, [work], [self._onward(operation)])

    def _onward(self, operation: int) -> Place:
        plan = self._plan
        if self._is_last(operation):
            return self._place("made", operation)
        step = self._line.steps_of(plan.parts[plan.position_of[operation]])[plan.step_of(operation)]
        delay = self._line.transfer(step, plan.machine_of[operation], plan.machine_of[operation + 1])
        return self._place("transfer", operation, delay)

    def _pool(self, operation: int) -> list[Place]:
        shared, machine = self._shared, self._plan.machine_of[operation]
        return [shared.places[shared.table.buffer_of[machine]]] if shared.pool(machine) else []

    def _is_last(self, operation: int) -> bool:
        return operation + 1 == self._plan.firsts[self._plan.position_of[operation] + 1]

    def _place(self, kind: str, operation: int, delay: Ticks = 0, tokens: int = 0) -> Place:
        return Place(self._id(kind, operation), self._label(kind, operation), delay, tokens)

    def _transition(self, kind: str, operation: int, inputs: list[Place], outputs: list[Place]) -> Transition:
        name = self._id(kind, operation)
        outputs = [*outputs, *self._feeds[name]]
        self._places |= {place.id: place for place in (*inputs, *outputs)}
        return Transition(
            name, self._label(kind, operation), tuple(p.id for p in inputs), tuple(p.id for p in outputs)
        )

    def _id(self, kind: str, operation: int) -> str:
        plan = self._plan
        names = self._names[plan.position_of[operation]]
        return names.id(kind, plan.step_of(operation), plan.machine_of[operation])

    def _label(self, kind: str, operation: int) -> str:
        plan = self._plan
        position, machine = plan.position_of[operation], self._line.machines[plan.machine_of[operation]]
        text = _LABELS[kind].format(part=plan.parts[position].id, machine=machine.name)
        return text + self._names[position].aside(plan.step_of(operation))
