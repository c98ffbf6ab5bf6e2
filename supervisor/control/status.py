"""The snapshot of a running line. Its cost does not grow with the shift."""

from collections.abc import Iterator

from supervisor.control.core import Core
from supervisor.control.state import State
from supervisor.model.snapshot import Alarm, LineState, MachineState, MachineStatus, Snapshot, Status
from supervisor.model.tags import PlcState
from supervisor.model.ticks import Instant
from supervisor.model.windows import next_window

_TOTALS = ("operations", "parts", "scrapped", "doubts", "faults", "link_losses", "replans")


def snapshot(core: Core, now: Instant) -> Snapshot:
    state, period, course = core.state, core.state.period, core.state.course
    machines = tuple(_machine(core, j, now) for j in range(len(state.machines)))
    alarms = tuple(_alarms(core, machines))
    status = Status(
        line=state.plant.name,
        state=_line_state(state, alarms, now),
        time_unit=state.plant.time_unit,
        machines=machines,
        plan_revision=state.line.revision,
        makespan=course.timetable.makespan,
        lower_bound=course.lower_bound,
        parts_done=period.retired + state.progress.done,
        parts_total=period.retired + len(state.progress.parts),
        parts_past_shift_end=course.past_shift_end,
        in_doubt=tuple(alarm.job for alarm in alarms if alarm.kind == "in_doubt" and alarm.job),
        alarms=alarms,
        held=state.line.held,
        now=None if period.zero is None else now - period.zero,
        zero=None if period.zero is None else period.zero + state.line.skew,
        zone=state.plant.calendar.zone,
        shift=None if period.shift is None else period.shift.name,
        shift_end=state.shift_end,
        simulated=state.options.simulated,
        speed=state.options.speed,
        totals={name: state.totals[name] for name in _TOTALS},
    )
    return Snapshot(status, course.timetable, course.windows)


def _line_state(state: State, alarms: tuple[Alarm, ...], now: Instant) -> LineState:
    zero = state.period.zero
    if any(alarm.kind in ("in_doubt", "unexpected_start", "journal") for alarm in alarms):
        return "attention"
    if state.finished and (state.progress.parts or state.period.retired):
        return "held" if state.line.held else "finished"
    if not state.first_plan_ready or (zero is None and not state.line.held and not state.finished):
        return "starting"
    if state.line.held:
        return "held"
    return "idle" if state.finished or zero is None or now < zero else "running"


def _machine(core: Core, j: int, now: Instant) -> MachineStatus:
    state, progress, machine = core.state, core.state.progress, core.state.machines[j]
    intent, wait = machine.intent, core.waits.current[j]
    elapsed = 0 if state.period.zero is None else now - state.period.zero
    window = next_window(state.course.windows[j], max(elapsed, 0))
    in_doubt = intent is not None and intent.doubt is not None
    busy = progress.running(j) or in_doubt
    finished = len(progress.ends[j])
    shown: MachineState
    if in_doubt:
        shown = "in_doubt"
    elif machine.tags is None:
        shown = "offline"
    elif machine.handshake.foreign:
        shown = "attention"
    elif machine.state == PlcState.FAULT:
        shown = "fault"
    elif machine.state == PlcState.RUNNING or (busy and machine.state == PlcState.IDLE):
        shown = "running"
    elif not busy and window is not None and window.start <= elapsed and state.period.zero is not None:
        shown = "maintenance"
    else:
        shown = "idle" if machine.state == PlcState.IDLE else "not_ready"
    following = progress.parts[finished + busy : finished + busy + 1]
    return MachineStatus(
        name=machine.record.name,
        state=shown,
        job=progress.parts[finished].id if busy else None,
        waiting_for=None if wait is None else wait.reason,
        link=machine.link,
        next_job=following[0].id if following else None,
        next_window=window,
        fault_code=machine.tags.fault_code if machine.tags and machine.state == PlcState.FAULT else 0,
        started=len(progress.starts[j]),
        finished=finished,
    )


def _alarms(core: Core, machines: tuple[MachineStatus, ...]) -> Iterator[Alarm]:
    state = core.state
    if state.journal_fault:
        yield Alarm(
            "journal", f"nothing starts, because the journal cannot be written: {state.journal_fault}"
        )
    for shown, machine in zip(machines, state.machines, strict=True):
        name, message = shown.name, f"{shown.name}: {shown.waiting_for}"
        if shown.state == "in_doubt":
            yield Alarm("in_doubt", message, name, shown.job)
        elif shown.state == "attention":
            yield Alarm("unexpected_start", message, name)
        elif shown.state == "idle" and machine.refuses and shown.next_job:
            yield Alarm("not_accepted", f"{name}: its PLC reports idle, but accepts no command", name)
        if machine.state == PlcState.FAULT:
            yield Alarm("fault", f"{name}: its PLC reports fault {shown.fault_code}", name, shown.job)
        if machine.link == "down":
            yield Alarm("link_down", f"{name}: the link to its PLC is down: {machine.link_fault}", name)
    if state.reload_fault:
        yield Alarm("reload", f"a new file was refused, and the old one stays in force: {state.reload_fault}")
    if state.planner_fault:
        yield Alarm("planner", f"the planner failed, so the order may not be the best: {state.planner_fault}")
