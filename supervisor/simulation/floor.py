"""The shop floor: a line's PLCs, and the physics that the supervisor cannot see.

Operators scrap parts and settle doubts out of the floor's sight, and it may be switched on in the middle of a
shift. So it reports only what is certain, which for order and buffers is known when the part turns up at the
next machine.
"""

from collections import OrderedDict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, takewhile

from supervisor.model.limits import MAX_PARTS
from supervisor.model.line import Line, Product
from supervisor.model.links import Link, ManualLink, TagMap
from supervisor.model.names import fold
from supervisor.model.ticks import SECOND, Ticks
from supervisor.simulation.bit_plc import BitPlc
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
    rejected: bool = False


@dataclass(slots=True)
class _Visit:
    """One part at one stage, over all attempts."""

    turn: int
    last: Operation
    forgotten: bool = False
    pushed_off_at: Ticks | None = None
    """When its machine started another part."""


@dataclass(slots=True)
class _Part:
    job: int
    recipe: int
    product: Product | None = None
    """What its recipe meant when it began."""
    visits: dict[int, _Visit] = field(default_factory=dict)
    """By stage, as is the next."""
    declared_done: set[int] = field(default_factory=set)
    taken_off: bool = False


@dataclass(slots=True)
class _Stage:
    last_served: _Part | None = None
    fed_by: set[int] = field(default_factory=set)
    """Stages from which a part has come here. Parts on the line at the start came before those."""
    stays: deque[tuple[Ticks, Ticks, int]] = field(default_factory=lambda: deque(maxlen=MAX_PARTS))
    """From when to when each job was in the buffer after it."""
    has_forgotten: bool = False


class Floor:
    def __init__(
        self,
        line: Line,
        *,
        speed: float = 1.0,
        counter: int = 0,
        informed: bool = False,
        links: Sequence[Link | None] = (),
    ) -> None:
        """`counter` is where `accepted` and `done` start. `links` say which handshake each machine has.

        `informed` promises an empty line at the start, and a call of `mark_done` for each part that an
        operator declares done. Then nothing else excuses a skipped, aborted or repeated operation.
        """
        self.operations: list[Operation] = []
        """In the order of their starts. The floor only appends here, and to `violations`."""
        self.violations: list[str] = []
        self.on_end: Callable[[Operation], None] | None = None
        self._speed, self._informed = speed, informed
        links = links or [None] * len(line.machines)
        self._unseen = [not informed and not _names_its_parts(link) for link in links]
        self._products: dict[int, Product] = {}
        self._parts: OrderedDict[int, _Part] = OrderedDict()
        self._turns = 0
        self._stages = [_Stage() for _ in line.stages]
        self._machines = [_Machine(self, k, self._stages[stage]) for k, stage in enumerate(line.stage_of)]
        self.plcs = [
            BitPlc(machine, link.wiring, counter=counter)
            if isinstance(link, TagMap) and link.wiring
            else Plc(machine, counter=counter)
            for machine, link in zip(self._machines, links, strict=True)
        ]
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
        self._part(job, 0).declared_done.add(self.line.stage_of[machine])

    def product_of(self, job: int) -> str:
        """What the part's recipe meant when it began."""
        product = self._part(job, 0).product
        return product.name if product else ""

    def _part(self, job: int, recipe: int) -> _Part:
        part = self._parts.get(job)
        if part is None:
            part = self._parts[job] = _Part(job, recipe)
            if len(self._parts) > 2 * MAX_PARTS:
                self._parts.popitem(last=False)
        part.recipe = part.recipe or recipe
        return part

    def begin(self, machine: "_Machine", operation: Operation) -> Ticks:
        if not (operation.job and operation.recipe):
            return self._begin_unnamed(operation)
        part, index = self._part(operation.job, operation.recipe), self.line.stage_of[operation.machine]
        product = part.product = part.product or self._products.get(operation.recipe)
        product = product and self.line.product_folded.get(fold(product.name), product)
        self.operations.append(operation)
        faults = [self._misfit(part, product, operation), self._repeated(part, index)]
        if (visit := part.visits.get(index)) is None:
            faults += [
                self._early(part, product, operation) if product else None,
                self._overtaken(part, index),
                self._overflowed(part, index - 1, operation.start),
            ]
            self._turns += 1
            visit = part.visits[index] = _Visit(self._turns, operation)
            machine.stage.last_served = part
            machine.stage.fed_by.update(part.visits)
        if machine.visit is not None and machine.visit is not visit:
            machine.visit.pushed_off_at = operation.start
        visit.last, visit.forgotten = operation, False
        machine.visit = visit
        name = self.line.machines[operation.machine].name
        self.violations += (f"{name}: job {part.job} {fault}" for fault in faults if fault)
        if product is None:
            return 0
        before, machine.tooled_for = machine.tooled_for, product.name
        known = self.line.product_folded.get(fold(before or ""))
        changeover = self.line.changeover(operation.machine, known.name if known else None, product.name)
        return round(((product.times[operation.machine] or 0) + changeover) / self._speed)

    def _begin_unnamed(self, operation: Operation) -> Ticks:
        """A machine that is not told both job and recipe cannot be judged. Without the recipe it takes its
        mean time."""
        self.operations.append(operation)
        product = self._products.get(operation.recipe)
        times = [
            time
            for p in ([product] if product else self.line.products)
            if (time := p.times[operation.machine])
        ]
        return round(sum(times) / max(len(times), 1) / self._speed)

    def _misfit(self, part: _Part, product: Product | None, operation: Operation) -> str | None:
        if part.taken_off:
            return "was started after it was taken off the line"
        if any(
            visit.last.rejected and (self._informed or not visit.forgotten) for visit in part.visits.values()
        ):
            return "was started after it was rejected"
        if product is None:
            return f"was started with recipe {operation.recipe}, which no product has"
        if operation.recipe != part.recipe:
            return f"was started with recipe {operation.recipe}, but began with recipe {part.recipe}"
        if not product.times[operation.machine]:
            return "was started, but has no work on this machine"
        if later := [stage for stage in part.visits if stage > self.line.stage_of[operation.machine]]:
            return f"was started out of order: it has already been on {self.line.stages[later[0]].name}"
        return None

    def _repeated(self, part: _Part, stage: int) -> str | None:
        visit = part.visits.get(stage)
        made = visit and not visit.last.aborted and (self._informed or not visit.forgotten)
        return "was made twice" if made or stage in part.declared_done else None

    def _early(self, part: _Part, product: Product, operation: Operation) -> str | None:
        travel, here = 0, self.line.stage_of[operation.machine]
        for index in reversed(range(here)):
            stage, visit = self.line.stages[index], part.visits.get(index)
            travel += stage.transfer
            if index in part.declared_done:
                return None
            if visit is None:
                if any(product.times[machine] == 0 or self._unseen[machine] for machine in stage.machines):
                    continue
                inherited = not part.visits and index not in self._stages[here].fed_by
                excused = not self._informed and (inherited or self._stages[index].has_forgotten)
                return None if excused else f"was started before it had arrived: it skipped {stage.name}"
            if visit.last.end is None or (visit.last.aborted and self._informed):
                return f"was started before it had arrived: {stage.name} had not finished it"
            early = visit.last.end + int(travel / self._speed) - operation.start
            return f"was started {early / SECOND:g} s before it had arrived" if early > 0 else None
        return None

    def _overtaken(self, part: _Part, index: int) -> str | None:
        ahead = None if self.line.overtaking else self._stages[index].last_served
        for before, visit in part.visits.items() if ahead else ():
            if ahead and before in ahead.visits and ahead.visits[before].turn > visit.turn:
                return f"is out of order: it was ahead of job {ahead.job} on {self.line.stages[before].name}"
        return None

    def _overflowed(self, part: _Part, index: int, now: Ticks) -> str | None:
        """Only now is it certain that the part stayed in the buffer, and was not scrapped."""
        visit, places = part.visits.get(index), self.line.stages[index].buffer
        if visit is None or visit.pushed_off_at is None or visit.pushed_off_at >= now or places is None:
            return None
        stays, came = self._stages[index].stays, visit.pushed_off_at
        others = list(takewhile(lambda stay: stay[1] > came, reversed(stays)))
        stays.append((came, now, part.job))
        steps = sorted(step for start, end, _ in others for step in ((max(start, came), 1), (end, -1)))
        if max(accumulate(step for _, step in steps), default=0) < places:
            return None
        beside = f", beside job {others[0][2]}" if others else ""
        return (
            f"overflowed the buffer of {places} after {self.line.stages[index].name}: it waited there{beside}"
        )


def _names_its_parts(link: Link | None) -> bool:
    return link is None or (not isinstance(link, ManualLink) and "job" in link.tags and "recipe" in link.tags)


class _Machine:
    """The mechanism behind one PLC."""

    def __init__(self, floor: Floor, position: int, stage: _Stage) -> None:
        self._floor, self._position, self.stage = floor, position, stage
        self.visit: _Visit | None = None
        self.tooled_for: str | None = None
        self._operation = Operation(0, 0, position, 0)

    def start(self, job: int, recipe: int, now: Ticks) -> Ticks:
        self._operation = Operation(job, recipe, self._position, now)
        return self._floor.begin(self, self._operation)

    def reject(self) -> None:
        self._operation.rejected = True

    def stop(self, now: Ticks, *, aborted: bool) -> None:
        self._operation.end, self._operation.aborted = now, aborted
        if self._floor.on_end is not None:
            self._floor.on_end(self._operation)

    def forget(self) -> None:
        self.stage.has_forgotten = True
        if self.visit is not None:
            self.visit.forgotten = True
