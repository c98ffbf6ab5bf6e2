"""A schedule under examination, laid out so that each rule can go through it in one quick pass."""

from array import array
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain, filterfalse

from supervisor.model.plans.events import is_set_up, operation_of, order_of
from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Way
from supervisor.model.shop.windows import Window, merge
from supervisor.model.ticks import Ticks


class Subject:
    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self.problem, self.schedule, self.line = problem, schedule, problem.line
        self.routes = [problem.steps_of(part) for part in schedule.parts]
        self.begun = [len(row.starts) for row in problem.under_way.placed] + [0] * len(problem.parts)
        """By position: how many of its steps are facts."""
        self.facts, self.events = self._split()
        """The operations that have begun; and all other events, with the moves that have. Both in order."""
        self.closed = [
            merge([*row, *(Window(s.start, s.end) for s in schedule.slots if s.machine == machine)])
            for machine, row in enumerate(problem.windows)
        ]
        self._closed_ends = [[window.end for window in windows] for windows in self.closed]

    def _split(self) -> tuple[Sequence[int], Sequence[int]]:
        schedule, now = self.schedule, self.problem.under_way.now
        events = order_of(schedule.events_from(now)) if schedule.set_ups else schedule.events
        firsts = zip(schedule.firsts, self.begun[: len(self.problem.under_way.placed)], strict=False)
        facts = {operation for first, count in firsts for operation in range(first, first + count)}
        if not facts:
            return (), events
        return list(filter(facts.__contains__, events)), order_of(filterfalse(facts.__contains__, events))

    def ways(self) -> list[Way | None]:
        """By operation. None where its machine cannot do it."""
        by_route: dict[int, list[Mapping[int, Way]]] = {}
        for route in self.routes:
            if id(route) not in by_route:
                by_route[id(route)] = [{way.machine: way for way in step.ways} for step in route]
        steps = chain.from_iterable(by_route[id(route)] for route in self.routes)
        return [ways.get(machine) for ways, machine in zip(steps, self.schedule.machine_of, strict=True)]

    def events_on(self, machine: int) -> Sequence[int]:
        """Its starts and set-ups, in order."""
        return self._by_machine[machine]

    @cached_property
    def _by_machine(self) -> list["array[int]"]:
        queues, machine_of = [order_of() for _ in self.line.machines], self.schedule.machine_of
        for event in self.events:
            if event >= 0:
                queues[machine_of[event]].append(event)
            elif is_set_up(event):
                queues[machine_of[~event]].append(event)
        return queues

    def part_of(self, event: int) -> Part:
        return self.schedule.parts[self.schedule.position_of[operation_of(event)]]

    def fault(self, event: int, cause: str) -> str:
        """For a start or a set-up."""
        name = self.line.machines[self.schedule.machine_of[operation_of(event)]].name
        return (
            f"{self.part_of(event).id} on {name} {cause}" if event >= 0 else f"the set-up of {name} {cause}"
        )

    def next_closing(self, machine: int, moment: Ticks) -> Window | None:
        """The window that is open at this moment, or else the next."""
        index = bisect_right(self._closed_ends[machine], moment)
        return self.closed[machine][index] if index < len(self.closed[machine]) else None

    def paused(self, machine: int, start: Ticks, end: Ticks) -> Ticks:
        """The length of the pauses that this span holds whole. -1 if it meets a window in any other way."""
        windows, first = self.closed[machine], bisect_right(self._closed_ends[machine], start)
        if 0 < first < len(windows) and windows[first - 1].end == start == windows[first].start:
            return -1
        paused = 0
        for index in range(first, len(windows)):
            window = windows[index]
            if end <= window.start:
                break
            if not (window.pause and start < window.start and window.end < end):
                return -1
            paused += window.end - window.start
        return paused
