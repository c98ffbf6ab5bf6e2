"""The snapshot of a running line. Its cost does not grow with the shift."""

from supervisor.control.core import Core
from supervisor.control.dispatch.guards import tools
from supervisor.control.status import cell as cell_status
from supervisor.control.status import standstill, unplanned
from supervisor.control.status.actions import with_actions
from supervisor.control.status.alarms import alarms
from supervisor.control.status.machines import machine_status
from supervisor.model.alarms import URGENCY, Alarm
from supervisor.model.shop.carriers import ANYWHERE
from supervisor.model.shop.resources import during
from supervisor.model.snapshot import LineState, ResourceStatus, Snapshot, Status, WindowSources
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
        machines=tuple(machine_status(core, k, parts_at.get(k, ()), now) for k in range(len(core.machines))),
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
        core.replanner.changes_in_force,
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


def _resource(core: Core, index: int, now: Instant) -> ResourceStatus:
    resource = core.site.line.resources[index]
    away = sum(one.away for one in during(core.maintenance.absences(index, now), now, now + 1))
    users = tools.users(core.dispatcher.view, core.parts.marking.table.first_tool + index)
    return ResourceStatus(resource.name, resource.count, resource.count - away, tuple(u.words for u in users))
