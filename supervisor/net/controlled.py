"""The controlled net of Algorithm 3: one timed marked graph a part, tied together by controllers.

A part's path is θ, then for each machine: start, work, end, transfer, arrive, φ.

- φ, a digital controller, is the wait before a machine.
- θ, a TPN controller, is the lag from one part's end on the first machine to the next part's start there.
  The first part's θ counts from time zero.
- A buffer of b is a place with b + 1 tokens. A start on its machine takes one, and the start on the next
  machine returns it.

The net is given by rule and not stored, so that the daemon pays for one step and never for a whole shift.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from supervisor.model.line import Line
from supervisor.model.schedule import Schedule
from supervisor.model.ticks import Ticks
from supervisor.net.petri import Net, Place, Transition


class Step(NamedTuple):
    """A transition, for the part at `position` in the sequence."""

    kind: Literal["arrive", "start", "end"]
    position: int
    machine: int

    @property
    def id(self) -> str:
        return f"{self.kind}_{self.position + 1}_{self.machine + 1}"


class Spot(NamedTuple):
    """A place. θ and φ belong to the machine after them; transfer and buffer, to the one before."""

    kind: Literal["theta", "phi", "work", "transfer", "buffer", "made"]
    position: int
    machine: int

    @property
    def id(self) -> str:
        part = "" if self.kind == "buffer" else f"_{self.position + 1}"
        return f"{self.kind}{part}_{self.machine + 1}"


class Firings(Protocol):
    """For each machine, when its starts and its ends fired. This settles the marking."""

    @property
    def starts(self) -> Sequence[Sequence[Ticks]]: ...
    @property
    def ends(self) -> Sequence[Sequence[Ticks]]: ...


@dataclass(frozen=True)
class ControlledNet:
    line: Line
    timetable: Schedule

    def theta(self, position: int) -> Ticks:
        before = self.timetable.ends[position - 1][0] if position else 0
        return self.timetable.starts[position][0] - before

    def phi(self, position: int, machine: int) -> Ticks:
        """The wait between arriving at `machine`, which is not the first, and starting on it."""
        arrival = self.timetable.ends[position][machine - 1] + self.line.machines[machine - 1].transfer
        return self.timetable.starts[position][machine] - arrival

    def due(self, position: int, machine: int) -> Ticks:
        """When the controller's delay before this start has passed. It counts from the planned time of
        its token, so that a wait absorbs a small slip and does not pass it on."""
        return self.timetable.starts[position][machine]

    def inputs(self, step: Step) -> tuple[Spot, ...]:
        kind, k, j = step
        if kind == "arrive":
            return (Spot("transfer", k, j - 1),)
        if kind == "end":
            return (Spot("work", k, j),)
        return (Spot("phi" if j else "theta", k, j), *self._buffer(j))

    def outputs(self, step: Step) -> tuple[Spot, ...]:
        kind, k, j = step
        if kind == "arrive":
            return (Spot("phi", k, j),)
        if kind == "start":
            return (Spot("work", k, j), *self._buffer(j - 1))
        onward = Spot("transfer" if j + 1 < len(self.line.machines) else "made", k, j)
        return (
            (onward, Spot("theta", k + 1, 0)) if j == 0 and k + 1 < len(self.timetable.parts) else (onward,)
        )

    def tokens(self, spot: Spot, fired: Firings, now: Ticks) -> int:
        """The marking of one place. An arrival needs no command, so it fires as soon as it can."""
        kind, k, j = spot
        started, ended = len(fired.starts[j]), len(fired.ends[j])
        if kind == "buffer":
            return self._initial(spot) - started + len(fired.starts[j + 1])
        if kind == "theta":
            return int(ended >= k >= started)
        if kind == "work":
            return int(ended <= k < started)
        if kind == "made":
            return int(k < ended)
        if kind == "transfer":
            return int(k < ended and now < self.arrival(k, j + 1, fired))
        return int(started <= k < len(fired.ends[j - 1]) and now >= self.arrival(k, j, fired))

    def arrival(self, position: int, machine: int, fired: Firings) -> Ticks:
        """When a part that has left the machine before reaches this one."""
        return fired.ends[machine - 1][position] + self.line.machines[machine - 1].transfer

    def unfold(self) -> Net:
        """The same net with every place and transition written out."""
        steps = list(self._steps())
        spots = dict.fromkeys(spot for step in steps for spot in (*self.inputs(step), *self.outputs(step)))
        return Net(
            tuple(Place(s.id, self._label(s), self._delay(s), self._initial(s)) for s in spots),
            tuple(
                Transition(
                    step.id,
                    self._label(step),
                    tuple(spot.id for spot in self.inputs(step)),
                    tuple(spot.id for spot in self.outputs(step)),
                )
                for step in steps
            ),
        )

    def _steps(self) -> Iterator[Step]:
        for k in range(len(self.timetable.parts)):
            for j in range(len(self.line.machines)):
                if j:
                    yield Step("arrive", k, j)
                yield Step("start", k, j)
                yield Step("end", k, j)

    def _buffer(self, j: int) -> tuple[Spot, ...]:
        limited = 0 <= j < len(self.line.machines) - 1 and self.line.machines[j].buffer is not None
        return (Spot("buffer", 0, j),) if limited else ()

    def _initial(self, spot: Spot) -> int:
        if spot.kind == "buffer":
            return (self.line.machines[spot.machine].buffer or 0) + 1
        return int(spot == ("theta", 0, 0))

    def _delay(self, spot: Spot) -> Ticks:
        kind, k, j = spot
        if kind == "theta":
            return self.theta(k)
        if kind == "phi":
            return self.phi(k, j)
        if kind == "work":
            return self.timetable.ends[k][j] - self.timetable.starts[k][j]
        return self.line.machines[j].transfer if kind == "transfer" else 0

    def _label(self, node: Spot | Step) -> str:
        part, machine = self.timetable.parts[node.position].id, self.line.machines[node.machine].name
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
}
