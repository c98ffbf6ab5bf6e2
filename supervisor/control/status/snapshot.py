"""The snapshot of a running line. Its cost does not grow with the shift."""

from collections.abc import Sequence

from supervisor.control.core import Core
from supervisor.control.dispatch.guards import tools
from supervisor.control.protocols.interface import Condition
from supervisor.control.records import MachineRecord
from supervisor.control.status import cell as cell_status
from supervisor.control.status import standstill, unplanned
from supervisor.control.status.actions import with_actions
from supervisor.control.status.alarms import alarms
from supervisor.control.status.progress import progress
from supervisor.model.shop.carriers import ANYWHERE
from supervisor.model.shop.resources import during
from supervisor.model.shop.windows import Window, next_window
from supervisor.model.snapshot import (
    URGENCY,
    Alarm,
    LastConfirmed,
    LineState,
    MachineState,
    MachineStatus,
    PartAt,
    ResourceStatus,
    SetUpStatus,
    Snapshot,
    Status,
    StopStatus,
    WindowSources,
)
from supervisor.model.ticks import Instant

_TOTALS = (
    "operations",
    "moves",
    "parts",
    "scrapped",
    "rejects",
    "doubts",
    "faults",
    "link_losses",
    "replans",
)
_STOPS_A_MACHINE = ("fault", "link_down", "not_accepted", "stalled")


def snapshot(core: Core, now: Instant) -> Snapshot:
    site, period, plan = core.site, core.site.period, core.replanner.plan
    by_urgency = sorted(alarms(core, now), key=lambda alarm: URGENCY[alarm.kind])
    raised = tuple(with_actions(core, alarm) for alarm in by_urgency)
    # For a moment after a change of shift, the plan still counts from the last one.
    by = 0 if period.zero is None else plan.zero - period.zero
    parts_at = cell_status.parts_by_place(core)
    status = Status(
        line=site.plant.name,
        state=_line_state(core, raised, now),
        time_unit=site.plant.time_unit,
        machines=tuple(_machine(core, k, parts_at.get(k, ()), now) for k in range(len(core.machines))),
        plan_revision=site.record.revision,
        makespan=max(0, plan.makespan + by),
        lower_bound=max(0, plan.lower_bound + by),
        optimal=plan.optimal,
        tardiness=plan.tardiness,
        parts_done=core.parts.done,
        parts_total=core.parts.done + len(core.parts),
        parts_past_shift_end=plan.past_shift_end + (len(plan.draft.reach.left_out) if period.shift else 0),
        in_doubt=tuple(alarm.job for alarm in raised if alarm.kind == "in_doubt" and alarm.job),
        alarms=raised,
        held=site.record.held,
        held_by=site.record.held_by,
        hold_number=site.record.hold_number,
        hold_reason=site.record.hold_reason,
        reasons=site.plant.reasons,
        draining=site.record.draining,
        now=None if period.zero is None else now - period.zero,
        zero=None if period.zero is None else period.zero + site.skew,
        zone=site.plant.calendar.zone,
        shift=None if period.shift is None else period.shift.name,
        shift_end=None if site.shift_end is None or period.zero is None else site.shift_end - period.zero,
        simulated=site.options.simulated,
        speed=site.options.speed,
        totals={name: core.dispatcher.totals[name] for name in _TOTALS},
        resources=tuple(_resource(core, index, now) for index in range(len(site.line.resources))),
        lifted_out=tuple(parts_at.get(ANYWHERE, ())),
    )
    made, products, routes = tuple(core.parts.lately_made), site.line.products, core.parts.routes.kept
    maintenance = plan.given.maintenance
    return Snapshot(
        status,
        plan.shown,
        plan.draft.windows,
        plan.orders,
        made,
        plan.zero + site.skew,
        products,
        routes,
        WindowSources(maintenance.calendar, maintenance.line, maintenance.entries.values()),
        plan.problem.absences,
    )


def _line_state(core: Core, raised: tuple[Alarm, ...], now: Instant) -> LineState:
    zero, record = core.site.period.zero, core.site.record
    if any(
        alarm.kind in ("in_doubt", "unexpected_start", "journal", "caught", "deadlock") for alarm in raised
    ):
        return "attention"
    if core.replanner.plan.failure:
        return "held" if record.held else "attention"
    troubled = {alarm.machine for alarm in raised if alarm.kind in _STOPS_A_MACHINE and not alarm.order}
    is_on = zero is not None and now >= zero and not record.held and not (record.draining and core.is_empty)
    if troubled and is_on and standstill.is_stopped_by(core, troubled, now):
        return "attention"
    if record.draining and not record.held:
        return "drained" if core.is_empty else "draining"
    if core.finished and core.parts.done:
        return "held" if record.held else "finished"
    if not core.dispatcher.view.pacing.first_plan_ready or (
        zero is None and not record.held and not core.finished
    ):
        return "starting"
    if record.held:
        return "held"
    has_no_work = core.finished or unplanned.is_all_that_is_left(core)
    return "idle" if has_no_work or zero is None or now < zero else "running"


def _machine(core: Core, position: int, parts: Sequence[PartAt], now: Instant) -> MachineStatus:
    machine, view, zero = core.machines[position], core.dispatcher.view, core.site.period.zero
    protocol, intent, wait, queues = (
        machine.protocol,
        machine.intent,
        core.dispatcher.waits.current[position],
        view.queues,
    )
    held = core.parts.part(intent.job.number) if intent and (intent.started or intent.doubt) else None
    claimed, condition = view.claimed_work(position), protocol.condition
    if held and protocol.runs.spans_windows and not machine.is_told_to_people:
        held, condition = None, Condition.IDLE if condition is Condition.RUNNING else condition
    is_between_runs = claimed is not None and core.parts.made_of(claimed).total > 0
    present = claimed if held or is_between_runs else None
    goes_on = held is not None or (is_between_runs and wait is None)
    if zero is None:
        window = next_window(queues.plan.draft.windows[position], 0)
    elif window := next_window(core.maintenance.windows(position, now), max(now, zero)):
        window = Window(window.start - zero, window.end - zero, window.pause)
    elif queues.plan.zero == zero:
        window = next_window(queues.plan.draft.windows[position], max(now - zero, 0))
    shown: MachineState
    if held and intent and intent.doubt:
        shown = "in_doubt"
    elif machine.set_up:
        shown = "setup"
    elif protocol.condition is Condition.UNKNOWN:
        shown = "offline"
    elif protocol.foreign:
        shown = "attention"
    elif protocol.condition is Condition.FAULT:
        shown = "fault"
    elif condition is Condition.RUNNING or (goes_on and condition is Condition.IDLE):
        shown = "running"
    elif not held and zero is not None and window is not None and window.start <= now - zero:
        shown = "maintenance"
    else:
        shown = "idle" if condition is Condition.IDLE else "not_ready"
    following, ahead = view.next_work(position), queues.head(position)
    if held and machine.carried:
        following = None
    if present:
        if ahead == present.visit:
            ahead = queues.after_head(position)
        part = ahead and core.parts.part(ahead.part)
        following = core.parts.work(part, ahead.step) if ahead and part else None
    stated, move = core.site.line.machines[position], cell_status.move_of(core, position)
    started = queues.plan.shown_before[position] + queues.passed[position]
    stop = core.dispatcher.waits.stops.of(position)
    return MachineStatus(
        name=machine.name,
        state=shown,
        job=move.job if move else present and present.part.id,
        waiting_for=None if wait is None else wait.reason,
        link=protocol.link,
        next_job=following and following.part.id,
        next_window=window,
        fault_code=protocol.fault_code,
        started=started,
        finished=max(0, started - (claimed is not None and view.has_started(claimed))),
        stage=core.site.line.stage_of[position],
        stage_name=core.site.line.stages[core.site.line.stage_of[position]].name,
        protocol=protocol.kind,
        failed_over=position in core.out,
        step=present and present.step_number,
        step_name=present and present.step_name,
        next_step=following and following.step_number,
        next_step_name=following and following.step_name,
        progress=present and progress(core, position, present),
        next_pieces=following and following.part.pieces,
        set_up_for=machine.record.setups[-1],
        stop=stop and StopStatus(stop.number, stop.cause, stop.reason),
        setup=_set_up(core, position, now),
        setup_by=stated.setup_by,
        kind="carrier" if stated.carrier else "store" if stated.store else "machine",
        served=position in core.site.line.handling.places,
        places=core.site.line.handling.places.get(position),
        parts=tuple(parts),
        move=move,
        confirmed=_last_confirmed(machine.record),
    )


def _last_confirmed(record: MachineRecord) -> LastConfirmed | None:
    if not record.confirmed:
        return None
    last = record.confirmed[-1]
    return LastConfirmed(last.job, last.step, last.good, last.scrap, last.part in record.rejected)


def _set_up(core: Core, position: int, now: Instant) -> SetUpStatus | None:
    task, zero = core.machines[position].set_up, core.site.zero_or(now)
    setter = core.site.line.machines[position].setup_by
    return task and SetUpStatus(task.product, task.job, setter, task.since - zero, task.due - zero)


def _resource(core: Core, index: int, now: Instant) -> ResourceStatus:
    resource = core.site.line.resources[index]
    away = sum(one.away for one in during(core.maintenance.absences(index, now), now, now + 1))
    users = tools.users(core.dispatcher.view, core.parts.marking.table.first_tool + index)
    return ResourceStatus(resource.name, resource.count, resource.count - away, tuple(u.words for u in users))
