"""The shop floor: a line's PLCs, and the physics that the supervisor cannot see."""

from collections.abc import Callable, Hashable, Sequence

from supervisor.model.shop.line import Line
from supervisor.model.shop.routes import Route
from supervisor.model.ticks import Ticks
from supervisor.model.wiring.links import Link, ManualLink, TagMap
from supervisor.simulation.plcs.bit_plc import BitPlc
from supervisor.simulation.plcs.carrier_plc import CarrierPlc
from supervisor.simulation.plcs.plc import Mechanism, Plc
from supervisor.simulation.plcs.quantity_plc import QuantityPlc
from supervisor.simulation.plcs.watched_plc import WatchedPlc
from supervisor.simulation.shop.carriers import SimulatedCarriers
from supervisor.simulation.shop.inspector import Inspector
from supervisor.simulation.shop.operation import SimulatedMove, SimulatedOperation
from supervisor.simulation.shop.tools import SimulatedTools
from supervisor.simulation.shop.whereabouts import NextGuess, PartTracker, Spot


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

        `informed` promises an empty line at the start, a call of `mark_done` for each step that an operator
        declares done, one of `expect` for each part that enters at a later step, and one of `set_up` for each
        set-up by people. With carriers it promises a call of `put` or `take_off` for each part that people
        handle, and that forklifts move through `drive`. Then nothing else excuses a fault.
        """
        self.line = line
        self.operations: list[SimulatedOperation] = []
        """In the order of their starts. The floor only appends here, and to `violations`."""
        self.moves: list[SimulatedMove] = []
        """With the empty runs."""
        self.violations: list[str] = []
        self.on_end: Callable[[SimulatedOperation | SimulatedMove], None] | None = None
        self.was_set_up_unseen: Callable[[int], bool] = lambda machine: not informed
        """Asked when a machine is started without a set-up that people owe it. True excuses that."""
        self._speed, self._tools = speed, SimulatedTools(line)
        links = links or [None] * len(line.machines)
        unseen = [not informed and not _names_its_parts(link) for link in links]
        maps = [link if isinstance(link, TagMap) else TagMap() for link in links]
        wirings = [link.wiring for link in maps]
        self._inspector = Inspector(line, speed, informed=informed, unseen=unseen, wirings=wirings)
        self._parts = PartTracker(line, informed=informed, unseen=self._inspector.unseen)
        self._carriers = SimulatedCarriers(line, self._inspector, self._parts, informed=informed)
        self._grippers = {k: _Gripper(self, k) for k, machine in enumerate(line.machines) if machine.carrier}
        self._orders: dict[int, Hashable] = {}
        self._last_step: dict[int, Hashable] = {}
        self._tooled_for: dict[int, str] = {}
        self._surely_tooled = set(range(len(line.machines)) if informed else ())
        self.plcs = [
            CarrierPlc(self._grippers[k], counter=counter)
            if k in self._grippers
            else _plc(_Machine(self, k), link, counter)
            for k, link in enumerate(maps)
        ]

    def update(self, line: Line) -> None:
        """New products and times for the same machines. Parts of a dropped product may still be under way."""
        self.line = line
        self._inspector.update(line)
        self._tools.update(line)
        self._parts.update(line)
        self._carriers.update(line)

    def scan(self, now: Ticks) -> None:
        for plc in self.plcs:
            plc.scan(now)

    def expect(
        self, job: int, product: str, skipped: int = 0, pieces: int | None = None, order: Hashable = None
    ) -> None:
        """The part enters now, with its product's present route and this many steps of it done."""
        self._inspector.expect(job, product, skipped, pieces)
        if self._grippers:
            course, step = self._inspector.begun(job)[0]
            self._parts.expect(job, NextGuess(course, step + 1))
        if order is not None:
            self._orders[job] = order

    def resize(self, job: int, pieces: int | None) -> None:
        """The lot has so many pieces at its present step, good or bad. None is any number."""
        self._inspector.resize(job, pieces)

    def recount(self, job: int, good: int, rest: int) -> None:
        """An operator has counted the lot's good pieces at its present step, and has so many more made."""
        self._inspector.recount(job, good, rest)

    def take_off(self, job: int) -> None:
        """The part is scrapped: to start it again is a violation."""
        self._inspector.take_off(job)
        self._parts.put(job, None)

    def put(self, job: int, place: int | None, bay: int = 0) -> None:
        """A person lays the part in this machine or store. None lifts it out."""
        self._inspector.put(job)
        self._parts.put(job, None if place is None else Spot(place, bay))

    def excuse_with(self, was_handled_unseen: Callable[[int], bool]) -> None:
        """It is asked about a job that is not where it was last seen, or is in another's way."""
        self._parts.was_handled_unseen = was_handled_unseen

    def spot_of(self, job: int) -> Spot | None:
        """Where the part was last seen. During a move that is its source."""
        return self._parts.spot_of(job)

    def spot_at(self, position: int) -> Spot | None:
        """What the carriers' PLCs mean by this."""
        served = (place for one in self.line.machines if one.carrier for place in one.carrier.serves)
        return self._parts.spot_at(position, served)

    def drive(self, carrier: int, job: int, recipe: int, source: int, target: int, now: Ticks) -> Ticks:
        """A person sets out with a forklift, as its screen says. Gives the time until `set_down` is due."""
        self._grippers[carrier].aim(source, target)
        return self._grippers[carrier].start(job, recipe, now)

    def set_down(self, carrier: int, now: Ticks) -> None:
        self._grippers[carrier].stop(now, aborted=False)

    def mark_done(self, machine: int, job: int) -> None:
        """An operator has finished the step that was cut short, or else has done the part's next one."""
        self._inspector.mark_done(machine, job)
        if self._grippers:
            self._parts.mark_done(job, machine)

    def set_up(self, machine: int, product: str) -> None:
        """People have set the machine up."""
        self._tooled_for[machine] = product
        self._surely_tooled.add(machine)

    def note_setter(self, machine: int, start: Ticks, end: Ticks) -> None:
        """One of its `setup_by` has been at the machine for this time."""
        self.violations += self._tools.set_up(machine, start, end)

    def product_of(self, job: int) -> str:
        """What the part's recipe meant when it began."""
        course = self._inspector.course_of(job)
        return course.product if course else ""

    def route_of(self, job: int) -> Route:
        course = self._inspector.course_of(job)
        return course.route if course else ()

    def begin(self, operation: SimulatedOperation) -> Ticks:
        """Gives its length. A machine that is not told both job and recipe cannot be judged."""
        self.operations.append(operation)
        machine, courses = operation.machine, self._inspector.courses
        if not (operation.job and operation.recipe):
            ways = courses.ways(machine, operation.recipe)
            operation.per_cycle = max((way.per_cycle for way in ways), default=1)
            operation.pieces = min(operation.pieces or operation.per_cycle, operation.per_cycle)
            self.violations += self._tools.start(operation)
            return round(sum(way.time for way in ways) / max(len(ways), 1) / self._speed)
        name = self.line.machines[machine].name
        faults = self._inspector.start(operation)
        if self._grippers:
            begun = [NextGuess(course, max(step, 0)) for course, step in self._inspector.begun(operation.job)]
            faults += filter(None, [self._parts.start(operation.job, machine, begun)])
        self.violations += (f"{name}: job {operation.job} {fault}" for fault in faults)
        self.violations += self._tools.start(operation)
        product = courses.spelling(self.product_of(operation.job))
        operation.pieces = operation.pieces if operation.step is not None else 1
        if not product:
            return 0
        if self.line.machines[machine].setup_by:
            self._require_set_up(operation, product)
            return round(operation.time / self._speed)
        lead = 0 if operation.goes_on else self._lead(operation, product)
        return round((operation.time + lead) / self._speed)

    def _require_set_up(self, operation: SimulatedOperation, product: str) -> None:
        """Judges only a change of product: the floor cannot tell one order's parts from another's."""
        machine, is_sure = operation.machine, self._inspector.is_sure_of_product(operation.job)
        before = self._tooling(machine) if is_sure and machine in self._surely_tooled else None
        self.set_up(machine, product)
        if not is_sure:
            self._surely_tooled.remove(machine)
        if before in (None, product):
            return
        is_owed = operation.setup or self.line.changeover(machine, before, product)
        if is_owed and not self.was_set_up_unseen(machine):
            self.violations.append(
                f"{self.line.machines[machine].name}: job {operation.job} was started for {product}, but the "
                f"machine was set up for {before}"
            )

    def _tooling(self, machine: int) -> str | None:
        product = self._tooled_for.get(machine) or self.line.machines[machine].set_up_for or ""
        product = self._inspector.courses.spelling(product)
        return product if product in self.line.product_named else None

    def _lead(self, operation: SimulatedOperation, product: str) -> Ticks:
        """Changeover and set-up. Unless it is told, the floor takes a product's parts for one order's."""
        machine = operation.machine
        known, self._tooled_for[machine] = self._tooling(machine), product
        step = product, self._orders.get(operation.job), operation.step
        is_set_up, self._last_step[machine] = self._last_step.get(machine) == step, step
        return self.line.changeover(machine, known, product) + (0 if is_set_up else operation.setup)

    def end(self, operation: SimulatedOperation) -> None:
        self._inspector.stop(operation)
        self._tools.stop(operation)
        if self._grippers and operation.job and operation.recipe:
            is_lost = self._inspector.is_lost(operation.job)
            self._parts.stop(operation.job, is_cut_short=operation.aborted, is_lost=is_lost)
        if self.on_end is not None:
            self.on_end(operation)

    def begin_move(self, move: SimulatedMove) -> Ticks:
        """Gives its length."""
        self.moves.append(move)
        length, faults = self._carriers.begin(move)
        name = self.line.machines[move.carrier].name
        self.violations += (f"{name}: job {move.job} {fault}" for fault in faults)
        return round(length / self._speed)

    def end_move(self, move: SimulatedMove) -> None:
        self._carriers.end(move)
        if self.on_end is not None:
            self.on_end(move)

    def forget(self, machine: int) -> None:
        self._parts.forget(machine)
        if machine in self._grippers:
            self._carriers.forget(machine)
        else:
            self._inspector.forget(machine)


def _plc(mechanism: Mechanism, link: TagMap, counter: int) -> Plc:
    if link.wiring:
        return (WatchedPlc if link.wiring.is_watched else BitPlc)(mechanism, link.wiring, counter=counter)
    return (QuantityPlc if "quantity" in link.tags else Plc)(mechanism, counter=counter)


def _names_its_parts(link: Link | None) -> bool:
    if isinstance(link, TagMap):
        return "job" in link.tags and "recipe" in link.tags
    return not isinstance(link, ManualLink)


class _Machine:
    """The mechanism behind one PLC."""

    def __init__(self, floor: Floor, position: int) -> None:
        self._floor, self._position = floor, position
        self._operation = SimulatedOperation(0, 0, position, 0)

    def start(self, job: int, recipe: int, now: Ticks, most: int | None = None) -> Ticks:
        self._operation = SimulatedOperation(job, recipe, self._position, now, pieces=most or 0)
        self._operation.unasked = self._floor.plcs[self._position].starts_unasked
        return self._floor.begin(self._operation)

    def pieces(self) -> int:
        return self._operation.pieces

    def reject(self) -> None:
        self._operation.rejected = True

    def stop(self, now: Ticks, *, aborted: bool) -> None:
        self._operation.end, self._operation.aborted = now, aborted
        self._floor.end(self._operation)

    def forget(self) -> None:
        self._operation.forgotten = True
        self._floor.forget(self._position)


class _Gripper:
    """The mechanism behind a carrier's PLC."""

    def __init__(self, floor: Floor, position: int) -> None:
        self._floor, self._position = floor, position
        self._move = SimulatedMove(0, 0, position, 0, 0, 0)
        self._aim = (0, 0)

    def aim(self, source: int, target: int) -> None:
        self._aim = (source, target)

    def start(self, job: int, recipe: int, now: Ticks, most: int | None = None) -> Ticks:
        self._move = SimulatedMove(job, recipe, self._position, *self._aim, now)
        return self._floor.begin_move(self._move)

    def pieces(self) -> int:
        return 0

    def reject(self) -> None:
        """A move makes no scrap."""

    def stop(self, now: Ticks, *, aborted: bool) -> None:
        self._move.end, self._move.aborted = now, aborted
        self._floor.end_move(self._move)

    def forget(self) -> None:
        self._floor.forget(self._position)
