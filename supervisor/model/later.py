"""The problem that is left at a later moment, if the line keeps to its schedule until then."""

from dataclasses import replace

from supervisor.model.problem import PlacedPart, Problem, UnderWay
from supervisor.model.schedule import Schedule
from supervisor.model.ticks import Ticks


def problem_at(problem: Problem, schedule: Schedule, now: Ticks) -> Problem:
    """The schedule is its plan to beat. Positions stay as they are, so finished parts stay placed."""
    line, before = problem.line, problem.under_way
    now = max(now, before.now)
    reached = [len(row.starts) for row in before.placed] + [0] * len(problem.parts)
    pushed = [row.in_buffer for row in before.placed] + [False] * len(problem.parts)
    last_products = list(before.last_products or [None] * len(line.machines))
    last_steps, stays = list(before.last_steps or [None] * len(line.machines)), dict(before.stays)
    setting_up, prepared = dict(before.setting_up), set(before.prepared)
    for event in schedule.events:
        operation = max(event, ~event)
        position = schedule.position_of[operation]
        if event < 0:
            _, machine, start, end = schedule.task_of[operation]
            part, nth = schedule.parts[position], schedule.step_of(operation)
            if start < now:
                last_products[machine], last_steps[machine] = part.product, part.order_step(nth)
                setting_up[machine] = end
                prepared.add(machine)
                queue = schedule.queue(machine)
                for last in queue[: queue.index(operation)][-1:]:
                    lying = schedule.position_of[last]
                    if reached[lying] == schedule.step_of(last) + 1 and last != operation - 1:
                        pushed[lying] = True
        elif reached[position] == schedule.step_of(operation) and schedule.start_of[operation] < now:
            reached[position], pushed[position] = reached[position] + 1, False
            part, machine, nth = (
                schedule.parts[position],
                schedule.machine_of[operation],
                reached[position] - 1,
            )
            if schedule.start_of[operation] < schedule.end_of[operation]:
                last_products[machine], last_steps[machine] = part.product, part.order_step(nth)
                prepared.discard(machine)
            if not problem.steps_of(part)[nth].split:
                stays[part.order_step(nth)] = machine
    placed = []
    for position, count in enumerate(reached):
        if count:
            _, machines, starts, ends = zip(*schedule.route(position)[:count], strict=True)
            placed.append(PlacedPart(schedule.parts[position], starts, ends, machines, pushed[position]))
    # A lot that has begun stands still for the slots before its end, so those stay where they are.
    busy_until = [now] * len(line.machines)
    for row in placed:
        for machine, end in zip(row.machines, row.ends, strict=True):
            busy_until[machine] = max(busy_until[machine], end if row.part.pieces > 1 else now)
    slots = tuple(
        span._replace(earliest=slot.start, latest=slot.start)
        if slot.start < busy_until[slot.machine]
        else span._replace(earliest=max(span.earliest, now))
        for span, slot in zip(problem.slots, schedule.slots, strict=True)
    )
    return replace(
        problem,
        parts=schedule.parts[len(placed) :],
        under_way=UnderWay(
            now,
            tuple(placed),
            tuple(last_products),
            tuple(last_steps),
            stays,
            {m: end for m, end in setting_up.items() if end > now},
            frozenset(prepared),
        ),
        slots=slots,
        given=schedule.choices,
    )
