"""A schedule under examination, laid out so that each rule can go through it in one quick pass."""

from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Hashable, Sequence
from functools import cached_property

from supervisor.model.plans.columns import pick
from supervisor.model.plans.events import is_set_up, operation_of, order_of
from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Step, Way
from supervisor.model.shop.windows import Window, merge
from supervisor.model.ticks import Ticks


class Subject:
    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self.problem, self.schedule, self.line = problem, schedule, problem.line
        self.routes = [problem.steps_of(part) for part in schedule.parts]
        self.begun = [len(row.starts) for row in problem.under_way.placed] + [0] * len(problem.parts)
        """By position: how many of its steps are facts."""
        rows = zip(schedule.firsts, problem.under_way.placed, strict=False)
        self._facts = {first + nth for first, row in rows for nth in range(len(row.starts))}
        self.steps: list[Step] = []
        """By job. A job is one step of parts that are alike, so what holds for it is worked out once."""
        self.job_of = self._number_jobs()
        """By operation."""
        self.closed = [
            merge([*row, *(Window(s.start, s.end) for s in schedule.slots if s.machine == machine)])
            for machine, row in enumerate(problem.windows)
        ]
        self._closed_ends = [[window.end for window in windows] for windows in self.closed]

    def _number_jobs(self) -> Sequence[int]:
        job_of, known = array("i"), dict[Hashable, "array[int]"]()
        routes = {id(route): route for route in self.routes}.values()
        sets_up = any(way.setup for route in routes for step in route for way in step.ways)
        for part, route in zip(self.schedule.parts, self.routes, strict=True):
            kind = id(route), part.product, part.pieces, part.order_step(0) if sets_up else None
            if kind not in known:
                known[kind] = array("i", range(len(self.steps), len(self.steps) + len(route)))
                self.steps += route
            job_of += known[kind]
        return job_of

    @cached_property
    def events(self) -> Sequence[int]:
        """In order, without the operations and the set-ups that have begun."""
        schedule, facts = self.schedule, self._facts
        events = schedule.events_from(self.problem.under_way.now) if schedule.set_ups else schedule.events
        return order_of(event for event in events if event not in facts)

    @cached_property
    def ways(self) -> list[dict[int, Way | None]]:
        """By machine, and by each job that it is given. None where it cannot do that."""
        steps = self.steps
        return [
            {job: steps[job].way_on(machine) for job in set(pick(self.job_of, self.starts_on(machine)))}
            for machine in range(len(self.line.machines))
        ]

    def facts_on(self, machine: int) -> Sequence[int]:
        """The operations that have begun there, in order."""
        return self._queues[machine][0]

    def starts_on(self, machine: int) -> Sequence[int]:
        """Its other operations, in order."""
        return self._queues[machine][1]

    def events_on(self, machine: int) -> Sequence[int]:
        """Those, and its set-ups."""
        return self._with_set_ups[machine] if self.schedule.set_ups else self.starts_on(machine)

    @cached_property
    def _queues(self) -> list[tuple[Sequence[int], Sequence[int]]]:
        schedule, facts = self.schedule, self._facts
        counts = Counter(schedule.machine_of[operation] for operation in facts)
        queues = []
        for machine in range(len(self.line.machines)):
            queue = schedule.queue(machine)
            if not facts.issuperset(queue[: counts[machine]]):
                queue = sorted(queue, key=lambda operation: operation not in facts)
            queues.append((queue[: counts[machine]], queue[counts[machine] :]))
        return queues

    @cached_property
    def _with_set_ups(self) -> list["array[int]"]:
        queues, machine_of = [order_of() for _ in self.line.machines], self.schedule.machine_of
        for event in self.events:
            if event >= 0 or is_set_up(event):
                queues[machine_of[operation_of(event)]].append(event)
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
