"""The net as one table: what each event of a step takes, and what it gives.

| event | takes | gives |
| --- | --- | --- |
| stow | a place in its stage's buffer | the machine that the finished part lay on |
| start | the machine, unless the part lies on it | the machine or the place that the part lay in |
| end | | the machine, if the step was the part's last |

An event takes before it gives. So a part's own place is no room for the one that it would push off, and two
parts never change places.
"""

from typing import NamedTuple

from supervisor.model.line import Line


class Resource(NamedTuple):
    name: str
    capacity: int | None
    """None is unlimited."""


class Arcs(NamedTuple):
    """Resources go by their positions in `Table.resources`."""

    takes: tuple[int, ...]
    gives: tuple[int, ...]


class Table:
    def __init__(self, line: Line) -> None:
        self.resources = (
            *(Resource(machine.name, 1) for machine in line.machines),
            *(Resource(f"the buffer after {stage.name}", stage.buffer) for stage in line.stages),
        )
        """The machines, each at its own position, and then each stage's buffer."""
        self.buffer_of = tuple(len(line.machines) + stage for stage in line.stage_of)
        """By machine."""

    def stow(self, machine: int) -> Arcs:
        return Arcs((self.buffer_of[machine],), (machine,))

    def start(self, machine: int, lies_in: int | None) -> Arcs:
        """`lies_in` is the machine or the buffer that holds the part. None before its first step."""
        if lies_in == machine:
            return Arcs((), ())
        return Arcs((machine,), () if lies_in is None else (lies_in,))

    def end(self, machine: int, *, is_last: bool) -> Arcs:
        return Arcs((), (machine,) if is_last else ())
