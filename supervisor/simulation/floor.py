"""The shop floor: a line's PLCs, and the physics that the supervisor cannot see."""

from collections.abc import Callable, Sequence

from supervisor.model.line import Line
from supervisor.model.links import Link, ManualLink, TagMap
from supervisor.model.routes import Route
from supervisor.model.ticks import Ticks
from supervisor.simulation.bit_plc import BitPlc
from supervisor.simulation.inspector import Inspector
from supervisor.simulation.operation import Operation
from supervisor.simulation.plc import Plc

__all__ = ["Floor", "Operation"]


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
        declares done, and one of `expect` for each part that enters at a later step. Then nothing else
        excuses a skipped, aborted or repeated operation.
        """
        self.line = line
        self.operations: list[Operation] = []
        """In the order of their starts. The floor only appends here, and to `violations`."""
        self.violations: list[str] = []
        self.on_end: Callable[[Operation], None] | None = None
        self._speed = speed
        links = links or [None] * len(line.machines)
        unseen = [not informed and not _names_its_parts(link) for link in links]
        self._inspector = Inspector(line, speed, informed=informed, unseen=unseen)
        self._tooled_for: dict[int, str] = {}
        self.plcs = [
            BitPlc(_Machine(self, position), link.wiring, counter=counter)
            if isinstance(link, TagMap) and link.wiring
            else Plc(_Machine(self, position), counter=counter)
            for position, link in enumerate(links)
        ]

    def update(self, line: Line) -> None:
        """New products and times for the same machines. Parts of a dropped product may still be under way."""
        self.line = line
        self._inspector.update(line)

    def scan(self, now: Ticks) -> None:
        for plc in self.plcs:
            plc.scan(now)

    def expect(self, job: int, product: str, skipped: int = 0) -> None:
        """The part enters now, with its product's present route and this many steps of it done."""
        self._inspector.expect(job, product, skipped)

    def take_off(self, job: int) -> None:
        """The part is scrapped: to start it again is a violation."""
        self._inspector.take_off(job)

    def mark_done(self, machine: int, job: int) -> None:
        """An operator has finished the step that was cut short, or else has done the part's next one."""
        self._inspector.mark_done(machine, job)

    def product_of(self, job: int) -> str:
        """What the part's recipe meant when it began."""
        course = self._inspector.course_of(job)
        return course.product if course else ""

    def route_of(self, job: int) -> Route:
        course = self._inspector.course_of(job)
        return course.route if course else ()

    def begin(self, operation: Operation) -> Ticks:
        """Gives its length. A machine that is not told both job and recipe cannot be judged."""
        self.operations.append(operation)
        machine, courses = operation.machine, self._inspector.courses
        if not (operation.job and operation.recipe):
            return round(courses.mean_time(machine, operation.recipe) / self._speed)
        name = self.line.machines[machine].name
        self.violations += (
            f"{name}: job {operation.job} {fault}" for fault in self._inspector.start(operation)
        )
        product = courses.spelling(self.product_of(operation.job))
        if not product:
            return 0
        before = courses.spelling(self._tooled_for.get(machine, ""))
        self._tooled_for[machine] = product
        known = before if before in self.line.product_named else None
        return round((operation.time + self.line.changeover(machine, known, product)) / self._speed)

    def forget(self, machine: int) -> None:
        self._inspector.forget(machine)


def _names_its_parts(link: Link | None) -> bool:
    return link is None or (not isinstance(link, ManualLink) and "job" in link.tags and "recipe" in link.tags)


class _Machine:
    """The mechanism behind one PLC."""

    def __init__(self, floor: Floor, position: int) -> None:
        self._floor, self._position = floor, position
        self._operation = Operation(0, 0, position, 0)

    def start(self, job: int, recipe: int, now: Ticks) -> Ticks:
        self._operation = Operation(job, recipe, self._position, now)
        return self._floor.begin(self._operation)

    def reject(self) -> None:
        self._operation.rejected = True

    def stop(self, now: Ticks, *, aborted: bool) -> None:
        self._operation.end, self._operation.aborted = now, aborted
        if self._floor.on_end is not None:
            self._floor.on_end(self._operation)

    def forget(self) -> None:
        self._operation.forgotten = True
        self._floor.forget(self._position)
