"""The shop floor: a line's PLCs, and the physics that the supervisor cannot see.

Operators scrap parts and settle doubts out of the floor's sight, and it may be switched on in the middle of a
shift. So it reports only what is certain, which for order and buffers is known when the part turns up at the
next machine.
"""

from collections import OrderedDict, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from supervisor.model.limits import MAX_PARTS
from supervisor.model.line import Line, Product
from supervisor.model.ticks import SECOND, Ticks
from supervisor.simulation.plc import Plc


@dataclass(slots=True)
class Operation:
    job: int
    recipe: int
    machine: int
    """Its position in the line."""
    start: Ticks
    end: Ticks | None = None
    aborted: bool = False


@dataclass(slots=True)
class _Visit:
    """One part on one machine, over all attempts."""

    turn: int
    first_start: Ticks
    last: Operation
    forgotten: bool = False


@dataclass(slots=True)
class _Part:
    job: int
    recipe: int
    visits: dict[int, _Visit] = field(default_factory=dict)
    declared_done: set[int] = field(default_factory=set)
    taken_off: bool = False


class Floor:
    def __init__(self, line: Line, *, speed: float = 1.0, counter: int = 0, informed: bool = False) -> None:
        """`counter` is where `accepted` and `done` start.

        `informed` promises an empty line at the start, and a call of `mark_done` for each part that an
        operator declares done. Then nothing else excuses a skipped, aborted or repeated operation.
        """
        self.operations: list[Operation] = []
        """In the order of their starts. The floor only appends here, and to `violations`."""
        self.violations: list[str] = []
        self.on_end: Callable[[Operation], None] | None = None
        self._speed, self._informed = speed, informed
        self._products: dict[int, Product] = {}
        self._parts: OrderedDict[int, _Part] = OrderedDict()
        self._turns = 0
        self._machines = [_Machine(self, position) for position in range(len(line.machines))]
        self.plcs = [Plc(machine, counter=counter) for machine in self._machines]
        self.update(line)

    def update(self, line: Line) -> None:
        """New products and times for the same machines. Parts of a dropped product may still be under way."""
        self.line = line
        self._products.update({product.recipe: product for product in line.products})

    def scan(self, now: Ticks) -> None:
        for plc in self.plcs:
            plc.scan(now)

    def take_off(self, job: int) -> None:
        """The part is scrapped: to start it again is a violation."""
        self._part(job, 0).taken_off = True

    def mark_done(self, machine: int, job: int) -> None:
        """An operator has finished this operation by hand."""
        self._part(job, 0).declared_done.add(machine)

    def _part(self, job: int, recipe: int) -> _Part:
        part = self._parts.get(job)
        if part is None:
            part = self._parts[job] = _Part(job, recipe)
            if len(self._parts) > 2 * MAX_PARTS:
                self._parts.popitem(last=False)
        part.recipe = part.recipe or recipe
        return part

    def begin(self, machine: "_Machine", operation: Operation) -> Ticks:
        j, part = operation.machine, self._part(operation.job, operation.recipe)
        product = self._products.get(operation.recipe)
        self.operations.append(operation)
        faults = [self._misfit(part, product, operation), self._repeated(part, j)]
        if (visit := part.visits.get(j)) is None:
            faults += [
                self._early(part, product, operation) if product else None,
                self._overtaken(part, machine),
                self._overflowed(part, machine),
            ]
            self._turns += 1
            visit = part.visits[j] = _Visit(self._turns, operation.start, operation)
            machine.served.append(part)
            machine.fed_by.update(part.visits)
        visit.last, visit.forgotten = operation, False
        machine.visit = visit
        self.violations += (f"{self._name(j)}: job {part.job} {fault}" for fault in faults if fault)
        if product is None:
            return 0
        before, machine.tooled_for = machine.tooled_for, product.name
        changeover = self.line.changeover(j, before or None, product.name)
        return round(((product.times[j] or 0) + changeover) / self._speed)

    def _name(self, machine: int) -> str:
        return self.line.machines[machine].name

    def _misfit(self, part: _Part, product: Product | None, operation: Operation) -> str | None:
        if part.taken_off:
            return "was started after it was taken off the line"
        if product is None:
            return f"was started with recipe {operation.recipe}, which no product has"
        if operation.recipe != part.recipe:
            return f"was started with recipe {operation.recipe}, but began with recipe {part.recipe}"
        if not product.times[operation.machine]:
            return "was started, but has no work on this machine"
        if later := [k for k in part.visits if k > operation.machine]:
            return f"was started out of order: it has already been on {self._name(later[0])}"
        return None

    def _repeated(self, part: _Part, j: int) -> str | None:
        visit = part.visits.get(j)
        made = visit and not visit.last.aborted and (self._informed or not visit.forgotten)
        return "was made twice" if made or j in part.declared_done else None

    def _early(self, part: _Part, product: Product, operation: Operation) -> str | None:
        travel = 0
        for i in reversed(range(operation.machine)):
            travel += self.line.machines[i].transfer
            if not product.times[i]:
                continue
            if i in part.declared_done:
                return None
            if (visit := part.visits.get(i)) is None:
                inherited = not part.visits and i not in self._machines[operation.machine].fed_by
                excused = not self._informed and (inherited or self._machines[i].has_forgotten)
                return None if excused else f"was started before it had arrived: it skipped {self._name(i)}"
            if visit.last.end is None or (visit.last.aborted and self._informed):
                return f"was started before it had arrived: {self._name(i)} had not finished it"
            early = visit.last.end + int(travel / self._speed) - operation.start
            return f"was started {early / SECOND:g} s before it had arrived" if early > 0 else None
        return None

    def _overtaken(self, part: _Part, machine: "_Machine") -> str | None:
        if machine.served:
            ahead = machine.served[-1]
            for i, visit in part.visits.items():
                if i in ahead.visits and ahead.visits[i].turn > visit.turn:
                    return f"is out of order: it was ahead of job {ahead.job} on {self._name(i)}"
        return None

    def _overflowed(self, part: _Part, machine: "_Machine") -> str | None:
        i = machine.position - 1
        places = self.line.machines[i].buffer
        if i not in part.visits or places is None or len(machine.served) <= places:
            return None
        blocker = machine.served[-places - 1]
        if part.visits[i].first_start >= blocker.visits[machine.position].first_start:
            return None
        return (
            f"overflowed the buffer of {places} after {self._name(i)}: it was started there "
            f"while job {blocker.job} still waited"
        )


class _Machine:
    """The mechanism behind one PLC."""

    def __init__(self, floor: Floor, position: int) -> None:
        self._floor = floor
        self.position = position
        self.served: deque[_Part] = deque(maxlen=MAX_PARTS)
        self.fed_by: set[int] = set()
        """Machines from which a part has come here. Parts on the line at the start came before those."""
        self.visit: _Visit | None = None
        self.tooled_for = ""
        self.has_forgotten = False

    def start(self, job: int, recipe: int, now: Ticks) -> Ticks:
        return self._floor.begin(self, Operation(job, recipe, self.position, now))

    def stop(self, now: Ticks, *, aborted: bool) -> None:
        assert self.visit is not None
        self.visit.last.end, self.visit.last.aborted = now, aborted
        if self._floor.on_end is not None:
            self._floor.on_end(self.visit.last)

    def forget(self) -> None:
        self.has_forgotten = True
        if self.visit is not None:
            self.visit.forgotten = True
