"""The checker's part on people, tools and pallets. It too shares no code with the timing rule."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from supervisor.model.plans.events import is_set_up
from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.resources import Absence, during, summed
from supervisor.model.ticks import Ticks


class _Use(NamedTuple):
    """One of a resource, from `start` to `end`."""

    resource: int
    start: Ticks
    end: Ticks
    given_by: int
    """The operation whose end gives it back. -1 for a set-up."""
    working: Sequence[tuple[Ticks, Ticks]]
    """When it must be present. Never, for work that has begun."""
    who: str


def usage_faults(problem: Problem, schedule: Schedule) -> Iterator[str]:
    resources = problem.line.resources
    stated = problem.absences or [()] * len(resources)
    crews = [
        (resource, Absence(slot.start, slot.end, 1))
        for slot, needs in zip(schedule.slots, problem.slot_needs, strict=False)
        for resource in needs
    ]
    absent = [
        summed([*row, *(one for crew, one in crews if crew == index)], resource.count)
        for index, (row, resource) in enumerate(zip(stated, resources, strict=True))
    ]
    in_use: list[list[_Use]] = [[] for _ in resources]
    last_taken, seen = [problem.under_way.now] * len(resources), {-1}
    for operation, is_fact, uses in _uses(problem, schedule):
        for use in uses:
            name, count = resources[use.resource].name, resources[use.resource].count
            others = in_use[use.resource]
            if not is_fact:
                others[:] = [one for one in others if one.end > use.start or one.given_by not in seen]
                if use.start < last_taken[use.resource]:
                    yield f"{use.who} takes {name} before one that is ahead of it"
                elif len(others) >= count:
                    yield f"{use.who} takes {name} while none is free"
                elif _is_away(use, others, absent[use.resource], count):
                    yield f"{use.who} has {name} while that is away"
                last_taken[use.resource] = max(last_taken[use.resource], use.start)
            others.append(use)
        seen.add(operation)
    yield from _crew_faults(problem, schedule)


def _is_away(use: _Use, ahead: Sequence[_Use], absent: Sequence[Absence], count: int) -> bool:
    for start, end in use.working:
        for absence in during(absent, start, end):
            kept = sum(one.end > max(start, absence.start) for one in ahead)
            if start < end and not absence.idle and kept + absence.away >= count:
                return True
    return False


def _uses(problem: Problem, schedule: Schedule) -> Iterator[tuple[int, bool, list[_Use]]]:
    """For each event in the plan's order: its operation, whether it has begun, and what it takes."""
    line, state = problem.line, problem.under_way

    def by_setter(machine: int, start: Ticks, end: Ticks) -> list[_Use]:
        who = f"the set-up of {line.machines[machine].name}"
        setters = line.resources_named([line.machines[machine].setup_by or ""])
        return [_Use(setter, start, end, -1, [(start, end)], who) for setter in setters]

    for machine, end in state.setting_up.items():
        yield -1, True, by_setter(machine, state.now, end)
    for event in sorted(
        schedule.events_from(state.now), key=lambda one: one < 0 or not schedule.has_begun(one, state)
    ):
        if is_set_up(event):
            _, machine, start, end = schedule.task_of[~event]
            yield -1, False, by_setter(machine, start, end)
        elif event >= 0:
            yield event, schedule.has_begun(event, state), list(_of_operation(problem, schedule, event))


def _of_operation(problem: Problem, schedule: Schedule, operation: int) -> Iterator[_Use]:
    line, part = problem.line, schedule.parts[schedule.position_of[operation]]
    machine, nth = line.machines[schedule.machine_of[operation]], schedule.step_of(operation)
    start, end, who = schedule.start_of[operation], schedule.end_of[operation], f"{part.id} on {machine.name}"
    steps = problem.steps_of(part)
    edges = [start, *(edge for pair in schedule.breaks.get(operation, ()) for edge in pair), end]
    working = list(zip(edges[::2], edges[1::2], strict=True))
    for resource in line.resources_named((*steps[nth].needs, *machine.needs)):
        yield _Use(resource, start, end, operation, working, who)
    held = [Counter(line.resources_named(step.holds)) for step in steps] if steps[nth].holds else []
    if not held:
        return
    for resource, count in held[nth].items():
        for unit in range(held[nth - 1][resource] if nth else 0, count):
            last = nth
            while last + 1 < len(steps) and held[last + 1][resource] > unit:
                last += 1
            until = schedule.end_of[operation + last - nth]
            yield _Use(resource, start, until, operation + last - nth, [(start, until)], who)


def _crew_faults(problem: Problem, schedule: Schedule) -> Iterator[str]:
    for index in crew_clashes(problem, schedule):
        span, slot = problem.slots[index], schedule.slots[index]
        if not any(_is_stuck(problem, schedule, other) for other in _meeting(problem, schedule, index)):
            name = problem.line.machines[span.machine].name
            yield f"the slot on {name} at {slot.start} has no crew, though it could have one at another time"


def crew_clashes(problem: Problem, schedule: Schedule) -> list[int]:
    """The slots whose crew is away, or at another."""
    return [
        index
        for index, needs in enumerate(problem.slot_needs)
        if needs and not _has_crew(problem, schedule, index, schedule.slots[index].start)
    ]


def _meeting(problem: Problem, schedule: Schedule, index: int) -> list[int]:
    """The slots with a crew that overlap this one, which is among them."""
    _, start, end = schedule.slots[index]
    return [
        k
        for k, one in enumerate(schedule.slots)
        if one.start < end and start < one.end and problem.slot_needs[k]
    ]


def _is_stuck(problem: Problem, schedule: Schedule, index: int) -> bool:
    """Whether no start is left at which it would have its crew, beside the work that has begun."""
    span, state = problem.slots[index], problem.under_way
    busy = [state.now, *state.setting_up.values(), *(row.ends[-1] for row in state.placed)]
    first = min(max(span.earliest, *busy), span.latest)
    ends = [*(slot.end for slot in schedule.slots), *(one.end for row in problem.absences for one in row)]
    starts = {first, *(end for end in ends if first < end <= span.latest)}
    return first == span.latest or not any(_has_crew(problem, schedule, index, start) for start in starts)


def _has_crew(problem: Problem, schedule: Schedule, index: int, start: Ticks) -> bool:
    end = start + problem.slots[index].duration
    for resource, wanted in Counter(problem.slot_needs[index]).items():
        away = list(during(problem.absences[resource], start, end)) if problem.absences else []
        away += (
            Absence(slot.start, slot.end, needs.count(resource))
            for other, (slot, needs) in enumerate(zip(schedule.slots, problem.slot_needs, strict=True))
            if other != index and slot.start < end and start < slot.end
        )
        count = problem.line.resources[resource].count
        if any(one.away + wanted > count for one in during(summed(away, count), start, end)):
            return False
    return True
