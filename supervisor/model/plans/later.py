"""The problem that is left at a later moment, if the line keeps to its schedule until then."""

from collections import Counter
from dataclasses import replace

from supervisor.model.plans.events import is_set_up, operation_of
from supervisor.model.plans.problem import PlacedPart, Problem, UnderWay
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.carriers import Carried, Standing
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
        operation = operation_of(event)
        position = schedule.position_of[operation]
        if is_set_up(event):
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
        elif event >= 0 and reached[position] == schedule.step_of(event) and schedule.start_of[event] < now:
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
    moves, standing = _moves_until(before, schedule, now)
    for position, count in enumerate(reached):
        if count:
            _, machines, starts, ends = zip(*schedule.route(position)[:count], strict=True)
            part, its_moves = schedule.parts[position], tuple(moves[position])
            placed.append(PlacedPart(part, starts, ends, machines, pushed[position], its_moves))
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
            standing,
        ),
        slots=slots,
        given=schedule.choices,
    )


def _moves_until(
    before: UnderWay, schedule: Schedule, now: Ticks
) -> tuple[list[list[Carried]], dict[int, Standing]]:
    """By position, the moves that have begun; and where those leave the carriers."""
    moves = [list(row.moves) for row in before.placed] + [[] for _ in schedule.parts[len(before.placed) :]]
    standing, seen = dict(before.standing), Counter[int]()
    for operation, carrier, source, target, start, end, is_empty in schedule.moves:
        position = schedule.position_of[operation]
        seen[position] += not is_empty
        if start >= now or (not is_empty and seen[position] <= len(moves[position])):
            continue
        standing[carrier] = Standing(target, end)
        if not is_empty:
            moves[position].append(Carried(schedule.step_of(operation), carrier, source, target, start, end))
    return moves, standing
