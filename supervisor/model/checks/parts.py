"""The rules that follow a part along its route."""

from collections.abc import Iterator, Sequence

from supervisor.model.checks.subject import Subject
from supervisor.model.shop.routes import Way


def fact_faults(plan: Subject) -> Iterator[str]:
    schedule = plan.schedule
    for first, row in zip(schedule.firsts, plan.problem.under_way.placed, strict=False):
        for operation, fact in enumerate(zip(row.machines, row.starts, row.ends, strict=True), first):
            shown = schedule.machine_of[operation], schedule.start_of[operation], schedule.end_of[operation]
            if shown != fact:
                yield plan.fault(operation, "has begun, and was moved")


def route_fault(plan: Subject, ways: Sequence[Way | None]) -> str | None:
    """The other rules mean nothing unless each part takes its steps in order, and on their machines."""
    schedule, position_of = plan.schedule, plan.schedule.position_of
    due = [first + count for first, count in zip(schedule.firsts, plan.begun, strict=False)]
    for operation in plan.events:
        if operation < 0:
            continue
        position = position_of[operation]
        if ways[operation] is None or operation != due[position]:
            part = schedule.parts[position]
            cause = "is out of its order" if ways[operation] else "is on a machine that cannot make it"
            return f"{part.id} {cause}, at step {part.skipped + schedule.step_of(operation) + 1}"
        due[position] = operation + 1
    return None


def entry_faults(plan: Subject) -> Iterator[str]:
    schedule, dates, entered = plan.schedule, plan.problem.dates, len(plan.problem.under_way.placed)
    position_of = {schedule.firsts[position]: position for position in range(entered, len(schedule.parts))}
    for operation in filter(position_of.__contains__, plan.events):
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
    transfers = [line.stages[stage].transfer for stage in line.stage_of]
    moved = {move.operation for move in schedule.moves}
    for first, count, route in zip(schedule.firsts, plan.begun, plan.routes, strict=False):
        last_done = max(0, count - 1)
        for before, step in enumerate(route[last_done:-1], first + last_done):
            transfer = step.transfer
            if transfer is None:
                transfer = 0 if machines[before] == machines[before + 1] else transfers[machines[before]]
            if starts[before + 1] < ends[before] + transfer and before + 1 not in moved:
                yield plan.fault(before + 1, "starts before the part has arrived")


def split_faults(plan: Subject) -> Iterator[str]:
    """An order may not leave a machine that can do a step which is not to be split."""
    schedule, stays = plan.schedule, dict(plan.problem.under_way.stays)
    if all(step.split for route in {id(route): route for route in plan.routes}.values() for step in route):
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
