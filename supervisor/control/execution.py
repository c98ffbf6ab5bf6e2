"""Fires the net's transitions as the PLCs report them, and records each one."""

from dataclasses import replace

from supervisor.control.handshake import Job
from supervisor.control.records import OperationRecord, PartsClosed
from supervisor.control.state import State
from supervisor.model.ticks import Instant, units_text


def start(state: State, j: int, at: Instant) -> None:
    machine, progress = state.machines[j], state.progress
    part = progress.parts[len(progress.starts[j])]
    if state.period.planned is None:
        course = state.promised
        state.save_period(
            replace(
                state.period,
                planned=course.timetable.makespan,
                planned_bound=course.lower_bound,
                planned_parts=len(progress.parts) - course.past_shift_end,
            )
        )
    progress.starts[j].append(at)
    may_be_set_up_for(state, j, part.product)
    machine.record = replace(machine.record, again=None)
    state.save(
        OperationRecord(
            part.number, machine.record.name, state.period.number, at, None, machine.record.length
        )
    )


def end(state: State, j: int, at: Instant) -> None:
    machine, progress, period = state.machines[j], state.progress, state.period.number
    part, began = progress.parts[len(progress.ends[j])], progress.starts[j][-1]
    progress.ends[j].append(at)
    length = machine.record.length
    state.early_ends += at < began + length
    state.totals["operations"] += 1
    machine.record = replace(machine.record, setups=(part.product,))
    time = state.plant.line.product_named[part.product].times[j] or 0
    state.save(
        OperationRecord(part.number, machine.record.name, period, began, at, length, time, machine.timed)
    )
    if j + 1 == len(state.machines):
        state.totals["parts"] += 1
        state.save(PartsClosed((part.number,), "made", period, at))
        if state.finished and state.period.planned is not None:
            planned, real = (
                units_text(t, state.plant.time_unit) for t in (state.period.planned, at - state.course.zero)
            )
            state.tell(f"the orders are made: planned makespan {planned}, achieved {real}")


def take_back(state: State, j: int) -> None:
    """The head part stays on the machine, to be made again."""
    machine, progress = state.machines[j], state.progress
    part = progress.parts[len(progress.ends[j])]
    if progress.running(j):
        progress.starts[j].pop()
        state.save(OperationRecord(part.number, machine.record.name, state.period.number, None))
    machine.record = replace(machine.record, again=part.number)


def may_be_set_up_for(state: State, j: int, product: str) -> None:
    machine = state.machines[j]
    others = tuple(other for other in machine.record.setups if other != product)
    machine.record = replace(machine.record, setups=(*others, product))


def claim_stray(state: State, j: int, job: Job, now: Instant) -> bool:
    """Put a part in doubt if the PLC started it unasked, and it was due there. The sequence may change."""
    progress, machine = state.progress, state.machines[j]
    k = len(progress.ends[j])
    if j:
        due = progress.parts[k : min(k + 1, len(progress.ends[j - 1]))]
    else:
        due = progress.parts[k : k + 1] if state.holds_head(0) else progress.parts[k:]
    part = next((part for part in due if part.number == job.number), None)
    if part is None:
        return False
    progress.parts = (*progress.parts[:k], part, *(other for other in progress.parts[k:] if other != part))
    machine.intend(state.plant.line.length(j, part.product, None), now)
    machine.timed = False
    machine.handshake.suspect(job, "its PLC started it while no command was open")
    return True
