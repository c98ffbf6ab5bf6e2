"""What the exported nets share: the table's resources as places, and the ids of a part's own nodes."""

from collections.abc import Sequence

from supervisor.model.plans.work import Work
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Part
from supervisor.net.exports.petri import Place
from supervisor.net.table import Table


class Shared:
    """On a flow line a single machine and its buffer are one pool, as in the paper: a start takes the place
    that the stow would take, and the machine counts as one more. Parallel machines cannot be pooled, since
    one would use the place on its partner; nor can a machine on which a part may stay for its next step."""

    def __init__(self, line: Line) -> None:
        self.line, self.table = line, Table(line)
        self.places: dict[int, Place] = {}
        """By resource. Room that is unlimited, and a buffer that has no places, are left out."""
        self._workers: dict[int, Place] = {}
        for machine, (name, capacity) in enumerate(self.table.resources[: len(line.machines)]):
            free = Place(f"machine_{machine + 1}", f"{name} is free", tokens=1)
            if machine not in self.table.served:
                self.places[machine] = free
                continue
            if capacity:
                self.places[machine] = Place(f"places_{machine + 1}", f"room at {name}", tokens=capacity)
            if not line.machines[machine].store:
                self._workers[machine] = free
        self._pools: dict[int, str] = {}
        for stage in line.stages:
            first = stage.machines[0]
            buffer, name = self.table.buffer_of[first], f"buffer_{first + 1}"
            tokens = self.table.resources[buffer].capacity
            if tokens is not None and len(stage.machines) == 1 and not line.is_cell:
                self._pools[first] = name
                tokens += self.places[first].tokens
            if tokens:
                self.places[buffer] = Place(name, f"room after {stage_name(line, first)}", tokens=tokens)
        for number, tool in enumerate(line.resources):
            place = Place(f"resource_{number + 1}", f"{tool.name} is free", tokens=tool.count)
            self.places[self.table.first_tool + number] = place

    @property
    def all(self) -> tuple[Place, ...]:
        return (*self.places.values(), *self._workers.values())

    def worker(self, machine: int) -> list[str]:
        """A machine that a carrier serves may hold several parts, and works on one: this is that place."""
        return [self._workers[machine].id] if machine in self._workers else []

    def pool(self, machine: int) -> list[str]:
        """The place that a start here takes ahead of its stow, if any."""
        return [self._pools[machine]] if machine in self._pools else []

    def has_room(self, machine: int) -> bool:
        """Whether a part that has started here is sure of a place in the buffer."""
        return machine in self._pools or self.table.resources[self.table.buffer_of[machine]].capacity is None


class NodeNames:
    """Part `k` at machine `j` has `kind_k_j`. A step that comes back to a stage adds its own number."""

    def __init__(self, line: Line, part: Part, k: int, machines: Sequence[Sequence[int]]) -> None:
        """`machines` holds those of each step that the part takes."""
        self._line, self._part, self._k = line, part, k
        self._first_visit: dict[int, int] = {}
        for nth, able in enumerate(machines):
            for machine in able:
                self._first_visit.setdefault(line.stage_of[machine], nth)

    def id(self, kind: str, nth: int, machine: int) -> str:
        name = f"{kind}_{self._k}_{machine + 1}"
        if self._first_visit[self._line.stage_of[machine]] == nth:
            return name
        return f"{name}_{self._part.skipped + nth + 1}"

    def move_id(self, kind: str, nth: int, target: int, *others: int) -> str:
        """Before this step: `kind_k_j_step` for the target `j`, and then the other numbers, each from 1."""
        numbers = (target, self._part.skipped + nth, *others)
        return "_".join((kind, str(self._k), *(str(number + 1) for number in numbers)))

    def aside(self, nth: int) -> str:
        """For the end of a label. On a flow line the machine says which step it is."""
        name = Work(self._part, nth, self._line.steps_of(self._part)[nth]).step_name
        return f" ({name})" if name else ""


def first_of_stage(line: Line, machine: int) -> int:
    """What belongs to a stage has this machine's number."""
    return line.stages[line.stage_of[machine]].machines[0]


def stage_name(line: Line, machine: int) -> str:
    stage = line.stages[line.stage_of[machine]]
    return stage.name if len(stage.machines) > 1 else line.machines[machine].name
