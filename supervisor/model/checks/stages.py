"""The rules on what a stage's machines share: their turns, and their buffer.

An event may rely only on those before it in the order, so two parts that change places at one instant do not
pass.
"""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from heapq import heapify, heappop, heappush
from itertools import chain, compress
from operator import le, lt

from supervisor.model.checks.subject import Subject
from supervisor.model.plans.columns import all_less, pick, successors
from supervisor.model.shop.line import Stage
from supervisor.model.ticks import Ticks


def stage_faults(plan: Subject) -> Iterator[str]:
    line, ranks = plan.line, _Ranks(plan)
    for stage in line.stages:
        events = plan.events_on(stage.machines[0])
        if len(stage.machines) > 1 and stage.in_turn:
            events = ranks.sorted(chain.from_iterable(map(plan.events_on, stage.machines)))
            yield from _turn_faults(plan, stage, events)
        if not (line.overtaking or plan.schedule.is_part_by_part):
            # Operations are numbered in the order of their parts.
            starts = [event for event in events if event >= 0]
            passed = compress(starts[1:], map(lt, starts[1:], starts))
            yield from (plan.fault(one, "is taken in another order than the sequence") for one in passed)
        if stage.buffer is not None and not _all_leave_in_time(plan, stage, events, ranks):
            yield from _buffer_faults(plan, stage, events, ranks)


class _Ranks:
    """Where each start and set-up stands in the order."""

    def __init__(self, plan: Subject) -> None:
        self._plan = plan

    @cached_property
    def of_starts(self) -> Sequence[int]:
        """By operation."""
        schedule = self._plan.schedule
        if schedule.is_part_by_part:
            return schedule.order
        ranks = array("i", [0]) * schedule.firsts[-1]
        for rank, event in enumerate(self._plan.events):
            if event >= 0:
                ranks[event] = rank
        return ranks

    @cached_property
    def _of_others(self) -> dict[int, int]:
        return {event: rank for rank, event in enumerate(self._plan.events) if event < 0}

    def of(self, event: int) -> int:
        return self.of_starts[event] if event >= 0 else self._of_others[event]

    def sorted(self, events: Iterable[int]) -> list[int]:
        return sorted(events, key=None if self._plan.schedule.is_part_by_part else self.of)


def _turn_faults(plan: Subject, stage: Stage, events: Sequence[int]) -> Iterator[str]:
    """A set-up has a turn only where it may push a part into a shared buffer."""
    schedule, latest = plan.schedule, plan.problem.under_way.now
    for event in events:
        if event < 0 and stage.buffer is None:
            continue
        start = schedule.start_of[event] if event >= 0 else schedule.task_of[~event].start
        if start < latest:
            yield plan.fault(event, "starts before a part that is ahead of it")
        latest = start


def _all_leave_in_time(plan: Subject, stage: Stage, events: Sequence[int], ranks: _Ranks) -> bool:
    """Whether each part has gone on before enough others have started here to fill the buffer. That is more
    than the rule asks, but it holds where parts keep their order on one machine, and is quick to see."""
    schedule, depth = plan.schedule, (stage.buffer or 0) + 1
    if schedule.set_ups or len(stage.machines) > 1:
        return False
    lying, stowed = _left_by_facts(plan, stage)
    there, starts, rank_of = [*stowed, *lying.values()], schedule.start_of, ranks.of_starts

    def go_before(onward: Sequence[int], pushing: Sequence[int]) -> bool:
        in_time = all(map(le, pick(starts, onward), pick(starts, pushing)))
        return in_time and all_less(pick(rank_of, onward), pick(rank_of, pushing))

    leaving = successors(events[:-depth])
    return (
        len(there) <= depth
        and schedule.firsts[-1] not in leaving
        and go_before(there, events[depth - len(there) : depth])
        and go_before(leaving, events[depth:])
    )


def _buffer_faults(plan: Subject, stage: Stage, events: Sequence[int], ranks: _Ranks) -> Iterator[str]:
    """A part is in the buffer from its machine's next start or set-up until its own next start."""
    schedule, places, rank_of = plan.schedule, stage.buffer or 0, ranks.of_starts
    machine_of = schedule.machine_of
    starts = schedule.start_of
    firsts = schedule.firsts
    position_of = schedule.position_of
    lying, stowed = _left_by_facts(plan, stage)
    inside: list[tuple[Ticks, int]] = [(starts[onward], rank_of[onward]) for onward in stowed]
    heapify(inside)
    for event in events:
        if event >= 0:
            operation, start, rank = event, starts[event], rank_of[event]
        else:
            operation, start, rank = ~event, schedule.task_of[~event].start, ranks.of(event)
        machine = machine_of[operation]
        onward = lying.get(machine)
        if onward is not None and onward != operation:
            heappush(inside, (starts[onward], rank_of[onward]))
            del lying[machine]
        while inside and inside[0] < (start, rank) and inside[0][1] < rank:
            heappop(inside)
        if len(inside) > places and sum(at > start or its >= rank for at, its in inside) > places:
            yield plan.fault(event, "starts while the buffer is full")
        if event >= 0 and operation + 1 < firsts[position_of[operation] + 1]:
            lying[machine] = operation + 1
        elif event >= 0:
            lying.pop(machine, None)


def _left_by_facts(plan: Subject, stage: Stage) -> tuple[dict[int, int], list[int]]:
    """The next operations of the parts that lie on the stage's machines, by machine; and in its buffer."""
    schedule, lying, stowed = plan.schedule, dict[int, int](), []
    for operation in chain.from_iterable(map(plan.facts_on, stage.machines)):
        machine, position = schedule.machine_of[operation], schedule.position_of[operation]
        row, steps_done = plan.problem.under_way.placed[position], schedule.step_of(operation) + 1
        if machine in lying:
            stowed.append(lying.pop(machine))
        if steps_done == len(row.starts) < len(plan.routes[position]) and not row.last_move:
            if row.in_buffer:
                stowed.append(operation + 1)
            else:
                lying[machine] = operation + 1
    return lying, stowed
