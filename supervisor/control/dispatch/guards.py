"""May a machine start its next part now? A guard that says no also says why. No guard changes anything."""

from dataclasses import dataclass
from typing import NamedTuple

from supervisor.control.dispatch.machine import LiveMachine
from supervisor.control.dispatch.parts import Parts
from supervisor.control.dispatch.queues import Queues
from supervisor.control.maintenance.keeper import MaintenanceKeeper
from supervisor.control.measuring.stopwatch import Stopwatch
from supervisor.control.protocols.interface import Condition, Job
from supervisor.control.records import Cause
from supervisor.control.replanning.plan import Pacing
from supervisor.control.site import Site
from supervisor.model.names import fold
from supervisor.model.orders import OrderKey, Part
from supervisor.model.problem import Dates
from supervisor.model.ticks import Instant, Ticks
from supervisor.net.controlled import PlaceKind


class Go(NamedTuple):
    part: Part
    job: Job
    length: Ticks
    """By the plant file, with changeover and overhead."""


class Wait(NamedTuple):
    cause: Cause
    reason: str
    until: Instant | None = None
    """When time alone will end it."""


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
    needs: list[tuple[PlaceKind, ...]]
    """For each machine, the input places of its starts."""
    pacing: Pacing
    queues: Queues

    def next_part(self, machine: int) -> Part | None:
        """The part that the machine has, or else the one that it starts next."""
        claimed = self.machines[machine].claimed
        if claimed is not None and (part := self.parts.part(claimed)):
            return part
        position = self.queues.head(machine)
        return None if position is None else self.parts.part(self.queues.number(position))

    def has_started(self, machine: int, part: Part) -> bool:
        return (self.parts.reached(part.number) or 0) > self.site.line.stage_of[machine]

    def bypasses(self, machine: int, part: Part) -> bool:
        line = self.site.line
        return line.machines[machine].bypass and line.product_named[part.product].times[machine] == 0


def verdict(view: LineView, machine: int, now: Instant) -> Go | Wait | None:
    """None when there is nothing to wait for: the machine is at work, or has no part left."""
    part, live, line = view.next_part(machine), view.machines[machine], view.site.line
    bypass = part is not None and live.intent is None and view.bypasses(machine, part)
    if not bypass and (wait := machine_guard(live, part)):
        return wait
    if part is None or (live.intent is not None and live.intent.started):
        return None
    product, again = line.product_named[part.product], view.has_started(machine, part)
    setups = (None if name is None else line.product_folded.get(fold(name)) for name in live.record.setups)
    length = max(line.length(machine, part.product, setup.name if setup else None) for setup in setups)
    recipe = (row.recipe if (row := view.parts.on_line.get(part.number)) else None) or product.recipe
    return (
        line_guard(view, machine, part, now)
        or (None if again else plan_guard(view, machine, part) or net_guard(view, machine, part, now))
        or (None if bypass else window_guard(view, machine, part, length, now))
        or (None if again else delay_guard(view, machine, part, now))
        or Go(part, Job(part.number, recipe), length)
    )


def machine_guard(machine: LiveMachine, part: Part | None) -> Wait | None:
    protocol, intent = machine.protocol, machine.intent
    ours = intent is not None and part is not None and part.number == intent.job.number
    if intent and intent.doubt and part and ours:
        return Wait("doubt", f"{part.describe()} is in doubt: {intent.doubt}; {doubt_remedy(part)}")
    if protocol.link == "down":
        return Wait("link", f"the link to its PLC is down: {protocol.link_fault}")
    if protocol.condition is Condition.UNKNOWN:
        return Wait("link", "the link to its PLC is being made")
    if protocol.condition is Condition.FAULT:
        return Wait("fault", fault_words(machine))
    if protocol.condition is Condition.NOT_READY:
        reason = "its PLC reports not ready (manual mode, no blank, or out of service)"
        return Wait("not_ready", protocol.unsettled or reason)
    if protocol.foreign:
        return Wait("doubt", protocol.foreign)
    if protocol.unsettled:
        return Wait("link", protocol.unsettled)
    if intent is not None and not ours:
        return Wait("part", f"job {intent.job.number}, which was scrapped, to leave it")
    return None


def doubt_remedy(part: Part) -> str:
    return f"look at the part, then run `fms resolve {part.id}` with --done, --repeat or --scrap"


def fault_words(machine: LiveMachine) -> str:
    code = machine.protocol.fault_code
    return f"its PLC reports fault {code}" if code else "its PLC reports a fault"


def line_guard(view: LineView, machine: int, part: Part, now: Instant) -> Wait | None:
    site, period = view.site, view.site.period
    if site.stopping:
        return Wait("hold", "the supervisor is stopping")
    if site.journal_fault:
        return Wait("journal", f"the journal cannot be written: {site.journal_fault}")
    if site.record.held:
        return Wait("hold", "the line is held; `fms resume` lets it go on")
    if not view.pacing.first_plan_ready:
        return Wait("plan", "the first plan")
    if period.zero is None:
        return Wait("link", "every PLC to see the heartbeat")
    if now < period.zero and period.shift is not None:
        return Wait("plan", f"shift {period.shift.name} starts at {site.when(period.zero)}", period.zero)
    if part.number not in view.parts.waiting:
        return None
    if site.record.draining:
        return Wait("hold", "the line is being drained; `fms resume` lets new parts in")
    if (dates := view.dates.get(part.order_key)) and now < (release := dates.release - site.skew):
        return Wait("plan", f"the order of {part.id} is released at {site.when(release)}", release)
    plan = view.queues.plan
    closed, until = plan.draft.kept_out.get(part.product, (None, None))
    if closed is not None and until is not None and now < plan.zero + until:
        reason = f"{part.id} needs {site.line.machines[closed].name}, which is closed for long"
        return Wait("plan", f"{reason}; it may enter at {site.when(plan.zero + until)}", plan.zero + until)
    if now < view.pacing.entry_closed_until and view.machines[machine].intent is None:
        return Wait("plan", "a search for a better order", view.pacing.entry_closed_until)
    return None


def plan_guard(view: LineView, machine: int, part: Part) -> Wait | None:
    """The plan can be older than the plant file, and than what a machine has done unasked."""
    line, position = view.site.line, view.queues.head(machine)
    partners = (
        view.machines[other] for other in line.stages[line.stage_of[machine]].machines if other != machine
    )
    if (
        position is None
        or view.queues.number(position) != part.number
        or line.product_named[part.product].times[machine] is None
        or any(partner.claimed == part.number for partner in partners)
    ):
        return Wait("plan", "a new plan")
    return None


def net_guard(view: LineView, machine: int, part: Part, now: Instant) -> Wait | None:
    """Each input place of the start must hold a token. Those of θ and the queue do, as the machine is
    free."""
    stage = view.site.line.stage_of[machine]
    for place in view.needs[machine]:
        if place == "phi" and (wait := _arrival(view, stage, part, now)):
            return wait
        if place == "turn" and (wait := _turn(view, stage, part)):
            return wait
        if place in ("buffer", "room") and (wait := _room(view, stage, machine)):
            return wait
    return None


def _arrival(view: LineView, stage: int, part: Part, now: Instant) -> Wait | None:
    line, row = view.site.line, view.parts.on_line.get(part.number)
    before = line.stages[stage - 1]
    if row is None or len(row.ends) < stage:
        name = line.machines[row.machines[-1]].name if row and len(row.starts) == stage else before.name
        return Wait("part", f"{part.id} has not left {name}")
    if now < (arrival := row.ends[-1] + before.transfer):
        return Wait("part", f"{part.id} is on its way from {line.machines[row.machines[-1]].name}", arrival)
    ahead = view.parts.on_line[next(iter(view.parts.bound_for[stage]))].part
    if not line.overtaking and ahead.number != part.number:
        return Wait(
            "part", f"{ahead.id} is ahead of {part.id}, and has not started at {line.stages[stage].name}"
        )
    return None


def _turn(view: LineView, index: int, part: Part) -> Wait | None:
    """With overtaking, a part that a partner has claimed need not be waited for: its place is counted."""
    line, stage = view.site.line, view.site.line.stages[index]
    claims = {n for m in stage.machines if (n := view.machines[m].claimed) not in (None, part.number) and n}
    position = view.queues.turn(index, claims if line.overtaking else ())
    numbers = [] if position is None else [view.queues.number(position)]
    if not line.overtaking and all(view.machines[m].record.again != part.number for m in stage.machines):
        # A partner may have started a part unasked, which no plan has put first yet.
        numbers += claims & view.parts.waiting.keys()
    ahead = next((other for n in numbers if n != part.number and (other := view.parts.part(n))), None)
    return ahead and Wait("part", f"{ahead.id} is ahead of {part.id}, and has not started at {stage.name}")


def _room(view: LineView, index: int, machine: int) -> Wait | None:
    """A command that is still open counts both ways: it may have pushed a part in, and not have taken one
    out."""
    stage, following, parts = view.site.line.stages[index], view.site.line.stages[index + 1], view.parts

    def open_job(other: int) -> int | None:
        intent = view.machines[other].intent
        return intent.job.number if intent and not intent.started else None

    pushing = (
        m for m in stage.machines if m == machine or view.machines[m].claimed not in (None, parts.sitting[m])
    )
    pushed = sum(parts.sitting[m] is not None for m in pushing)
    if len(parts.buffered[index]) + pushed > (stage.buffer or 0):
        return Wait("buffer", f"the buffer before {following.name} is full")
    for other in following.machines:
        if (number := open_job(other)) is not None and parts.part(number) is None:
            return Wait(
                "buffer",
                f"the buffer before {following.name} may still hold job {number}, which was scrapped",
            )
    return None


def window_guard(view: LineView, machine: int, part: Part, length: Ticks, now: Instant) -> Wait | None:
    site, plan = view.site, view.queues.plan
    guarded = view.stopwatch.lengths(machine, part.product, length).guarded
    if longest := plan.draft.longest:
        guarded = min(guarded, max(length, longest[machine]))
    graces = dict.fromkeys(plan.graces.get((part.number, machine), ()), site.grace)
    window = view.maintenance.obstacle(machine, now, guarded, graces)
    if window is None:
        return None
    end, kind = site.when(window.end), "pause" if window.pause else "maintenance window"
    if now >= window.start:
        return Wait("maintenance", f"its {kind} ends at {end}", window.end)
    return Wait("maintenance", f"{part.id} does not fit before the window that ends at {end}", window.end)


def delay_guard(view: LineView, machine: int, part: Part, now: Instant) -> Wait | None:
    """A controller's delay counts from its token's planned time, so a wait absorbs a slip and passes none
    on."""
    plan = view.queues.plan
    if view.pacing.delays_waived:
        return None
    due = (
        plan.zero
        + plan.schedule.stages[view.site.line.stage_of[machine]].starts[plan.position_of[part.number]]
    )
    return Wait("plan", f"{part.id} is planned for {view.site.when(due)}", due) if now < due else None
