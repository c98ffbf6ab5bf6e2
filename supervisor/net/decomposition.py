"""Algorithm 1: the net of a line before any plan, and its decomposition into one net a part.

A place that belongs to a stage has the number of the stage's first machine.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from supervisor.model.line import Line, Stage
from supervisor.model.orders import OrderKey, Part
from supervisor.model.problem import Dates
from supervisor.model.ticks import Ticks
from supervisor.net.petri import Net, Place, Transition


def initial_net(line: Line, parts: Sequence[Part], dates: Mapping[OrderKey, Dates] | None = None) -> Net:
    """Parts compete for machines and buffers, and choose a machine at each stage.

    Windows, slots and changeovers depend on a plan, and are absent.
    """
    releases = {key: max(0, wanted.release) for key, wanted in (dates or {}).items()}
    paths = side_by_side(
        [_Path(line, part, k).net(releases.get(part.order_key, 0)) for k, part in enumerate(parts, 1)]
    )
    return Net((*resource_places(line), *paths.places), paths.transitions)


def resource_places(line: Line) -> tuple[Place, ...]:
    """All that parts share. After a single machine a buffer of b has b + 1 tokens, because the part on the
    machine holds one."""
    return (
        *(Place(f"machine_{j}", f"{m.name} is free", tokens=1) for j, m in enumerate(line.machines, 1)),
        *(
            Place(f"buffer_{_number(stage)}", f"room after {_name(line, stage)}", tokens=tokens)
            for stage in line.stages
            if stage.buffer is not None and (tokens := stage.buffer + (len(stage.machines) == 1))
        ),
    )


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


def _number(stage: Stage) -> int:
    return stage.machines[0] + 1


def _name(line: Line, stage: Stage) -> str:
    return stage.name if len(stage.machines) > 1 else line.machines[stage.machines[0]].name


class _Path:
    """One part's own places and transitions."""

    def __init__(self, line: Line, part: Part, k: int) -> None:
        self._line, self._part, self._k = line, part, k
        self._places: dict[str, Place] = {}
        self._transitions: list[Transition] = []

    def net(self, release: Ticks) -> Net:
        line = self._line
        onward: str | None = None
        frees: list[str] = []
        for stage in line.stages:
            j, name = _number(stage), _name(line, stage)
            if onward is None:
                wait = self._place("wait", j, f"waits for {name}", release, tokens=1)
            else:
                wait = self._place("wait", j, f"waits for {name}")
                self._step("arrive", j, f"arrives at {name}", [onward], [wait])
            onward, frees = self._visit(stage, wait, frees)
        return Net(tuple(self._places.values()), tuple(self._transitions))

    def _visit(self, stage: Stage, wait: str, frees: Sequence[str]) -> tuple[str, list[str]]:
        """A start here puts a token in `frees`. Gives the place after the stage, and the next `frees`."""
        line, product, name = self._line, self._part.product, _name(self._line, stage)
        shares_room = stage.buffer is not None and len(stage.machines) > 1
        room = [] if shares_room or stage.buffer is None else [f"buffer_{_number(stage)}"]
        for j, machine in self._able(stage):
            work = self._place("work", j, f"on {machine}", line.length(j - 1, product, None))
            self._step("start", j, f"starts on {machine}", [wait, f"machine_{j}", *room], [work, *frees])
            if stage is line.stages[-1]:
                onward = self._place("made", _number(stage), "is made")
            else:
                onward = self._place("transfer", _number(stage), f"leaves {name}", stage.transfer)
            left = self._place("rests", j, f"rests on {machine}") if shares_room else f"machine_{j}"
            self._step("end", j, f"ends on {machine}", [work], [onward, left])
        return onward, [self._shared_room(stage)] if shares_room else room

    def _shared_room(self, stage: Stage) -> str:
        """A finished part keeps its machine until it is stowed in the buffer or starts at the next stage.

        One count for the whole stage would let one machine use the place on its partner.
        """
        first, name = _number(stage), stage.name
        gone, buffer = self._place("gone", first, f"has left {name}"), f"buffer_{first}"
        for j, machine in self._able(stage):
            rests = f"rests_{self._k}_{j}"
            self._step("clear", j, f"clears {machine}", [rests, gone], [f"machine_{j}"])
            if stage.buffer:
                stowed = self._place("stowed", first, f"is in the buffer after {name}")
                self._step("stow", j, f"is stowed from {machine}", [rests, buffer], [stowed, f"machine_{j}"])
        if stage.buffer:
            self._step("unstow", first, f"clears the buffer after {name}", [stowed, gone], [buffer])
        return gone

    def _able(self, stage: Stage) -> Iterator[tuple[int, str]]:
        times = self._line.product_named[self._part.product].times
        return ((m + 1, self._line.machines[m].name) for m in stage.machines if times[m] is not None)

    def _place(self, kind: str, j: int, label: str, delay: Ticks = 0, tokens: int = 0) -> str:
        place = Place(f"{kind}_{self._k}_{j}", f"{self._part.id} {label}", delay, tokens)
        return self._places.setdefault(place.id, place).id

    def _step(self, kind: str, j: int, label: str, inputs: Sequence[str], outputs: Sequence[str]) -> None:
        self._transitions.append(
            Transition(f"{kind}_{self._k}_{j}", f"{self._part.id} {label}", tuple(inputs), tuple(outputs))
        )
