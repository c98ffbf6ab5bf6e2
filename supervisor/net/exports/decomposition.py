"""Algorithm 1: the net of a line before any plan, and its decomposition into one net a part.

Every arc to or from a machine, a buffer or a tool comes from `table.py`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from supervisor.model.plans.problem import Dates
from supervisor.model.shop.carriers import ANYWHERE
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import OrderKey, Part
from supervisor.model.ticks import Ticks
from supervisor.net.exports.naming import NodeNames, Shared, first_of_stage, stage_name
from supervisor.net.exports.petri import Net, Place, Transition


def initial_net(line: Line, parts: Sequence[Part], dates: Mapping[OrderKey, Dates] | None = None) -> Net:
    """Parts compete for machines, buffers, carriers and tools, and choose a machine at each step.

    Windows, absences, slots, set-ups, changeovers and empty runs depend on a plan, and are absent.
    """
    releases = {key: max(0, wanted.release) for key, wanted in (dates or {}).items()}
    shared = Shared(line)
    paths = side_by_side(
        [_Path(shared, part, k).net(releases.get(part.order_key, 0)) for k, part in enumerate(parts, 1)]
    )
    return Net((*shared.all, *paths.places), paths.transitions)


def resource_places(line: Line) -> tuple[Place, ...]:
    """All that parts share."""
    return Shared(line).all


def decompose(net: Net, resources: Sequence[Place]) -> list[Net]:
    """The connected pieces that are left when the resource places are taken away."""
    gone = {place.id for place in resources}
    transitions = [
        replace(
            t,
            inputs=tuple(p for p in t.inputs if p not in gone),
            outputs=tuple(p for p in t.outputs if p not in gone),
        )
        for t in net.transitions
    ]
    leader = {place.id: place.id for place in net.places if place.id not in gone}

    def piece(place: str) -> str:
        while leader[place] != place:
            place = leader[place]
        return place

    for transition in transitions:
        for place in (*transition.inputs, *transition.outputs):
            leader[piece(place)] = piece(transition.inputs[0])
    pieces: dict[str, tuple[list[Place], list[Transition]]] = {}
    for place in leader:
        pieces.setdefault(piece(place), ([], []))[0].append(net.place[place])
    for transition in transitions:
        pieces[piece(transition.inputs[0])][1].append(transition)
    return [Net(tuple(places), tuple(steps)) for places, steps in pieces.values()]


def side_by_side(nets: Sequence[Net]) -> Net:
    return Net(
        tuple(place for net in nets for place in net.places),
        tuple(transition for net in nets for transition in net.transitions),
    )


class _Path:
    """One part's own places and transitions. `nth` is a step's index among those that the part takes."""

    def __init__(self, shared: Shared, part: Part, k: int) -> None:
        self._shared, self._table, self._line, self._part = shared, shared.table, shared.line, part
        self._route = shared.line.steps_of(part)
        self._names = NodeNames(shared.line, part, k, [step.machines for step in self._route])
        self._places: dict[str, Place] = {}
        self._transitions: dict[str, Transition] = {}

    def net(self, release: Ticks) -> Net:
        self._place("wait", 0, self._home(0), f"waits for {self._where(0)}", release, tokens=1)
        for nth, step in enumerate(self._route):
            for way in step.ways:
                machine, name = way.machine, self._line.machines[way.machine].name
                length = self._line.work(machine, way.work(self._part.pieces), self._part.product)
                work = self._place("work", nth, machine, f"on {name}", length)
                self._starts(nth, machine, work)
                self._end(nth, machine, work)
            if self._rests(nth):
                self._make_room(nth)
            if nth + 1 < len(self._route):
                self._arrivals(nth + 1)
                self._moves(nth + 1)
        return Net(tuple(self._places.values()), tuple(self._transitions.values()))

    def _starts(self, nth: int, machine: int, work: str) -> None:
        table, label = self._table, f"starts on {self._line.machines[machine].name}"
        tools = [*self._ids(table.tools(self._route, nth, machine).takes), *self._shared.worker(machine)]
        takes = [*self._ids(table.start(machine, None).takes), *self._shared.pool(machine), *tools]
        gives = [work, *self._given_back(nth, machine)]
        before = self._unserved(nth - 1) if nth else ()
        if not nth or set(before) - {machine}:
            wait = self._names.id("wait", nth, self._home(nth))
            self._step("start", nth, machine, label, [wait, *takes], gives)
        if nth:
            for source in self._served(nth - 1):
                self._start_from(nth, source, machine, tools, work)
        if machine not in before:
            return
        done = self._names.id("done", nth - 1, machine)
        if self._rests(nth - 1):
            arcs, rests = table.start(machine, machine), self._names.id("rests", nth - 1, machine)
            inputs, outputs = [done, rests, *self._ids(arcs.takes), *tools], [work, *self._ids(arcs.gives)]
            self._step("stay", nth, machine, f"{label}, where it lies", inputs, outputs)
        if self._can_stow(machine):
            self._step("again", nth, machine, f"{label} again", [done, *takes], gives)

    def _start_from(self, nth: int, source: int, machine: int, tools: list[str], work: str) -> None:
        """For a part whose last step was on `source`, which a carrier serves."""
        names, name, lies_in = self._names, self._line.machines[machine].name, source
        if source == machine:
            kind, there, how = "stay", names.id("done", nth - 1, source), ", where it lies"
        elif machine in self._table.served:
            kind, there, how, lies_in = "proceed", self._moved_to(nth, machine), " after its move", machine
        else:
            kind, there = f"fetch{source + 1}", names.id("ready", nth - 1, source)
            how = f", from {self._line.machines[source].name}"
        arcs = self._table.start(machine, lies_in)
        inputs, outputs = [there, *self._ids(arcs.takes), *tools], [work, *self._ids(arcs.gives)]
        self._step(kind, nth, machine, f"starts on {name}{how}", inputs, outputs)

    def _moves(self, nth: int) -> None:
        """From each served machine of the step before to each of this one, straight or by way of a store."""
        handling, step = self._line.handling, self._route[nth]
        for source in self._served(nth - 1):
            ready, stores = self._names.id("ready", nth - 1, source), handling.stores_for(step, source)
            for target in (*step.machines, *stores):
                self._move(nth, ready, source, target)
            for store in stores:
                for target in step.machines:
                    self._move(nth, self._moved_to(nth, store), store, target)

    def _move(self, nth: int, there: str, source: int, target: int) -> None:
        """By each carrier that can."""
        handling, machines = self._line.handling, self._line.machines
        arcs = self._table.move(source, target)
        if source == target:
            return
        for carrier in handling.between(source, target):
            pick, move, put = (
                self._names.move_id(kind, nth, target, source, carrier) for kind in ("pick", "move", "put")
            )
            way = f"from {machines[source].name} to {machines[target].name} by {machines[carrier].name}"
            length = handling.carriers[carrier].length(source, target)
            self._places[move] = Place(move, self._label(nth, f"is moved {way}"), length)
            takes, gives = self._ids([carrier, *arcs.takes]), self._ids([carrier, *arcs.gives])
            self._add(pick, nth, f"sets off {way}", [there, *takes], [move])
            self._add(put, nth, f"has come {way}", [move], [self._moved_to(nth, target), *gives])

    def _moved_to(self, nth: int, target: int) -> str:
        name = self._names.move_id("moved", nth, target)
        label = self._label(nth, f"has been moved to {self._line.machines[target].name}")
        return self._places.setdefault(name, Place(name, label)).id

    def _given_back(self, nth: int, machine: int) -> list[str]:
        """By the start of this step."""
        if not nth:
            return []
        if self._rests(nth - 1):
            return [self._names.id("gone", nth - 1, self._home(nth - 1))]
        buffer = self._table.buffer_of[self._home(nth - 1)]
        return self._ids(self._table.start(machine, buffer).gives)

    def _end(self, nth: int, machine: int, work: str) -> None:
        name, is_last = self._line.machines[machine].name, nth + 1 == len(self._route)
        gives = self._ids(self._table.end(machine, is_last=is_last).gives)
        gives += self._ids(self._table.tools(self._route, nth, machine).gives)
        gives += self._shared.worker(machine)
        if is_last:
            onward = self._place("made", nth, self._home(nth), "is made")
        elif machine in self._table.served:
            onward = self._lying(nth, machine)
        else:
            onward = self._onward(nth, machine)
            if self._rests(nth):
                gives.append(self._place("rests", nth, machine, f"rests on {name}"))
            else:
                gives += self._ids(self._table.stow(machine).gives)
        self._step("end", nth, machine, f"ends on {name}", [work], [onward, *gives])

    def _onward(self, nth: int, machine: int) -> str:
        """The place that the part is in after this step. Staying may take less time than leaving."""
        line, step, following = self._line, self._route[nth], self._route[nth + 1].machines
        if machine not in following:
            return self._transfer(nth, machine)
        name = line.machines[machine].name
        done = self._place("done", nth, machine, f"is done on {name}", line.transfer(step, machine, machine))
        if following != (machine,):
            # A step's own transfer holds wherever the part goes, and has passed by then.
            onward = self._transfer(nth, machine) if step.transfer is None else self._wait(nth + 1)
            self._step("leave", nth, machine, f"sets off from {name}", [done], [onward])
        return done

    def _lying(self, nth: int, machine: int) -> str:
        """The same on a served machine, whose place the part keeps until it is moved or starts elsewhere."""
        line, step, following = self._line, self._route[nth], self._route[nth + 1]
        name, stays = line.machines[machine].name, machine in following.machines
        staying, leaving = line.transfer(step, machine, machine), line.transfer(step, machine, ANYWHERE)
        label = f"is ready to leave {name}"
        if not stays:
            return self._place("ready", nth, machine, label, leaving)
        done = self._place("done", nth, machine, f"is done on {name}", staying)
        if len(following.ways) > 1 or line.handling.stores_for(following, machine):
            ready = self._place("ready", nth, machine, label, leaving - staying)
            self._step("leave", nth, machine, f"will leave {name}", [done], [ready])
        return done

    def _transfer(self, nth: int, machine: int) -> str:
        line = self._line
        elsewhere = next(other for other in self._route[nth + 1].machines if other != machine)
        delay = line.transfer(self._route[nth], machine, elsewhere)
        label = f"leaves {stage_name(line, machine)}"
        return self._place("transfer", nth, first_of_stage(line, machine), label, delay)

    def _arrivals(self, nth: int) -> None:
        """One from each stage at which the step before can be done."""
        stages = dict.fromkeys(first_of_stage(self._line, m) for m in self._unserved(nth - 1))
        for stage in stages:
            transfer = self._names.id("transfer", nth - 1, stage)
            if transfer in self._places:
                kind = "arrive" if len(stages) == 1 else f"arrive{stage + 1}"
                label = f"arrives at {self._where(nth)}"
                self._step(kind, nth, self._home(nth), label, [transfer], [self._wait(nth)])

    def _make_room(self, nth: int) -> None:
        """What the part's next start gives back depends on whether the part was stowed meanwhile."""
        line, table = self._line, self._table
        gone = self._place("gone", nth, self._home(nth), f"has left {self._where(nth)}")
        stowed_at: dict[int, str] = {}
        for machine in self._unserved(nth):
            name, rests = line.machines[machine].name, self._names.id("rests", nth, machine)
            self._step("clear", nth, machine, f"clears {name}", [rests, gone], self._ids([machine]))
            if self._can_stow(machine):
                arcs, stage = table.stow(machine), first_of_stage(line, machine)
                label = f"is in the buffer after {stage_name(line, stage)}"
                stowed_at[stage] = self._place("stowed", nth, stage, label)
                inputs, outputs = [rests, *self._ids(arcs.takes)], [stowed_at[stage], *self._ids(arcs.gives)]
                self._step("stow", nth, machine, f"is stowed from {name}", inputs, outputs)
        for stage, stowed in stowed_at.items():
            label = f"clears the buffer after {stage_name(line, stage)}"
            self._step("unstow", nth, stage, label, [stowed, gone], self._ids([table.buffer_of[stage]]))

    def _rests(self, nth: int) -> bool:
        """Whether the part keeps its machine after this step. Where its stow cannot fail, that is part of the
        end."""
        return nth + 1 < len(self._route) and not all(map(self._shared.has_room, self._route[nth].machines))

    def _served(self, nth: int) -> list[int]:
        return [machine for machine in self._route[nth].machines if machine in self._table.served]

    def _unserved(self, nth: int) -> list[int]:
        return [machine for machine in self._route[nth].machines if machine not in self._table.served]

    def _can_stow(self, machine: int) -> bool:
        return all(self._table.resources[taken].capacity != 0 for taken in self._table.stow(machine).takes)

    def _wait(self, nth: int) -> str:
        return self._place("wait", nth, self._home(nth), f"waits for {self._where(nth)}")

    def _home(self, nth: int) -> int:
        """The machine whose number stands for the whole step."""
        return first_of_stage(self._line, self._route[nth].machines[0])

    def _where(self, nth: int) -> str:
        return " or ".join(dict.fromkeys(stage_name(self._line, m) for m in self._route[nth].machines))

    def _ids(self, resources: Iterable[int]) -> list[str]:
        return [self._shared.places[one].id for one in resources if one in self._shared.places]

    def _place(self, kind: str, nth: int, machine: int, label: str, delay: Ticks = 0, tokens: int = 0) -> str:
        place = Place(self._names.id(kind, nth, machine), self._label(nth, label), delay, tokens)
        return self._places.setdefault(place.id, place).id

    def _step(
        self, kind: str, nth: int, machine: int, label: str, inputs: Sequence[str], outputs: Sequence[str]
    ) -> None:
        self._add(self._names.id(kind, nth, machine), nth, label, inputs, outputs)

    def _add(self, name: str, nth: int, label: str, inputs: Sequence[str], outputs: Sequence[str]) -> None:
        self._transitions[name] = Transition(name, self._label(nth, label), tuple(inputs), tuple(outputs))

    def _label(self, nth: int, text: str) -> str:
        return f"{self._part.id} {text}{self._names.aside(nth)}"
