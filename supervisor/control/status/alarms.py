"""What a person must know. Each alarm follows from the state, so it clears when its cause has gone."""

from collections.abc import Iterator

from supervisor.control import backlog
from supervisor.control.core import Core
from supervisor.control.dispatch.guards.starts import doubt_remedy, fault_words, move_doubt_remedy
from supervisor.control.dispatch.moves import in_words
from supervisor.control.dispatch.state.runs import stretch_of
from supervisor.control.protocols.interface import Condition, Intent, Runs
from supervisor.control.status import crews, standstill, unplanned
from supervisor.control.status.progress import good_in_doubt
from supervisor.model.alarms import Alarm
from supervisor.model.plans.problem import Dates
from supervisor.model.shop.carriers import ANYWHERE
from supervisor.model.shop.orders import Part
from supervisor.model.shop.windows import closed_time, next_window, paused_time
from supervisor.model.ticks import MINUTE, SECOND, Instant, Ticks, units_text

_MOST_OF_A_KIND = 10
_OVERDUE, _OVERDUE_BEYOND = 2, 2 * SECOND
"""Times its guarded length, and real time on top."""
_STALLED, _STALLED_LEAST, _STALLED_MOST = 5, 5 * SECOND, 10 * MINUTE
"""Times its next operation's length, but at least this much real time, and at most this much."""
_BY_HAND = 5 * MINUTE
"""People pause within a lot, and this long is no cause for an alarm."""
_REJECTS = 3
_LOOK = "look at the machine"


def alarms(core: Core, now: Instant) -> Iterator[Alarm]:
    site = core.site
    if site.journal_fault:
        yield Alarm("journal", f"nothing starts, because the journal cannot be written: {site.journal_fault}")
    for machine in range(len(core.machines)):
        yield from _of_its_signals(core, machine)
        yield from _of_its_work(core, machine, now)
    if refused := [*filter(None, [core.refusal]), *core.demand.refused[:3]]:
        yield Alarm(
            "reload",
            f"a change in the files is not in force, and what it replaces stays: {'; '.join(refused)}",
        )
    if core.replanner.fault:
        yield Alarm(
            "planner", f"the planner failed, so the order may not be the best: {core.replanner.fault}"
        )
    yield from crews.alarms(core, now)
    yield from _deadlock(core)
    yield from _lifted_out(core)
    yield from _late(core)
    yield from unplanned.alarms(core)
    yield from _standing(core, now)
    yield from standstill.alarms(core, now)
    for index in backlog.backlogged(site, core.parts):
        stage, work = site.line.stages[index], backlog.work_before(site, core.parts, index)
        yield Alarm(
            "backlog",
            f"{len(core.parts.bound_for[index])} parts have piled up before {stage.name}, which needs about "
            f"{_length(work)} for them",
            core.machines[stage.machines[0]].name,
            remedy="order less, speed it up, or give the stage before it a `buffer`",
        )
    doubts = site.plant.doubts
    yield from (Alarm("file", doubt) for doubt in doubts[:_MOST_OF_A_KIND])
    if len(doubts) > _MOST_OF_A_KIND:
        yield Alarm(
            "file", f"the files leave {len(doubts) - _MOST_OF_A_KIND} more things open; `fms check` lists all"
        )


def _of_its_signals(core: Core, position: int) -> Iterator[Alarm]:
    machine = core.machines[position]
    protocol, name = machine.protocol, machine.name
    part = core.parts.part(machine.claimed or machine.carried or 0)
    job, step = part and part.id, part and core.parts.work(part).step_number
    if part and machine.intent and machine.intent.doubt:
        yield _of_a_doubt(core, position, part, machine.intent)
    elif protocol.foreign and not machine.record.set_up:
        yield Alarm("unexpected_start", f"{name}: {protocol.foreign}", name)
    elif (
        protocol.refusal
        and protocol.condition is Condition.IDLE
        and (core.dispatcher.view.next_part(position) or position in core.out)
    ):
        yield Alarm("not_accepted", f"{name}: {protocol.refusal}", name)
    if protocol.unclaimed:
        sentence = f"its count has risen by {protocol.unclaimed:,} while no operation was open"
        remedy = (
            "that goes to its next operation; if the pieces belong to no order, raise that one's quantity"
        )
        yield Alarm("unclaimed", f"{name}: {sentence}", name, remedy=remedy)
    if protocol.condition is Condition.FAULT:
        yield Alarm("fault", f"{name}: {fault_words(machine)}", name, job)
    if protocol.link == "down":
        yield Alarm("link_down", f"{name}: the link to its PLC is down: {protocol.link_fault}", name)
    if machine.record.rejects >= _REJECTS:
        sentence = f"{machine.record.rejects} parts in a row were rejected, and each is made again"
        remedy = "hold the line, and look at the machine and its material"
        yield Alarm("rejects", f"{name}: {sentence}", name, remedy=remedy)
    if part and position in core.out and not core.site.line.overtaking:
        yield Alarm(
            "caught",
            f"{name}: {part.describe()} is caught on it, and no part may overtake, so the line waits",
            name,
            job,
            part.order,
            f"bring the machine back, or take the part off and run `fms resolve {part.id} --scrap`",
            step,
        )


def _of_a_doubt(core: Core, position: int, part: Part, intent: Intent) -> Alarm:
    name, trip, work = core.machines[position].name, core.machines[position].trip, core.parts.work(part)
    if trip:
        cause = f"{name}: {in_words(core.site.line, trip, part.describe())} is in doubt: {intent.doubt}"
        remedy = move_doubt_remedy(core.site.line, trip, part)
        return Alarm("in_doubt", cause, name, part.id, part.order, remedy, work.step_number)
    cause = f"{name}: {part.describe()} is in doubt: {intent.doubt}"
    remedy, between = doubt_remedy(part), None
    if part.pieces > 1:
        between = good_in_doubt(core, position, work)
        # A protocol that counts has given its own numbers, which leave out the lot's earlier runs.
        if between != (intent.tally.total, intent.at_most):
            cause += f"; the lot has from {between.least:,} to {between.most:,} good pieces at this step"
        remedy += ", or count those and give --good N"
    return Alarm("in_doubt", cause, name, part.id, part.order, remedy, work.step_number, between)


def _of_its_work(core: Core, position: int, now: Instant) -> Iterator[Alarm]:
    site, machine, waits = core.site, core.machines[position], core.dispatcher.waits
    name, intent, work = machine.name, machine.intent, core.dispatcher.view.next_work(position)
    window = next_window(core.maintenance.windows(position, now), now)
    condition = machine.protocol.condition
    waits_for_people = machine.protocol.runs is Runs.WATCHED and condition is Condition.IDLE
    if (
        intent
        and intent.started
        and not intent.doubt
        and (condition is Condition.RUNNING or waits_for_people)
    ):
        yield from _overdue(core, position, intent.job.number, now)
    if machine.overran and window and window.start <= machine.overran[1]:
        sentence = f"{machine.overran[0]} ran into the window that began at {site.when(window.start)}"
        yield Alarm(
            "overrun",
            f"{name}: {sentence}",
            name,
            machine.overran[0],
            remedy="warn the crew, and check the product's time",
            window=core.maintenance.view.entry_at(position, max(now, window.start), site.zero_or(now)),
        )
    wait, spent_on = waits.current[position], waits.spent_on[position]
    stalls = spent_on in ("not_ready", "link") or (spent_on == "plan" and wait and wait.until is None)
    told = machine.protocol.link == "down" or machine.protocol.refusal or site.record.held
    if work and wait and stalls and not told and core.dispatcher.view.pacing.first_plan_ready:
        length = site.line.work(position, work.step.time_on(position), work.part.product)
        patience = max(min(_STALLED * length, _STALLED_MOST), site.real(_STALLED_LEAST))
        if now - waits.since[position] > patience * (1 if spent_on == "not_ready" else 4):
            sentence = f"it has work, and has stood since {site.when(waits.since[position])}: {wait.reason}"
            yield Alarm("stalled", f"{name}: {sentence}", name, work.part.id, remedy=_LOOK)


def _overdue(core: Core, position: int, number: int, now: Instant) -> Iterator[Alarm]:
    machine, work = core.machines[position], core.dispatcher.view.claimed_work(position)
    began = machine.protocol.sent_at or machine.record.intended_at
    length = guarded = machine.record.length
    if work:
        began, length, cycles, _ = stretch_of(core.parts, machine, position, work, now)
        guarded = core.stopwatch.lengths(position, work, length, cycles).guarded
    runs, is_lot = machine.protocol.runs, work is not None and work.part.pieces > 1
    stood = closed_time if is_lot and runs.spans_windows else paused_time
    worked = now - began - stood(core.maintenance.windows(position, now), began, now)
    patience = _OVERDUE * guarded + core.site.real(_OVERDUE_BEYOND)
    if is_lot and runs.spans_windows:
        patience = max(patience, _BY_HAND)
    if not (is_lot and runs.counts_each_cycle):
        worked -= machine.held_up
    if worked <= patience:
        return
    part = core.parts.part(number)
    job, what = part and part.id, part.id if part else f"job {number}"
    what = in_words(core.site.line, machine.trip, what) if machine.trip else what
    sentence = f"{what} is far past its time of {_length(length)}, and still runs"
    if is_lot and runs.counts_each_cycle:
        sentence = f"it has counted no piece of {job} since {core.site.when(began)}"
    yield Alarm("overdue", f"{machine.name}: {sentence}", machine.name, job, remedy=_LOOK)


def _deadlock(core: Core) -> Iterator[Alarm]:
    deadlock = core.replanner.plan.deadlock
    left = [part for part in deadlock.lift if core.parts.part(part.number)] if deadlock else []
    if deadlock is None or not left:
        return
    resources, lies_in = core.parts.marking.table.resources, core.parts.marking.lies_in
    circle = [
        f"{part.id} ({resources[lies_in[part.number]].name})" if part.number in lies_in else part.id
        for part in deadlock.circle
    ]
    is_followed = lies_in.get(left[0].number) in core.site.line.handling.places
    or_keep = f", or to keep it `fms moved {left[0].id} --out`" if is_followed else ""
    what = "a place or a tool" if core.site.line.resources else "a place"
    plight = f"each wait for {what} that another holds"
    if len(circle) == 1:
        plight = "has a route that needs more of a resource than there now are"
    yield Alarm(
        "deadlock",
        f"{', '.join(circle)} {plight}, so no new part enters",
        job=left[0].id,
        order=left[0].order,
        remedy=f"lift {left[0].describe()} out, and run `fms resolve {left[0].id} --scrap`{or_keep}",
        step=core.dispatcher.view.present_work(left[0]).step_number,
    )


def _lifted_out(core: Core) -> Iterator[Alarm]:
    rows = core.parts.on_line.values() if core.site.line.handling.carriers else ()
    for part in (row.part for row in rows if row.place == ANYWHERE):
        yield Alarm(
            "lifted_out",
            f"{part.describe()} was lifted out, and its order waits for it",
            job=part.id,
            order=part.order,
            remedy=f"put it back and run `fms moved {part.id} --to PLACE`, or run "
            f"`fms resolve {part.id} --scrap`",
        )


def _standing(core: Core, now: Instant) -> Iterator[Alarm]:
    site, view, part = core.site, core.dispatcher.view, core.replanner.plan.awaited
    if part is None or site.record.held or site.record.draining:
        return
    if part.number not in core.parts.waiting:
        return
    release = view.dates.get(part.order_key, Dates()).release - site.skew
    if release - now <= _STALLED_MOST:
        return
    for machine in core.parts.work(part).step.machines:
        is_stopped = core.is_empty or standstill.is_stopped_by(core, {core.machines[machine].name}, now)
        if is_stopped and view.next_part(machine) == part:
            yield Alarm(
                "stalled",
                f"the line stands until {part.describe()} is released at {site.when(release)}, as the "
                "changeover after other work would delay an order",
                core.machines[machine].name,
                part.id,
                part.order,
                "give that order an earlier release, or a later due time",
            )


def _late(core: Core) -> Iterator[Alarm]:
    if core.finished:
        return
    zero, open_orders = core.replanner.plan.zero, core.demand.came_in
    late = [order for order in core.replanner.late if order.id is None or order.id in open_orders]
    for order in late[:_MOST_OF_A_KIND]:
        name = f"order {order.id}" if order.id else f"the standing order for {order.product}"
        why = "why with `fms order show`" if order.id else "its forecast with `fms status`"
        yield Alarm(
            "late",
            f"{name} will be late: it is due at {core.site.when(zero + (order.due or 0))}",
            order=order.id,
            remedy=f"see {why}, and give it a later due time, more weight, or more hours",
        )
    more = len(late) - _MOST_OF_A_KIND
    if more > 0:
        orders = "order" if more == 1 else "orders"
        yield Alarm("late", f"{more} more {orders} will be late", remedy="`fms status --json` lists all")


def _length(ticks: Ticks) -> str:
    return f"{units_text(ticks, MINUTE)} min" if ticks >= 2 * MINUTE else f"{units_text(ticks, SECOND)} s"
