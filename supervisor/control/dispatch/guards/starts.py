"""May a machine start its next part now? A guard that says no also says why. No guard changes anything."""

from bisect import bisect_left
from shlex import quote
from typing import NamedTuple

from supervisor.control.dispatch.guards import tools
from supervisor.control.dispatch.guards.line import line_guard, set_up_guard
from supervisor.control.dispatch.guards.net import net_guard, plan_guard, push_guard
from supervisor.control.dispatch.state import runs
from supervisor.control.dispatch.state.machine import LiveMachine
from supervisor.control.dispatch.state.view import LineView, Wait
from supervisor.control.protocols.interface import Condition, Job, Runs
from supervisor.control.records import Trip
from supervisor.model.plans.work import Work
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Part
from supervisor.model.shop.windows import Window, next_window
from supervisor.model.ticks import DAY, Instant, Ticks

_LONGEST_RUN = 30 * DAY
"""Windows are laid out no further for one command."""


class Go(NamedTuple):
    work: Work
    job: Job
    length: Ticks
    """Of the run by the plant file, with any lead."""
    lead: Ticks
    trip: Trip | None = None
    """For a carrier."""


class Prepare(NamedTuple):
    """People may begin to set the machine up for this."""

    work: Work
    length: Ticks


def verdict(view: LineView, machine: int, now: Instant) -> Go | Prepare | Wait | None:
    """None when there is nothing to wait for: the machine is at work, or has no part left."""
    work, live, line = view.next_work(machine), view.machines[machine], view.site.line
    if task := live.record.set_up:
        if live.set_up is None:
            return Wait("setup", "the journal to store its next task")
        confirm = f"`fms confirm {quote(live.name)} --setup`"
        return Wait(
            "setup", f"its set-up for {task.product} to be confirmed, on its screen or with {confirm}"
        )
    bypass = work is not None and live.intent is None and view.bypasses(machine, work)
    if not bypass and (wait := machine_guard(live, work and work.part)):
        # A machine is often put in manual mode for its set-up.
        may_be_set_up = wait.cause == "not_ready" and machine not in view.queues.plan.given.out
        early = _set_up(view, machine, work, now) if work and may_be_set_up else None
        return early if isinstance(early, Prepare) else wait
    if work is None:
        return None
    if live.intent is not None and live.intent.started:
        return _while_running(view, machine, work, live.intent.job, now)
    if before := _set_up(view, machine, work, now):
        return before
    part, again, rest = work.part, view.has_started(work), runs.rest_of(line, view.parts, live, machine, work)
    wait = (
        line_guard(view, machine, part, now)
        or (None if again else plan_guard(view, machine, work) or net_guard(view, machine, work, now))
        or (None if bypass else window_guard(view, machine, work, rest.first_cycle, now))
        or (None if again else entry_guard(view, work) or delay_guard(view, machine, work, now))
    )
    if wait:
        return wait
    pieces = rest.offered(live.protocol.runs)
    if live.protocol.runs is Runs.QUANTITY and rest.way.time:
        pieces = _before_a_window(view, machine, work, rest, now)
    job = Job(part.number, view.recipe(work), pieces, rest.way.per_cycle, rest.way.time)
    return Go(work, job, rest.length(pieces), rest.lead)


def _set_up(view: LineView, machine: int, work: Work, now: Instant) -> Prepare | Wait | None:
    """None if people have nothing to do here. A set-up waits neither for its part nor for its release."""
    line, live, plan = view.site.line, view.machines[machine], view.queues.plan
    if not line.machines[machine].setup_by:
        return None
    length = runs.rest_of(line, view.parts, live, machine, work).by_people
    if not length:
        return None
    if wait := set_up_guard(view, machine, work.part, now) or plan_guard(view, machine, work):
        return wait
    operation = plan.operation(work.visit)
    task = None if operation is None else plan.schedule.task_of.get(operation)
    setter = view.parts.marking.table.set_up(machine).takes
    # One that the plan did not foresee is safe only in the place of its operation.
    wait = push_guard(view, machine, work) if task else net_guard(view, machine, work, now)
    least = max(1, length - view.site.grace)
    window = view.maintenance.obstacle(machine, now, least, {})
    return (
        wait
        or (window and for_window(view, f"the set-up for {work.part.id}", window, now))
        or tools.shortage(view, machine, setter)
        or (task and tools.turn(view, work, setter))
        or tools.absence(view, machine, setter, least, now)
        or (task and _delay(view, f"the set-up for {work.part.id}", task.start, now))
        or Prepare(work, length)
    )


def _while_running(view: LineView, machine: int, work: Work, job: Job, now: Instant) -> Go | Wait | None:
    """A held run goes on while another cycle may begin. People break a lot off for a window by themselves."""
    live, way = view.machines[machine], runs.way_of(work, machine)
    if live.protocol.runs is Runs.HELD:
        is_stopped = line_guard(view, machine, work.part, now) or window_guard(
            view, machine, work, way.time, now
        )
        return None if is_stopped else Go(work, job, live.record.length, live.record.lead)
    if live.protocol.runs.spans_windows and job.pieces > way.per_cycle:
        window = next_window(view.maintenance.windows(machine, now), now)
        if window and window.start <= now:
            return for_window(view, work.part.id, window, now)
    return None


def _before_a_window(view: LineView, machine: int, work: Work, rest: runs.Rest, now: Instant) -> int:
    """As many pieces as fit. A quantity that is already written stands for as long as `grace` covers."""
    intent, way = view.machines[machine].intent, rest.way

    def is_too_many(cycles: int, slack: Ticks = 0) -> bool:
        length = rest.lead + cycles * way.time - slack
        return window_guard(view, machine, work, length, now, cycles) is not None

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


def move_doubt_remedy(line: Line, trip: Trip, part: Part) -> str:
    def named(place: int) -> str:
        machine = line.machines[place]
        position = f", position {line.position_for_plc(place, trip.bay)}" if machine.store else ""
        return machine.name + position

    return (
        f"look where the part is, then run `fms resolve {part.id}` with --done ({named(trip.target)}), "
        f"--repeat ({named(trip.source or 0)}) or --scrap"
    )


def fault_words(machine: LiveMachine) -> str:
    code = machine.protocol.fault_code
    return f"its PLC reports fault {code}" if code else "its PLC reports a fault"


def window_guard(
    view: LineView, machine: int, work: Work, length: Ticks, now: Instant, cycles: int = 1
) -> Wait | None:
    """A window or an absence that a run of this length would meet."""
    plan, site = view.queues.plan, view.site
    typical, guarded = view.stopwatch.lengths(machine, work, length, cycles)
    if longest := plan.draft.longest:
        guarded = min(guarded, max(length, longest[machine]))
    graces = dict.fromkeys(plan.graces.get((work.part.number, machine), ()), site.grace)
    if window := view.maintenance.obstacle(machine, now, guarded, graces):
        return for_window(view, work.part.id, window, now)
    needed = view.parts.marking.table.needed(work.step, machine) if length and site.line.resources else ()
    return tools.absence(view, machine, needed, max(1, typical - site.grace), now)


def for_window(view: LineView, what: str, window: Window, now: Instant) -> Wait:
    end, kind = view.site.when(window.end), "pause" if window.pause else "maintenance window"
    if now >= window.start:
        return Wait("maintenance", f"its {kind} ends at {end}", window.end)
    return Wait("maintenance", f"{what} does not fit before the window that ends at {end}", window.end)


def entry_guard(view: LineView, work: Work) -> Wait | None:
    """A part that only passes its first machine stays out until it is needed, however late the line is."""
    awaited = None if work.nth else view.queues.plan.awaited_by(work.visit)
    ahead = awaited and view.parts.part(awaited.part)
    if awaited is None or ahead is None or view.parts.work(ahead).nth > awaited.step:
        return None
    return Wait("part", f"{work.part.id} only passes here, and is not needed until {ahead.id} has gone on")


def delay_guard(view: LineView, machine: int, work: Work, now: Instant) -> Wait | None:
    """What is planned straight after the machine's last operation waits only for that."""
    plan, operation = view.queues.plan, view.queues.plan.operation(work.visit)
    if operation is None:
        return None
    start, last = plan.schedule.start_of[operation], view.queues.before_head(machine)
    if last is not None and plan.schedule.end_of[last] == start:
        return None
    return _delay(view, work.part.id, start, now)


def _delay(view: LineView, what: str, start: Ticks, now: Instant) -> Wait | None:
    """A controller's delay counts from its token's planned time, so a wait absorbs a slip and passes none
    on."""
    due = view.queues.plan.zero + start
    if view.pacing.delays_waived or now >= due:
        return None
    return Wait("plan", f"{what} is planned for {view.site.when(due)}", due)
