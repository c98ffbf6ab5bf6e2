"""May a machine start its next part now? A guard that says no also says why. No guard changes anything."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

from supervisor.control.dispatch import runs
from supervisor.control.dispatch.machine import LiveMachine
from supervisor.control.dispatch.parts import Parts
from supervisor.control.dispatch.queues import Queues
from supervisor.control.maintenance.keeper import MaintenanceKeeper
from supervisor.control.measuring.stopwatch import Stopwatch
from supervisor.control.plan import Pacing
from supervisor.control.protocols.interface import Condition, Job, Runs
from supervisor.control.records import Cause
from supervisor.control.site import Site
from supervisor.model.orders import OrderKey, Part
from supervisor.model.problem import Dates
from supervisor.model.routes import Visit
from supervisor.model.ticks import DAY, Instant, Ticks
from supervisor.model.windows import Window, next_window
from supervisor.model.work import Work

_LONGEST_RUN = 30 * DAY
"""Windows are laid out no further for one command."""


class Go(NamedTuple):
    work: Work
    job: Job
    length: Ticks
    """Of the run by the plant file, with any lead."""
    lead: Ticks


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
    pacing: Pacing
    queues: Queues

    def next_work(self, machine: int) -> Work | None:
        """The operation that the machine has, or else the one that it starts next."""
        if work := self.claimed_work(machine):
            return work
        visit = self.queues.head(machine)
        part = visit and self.parts.part(visit.part)
        return self.parts.work(part, visit.step) if visit and part else None

    def next_part(self, machine: int) -> Part | None:
        work = self.next_work(machine)
        return work and work.part

    def claimed_work(self, machine: int) -> Work | None:
        """What the machine has, or may have been asked for, unless that part was scrapped."""
        part = self.parts.part(self.machines[machine].claimed or 0)
        return part and self.parts.work(part)

    def present_work(self, part: Part) -> Work:
        """The step that a machine has it for, or else the last that it took."""
        is_claimed = any(machine.claimed == part.number for machine in self.machines)
        return self.parts.work(
            part, None if is_claimed else max(0, (self.parts.reached(part.number) or 0) - 1)
        )

    def has_started(self, work: Work) -> bool:
        return (self.parts.reached(work.part.number) or 0) > work.nth

    def asked(self) -> list[tuple[int, int]]:
        """Each part that a machine has, or may have been asked for, with that machine."""
        return [(live.claimed, k) for k, live in enumerate(self.machines) if live.claimed is not None]

    def has_room(self, machine: int, work: Work) -> bool:
        return self.parts.marking.why_not(work.part.number, machine, self.asked()) is None

    def bypasses(self, machine: int, work: Work) -> bool:
        return self.site.line.machines[machine].bypass and work.step.time_on(machine) == 0

    def recipe(self, work: Work) -> int:
        row = self.parts.on_line.get(work.part.number)
        began_with = row.recipe if row else None
        return work.step.recipe or began_with or self.site.line.product_named[work.part.product].recipe


def verdict(view: LineView, machine: int, now: Instant) -> Go | Wait | None:
    """None when there is nothing to wait for: the machine is at work, or has no part left."""
    work, live, line = view.next_work(machine), view.machines[machine], view.site.line
    bypass = work is not None and live.intent is None and view.bypasses(machine, work)
    if not bypass and (wait := machine_guard(live, work and work.part)):
        return wait
    if work is None:
        return None
    if live.intent is not None and live.intent.started:
        return _while_running(view, machine, work, live.intent.job, now)
    part, again, rest = work.part, view.has_started(work), runs.rest_of(line, view.parts, live, machine, work)
    wait = (
        line_guard(view, machine, part, now)
        or (None if again else plan_guard(view, machine, work) or net_guard(view, machine, work, now))
        or (None if bypass else window_guard(view, machine, work, rest.first_cycle, now))
        or (None if again else entry_guard(view, work) or delay_guard(view, work, now))
    )
    if wait:
        return wait
    pieces = rest.offered(live.protocol.runs)
    if live.protocol.runs is Runs.QUANTITY and rest.way.time:
        pieces = _before_a_window(view, machine, work, rest, now)
    job = Job(part.number, view.recipe(work), pieces, rest.way.per_cycle, rest.way.time)
    return Go(work, job, rest.length(pieces), rest.lead)


def _while_running(view: LineView, machine: int, work: Work, job: Job, now: Instant) -> Go | Wait | None:
    """A held run goes on while another cycle may begin. People break a lot off for a window by themselves."""
    live, way = view.machines[machine], runs.way_of(work, machine)
    if live.protocol.runs is Runs.HELD:
        is_stopped = line_guard(view, machine, work.part, now) or _obstacle(
            view, machine, work, way.time, now
        )
        return None if is_stopped else Go(work, job, live.record.length, live.record.lead)
    if live.protocol.runs.spans_windows and job.pieces > way.per_cycle:
        window = next_window(view.maintenance.windows(machine, now), now)
        if window and window.start <= now:
            return _for_window(view, work.part, window, now)
    return None


def _before_a_window(view: LineView, machine: int, work: Work, rest: runs.Rest, now: Instant) -> int:
    """As many pieces as fit. A quantity that is already written stands for as long as `grace` covers."""
    intent, way = view.machines[machine].intent, rest.way

    def is_too_many(cycles: int, slack: Ticks = 0) -> bool:
        length = rest.lead + cycles * way.time - slack
        return _obstacle(view, machine, work, length, now, cycles) is not None

    written = intent.job.pieces if intent else 0
    if 0 < written <= rest.pieces and not is_too_many(way.cycles(written), min(view.site.grace, way.time)):
        return written
    most = min(way.cycles(rest.pieces), max(1, _LONGEST_RUN // way.time))
    fitting = bisect_left(range(1, most + 1), True, key=is_too_many)
    return min(rest.pieces, max(1, fitting) * way.per_cycle)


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
    # The plan takes a part that is to be made again for entered, so others may wait behind it.
    is_new = view.machines[machine].record.again != part.number
    if site.record.draining and is_new:
        return Wait("hold", "the line is being drained; `fms resume` lets new parts in")
    if (dates := view.dates.get(part.order_key)) and now < (release := dates.release - site.skew):
        return Wait("plan", f"the order of {part.id} is released at {site.when(release)}", release)
    plan = view.queues.plan
    if plan.deadlock and is_new:
        return Wait("part", f"no part enters until {plan.deadlock.lift[0].id} is lifted out")
    if part.number in plan.draft.shut_out:
        needed = site.line.machines[plan.draft.shut_out[part.number]].name
        return Wait("part", f"{part.id} needs {needed}, which is out")
    closed, until = plan.draft.kept_out.get(part.product, (None, None))
    if closed is not None and until is not None and now < plan.zero + until:
        reason = f"{part.id} needs {site.line.machines[closed].name}, which is closed for long"
        return Wait("plan", f"{reason}; it may enter at {site.when(plan.zero + until)}", plan.zero + until)
    if now < view.pacing.entry_closed_until and view.machines[machine].intent is None:
        return Wait("plan", "a search for a better order", view.pacing.entry_closed_until)
    return None


def plan_guard(view: LineView, machine: int, work: Work) -> Wait | None:
    """The plan can be older than the plant file, and than what a machine has done unasked."""
    claims = (live.claimed for other, live in enumerate(view.machines) if other != machine)
    if (
        view.pacing.order_is_void
        or view.queues.head(machine) != work.visit
        or work.step.time_on(machine) is None
        or (view.parts.work(work.part).nth == work.nth and work.part.number in claims)
        or _has_another_route(view, work.part)
    ):
        return Wait("plan", "a new plan")
    return None


def _has_another_route(view: LineView, part: Part) -> bool:
    """In a cell, an order that was made for other steps could end in a deadlock."""
    given, line = view.queues.plan.given, view.site.line
    if part.number not in view.parts.waiting or not (line.has_routes or given.is_cell):
        return False
    return part.product not in given.line.product_named or (
        given.steps_of(part) != view.parts.routes.steps_of(part)
    )


def net_guard(view: LineView, machine: int, work: Work, now: Instant) -> Wait | None:
    """The part has arrived, the plan's order has come to it, and the marking has room for it."""
    return (
        _arrival(view, machine, work, now)
        or _sequence(view, machine, work)
        or _turn(view, machine, work)
        or _room(view, machine, work)
    )


def _arrival(view: LineView, machine: int, work: Work, now: Instant) -> Wait | None:
    if not work.nth:
        return None
    line, part, row = view.site.line, work.part, view.parts.on_line.get(work.part.number)
    before = view.parts.work(part, work.nth - 1).step
    if row is None or len(row.ends) < work.nth:
        is_there = row is not None and len(row.starts) == work.nth
        name = line.machines[row.machines[-1]].name if row and is_there else line.place_of(before)
        return Wait("part", f"{part.id} has not left {name}")
    arrival = row.ends[-1] + line.transfer(before, row.machines[-1], machine)
    if now < arrival:
        return Wait("part", f"{part.id} is on its way from {line.machines[row.machines[-1]].name}", arrival)
    return None


def _sequence(view: LineView, machine: int, work: Work) -> Wait | None:
    """Without overtaking, parts keep the order in which they really began, whatever a plan says."""
    line, stage = view.site.line, view.site.line.stage_of[machine]
    if line.overtaking or not work.nth:
        return None
    return _behind(view, machine, work, next(iter(view.parts.bound_for[stage])))


def _turn(view: LineView, machine: int, work: Work) -> Wait | None:
    """With overtaking, a part that a partner has claimed need not be waited for: its place is counted."""
    line, stage = view.site.line, view.site.line.stage_of[machine]
    if stage not in view.queues.plan.turns:
        return None
    partners = line.stages[stage].machines
    claimed = (view.claimed_work(other) for other in partners)
    claims: set[Visit] = {other.visit for other in claimed if other} - {work.visit}
    turn = view.queues.turn(stage, claims if line.overtaking else ())
    ahead = [] if turn is None or turn == work.visit else [turn.part]
    if not line.overtaking and all(view.machines[m].record.again != work.part.number for m in partners):
        # A partner may have started a part unasked, which no plan has put first yet.
        ahead += sorted(visit.part for visit in claims if visit.part in view.parts.waiting)
    return next(filter(None, (_behind(view, machine, work, number) for number in ahead)), None)


def _behind(view: LineView, machine: int, work: Work, number: int) -> Wait | None:
    ahead, stage = view.parts.part(number), view.site.line.stages[view.site.line.stage_of[machine]]
    if ahead is None or number == work.part.number:
        return None
    return Wait("part", f"{ahead.id} is ahead of {work.part.id}, and has not started at {stage.name}")


def _room(view: LineView, machine: int, work: Work) -> Wait | None:
    line, stage, parts = view.site.line, view.site.line.stage_of[machine], view.parts
    if line.stages[stage].buffer is None:
        return None
    buffer = f"the buffer after {line.stages[stage].name}"
    if not line.has_routes:
        buffer = f"the buffer before {line.stages[stage + 1].name}"
    if not view.has_room(machine, work):
        return Wait("buffer", f"{buffer} is full")
    for number, other in view.asked():
        live = view.machines[other]
        if live.intent and not live.intent.started and live.record.origin == stage and not parts.part(number):
            return Wait("buffer", f"{buffer} may still hold job {number}, which was scrapped")
    return None


def window_guard(view: LineView, machine: int, work: Work, length: Ticks, now: Instant) -> Wait | None:
    window = _obstacle(view, machine, work, length, now)
    return window and _for_window(view, work.part, window, now)


def _obstacle(
    view: LineView, machine: int, work: Work, length: Ticks, now: Instant, cycles: int = 1
) -> Window | None:
    plan = view.queues.plan
    guarded = view.stopwatch.lengths(machine, work, length, cycles).guarded
    if longest := plan.draft.longest:
        guarded = min(guarded, max(length, longest[machine]))
    graces = dict.fromkeys(plan.graces.get((work.part.number, machine), ()), view.site.grace)
    return view.maintenance.obstacle(machine, now, guarded, graces)


def _for_window(view: LineView, part: Part, window: Window, now: Instant) -> Wait:
    end, kind = view.site.when(window.end), "pause" if window.pause else "maintenance window"
    if now >= window.start:
        return Wait("maintenance", f"its {kind} ends at {end}", window.end)
    return Wait("maintenance", f"{part.id} does not fit before the window that ends at {end}", window.end)


def entry_guard(view: LineView, work: Work) -> Wait | None:
    """A part that only passes its first machine stays out until it is needed, however late the line is."""
    awaited = None if work.nth else view.queues.plan.awaited_by(work.visit)
    ahead = awaited and view.parts.part(awaited.part)
    if awaited is None or ahead is None or view.parts.work(ahead).nth > awaited.step:
        return None
    return Wait("part", f"{work.part.id} only passes here, and is not needed until {ahead.id} has gone on")


def delay_guard(view: LineView, work: Work, now: Instant) -> Wait | None:
    """A controller's delay counts from its token's planned time, so a wait absorbs a slip and passes none
    on."""
    plan, operation = view.queues.plan, view.queues.plan.operation(work.visit)
    if view.pacing.delays_waived or operation is None:
        return None
    due = plan.zero + plan.schedule.start_of[operation]
    return Wait("plan", f"{work.part.id} is planned for {view.site.when(due)}", due) if now < due else None
