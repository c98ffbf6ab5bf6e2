"""Carries an earlier plan's choices over to the parts as they stand now. All of it is pure."""

from array import array
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from supervisor.control.plan import Draft
from supervisor.control.records import Grace, PlanRecord, SlotKey
from supervisor.model.plans.events import operation_of, order_of, renumbered
from supervisor.model.plans.problem import ANY, Choices, Dates, Problem
from supervisor.model.plans.schedule import Schedule, firsts_of
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Part
from supervisor.model.ticks import FOREVER, Instant
from supervisor.net.timed.timing import schedule

_GONE = -1


def record_of(line: Line, plan: Schedule, graces: frozenset[Grace]) -> PlanRecord:
    """Its choices in a form that outlasts positions, without those that the line does not leave."""
    machines = plan.machine_of if line.is_cell or len(line.stages) < len(line.machines) else ()
    order = plan.events if line.overtaking or line.is_cell else ()
    numbers = array("q", [part.number for part in plan.parts])
    return PlanRecord(numbers, plan.firsts if machines or order else (), machines, order, graces)


def following(problem: Problem, before: PlanRecord, blocked: Collection[int], rechoose: bool) -> Problem:
    """New parts go last, and behind them those with these numbers, which need a failed machine. The slots
    stay as they are given."""
    was_at = {number: position for position, number in enumerate(before.numbers)}
    new = len(was_at)
    sequence = sorted(problem.parts, key=lambda part: (part.number in blocked, was_at.get(part.number, new)))
    problem = replace(problem, parts=tuple(sequence))
    if not (before.machines or problem.line.overtaking) and problem.is_flow:
        return replace(problem, given=Choices(slots=problem.given.slots))
    parts, placed = problem.all_parts, len(problem.under_way.placed)
    firsts = _firsts(problem)
    machines = array("h", [ANY]) * firsts[-1]
    new_numbers = array("i", [_GONE]) * (before.firsts[-1] if before.firsts else 0)
    added: list[int] = []
    for position, part in enumerate(parts):
        first, stop, old = firsts[position], firsts[position + 1], was_at.get(part.number)
        if old is None or not before.firsts or before.firsts[old + 1] - before.firsts[old] != stop - first:
            added.append(position)
        elif problem.is_flow or position < placed or part.number not in blocked:
            was = slice(before.firsts[old], before.firsts[old + 1])
            new_numbers[was] = array("i", range(first, stop))
            if before.machines:
                machines[first:stop] = array("h", before.machines[was])
    order = _renumbered(before.order, new_numbers, only_starts=not problem.line.is_cell)
    if problem.is_flow and not problem.line.overtaking:
        order = array("i")
    if problem.is_flow and problem.line.overtaking:
        if not before.order:
            added = sorted(range(len(parts)), key=lambda position: was_at.get(parts[position].number, new))
        order.extend(_operations(firsts, added))
        order = _last(order, firsts, [k for k, part in enumerate(parts) if part.number in blocked])
    chosen = machines if before.machines and not rechoose else ()
    return replace(problem, given=Choices(chosen, order, problem.given.slots))


def _renumbered(order: Sequence[int], numbers: Sequence[int], *, only_starts: bool) -> "array[int]":
    if only_starts:
        return array("i", (numbers[old] for old in order if old >= 0 and numbers[old] != _GONE))
    events = ((event, numbers[operation_of(event)]) for event in order)
    return order_of(renumbered(event, number) for event, number in events if number != _GONE)


def by_their_dates(problem: Problem) -> Problem:
    """The parts that have not entered, by release and then by due time. A cell's operations go by rule.

    No search is needed for this, so a rush order goes ahead even while the planner is down.
    """
    now, undated = problem.under_way.now, Dates()

    def urgency(part: Part) -> tuple[int, int, int]:
        due, release, weight = problem.dates.get(part.order_key, undated)
        return max(release, now), FOREVER if due is None else due, -weight

    sequence = tuple(sorted(problem.parts, key=urgency))
    if not problem.is_flow:
        return replace(problem, parts=sequence, given=Choices(slots=problem.given.slots))
    if sequence == problem.parts:
        return problem
    order, fixed = problem.given.order, len(problem.under_way.placed) * len(problem.line.stages)
    order = array("i", [*(operation for operation in order if operation < fixed), *range(fixed, len(order))])
    return replace(problem, parts=sequence, given=Choices((), order, problem.given.slots))


def passing(problem: Problem, held_up: Collection[int]) -> Problem:
    """On a flow line with overtaking, the other parts pass those at these positions."""
    if not (problem.is_flow and problem.given.order and held_up):
        return problem
    order = _last(problem.given.order, _firsts(problem), held_up)
    return replace(problem, given=replace(problem.given, order=order))


def entered_first(problem: Problem) -> Problem:
    """For a drain, in which a part on the line would wait for ever behind one that may not enter."""
    given, fixed = problem.given, _firsts(problem)[len(problem.under_way.placed)]
    inside: Sequence[int] = [event for event in given.order if operation_of(event) < fixed]
    machines = given.machines
    if not problem.is_flow:
        alone = schedule(problem, (), replace(given, order=inside))
        rest = machines[fixed:] if machines else [ANY] * (_firsts(problem)[-1] - fixed)
        inside, machines = alone.events, array("h", [*alone.machine_of, *rest])
    order = order_of([*inside, *(event for event in given.order if operation_of(event) >= fixed)])
    return replace(problem, given=Choices(machines, order, given.slots))


def slots_soonest(draft: Draft, placed: Collection[SlotKey]) -> dict[SlotKey, Instant]:
    """For each slot that is new, the first moment of its span at which its machine is between two parts.

    No search is needed for this either.
    """
    starts, plan = {}, draft.schedule
    if not plan.parts:
        return {}
    for slot in draft.all_slots:
        if slot.key not in placed and slot.earliest < slot.latest:
            margin, first = draft.margins[slot.machine], slot.earliest - draft.zero
            ends = (plan.end_of[one] for one in plan.queue(slot.machine) if plan.start_of[one] < first)
            starts[slot.key] = min(
                max(slot.earliest, draft.zero + max(ends, default=0) + margin), slot.latest
            )
    return starts


def _firsts(problem: Problem) -> Sequence[int]:
    return firsts_of(len(problem.steps_of(part)) for part in problem.all_parts)


def _operations(firsts: Sequence[int], positions: Iterable[int]) -> list[int]:
    return [one for position in positions for one in range(firsts[position], firsts[position + 1])]


def _last(order: Sequence[int], firsts: Sequence[int], positions: Collection[int]) -> "array[int]":
    behind = set(_operations(firsts, positions))
    return array("i", sorted(order, key=behind.__contains__) if behind else order)
