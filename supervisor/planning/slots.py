"""Moves each slot to its earliest start that delays no operation."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import accumulate

from supervisor.model.plans.problem import Problem, SlotSpan
from supervisor.model.plans.schedule import Schedule, Slot
from supervisor.model.shop.windows import Window, next_window
from supervisor.model.ticks import Ticks
from supervisor.net.timed.timing import spans_left


def with_early_slots(problem: Problem, schedule: Schedule) -> Schedule:
    """The operations keep their times. A slot with a crew stays, as that may be at work elsewhere."""
    spans, slots = spans_left(problem), list(schedule.slots)
    on_machine: dict[int, list[int]] = {}
    for index, span in enumerate(spans):
        on_machine.setdefault(span.machine, []).append(index)
    with_crew = {index for index, needs in enumerate(problem.slot_needs) if needs}
    for machine, indexes in on_machine.items():
        if movable := [k for k in indexes if spans[k].earliest < slots[k].start and k not in with_crew]:
            starts, ends = _operations(problem, schedule, machine)
            for index in movable:
                others = (slots[other] for other in indexes if other != index)
                closed = _Closed(problem.windows[machine], others)
                start = _first_gap(spans[index], slots[index].start, starts, ends, closed)
                slots[index] = Slot(machine, start, start + spans[index].duration)
    return schedule if tuple(slots) == schedule.slots else replace(schedule, slots=tuple(slots))


def _operations(problem: Problem, schedule: Schedule, machine: int) -> tuple[list[Ticks], list[Ticks]]:
    """The starts and ends of those that a slot must avoid."""
    starts, ends = schedule.start_of, schedule.end_of
    queue = [
        operation
        for operation in schedule.queue(machine)
        if not schedule.has_begun(operation, problem.under_way)
        and (starts[operation] < ends[operation] or not problem.line.machines[machine].bypass)
    ]
    tasks = [(task.start, task.end) for task in schedule.task_of.values() if task.machine == machine]
    worked = ((starts[operation], ends[operation]) for operation in queue)
    spans = sorted([*worked, *tasks, *_moves(problem, schedule, machine)])
    # A move may come while its machine works.
    return [start for start, _ in spans], list(accumulate((end for _, end in spans), max))


def _moves(problem: Problem, schedule: Schedule, machine: int) -> Iterator[tuple[Ticks, Ticks]]:
    """A slot keeps a tick away from one of no length, which other machines' windows may touch."""
    for move in schedule.moves[sum(len(row.moves) for row in problem.under_way.placed) :]:
        if machine == move.carrier or (not move.is_empty and machine in (move.source, move.target)):
            margin = 1 if move.start == move.end else 0
            yield move.start - margin, move.end + margin


class _Closed:
    """A machine's windows and other slots. They matter only to an operation of no length, which may stand
    at the edge of a slot, but not where that touches more closed time."""

    def __init__(self, windows: Sequence[Window], others: Iterable[Slot]) -> None:
        self._windows, self._others = windows, others

    @cached_property
    def _slots(self) -> list[Slot]:
        return list(self._others)

    def at(self, tick: Ticks) -> bool:
        window = next_window(self._windows, tick)
        return bool(window and window.start <= tick) or any(s.start <= tick < s.end for s in self._slots)


def _first_gap(
    span: SlotSpan, chosen: Ticks, starts: Sequence[Ticks], ends: Sequence[Ticks], closed: _Closed
) -> Ticks:
    start = span.earliest
    for k in range(bisect_right(ends, start - 1), len(starts)):
        passes = starts[k] == ends[k]
        before = 1 if passes and closed.at(starts[k]) else 0
        if start >= chosen or start + span.duration + before <= starts[k]:
            break
        after = 1 if passes and closed.at(ends[k] - 1) else 0
        start = max(start, ends[k] + after)
    return min(start, chosen)
