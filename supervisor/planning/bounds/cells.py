"""Bounds for a cell in plain Python: each route alone, and the work of each group of machines."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from supervisor.model.cycles import end_of_cycles
from supervisor.model.orders import OrderKey, Part
from supervisor.model.problem import Dates, Problem
from supervisor.model.routes import Route, Step, Way
from supervisor.model.ticks import Ticks
from supervisor.model.windows import fit
from supervisor.planning.bounds.capacity import Capacity, Source

_MOST_GROUPS = 200
_MOST_LOOKS = 200_000
"""At tasks, over all groups. The groups with most work for each machine come first."""


class _Task(NamedTuple):
    """One step of some equal parts."""

    head: Ticks
    """None of them starts it sooner."""
    work: Ticks
    tail: Ticks
    order: OrderKey


def cell_bounds(problem: Problem) -> tuple[Ticks, Ticks]:
    """As `quick_bounds`."""
    left = _Left(problem)
    late = {
        key: weight * max(0, left.order_ends[key] - due)
        for key, (due, _, weight) in problem.dates.items()
        if due is not None and key in left.order_ends
    }
    makespan, more = max(left.order_ends.values(), default=0), 0
    for machines, tasks in left.groups():
        for crowded in _most_crowded(tasks, len(machines)):
            makespan = max(makespan, left.end_of(machines, crowded))
        if late:
            more = max(more, left.more_tardiness(machines, tasks, late))
    return sum(late.values()) + more, makespan


class _Left:
    """What is left to do, as if each step got its quickest machine and no changeover."""

    def __init__(self, problem: Problem) -> None:
        self._problem, line, state = problem, problem.line, problem.under_way
        self._free = [state.now] * len(line.machines)
        self._tasks: defaultdict[tuple[int, ...], list[_Task]] = defaultdict(list)
        self.order_ends: dict[OrderKey, Ticks] = {}
        for row in state.placed:
            for machine, end in zip(row.machines, row.ends, strict=True):
                self._free[machine] = max(self._free[machine], end)
        for part, _, ends, machines, _ in state.placed:
            steps, ready = problem.steps_of(part), ends[-1] if ends else state.now
            if 0 < len(ends) < len(steps):
                ready += self._transfer(steps[len(ends) - 1], machines[-1], steps[len(ends)])
            self._note(part, steps[len(ends) :], ready, 1, sets_up=False)
        alike = defaultdict(list)
        for part in problem.parts:
            own = part.number in problem.routes and part.number
            alike[part.order_key, part.product, part.skipped, part.pieces, own].append(part)
        shares = Counter(key for key, *_ in alike)
        shares.update(row.part.order_key for row in state.placed)
        shares.update(step.order for step in state.last_steps if step)
        for (key, *_), parts in alike.items():
            release = problem.dates.get(key, Dates()).release
            self._note(parts[0], problem.steps_of(parts[0]), release, len(parts), sets_up=shares[key] == 1)

    def _transfer(self, step: Step, machine: int, after: Step) -> Ticks:
        """The least."""
        if step.transfer is None and not self._problem.line.machines[machine].transfer:
            return 0
        onward = machine if after.way_on(machine) else after.ways[0].machine
        return self._problem.line.transfer(step, machine, onward)

    def _note(self, part: Part, steps: Route, ready: Ticks, count: int, *, sets_up: bool) -> None:
        """`count` parts like this one. With `sets_up` no other can spare them their set-ups."""
        overhead, rows, end = self._problem.line.overhead, [], ready
        for step, after in zip(steps, (*steps[1:], None), strict=False):
            timed = [self._timed(way, part.pieces, ready, way.setup * sets_up) for way in step.ways]
            gaps = [self._transfer(step, way.machine, after) if after else 0 for way in step.ways]
            head, end = map(min, zip(*timed, strict=True))
            ready = min(over + gap for (_, over), gap in zip(timed, gaps, strict=True))
            least = step.least_work(part.pieces)
            setup = min(way.setup for way in step.ways) if least and sets_up else 0
            rows.append((step.machines, head, least and least + overhead, setup, min(gaps)))
        ahead = 0
        for machines, head, least, setup, gap in reversed(rows):
            if least:
                self._tasks[machines].append(_Task(head, setup + count * least, gap + ahead, part.order_key))
            end = max(end, head + setup + -(-count // len(machines)) * least + gap + ahead)
            ahead += gap + least + setup * (count == 1)
        self.order_ends[part.order_key] = max(end, self.order_ends.get(part.order_key, end))

    def _timed(self, way: Way, pieces: int, ready: Ticks, setup: Ticks) -> tuple[Ticks, Ticks]:
        line, windows, start = (
            self._problem.line,
            self._problem.windows[way.machine],
            max(ready, self._free[way.machine]),
        )
        if not way.time:
            return (start, start) if line.machines[way.machine].bypass else fit(windows, start, 0)
        if not windows:
            return start, start + setup + line.overhead + way.work(pieces)
        start, end = fit(windows, start, setup + line.overhead + way.time)
        return start, end_of_cycles(windows, end, way.time, way.cycles(pieces) - 1)

    def groups(self) -> Iterator[tuple[Sequence[int], list[_Task]]]:
        """Sets of machines, with the tasks that no other machine can take."""
        loads = {frozenset(machines): sum(t.work for t in tasks) for machines, tasks in self._tasks.items()}
        busiest = sorted(loads, key=lambda machines: -loads[machines] // len(machines))[:_MOST_GROUPS]
        stages = [frozenset(stage.machines) for stage in self._problem.line.stages]
        within = {
            group: [machines for machines in loads if machines <= group]
            for group in (*busiest, *stages, frozenset().union(*loads))
        }
        looks = 0
        for group in sorted(within, key=lambda g: -sum(map(loads.__getitem__, within[g])) // max(1, len(g))):
            tasks = [task for machines in within[group] for task in self._tasks[tuple(sorted(machines))]]
            if tasks and looks < _MOST_LOOKS:
                looks += len(tasks)
                yield sorted(group), tasks

    def _capacity(self, machines: Sequence[int], tasks: Iterable[_Task]) -> Capacity:
        head = min(task.head for task in tasks)
        return Capacity([Source(self._problem.windows[m], max(head, self._free[m])) for m in machines])

    def end_of(self, machines: Sequence[int], tasks: Sequence[_Task]) -> Ticks:
        work = sum(task.work for task in tasks)
        return self._capacity(machines, tasks).end_of(work) + min(task.tail for task in tasks)

    def more_tardiness(
        self, machines: Sequence[int], tasks: Sequence[_Task], late: dict[OrderKey, int]
    ) -> int:
        """Of the orders that are due by some time, one ends no sooner than all their work here."""
        dates = self._problem.dates
        due = sorted(
            (task for task in tasks if task.order in late), key=lambda task: dates[task.order].due or 0
        )
        if not due:
            return 0
        capacity, work, tail, lightest, excused, most = self._capacity(machines, due), 0, due[0].tail, 0, 0, 0
        for task in due:
            when, _, weight = dates[task.order]
            work, tail = work + task.work, min(tail, task.tail)
            lightest, excused = min(lightest or weight, weight), max(excused, late[task.order])
            most = max(most, lightest * (capacity.end_of(work) + tail - (when or 0)) - excused)
        return most


def _most_crowded(tasks: list[_Task], width: int) -> Iterator[Sequence[_Task]]:
    """All of them; and those with the latest heads, and with the longest tails, that take longest."""
    yield tasks
    for side in ("head", "tail"):
        ordered = sorted(tasks, key=attrgetter(side), reverse=True)
        work, head, tail, most, count = 0, ordered[0].head, ordered[0].tail, -1, len(tasks)
        for taken, task in enumerate(ordered, 1):
            work, head, tail = work + task.work, min(head, task.head), min(tail, task.tail)
            if width * (head + tail) + work > most:
                most, count = width * (head + tail) + work, taken
        if count < len(tasks):
            yield ordered[:count]
