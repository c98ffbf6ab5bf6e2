"""The controlled net of Algorithm 3: one timed marked graph a part, tied together by controllers.

A part's path is θ, then for each stage: start, work, end, transfer, arrive, φ.

- φ, a digital controller, is the wait before a machine.
- θ, a TPN controller, is the lag from one part's end on a machine of the first stage to the next part's start
  there. The first part's θ counts from time zero.
- A buffer of b after a single machine is a place with b + 1 tokens. A start on that machine takes one, and
  the start at the next stage returns it.

Where the plan has chosen machines or orders, more places hold the line to them.

- A queue place lies between an operation's end and the next start on its machine.
- A turn place lies between one start at a stage and the next, on whichever machines.
- After parallel machines, a room place lies between the start that frees a place and the start that needs it.

The net is given by rule and not stored, so that the daemon pays for one step and never for a whole shift.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from typing import Literal, NamedTuple, TypeAlias

from supervisor.model.line import Line
from supervisor.model.schedule import Schedule
from supervisor.model.ticks import Ticks
from supervisor.net.petri import Net, Place, Transition

PlaceKind: TypeAlias = Literal["theta", "phi", "work", "transfer", "made", "buffer", "queue", "turn", "room"]


class Step(NamedTuple):
    """A transition, for the part at `position` in the sequence."""

    kind: Literal["arrive", "start", "end"]
    position: int
    machine: int

    @property
    def id(self) -> str:
        return f"{self.kind}_{self.position + 1}_{self.machine + 1}"


class Spot(NamedTuple):
    """A place. Transfer and buffer belong to the machine before them; the others, to the one after."""

    kind: PlaceKind
    position: int
    machine: int

    @property
    def id(self) -> str:
        part = "" if self.kind == "buffer" else f"_{self.position + 1}"
        return f"{self.kind}{part}_{self.machine + 1}"


def start_needs(line: Line, machine: int) -> tuple[PlaceKind, ...]:
    """The input places of any start on this machine."""
    index = line.stage_of[machine]
    stage, serial = line.stages[index], len(line.stages) == len(line.machines) and not line.overtaking
    needs: list[PlaceKind] = ["phi" if index else "theta"]
    if index and not serial:
        needs.append("queue")
    if stage.in_turn and len(stage.machines) > 1:
        needs.append("turn")
    if stage.buffer is not None:
        needs.append("buffer" if len(stage.machines) == 1 else "room")
    return tuple(needs)


@dataclass(frozen=True)
class ControlledNet:
    line: Line
    schedule: Schedule

    def unfold(self) -> Net:
        """The net with every place and transition written out."""
        feeds: defaultdict[Step, list[Spot]] = defaultdict(list)
        delays: dict[Spot, Ticks] = {}
        for source, spot, delay in self._links():
            feeds[source].append(spot)
            delays[spot] = delay
        arcs = {step: (inputs, (*outputs, *feeds[step])) for step, inputs, outputs in self._paths()}
        spots = dict.fromkeys(spot for inputs, outputs in arcs.values() for spot in (*inputs, *outputs))
        fed = {spot for _, outputs in arcs.values() for spot in outputs}
        return Net(
            tuple(
                Place(
                    spot.id, self._label(spot), delays.get(spot, self._delay(spot)), self._tokens(spot, fed)
                )
                for spot in spots
            ),
            tuple(
                Transition(
                    step.id, self._label(step), tuple(s.id for s in inputs), tuple(s.id for s in outputs)
                )
                for step, (inputs, outputs) in arcs.items()
            ),
        )

    def _paths(self) -> Iterator[tuple[Step, tuple[Spot, ...], tuple[Spot, ...]]]:
        """Each part's own steps, with their input and output places."""
        needs = [start_needs(self.line, machine) for machine in range(len(self.line.machines))]
        for k in range(len(self.schedule.parts)):
            route = [operation.machine for operation in self.schedule.route(k)]
            for before, machine in zip([None, *route], route, strict=False):
                freed: tuple[Spot, ...] = ()
                if before is not None:
                    yield (
                        Step("arrive", k, machine),
                        (Spot("transfer", k, before),),
                        (Spot("phi", k, machine),),
                    )
                    freed = (Spot("buffer", 0, before),) if "buffer" in needs[before] else ()
                inputs = tuple(Spot(kind, 0 if kind == "buffer" else k, machine) for kind in needs[machine])
                yield Step("start", k, machine), inputs, (Spot("work", k, machine), *freed)
                onward = Spot("made" if machine == route[-1] else "transfer", k, machine)
                yield Step("end", k, machine), (Spot("work", k, machine),), (onward,)

    def _links(self) -> Iterator[tuple[Step, Spot, Ticks]]:
        """The places between one part and another, each with the step that feeds it, and its delay."""
        plan, count = self.schedule, len(self.line.stages)
        for index, stage in enumerate(self.line.stages):
            turns = [operation // count for operation in plan.order if operation % count == index]
            machines, starts, ends = (
                row[index::count] for row in (plan.machine_of, plan.start_of, plan.end_of)
            )
            needs = start_needs(self.line, stage.machines[0])
            last_on: dict[int, int] = {}
            buffered: list[tuple[Ticks, int]] = []
            for ahead, k in zip([None, *turns], turns, strict=False):
                machine = machines[k]
                if "turn" in needs and ahead is not None:
                    yield Step("start", ahead, machines[ahead]), Spot("turn", k, machine), 0
                if (before := last_on.get(machine)) is not None:
                    if not index:
                        yield (
                            Step("end", before, machine),
                            Spot("theta", k, machine),
                            starts[k] - ends[before],
                        )
                    elif "queue" in needs:
                        yield Step("end", before, machine), Spot("queue", k, machine), 0
                    if "room" in needs:
                        heappush(buffered, (plan.starts[before][index + 1], before))
                        if len(buffered) > (stage.buffer or 0):
                            _, leaver = heappop(buffered)
                            yield (
                                Step("start", leaver, plan.machine_of[leaver * count + index + 1]),
                                Spot("room", k, machine),
                                0,
                            )
                last_on[machine] = k

    def _tokens(self, spot: Spot, fed: set[Spot]) -> int:
        if spot.kind == "buffer":
            return (self.line.machines[spot.machine].buffer or 0) + 1
        return int(spot not in fed)

    def _delay(self, spot: Spot) -> Ticks:
        kind, k, machine = spot
        index, ends = self.line.stage_of[machine], self.schedule.ends[k]
        start = self.schedule.starts[k][index]
        if kind == "theta":
            return start
        if kind == "phi":
            return start - ends[index - 1] - self.line.stages[index - 1].transfer
        if kind == "work":
            return ends[index] - start
        return self.line.stages[index].transfer if kind == "transfer" else 0

    def _label(self, node: Spot | Step) -> str:
        part, machine = self.schedule.parts[node.position].id, self.line.machines[node.machine].name
        return _LABELS[node.kind].format(part=part, machine=machine)


_LABELS = {
    "arrive": "{part} arrives at {machine}",
    "start": "{part} starts on {machine}",
    "end": "{part} ends on {machine}",
    "theta": "θ: lag before {part}",
    "phi": "φ: {part} waits for {machine}",
    "work": "{part} on {machine}",
    "transfer": "{part} leaves {machine}",
    "buffer": "room after {machine}",
    "made": "{part} is made",
    "queue": "{machine} is free for {part}",
    "turn": "it is the turn of {part}",
    "room": "room for {part} to start on {machine}",
}
