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
- A tool place lies between the end that gives a tool back and the start that takes it, and an order place
  between one start that takes that resource and the next.

A set-up by people is an operation of its own in its machine's queue, with a θ before it. So is an empty run
in its carrier's queue. A move is one too, and lies on its part's path with a φ before and after it. The
places of a served machine or a store are handed on as tools are.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import pairwise

from supervisor.model.plans.events import leg_of
from supervisor.model.plans.schedule import Move, Schedule
from supervisor.model.shop.carriers import BY_HAND
from supervisor.model.shop.line import Line
from supervisor.model.ticks import Ticks
from supervisor.net.exports.naming import NodeNames, Shared
from supervisor.net.exports.petri import Net, Place, Transition
from supervisor.net.marking import Marking
from supervisor.net.table import Arcs

_NOBODY = -1
_LABELS = {
    "arrive": "{part} arrives at {machine}",
    "ready": "{part} may be made by {machine}",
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
    "tool": "{tool} is free for {part}",
    "order": "{part} is the next to take {tool}",
    "place": "a place at {tool} is free for {part}",
    "next": "{part} is the next to take a place at {tool}",
}


@dataclass(frozen=True)
class ControlledNet:
    line: Line
    schedule: Schedule

    def unfold(self) -> Net:
        """The net with every place and transition written out."""
        return _Unfolding(self.line, self.schedule).net()


class _Unfolding:
    """Each node belongs to an event of the schedule: an operation, or `~operation` for its set-up. Moves and
    empty runs are numbered on from the last operation."""

    def __init__(self, line: Line, plan: Schedule) -> None:
        self._line, self._plan, self._shared = line, plan, Shared(line)
        self._names = [
            NodeNames(
                line, part, position + 1, [[plan.machine_of[one]] for one in plan.operations_of(position)]
            )
            for position, part in enumerate(plan.parts)
        ]
        self._runs = dict(enumerate(plan.moves, plan.firsts[-1]))
        self._moves_before: defaultdict[int, list[int]] = defaultdict(list)
        """By operation."""
        for event, run in self._runs.items():
            if not run.is_empty:
                self._moves_before[run.operation].append(event)
        self._places: dict[str, Place] = {}
        self._guards: defaultdict[int, list[Place]] = defaultdict(list)
        """By event: the places between it and other parts, which its start takes."""
        self._feeds: defaultdict[str, list[Place]] = defaultdict(list)
        """The same places, by the transition that gives to them."""

    def net(self) -> Net:
        self._link()
        transitions: list[Transition] = []
        for operation in range(self._plan.firsts[-1]):
            if operation in self._plan.task_of:
                transitions += self._apart(~operation)
            transitions += self._path(operation)
        for event, run in self._runs.items():
            transitions += self._apart(event) if run.is_empty else ()
        return Net(tuple(self._places.values()), tuple(transitions))

    def _link(self) -> None:
        line, plan = self._line, self._plan
        is_serial = len(line.stages) == len(line.machines) and not (line.overtaking or line.is_cell)
        is_the_papers = is_serial and not any(part.skipped for part in plan.parts)
        order = sorted(self._events(), key=lambda event: self._span(event)[0])
        last_on: dict[int, int] = {}
        last_at: dict[int, int] = {}
        for event, giver in self._with_givers(order):
            machine, run = self._machine(event), self._runs.get(event)
            if machine == BY_HAND:
                continue
            index, before = line.stage_of[machine], last_on.get(machine)
            stage = line.stages[index]
            waits_for_no_part = run.is_empty if run else event < 0 or plan.step_of(event) == 0
            if waits_for_no_part:
                lag = self._span(event)[0] - (0 if before is None else self._span(before)[1])
                self._guard(self._place("theta", event, lag), event, "end", before)
            elif not is_the_papers:
                self._guard(self._place("queue", event), event, "end", before)
            if stage.in_turn and len(stage.machines) > 1 and (event >= 0 or stage.buffer is not None):
                self._guard(self._place("turn", event), event, "start", last_at.get(index))
                last_at[index] = event
            if not self._shared.has_room(machine):
                self._guard(self._place("room", event), event, "start", giver)
            last_on[machine] = event
        if line.resources:
            self._link_tools(order)
        if line.handling.carriers:
            self._link_places(order)

    def _events(self) -> Iterator[int]:
        runs = iter(self._runs)
        for event in self._plan.events:
            if leg_of(event) is None:
                yield event
                continue
            for run in runs:
                yield run
                if not self._runs[run].is_empty:
                    break

    def _with_givers(self, order: list[int]) -> Iterator[tuple[int, int | None]]:
        """Each event, with the one whose start makes room for it, if it needs any.

        The marking is played with each start's rank for its time, so the time from which there is room names
        that start.
        """
        plan, marking = self._plan, Marking(self._shared.table)
        latest: dict[int, int] = {}
        for rank, event in enumerate(order, 1):
            operation = self._operation(event)
            position, machine = plan.position_of[operation], plan.machine_of[operation]
            if event in self._runs or machine in self._shared.table.served:
                if event >= 0 and not (event in self._runs and self._runs[event].is_empty):
                    marking.leave(position, rank)
                yield event, None
                continue
            room_from = 0
            if marking.on[machine] != position or latest[position] != operation - 1:
                # What had begun before the plan was made is a fact, with or without room.
                room_from = marking.earliest(_NOBODY, machine) or 0
                marking.clear(machine, room_from)
            if event >= 0:
                latest[position] = event
                marking.start(position, machine, rank)
                if self._is_last(event):
                    marking.finish(position)
            yield event, order[room_from - 1] if room_from else None

    def _link_tools(self, order: list[int]) -> None:
        """Each start takes, of those that have been used, the ones that came back first."""
        table = self._shared.table
        unused = [capacity or 0 for _, capacity in table.resources]
        back: defaultdict[int, list[tuple[Ticks, int]]] = defaultdict(list)
        last_taker: dict[int, int] = {}
        for event in order:
            takes, gives = self._tools(event)
            for nth, tool in enumerate(takes):
                unused[tool] -= 1
                giver = heappop(back[tool])[1] if unused[tool] < 0 and back[tool] else None
                self._guard(self._tool_place("tool", nth + 1, tool, event), event, "end", giver)
            for tool in dict.fromkeys(takes):
                place = self._tool_place("order", tool - table.first_tool + 1, tool, event)
                self._guard(place, event, "start", last_taker.get(tool))
                last_taker[tool] = event
            for tool in gives:
                heappush(back[tool], (self._span(event)[1], event))

    def _link_places(self, order: list[int]) -> None:
        """A part that comes to a served machine or a store takes the place that was given up first."""
        plan, table = self._plan, self._shared.table
        unused = {place: count for place, count in table.served.items() if count is not None}
        back: defaultdict[int, list[tuple[Ticks, str, int]]] = defaultdict(list)
        last_taker: dict[int, int] = {}
        lies_in: dict[int, int] = {}
        for event in order:
            run, (start, end) = self._runs.get(event), self._span(event)
            if event < 0 or (run and run.is_empty):
                continue
            position, machine = plan.position_of[self._operation(event)], self._machine(event)
            if run:
                arcs = table.move(lies_in.get(position), run.target)
                gives = [(place, end, "end") for place in arcs.gives]
            else:
                arcs = table.start(machine, lies_in.get(position))
                at_end = table.end(machine, is_last=self._is_last(event))
                gives = [
                    *((place, start, "start") for place in arcs.gives),
                    *((place, end, "end") for place in at_end.gives),
                ]
            lies_in[position] = run.target if run else machine
            for place in filter(unused.__contains__, arcs.takes):
                unused[place] -= 1
                edge, giver = heappop(back[place])[1:] if unused[place] < 0 and back[place] else ("", None)
                self._guard(self._tool_place("place", place + 1, place, event), event, edge, giver)
                self._guard(
                    self._tool_place("next", place + 1, place, event), event, "start", last_taker.get(place)
                )
                last_taker[place] = event
            for place, at, edge in gives:
                heappush(back[place], (at, edge, event))

    def _tools(self, event: int) -> Arcs:
        plan, table = self._plan, self._shared.table
        if event in self._runs:
            return Arcs((), ())
        if event < 0:
            return table.set_up(plan.machine_of[~event])
        route = self._line.steps_of(plan.parts[plan.position_of[event]])
        return table.tools(route, plan.step_of(event), plan.machine_of[event])

    def _guard(self, place: Place, event: int, edge: str, source: int | None) -> None:
        """`source` gives to it at this edge. Without one, it holds a token from the outset."""
        if source is None:
            self._guards[event].append(replace(place, tokens=1))
        else:
            self._guards[event].append(place)
            self._feeds[self._id(edge, source)].append(place)

    def _apart(self, event: int) -> Iterator[Transition]:
        """A set-up or an empty run, which lies on no part's path."""
        start, end = self._span(event)
        work = self._place("work", event, end - start)
        yield self._transition("start", event, self._guards[event], [work])
        yield self._transition("end", event, [work], [])

    def _path(self, operation: int) -> Iterator[Transition]:
        plan = self._plan
        takes, gives = [*self._guards[operation], *self._pool(operation)], []
        if plan.step_of(operation):
            transfer, events = self._onward(operation - 1), [*self._moves_before[operation], operation]
            arrival = plan.end_of[operation - 1] + transfer.delay
            wait = self._place("phi", events[0], self._span(events[0])[0] - arrival)
            yield self._transition("ready" if events[1:] else "arrive", events[0], [transfer], [wait])
            for move, following in pairwise(events):
                start, end = self._span(move)
                work = self._place("work", move, end - start)
                yield self._transition("start", move, [wait, *self._guards[move]], [work])
                wait = self._place("phi", following, self._span(following)[0] - end)
                yield self._transition("end", move, [work], [wait])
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
        for move in (self._runs[event] for event in self._moves_before[operation + 1][:1]):
            # A person may have moved the part before its transfer was over.
            delay = self._line.transfer(step, plan.machine_of[operation], move.target)
            delay = min(delay, move.start - plan.end_of[operation])
        return self._place("transfer", operation, delay)

    def _pool(self, operation: int) -> list[Place]:
        shared, machine = self._shared, self._plan.machine_of[operation]
        return [shared.places[shared.table.buffer_of[machine]]] if shared.pool(machine) else []

    def _is_last(self, operation: int) -> bool:
        return operation + 1 == self._plan.firsts[self._plan.position_of[operation] + 1]

    def _span(self, event: int) -> tuple[Ticks, Ticks]:
        plan = self._plan
        if run := self._runs.get(event):
            return run.start, run.end
        return plan.task_of[~event][2:] if event < 0 else (plan.start_of[event], plan.end_of[event])

    def _place(self, kind: str, event: int, delay: Ticks = 0) -> Place:
        return Place(self._id(kind, event), self._label(kind, event), delay)

    def _tool_place(self, kind: str, number: int, tool: int, event: int) -> Place:
        name = self._shared.table.resources[tool].name
        return Place(self._id(f"{kind}{number}", event), self._label(kind, event, name))

    def _transition(self, kind: str, event: int, inputs: list[Place], outputs: list[Place]) -> Transition:
        name = self._id(kind, event)
        outputs = [*outputs, *self._feeds[name]]
        self._places |= {place.id: place for place in (*inputs, *outputs)}
        return Transition(
            name, self._label(kind, event), tuple(p.id for p in inputs), tuple(p.id for p in outputs)
        )

    def _id(self, kind: str, event: int) -> str:
        plan, operation = self._plan, self._operation(event)
        names, nth = self._names[plan.position_of[operation]], plan.step_of(operation)
        if run := self._runs.get(event):
            prefix = "empty" if run.is_empty else "move"
            return names.move_id(prefix + kind, nth, run.target, event - plan.firsts[-1])
        return names.id(f"setup{kind}" if event < 0 else kind, nth, plan.machine_of[operation])

    def _label(self, kind: str, event: int, tool: str = "") -> str:
        plan, operation = self._plan, self._operation(event)
        position, run = plan.position_of[operation], self._runs.get(event)
        part = plan.parts[position].id
        if run:
            part = self._describe(run, part)
        elif event < 0:
            part = f"the set-up for {part}"
        text = _LABELS[kind].format(part=part, machine=self._name(self._machine(event), "hand"), tool=tool)
        return text + self._names[position].aside(plan.step_of(operation))

    def _describe(self, run: Move, part: str) -> str:
        way = f"from {self._name(run.source, 'elsewhere')} to {self._name(run.target, 'elsewhere')}"
        return f"the empty run {way} for {part}" if run.is_empty else f"the move of {part} {way}"

    def _name(self, machine: int, without: str) -> str:
        return without if machine < 0 else self._line.machines[machine].name

    def _operation(self, event: int) -> int:
        if run := self._runs.get(event):
            return run.operation
        return ~event if event < 0 else event

    def _machine(self, event: int) -> int:
        """The one whose queue it is in."""
        run = self._runs.get(event)
        return run.carrier if run else self._plan.machine_of[self._operation(event)]
