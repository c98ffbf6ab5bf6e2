"""Keeps a line from standing empty for an order's release while other work is at hand. All of it is pure.

Where a far release decides the makespan, such a plan is as good as any. But the hours that it lets pass would
be missed by the next order to come.
"""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise, takewhile
from typing import NamedTuple

from supervisor.control.plan import Draft
from supervisor.control.records import PlanRecord
from supervisor.control.replanning.choices import detours
from supervisor.control.replanning.choices.wishes import record_of
from supervisor.model.plans.events import operation_of, order_of
from supervisor.model.plans.problem import Dates, Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.windows import Window, merge
from supervisor.model.ticks import Ticks
from supervisor.net.timed import timing

_CAUTION = 1.15


class Gap(NamedTuple):
    opens: Ticks
    """When the last part before it enters."""
    before: int
    """The position of the part that the line would wait for."""
    fillers: list[int]
    """The positions of later parts that should fit into it."""
    length: Ticks


def first_gap(problem: Problem, schedule: Schedule) -> Gap | None:
    now = problem.under_way.now
    if not problem.parts or all(dates.release <= now for dates in problem.dates.values()):
        return None
    releases = [problem.dates.get(part.order_key, Dates()).release for part in schedule.parts]
    for position, idle_from in _entries(problem, schedule):
        if (release := releases[position]) <= idle_from:
            continue
        fillers = list(_fillers(problem, schedule, releases, position, idle_from))
        if fillers or _holds_up_parts(problem, schedule, position, idle_from, release):
            opens = schedule.part_starts[position - 1] if position else now
            return Gap(opens, position, fillers, release - idle_from)
    return None


def _entries(problem: Problem, schedule: Schedule) -> Iterator[tuple[int, Ticks]]:
    """For each part that has yet to enter: its position, and when all that comes before it has ended."""
    idle_from, placed = problem.under_way.now, len(problem.under_way.placed)
    if problem.is_flow:
        for position, end in enumerate(schedule.part_ends):
            if position >= placed:
                yield position, idle_from
            idle_from = max(idle_from, end)
        return
    for operation in schedule.order:
        position = schedule.position_of[operation]
        if position >= placed and operation == schedule.firsts[position]:
            yield position, idle_from
        idle_from = max(idle_from, schedule.end_of[operation])


def _holds_up_parts(problem: Problem, schedule: Schedule, waiting: int, since: Ticks, until: Ticks) -> bool:
    """In a cell, parts that have entered can be planned behind the one that is awaited."""
    machines = schedule.machine_of
    for position in (position for position in range(waiting) if schedule.part_ends[position] > until):
        steps = problem.steps_of(schedule.parts[position])
        for step, (before, after) in zip(steps, pairwise(schedule.operations_of(position)), strict=False):
            arrival = schedule.end_of[before] + problem.line.transfer(step, machines[before], machines[after])
            if arrival < until <= schedule.start_of[after]:
                return _open_time(chain(*problem.windows), max(since, arrival), until) > 0
    return False


def filled(draft: Draft, gap: Gap) -> PlanRecord:
    """The line is empty in the gap, so the fillers go between all before it and all behind it."""
    if not draft.problem.is_flow:
        return _filled_cell(draft, gap)
    plan, moved = draft.schedule, set(gap.fillers)
    behind = [position for position in range(gap.before, len(plan.parts)) if position not in moved]
    order = array("i", (operation for operation in plan.order if plan.position_of[operation] < gap.before))
    order.extend(operation for position in gap.fillers for operation in plan.operations_of(position))
    later = set(behind)
    order.extend(operation for operation in plan.order if plan.position_of[operation] in later)
    rearranged = replace(plan, order=order).in_sequence([*range(gap.before), *gap.fillers, *behind])
    return record_of(draft.problem.line, rearranged, draft.record.graces)


def _filled_cell(draft: Draft, gap: Gap) -> PlanRecord:
    """The parts before the gap and the fillers all finish before the others begin. Each group keeps its
    order, which can be played without the other. How much fits into a cell shows only when it is timed."""
    problem, plan = draft.problem, draft.schedule

    def with_ahead(fillers: Iterable[int]) -> "array[int]":
        ahead = {*range(gap.before), *fillers}
        return order_of(sorted(plan.events, key=lambda one: plan.position_of[operation_of(one)] not in ahead))

    trial = timing.schedule(problem, problem.parts, replace(plan.choices, order=with_ahead(gap.fillers)))
    ends = dict(zip(trial.parts, trial.part_ends, strict=True))
    release = problem.dates[plan.parts[gap.before].order_key].release
    if all(ends[part] <= release for part in plan.parts[: gap.before]):
        order = with_ahead(position for position in gap.fillers if ends[plan.parts[position]] <= release)
    else:
        # The awaited part would wait for one that is away for long. The rule orders what is left out here.
        order = order_of(takewhile(lambda one: operation_of(one) != plan.firsts[gap.before], plan.events))
    return replace(draft.record, order=order)


def _fillers(
    problem: Problem, schedule: Schedule, releases: Sequence[Ticks], waiting: int, since: Ticks
) -> Iterator[int]:
    until = releases[waiting]
    out = {m for m in _mostly_closed(problem, since, until) if detours.is_avoidable(problem.line, m)}
    products = {part.product for part in problem.parts}
    line = detours.line_without(problem.line, products, out)
    blocked = {name for name in products if detours.needed(line, line.route_of(name), out) is not None}
    in_use = (row for machine, row in enumerate(problem.windows) if machine not in out)
    left = _open_time((window for row in in_use for window in row), since, until)
    changeover, product, pace = max((rule.time for rule in line.changeovers), default=0), None, 0
    if left <= 0:
        return
    for position in range(waiting + 1, len(releases)):
        part = schedule.parts[position]
        if releases[position] <= since and part.product not in blocked:
            if part.product != product:
                product, pace, left = part.product, detours.time_for(line, [part], out), left - changeover
            left -= round(_CAUTION * (pace + line.overhead))
            if left < 0:
                return
            yield position


def _mostly_closed(problem: Problem, since: Ticks, until: Ticks) -> frozenset[int]:
    """The machines that are open for less than half of the time in which the line could work."""
    line, times = problem.line, [_open_time(row, since, until) for row in problem.windows]
    needed = (stage for stage in line.stages if not any(line.machines[m].bypass for m in stage.machines))
    working = min((max(times[m] for m in stage.machines) for stage in needed), default=until - since)
    return frozenset(machine for machine, time in enumerate(times) if 2 * time < working)


def _open_time(windows: Iterable[Window], since: Ticks, until: Ticks) -> Ticks:
    closed = merge(window for window in windows if window.end > since and window.start < until)
    return until - since - sum(min(window.end, until) - max(window.start, since) for window in closed)
