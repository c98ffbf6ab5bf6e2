"""What each machine is doing, and what it does next."""

from collections.abc import Sequence

from supervisor.control.core import Core
from supervisor.control.dispatch.state.machine import LiveMachine
from supervisor.control.protocols.interface import Condition
from supervisor.control.records import MachineRecord
from supervisor.control.status import cell as cell_status
from supervisor.control.status.progress import progress
from supervisor.model.plans.work import Work
from supervisor.model.shop.line import Machine
from supervisor.model.shop.windows import Window, next_window
from supervisor.model.snapshot import (
    LastConfirmed,
    MachineKind,
    MachineState,
    MachineStatus,
    PartAt,
    SetUpStatus,
    StopStatus,
)
from supervisor.model.ticks import Instant


def machine_status(core: Core, position: int, parts: Sequence[PartAt], now: Instant) -> MachineStatus:
    machine, view, zero = core.machines[position], core.dispatcher.view, core.site.period.zero
    protocol, intent, queues = machine.protocol, machine.intent, view.queues
    wait = core.dispatcher.waits.current[position]
    held = core.parts.part(intent.job.number) if intent and (intent.started or intent.doubt) else None
    claimed, condition = view.claimed_work(position), protocol.condition
    if held and protocol.runs.spans_windows and not machine.is_told_to_people:
        held = None
        if condition is Condition.RUNNING:
            condition = Condition.IDLE
    is_between_runs = claimed is not None and core.parts.made_of(claimed).total > 0
    present = claimed if held or is_between_runs else None
    if condition is Condition.IDLE and (held or (is_between_runs and wait is None)):
        condition = Condition.RUNNING
    window = _next_window(core, position, now)
    is_in_window = zero is not None and window is not None and window.start <= now - zero
    if held and intent and intent.doubt:
        shown: MachineState = "in_doubt"
    else:
        shown = _state(machine, condition, is_closed=is_in_window and not held)
    if present:
        following = _work_after(core, position, present)
    else:
        following = None if held and machine.carried else view.next_work(position)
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
        finished=max(0, started - 1) if claimed and view.has_started(claimed) else started,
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
        kind=_kind(stated),
        served=position in core.site.line.handling.places,
        places=core.site.line.handling.places.get(position),
        parts=tuple(parts),
        move=move,
        confirmed=_last_confirmed(machine.record),
    )


def _state(machine: LiveMachine, condition: Condition, *, is_closed: bool) -> MachineState:
    if machine.set_up:
        return "setup"
    if condition is Condition.UNKNOWN:
        return "offline"
    if machine.protocol.foreign:
        return "attention"
    if condition is Condition.FAULT:
        return "fault"
    if condition is Condition.RUNNING:
        return "running"
    if is_closed:
        return "maintenance"
    return "idle" if condition is Condition.IDLE else "not_ready"


def _kind(machine: Machine) -> MachineKind:
    if machine.carrier:
        return "carrier"
    return "store" if machine.store else "machine"


def _next_window(core: Core, position: int, now: Instant) -> Window | None:
    """From time zero."""
    zero, plan = core.site.period.zero, core.dispatcher.view.queues.plan
    if zero is None:
        return next_window(plan.draft.windows[position], 0)
    if window := next_window(core.maintenance.windows(position, now), max(now, zero)):
        return Window(window.start - zero, window.end - zero, window.pause)
    return next_window(plan.draft.windows[position], max(now - zero, 0)) if plan.zero == zero else None


def _work_after(core: Core, position: int, present: Work) -> Work | None:
    queues = core.dispatcher.view.queues
    ahead = queues.head(position)
    if ahead == present.visit:
        ahead = queues.after_head(position)
    part = ahead and core.parts.part(ahead.part)
    return core.parts.work(part, ahead.step) if ahead and part else None


def _last_confirmed(record: MachineRecord) -> LastConfirmed | None:
    if not record.confirmed:
        return None
    last = record.confirmed[-1]
    return LastConfirmed(last.job, last.step, last.good, last.scrap, last.part in record.rejected)


def _set_up(core: Core, position: int, now: Instant) -> SetUpStatus | None:
    task, zero = core.machines[position].set_up, core.site.zero_or(now)
    setter = core.site.line.machines[position].setup_by
    return task and SetUpStatus(task.product, task.job, setter, task.since - zero, task.due - zero)
