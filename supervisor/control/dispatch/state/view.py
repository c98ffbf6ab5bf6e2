"""What the guards look at, and how they say no."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from supervisor.control.dispatch.state import runs
from supervisor.control.dispatch.state.machine import LiveMachine
from supervisor.control.dispatch.state.parts import Parts
from supervisor.control.dispatch.state.queues import Claim, Queues
from supervisor.control.maintenance.keeper import MaintenanceKeeper
from supervisor.control.measuring.stopwatch import Stopwatch
from supervisor.control.plan import Pacing
from supervisor.control.records import Cause, Steering
from supervisor.control.site import Site
from supervisor.model.plans.problem import Dates
from supervisor.model.plans.work import Work
from supervisor.model.shop.orders import OrderKey, Part
from supervisor.model.shop.routes import Visit
from supervisor.model.ticks import Instant


class Wait(NamedTuple):
    cause: Cause
    reason: str
    until: Instant | None = None
    """When time alone will end it."""
    resource: str | None = None
    """With the cause "resource": its name."""


@dataclass
class LineView:
    """All that the guards look at."""

    site: Site
    parts: Parts
    machines: list[LiveMachine]
    maintenance: MaintenanceKeeper
    stopwatch: Stopwatch
    dates: dict[OrderKey, Dates]
    """On the wall clock."""
    steering: dict[str, Steering]
    pacing: Pacing
    queues: Queues

    def next_work(self, machine: int) -> Work | None:
        """The operation that the machine has, or else the one that it starts next. For a carrier, the one
        that its move comes before."""
        if self.machines[machine].is_carrier:
            return self._fetched_for(machine)
        if work := self.claimed_work(machine):
            return work
        visit = self.queues.head(machine)
        part = visit and self.parts.part(visit.part)
        return self.parts.work(part, visit.step) if visit and part else None

    def _fetched_for(self, carrier: int) -> Work | None:
        live = self.machines[carrier]
        if live.intent and live.trip and (part := self.parts.part(live.intent.job.number)):
            return self.parts.work(part, live.trip.step)
        turn = self.turn(carrier, ())
        part = turn and self.parts.part(turn.visit.part)
        return self.parts.work(part, turn.visit.step) if turn and part else None

    def ready_at(self, work: Work, onward: int) -> Instant:
        """When a part that has finished the step before can start this one there, or be moved there."""
        row = self.parts.on_line[work.part.number]
        if row.last_move:
            return row.last_move.end
        before = self.parts.work(work.part, work.nth - 1).step
        return row.ends[-1] + self.site.line.transfer(before, row.machines[-1], onward)

    def next_part(self, machine: int) -> Part | None:
        work = self.next_work(machine)
        return work and work.part

    def claimed_work(self, machine: int) -> Work | None:
        """What the machine has, or may have been asked for, unless that part was scrapped."""
        part = self.parts.part(self.machines[machine].claimed or 0)
        return part and self.parts.work(part)

    def present_work(self, part: Part) -> Work:
        """The step that a machine or a carrier has it for, or else the last that it took."""
        is_claimed = any(part.number in (machine.claimed, machine.carried) for machine in self.machines)
        return self.parts.work(
            part, None if is_claimed else max(0, (self.parts.reached(part.number) or 0) - 1)
        )

    def has_started(self, work: Work) -> bool:
        return (self.parts.reached(work.part.number) or 0) > work.nth

    def asked(self) -> list[tuple[int, int]]:
        """Each part that a machine has, or may have been asked for, with that machine."""
        return [(live.claimed, k) for k, live in enumerate(self.machines) if live.claimed is not None]

    def has_room(self, machine: int, number: int) -> bool:
        return self.parts.marking.why_not(number, machine, self.asked()) is None

    def turn(self, pool: int, excused: Collection[Visit]) -> Claim | None:
        return self.queues.turn(pool, excused, self.is_set_up_for)

    def is_set_up_for(self, machine: int, visit: Visit) -> bool:
        """A set-up that is under way counts too."""
        work = self.next_work(machine)
        if work is None or work.visit != visit:
            return False
        return not runs.rest_of(self.site.line, self.parts, self.machines[machine], machine, work).by_people

    def bypasses(self, machine: int, work: Work) -> bool:
        return self.site.line.machines[machine].bypass and work.step.time_on(machine) == 0

    def recipe(self, work: Work) -> int:
        row = self.parts.on_line.get(work.part.number)
        began_with = row.recipe if row else None
        return work.step.recipe or began_with or self.site.line.product_named[work.part.product].recipe
