"""Checks a schedule against its problem. It shares no code with the timing rule, on purpose."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate

from supervisor.model.checks import parts
from supervisor.model.checks.machines import machine_faults
from supervisor.model.checks.stages import stage_faults
from supervisor.model.checks.subject import Subject
from supervisor.model.checks.transport import transport_faults
from supervisor.model.checks.usage import usage_faults
from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.carriers import BY_HAND
from supervisor.model.shop.orders import Part


class InvalidPlanError(RuntimeError):
    """A planner broke the rules. This is our fault, never the user's."""


def require_valid(problem: Problem, schedule: Schedule) -> None:
    for fault in faults(problem, schedule):
        raise InvalidPlanError(f"the plan is not valid: {fault}")


def faults(problem: Problem, schedule: Schedule) -> Iterator[str]:
    """Each way in which the schedule breaks the rules. Operations that have begun are facts, and pass."""
    placed, count = problem.under_way.placed, schedule.firsts[-1]
    columns = (schedule.machine_of, schedule.start_of, schedule.end_of)
    if schedule.parts[: len(placed)] != tuple(row.part for row in placed):
        yield "the parts that have started do not come first, in their order"
    elif not _are_the_same(schedule.parts[len(placed) :], problem.parts):
        yield "it does not hold each part exactly once"
    elif (
        list(schedule.firsts) != [0, *accumulate(len(problem.steps_of(part)) for part in schedule.parts)]
        or any(len(column) != count for column in columns)
        or (schedule.order != range(count) and sorted(schedule.order) != list(range(count)))
    ):
        yield "it does not hold one operation for each step of each part"
    elif len(schedule.slots) != len(problem.slots) or any(
        slot.machine != span.machine
        or not span.earliest <= slot.start <= span.latest
        or slot.end - slot.start != span.duration
        for slot, span in zip(schedule.slots, problem.slots, strict=True)
    ):
        yield "it does not hold each slot, whole and within its span"
    elif any(_too_soon(problem, schedule)):
        yield "a slot that could wait starts in the past, or while its machine is still working"
    elif schedule.makespan > problem.horizon:
        yield "it ends beyond the last window that is known"
    else:
        yield from _rule_faults(Subject(problem, schedule))


def _are_the_same(some: Sequence[Part], others: Sequence[Part]) -> bool:
    return some == others or Counter(some) == Counter(others)


def _too_soon(problem: Problem, schedule: Schedule) -> Iterator[bool]:
    if not problem.slots:
        return
    busy_until = [problem.under_way.now] * len(problem.line.machines)
    for row in problem.under_way.placed:
        for machine, end in zip(row.machines, row.ends, strict=True):
            busy_until[machine] = max(busy_until[machine], end)
        for move in (move for move in row.moves if move.carrier != BY_HAND):
            for machine in (move.carrier, move.source, move.target):
                busy_until[machine] = max(busy_until[machine], move.end)
    for carrier, standing in problem.under_way.standing.items():
        busy_until[carrier] = max(busy_until[carrier], standing.free)
    for slot, span in zip(schedule.slots, problem.slots, strict=True):
        yield slot.start < min(span.latest, busy_until[slot.machine])


def _rule_faults(plan: Subject) -> Iterator[str]:
    yield from parts.fact_faults(plan)
    if fault := parts.route_fault(plan):
        yield fault
        return
    yield from machine_faults(plan)
    yield from parts.split_faults(plan)
    yield from parts.entry_faults(plan)
    yield from parts.arrival_faults(plan)
    yield from stage_faults(plan)
    yield from transport_faults(plan)
    if plan.line.resources:
        yield from usage_faults(plan.problem, plan.schedule)
