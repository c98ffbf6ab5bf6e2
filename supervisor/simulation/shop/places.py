"""Who holds which place on the floor.

Starts are numbered, so that those of one instant have an order too. A start pushes the last part off before
its own part gives anything up. So two parts that change places are both in a buffer for a moment.
"""

from collections import defaultdict, deque
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from supervisor.model.limits import MAX_PARTS
from supervisor.model.shop.line import Line


class _Push(NamedTuple):
    """A start that has pushed a part off its machine."""

    turn: int
    job: int
    machine: int
    places: int
    """Those of the buffer, at that time."""


class _Stay(NamedTuple):
    """In a buffer, from a push until the part's own next start."""

    job: int
    push: _Push
    until: int


@dataclass(slots=True)
class Holder:
    job: int
    machine: int | None = None
    """Where it was last seen."""
    push: _Push | None = None
    """None while it lies there, and in a buffer without a limit."""


class SimulatedPlaces:
    def __init__(self) -> None:
        self.turn = 0
        """The number of the last start."""
        self._on: dict[int, Holder] = {}
        self._stays: defaultdict[int, deque[_Stay]] = defaultdict(lambda: deque(maxlen=MAX_PARTS))
        """By stage, in the order of their ends."""

    def start(self, line: Line, part: Holder, machine: int, *, came_straight: bool) -> str | None:
        """Says what was wrong, if the part has waited where there was no room.

        Only a part that `came_straight` from its last step is known to have waited until now. Another may
        have been scrapped, or have left for a step that the floor does not see.
        """
        self.turn += 1
        lying, places = self._on.get(machine), line.stages[line.stage_of[machine]].buffer
        if lying is not None and lying is not part and places is not None:
            lying.push = _Push(self.turn, part.job, machine, places)
        push = part.push
        self.lay(part, machine)
        return self._note(line, _Stay(part.job, push, self.turn)) if push and came_straight else None

    def lay(self, part: Holder, machine: int) -> None:
        """Without a start, nobody knows where the part that lay there has gone."""
        if part.machine is not None and self._on.get(part.machine) is part:
            del self._on[part.machine]
        self._on[machine], part.machine, part.push = part, machine, None

    def _note(self, line: Line, stay: _Stay) -> str | None:
        stage = line.stage_of[stay.push.machine]
        others = list(takewhile(lambda other: other.until >= stay.push.turn, reversed(self._stays[stage])))
        self._stays[stage].append(stay)
        comings = [(other.push.turn, False, other) for other in (*others, stay)]
        goings = [(other.until, True, other) for other in others]
        inside: list[_Stay] = []
        for turn, goes, other in sorted(comings + goings):
            if goes:
                inside.remove(other)
                continue
            inside.append(other)
            if turn >= stay.push.turn and len(inside) > other.push.places:
                return _overflow(line, other.push, [beside.job for beside in inside if beside is not stay])
        return None


def _overflow(line: Line, push: _Push, beside: list[int]) -> str:
    buffer = f"the buffer of {push.places} after {line.stages[line.stage_of[push.machine]].name}"
    company = f", beside job {beside[-1]}" if beside else ""
    start = f"job {push.job} was started on {line.machines[push.machine].name} without room"
    return f"overflowed {buffer}: it waited there{company}; {start}"
