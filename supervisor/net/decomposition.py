"""Algorithm 1: the net of a line before any plan, and its decomposition into one marked graph a part."""

from collections.abc import Sequence
from dataclasses import replace

from supervisor.model.line import Line
from supervisor.model.orders import Part
from supervisor.net.petri import Net, Place, Transition


def initial_net(line: Line, parts: Sequence[Part]) -> Net:
    """Parts compete for machines and buffers. Windows and changeovers depend on a plan, and are absent."""
    paths = side_by_side([_path(line, part, k) for k, part in enumerate(parts, 1)])
    return Net((*resource_places(line), *paths.places), paths.transitions)


def resource_places(line: Line) -> tuple[Place, ...]:
    """All that parts share. A buffer of b has b + 1 tokens, because the part on the machine holds one."""
    machines = list(enumerate(line.machines, 1))
    return (
        *(Place(f"machine_{j}", f"{machine.name} is free", tokens=1) for j, machine in machines),
        *(
            Place(f"buffer_{j}", f"room after {machine.name}", tokens=machine.buffer + 1)
            for j, machine in machines[:-1]
            if machine.buffer is not None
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


def _path(line: Line, part: Part, k: int) -> Net:
    places = [Place(f"wait_{k}_1", f"{part.id} waits for {line.machines[0].name}", tokens=1)]
    transitions = []

    def add(
        kind: str, label: str, into: Place, takes: Sequence[str] = (), returns: Sequence[str] = ()
    ) -> None:
        transitions.append(
            Transition(f"{kind}_{k}_{j}", f"{part.id} {label}", (places[-1].id, *takes), (into.id, *returns))
        )
        places.append(into)

    room_before: list[str] = []
    for j, machine in enumerate(line.machines, 1):
        name, last = machine.name, j == len(line.machines)
        room = [] if last or machine.buffer is None else [f"buffer_{j}"]
        if j > 1:
            add("arrive", f"arrives at {name}", Place(f"wait_{k}_{j}", f"{part.id} waits for {name}"))
        work = Place(f"work_{k}_{j}", f"{part.id} on {name}", line.length(j - 1, part.product, None))
        add("start", f"starts on {name}", work, [f"machine_{j}", *room], room_before)
        if last:
            onward = Place(f"made_{k}_{j}", f"{part.id} is made")
        else:
            onward = Place(f"transfer_{k}_{j}", f"{part.id} leaves {name}", machine.transfer)
        add("end", f"ends on {name}", onward, returns=[f"machine_{j}"])
        room_before = room
    return Net(tuple(places), tuple(transitions))
