"""Places the slots of maintenance, so that a crew is never in two places."""

from collections import Counter
from collections.abc import Iterator, Sequence

from supervisor.model.plans.problem import Problem, SlotSpan
from supervisor.model.plans.schedule import Slot
from supervisor.model.shop.resources import Absence, Absences, during, summed
from supervisor.model.ticks import Ticks


def placed_slots(problem: Problem, spans: Sequence[SlotSpan], wishes: Sequence[Ticks]) -> tuple[Slot, ...]:
    """Each as near to its wish as its span and its crew allow. One that finds no crew keeps its wish."""
    starts = [min(max(span.earliest, wish), span.latest) for span, wish in zip(spans, wishes, strict=True)]
    if any(problem.slot_needs):
        away = with_work_under_way(problem)
        for group in _overlapping(problem, spans):
            near = _Crews(problem, spans, away).place(group, starts)
            if len(near) < len(group):
                by_deadline = sorted(group, key=lambda index: spans[index].latest)
                soonest = _Crews(problem, spans, away).place(by_deadline, [span.earliest for span in spans])
                near = max(near, soonest, key=len)
            for index, start in near.items():
                starts[index] = start
    return tuple(Slot(span.machine, at, at + span.duration) for span, at in zip(spans, starts, strict=True))


def with_crews(problem: Problem, slots: Sequence[Slot]) -> Absences:
    """The absences, with the crews that these slots take."""
    if not any(problem.slot_needs):
        return problem.absences
    added: list[list[Absence]] = [[] for _ in problem.line.resources]
    for slot, needs in zip(slots, problem.slot_needs, strict=True):
        for resource in needs:
            added[resource].append(Absence(slot.start, slot.end, 1))
    return _added(problem, added)


def with_work_under_way(problem: Problem) -> Absences:
    """The absences, with the people whom operations and set-ups that have begun keep."""
    line, state = problem.line, problem.under_way
    added: list[list[Absence]] = [[] for _ in line.resources]
    for row in state.placed:
        step, machine = problem.steps_of(row.part)[len(row.starts) - 1], line.machines[row.machines[-1]]
        for resource in line.resources_named((*step.needs, *machine.needs)):
            added[resource].append(Absence(row.starts[-1], row.ends[-1], 1))
    for position, end in state.setting_up.items():
        for resource in line.resources_named([line.machines[position].setup_by or ""]):
            added[resource].append(Absence(state.now, end, 1))
    return _added(problem, added)


def _added(problem: Problem, added: Sequence[Sequence[Absence]]) -> Absences:
    rows = problem.absences or [()] * len(added)
    resources = problem.line.resources
    return tuple(
        summed([*row, *more], one.count) for row, more, one in zip(rows, added, resources, strict=True)
    )


def _overlapping(problem: Problem, spans: Sequence[SlotSpan]) -> Iterator[list[int]]:
    """The slots with a crew, in groups that cannot meet. In each, those that must stay come first."""
    group: list[int] = []
    until = 0
    for index in sorted(range(len(spans)), key=lambda index: spans[index].earliest):
        if not problem.slot_needs[index]:
            continue
        if group and spans[index].earliest >= until:
            yield sorted(group, key=lambda one: spans[one].earliest < spans[one].latest)
            group = []
        end = spans[index].latest + spans[index].duration
        until = max(until, end) if group else end
        group.append(index)
    yield sorted(group, key=lambda one: spans[one].earliest < spans[one].latest)


class _Crews:
    def __init__(self, problem: Problem, spans: Sequence[SlotSpan], away: Absences) -> None:
        self._problem, self._spans, self._away = problem, spans, away
        self._taken: list[list[Absence]] = [[] for _ in away]

    def place(self, indexes: Sequence[int], wishes: Sequence[Ticks]) -> dict[int, Ticks]:
        """The starts of those that find their crew, one after another."""
        starts = {}
        for index in indexes:
            start = self._nearest(index, wishes[index])
            if start is not None:
                starts[index] = start
                for resource in self._problem.slot_needs[index]:
                    self._taken[resource].append(Absence(start, start + self._spans[index].duration, 1))
        return starts

    def _nearest(self, index: int, wish: Ticks) -> Ticks | None:
        _, earliest, latest, duration = self._spans[index]
        barred: list[Absence] = []
        for resource, wanted in Counter(self._problem.slot_needs[index]).items():
            count = self._problem.line.resources[resource].count
            away = [*during(self._away[resource], earliest, latest + duration), *self._taken[resource]]
            barred += (one for one in summed(away, count) if one.away + wanted > count)
        tries = {wish, *(one.end for one in barred), *(one.start - duration for one in barred)}
        free = (
            start
            for start in tries
            if earliest <= start <= latest
            and all(one.end <= start or start + duration <= one.start for one in barred)
        )
        return min(free, key=lambda start: (abs(start - wish), start), default=None)
