"""May a machine start its next part now? A guard that says no also says why."""

from typing import NamedTuple

from supervisor.control.handshake import Job
from supervisor.control.records import Cause
from supervisor.control.state import State
from supervisor.model.orders import Part
from supervisor.model.tags import PlcState
from supervisor.model.ticks import Instant, Ticks
from supervisor.model.windows import first_open_after, fit
from supervisor.net.controlled import Step


class Go(NamedTuple):
    part: Part
    job: Job
    length: Ticks


class Wait(NamedTuple):
    cause: Cause
    reason: str
    until: Instant | None = None
    """When time alone will end it."""


def verdict(state: State, j: int, now: Instant) -> Go | Wait | None:
    """None when there is nothing to wait for: the machine is at work, or has no part left."""
    if wait := machine_guard(state, j):
        return wait
    part = state.progress.head(j)
    if part is None or state.progress.running(j):
        return None
    line = state.plant.line
    length = max(line.length(j, part.product, setup) for setup in state.machines[j].record.setups)
    return (
        line_guard(state, j, now)
        or net_guard(state, j, now)
        or scrap_guard(state, j)
        or window_guard(state, j, length, now)
        or delay_guard(state, j, now)
        or Go(part, Job(part.number, line.product_named[part.product].recipe), length)
    )


def machine_guard(state: State, j: int) -> Wait | None:
    machine, head = state.machines[j], state.progress.head(j)
    intent, tags = machine.intent, machine.tags
    if intent is not None and intent.doubt and head is not None:
        return Wait(
            "doubt",
            f"{head.describe()} is in doubt: {intent.doubt}; look at the part, then run "
            f"`fms resolve {head.id}` with --done, --repeat or --scrap",
        )
    if machine.link == "down":
        return Wait("link", f"the link to its PLC is down: {machine.link_fault}")
    if tags is None:
        return Wait("link", "the link to its PLC is being made")
    if tags.state == PlcState.FAULT:
        return Wait("fault", f"its PLC reports fault {tags.fault_code}")
    if tags.state == PlcState.NOT_READY:
        return Wait("not_ready", "its PLC reports not ready (manual mode, no blank, or out of service)")
    if machine.handshake.foreign:
        return Wait("doubt", f"its PLC runs job {tags.accepted_job}, which the supervisor did not start")
    if tags.state not in (PlcState.IDLE, PlcState.RUNNING):
        return Wait("not_ready", f"its PLC reports state {tags.state}, which has no meaning; check the map")
    if not machine.handshake.compared:
        return Wait("link", "its tags to hold still; if this lasts, run `fms check --connect`")
    if intent is not None and not state.holds_head(j):
        return Wait("part", f"job {intent.job.number}, which was scrapped, to leave it")
    return None


def line_guard(state: State, j: int, now: Instant) -> Wait | None:
    period = state.period
    if state.stopping:
        return Wait("hold", "the supervisor is stopping")
    if state.journal_fault:
        return Wait("journal", f"the journal cannot be written: {state.journal_fault}")
    if state.line.held:
        return Wait("hold", "the line is held; `fms resume` lets it go on")
    if not state.first_plan_ready:
        return Wait("plan", "the first plan")
    if period.zero is None:
        return Wait("link", "every PLC to see the heartbeat")
    if now < period.zero and period.shift is not None:
        return Wait("plan", f"shift {period.shift.name} starts at {state.when(0)}", period.zero)
    if j == 0 and now < state.entry_closed_until and not state.holds_head(0):
        return Wait("plan", "a search for a better order", state.entry_closed_until)
    return None


def net_guard(state: State, j: int, now: Instant) -> Wait | None:
    """Each input place of the start must hold a token."""
    progress, machines = state.progress, state.plant.line.machines
    k = len(progress.starts[j])
    for spot in state.net.inputs(Step("start", k, j)):
        if state.net.tokens(spot, progress, now) > 0:
            continue
        if spot.kind == "buffer":
            return Wait("buffer", f"the buffer before {machines[j + 1].name} is full")
        part, before = progress.parts[k].id, machines[j - 1].name
        if k < len(progress.ends[j - 1]):
            return Wait("part", f"{part} is on its way from {before}", state.net.arrival(k, j, progress))
        return Wait("part", f"{part} has not left {before}")
    return None


def scrap_guard(state: State, j: int) -> Wait | None:
    """A scrapped part has left the net, but keeps its place in the buffer while a command may yet take it."""
    if state.plant.line.machines[j].buffer is None or j + 1 == len(state.machines):
        return None
    following = state.machines[j + 1]
    if following.intent is None or following.intent.started or state.holds_head(j + 1):
        return None
    number, name = following.intent.job.number, following.record.name
    return Wait("buffer", f"the buffer before {name} may still hold job {number}, which was scrapped")


def window_guard(state: State, j: int, length: Ticks, now: Instant) -> Wait | None:
    course, k = state.course, len(state.progress.starts[j])
    start, windows = now - course.zero, course.windows[j]
    for index in range(first_open_after(windows, start), len(windows)):
        window = windows[index]
        if start + length <= window.start:
            break
        planned_before = course.timetable.starts[k][j] < window.end
        if fit([window], start, length, (lambda _: state.grace) if planned_before else None)[0] > start:
            end = state.when(window.end)
            if start >= window.start:
                return Wait("maintenance", f"its maintenance window ends at {end}", course.zero + window.end)
            return Wait(
                "maintenance",
                f"{state.progress.parts[k].id} does not fit before the window that ends at {end}",
                course.zero + window.end,
            )
    if start + length > course.horizon:
        return Wait("plan", "a plan that looks further ahead")
    return None


def delay_guard(state: State, j: int, now: Instant) -> Wait | None:
    k = len(state.progress.starts[j])
    due = state.net.due(k, j)
    if state.ahead or now >= state.course.zero + due:
        return None
    return Wait(
        "plan", f"{state.progress.parts[k].id} is planned for {state.when(due)}", state.course.zero + due
    )
