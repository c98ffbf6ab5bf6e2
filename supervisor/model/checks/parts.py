"""The rules that follow a part along its route."""

from collections.abc import Iterable, Iterator
from itertools import compress
from operator import add, lt

from supervisor.model.checks.subject import Subject
from supervisor.model.plans.columns import pick
from supervisor.model.ticks import Ticks

_AT_ONCE = 10_000
"""Operations that are compared while other threads wait."""


def fact_faults(plan: Subject) -> Iterator[str]:
    schedule = plan.schedule
    for first, row in zip(schedule.firsts, plan.problem.under_way.placed, strict=False):
        for operation, fact in enumerate(zip(row.machines, row.starts, row.ends, strict=True), first):
            shown = schedule.machine_of[operation], schedule.start_of[operation], schedule.end_of[operation]
            if shown != fact:
                yield plan.fault(operation, "has begun, and was moved")


def route_fault(plan: Subject) -> str | None:
    """The other rules mean nothing unless each part takes its steps in order, and on their machines."""
    for operation in _on_wrong_machines(plan):
        return _step_fault(plan, operation, "is on a machine that cannot make it")
    for operation in _out_of_order(plan):
        return _step_fault(plan, operation, "is out of its order")
    return None


def _step_fault(plan: Subject, operation: int, cause: str) -> str:
    part = plan.part_of(operation)
    return f"{part.id} {cause}, at step {part.skipped + plan.schedule.step_of(operation) + 1}"


def _on_wrong_machines(plan: Subject) -> Iterator[int]:
    schedule, machines = plan.schedule, range(len(plan.line.machines))
    if sum(len(schedule.queue(machine)) for machine in machines) < schedule.firsts[-1]:
        yield from (one for one, machine in enumerate(schedule.machine_of) if machine not in machines)
    for machine, ways in enumerate(plan.ways):
        if None in ways.values():
            yield from (one for one in plan.starts_on(machine) if ways[plan.job_of[one]] is None)


def _out_of_order(plan: Subject) -> Iterator[int]:
    schedule, position_of = plan.schedule, plan.schedule.position_of
    if schedule.is_part_by_part:
        return
    due = [first + count for first, count in zip(schedule.firsts, plan.begun, strict=False)]
    for operation in plan.events:
        if operation >= 0:
            position = position_of[operation]
            if operation != due[position]:
                yield operation
            due[position] = operation + 1


def entry_faults(plan: Subject) -> Iterator[str]:
    schedule, dates, entered = plan.schedule, plan.problem.dates, len(plan.problem.under_way.placed)
    position_of = {schedule.firsts[position]: position for position in range(entered, len(schedule.parts))}
    entries = position_of if schedule.is_part_by_part else filter(position_of.__contains__, plan.events)
    for operation in entries:
        position = position_of[operation]
        stated = dates.get(schedule.parts[position].order_key) if dates else None
        if stated and schedule.start_of[operation] < stated.release:
            yield plan.fault(operation, "starts before its order's release")
        if position > entered:
            yield plan.fault(operation, "enters in another order than the sequence")
        entered = position + 1


def arrival_faults(plan: Subject) -> Iterator[str]:
    """For the parts that come without a move."""
    schedule, line = plan.schedule, plan.line
    machines, starts, ends = schedule.machine_of, schedule.start_of, schedule.end_of
    excused = {*schedule.firsts, *(move.operation for move in schedule.moves)}
    for operation in _close_behind(plan):
        if operation in excused or schedule.has_begun(operation, plan.problem.under_way):
            continue
        before = operation - 1
        transfer = plan.steps[plan.job_of[before]].transfer
        if transfer is None:
            stays = machines[before] == machines[operation]
            transfer = 0 if stays else line.stages[line.stage_of[machines[before]]].transfer
        if starts[operation] < ends[before] + transfer:
            yield plan.fault(operation, "starts before the part has arrived")


def _close_behind(plan: Subject) -> Iterator[int]:
    """The operations that start before the one numbered before them has ended and made a whole transfer."""
    schedule, line = plan.schedule, plan.line
    by_machine = [line.stages[stage].transfer for stage in line.stage_of]
    by_job = [step.transfer or 0 for step in plan.steps]
    for first in range(1, schedule.firsts[-1], _AT_ONCE):
        stop = min(first + _AT_ONCE, schedule.firsts[-1])
        before = slice(first - 1, stop - 1)
        arrivals: Iterable[Ticks] = schedule.end_of[before]
        if any(by_machine):
            arrivals = map(add, arrivals, pick(by_machine, schedule.machine_of[before]))
        if any(by_job):
            arrivals = map(add, arrivals, pick(by_job, plan.job_of[before]))
        yield from compress(range(first, stop), map(lt, schedule.start_of[first:stop], arrivals))


def split_faults(plan: Subject) -> Iterator[str]:
    """An order may not leave a machine that can do a step which is not to be split."""
    schedule, stays = plan.schedule, dict(plan.problem.under_way.stays)
    if all(step.split for step in plan.steps):
        return
    for operation in (event for event in plan.events if event >= 0):
        position, nth = schedule.position_of[operation], schedule.step_of(operation)
        step, key = plan.routes[position][nth], schedule.parts[position].order_step(nth)
        if step.split or stays.get(key) == schedule.machine_of[operation]:
            continue
        if key in stays and stays[key] in step.machines:
            yield plan.fault(operation, "splits its order")
        # Parts that keep an older route may have no machine in common with the others.
        elif not plan.problem.routes:
            stays[key] = schedule.machine_of[operation]
