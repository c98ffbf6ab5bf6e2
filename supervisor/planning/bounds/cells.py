"""Bounds for a cell in plain Python: each route alone with its moves, and the work of each group of machines
or carriers and of each resource."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import pairwise
from operator import and_, attrgetter
from typing import NamedTuple

from supervisor.model.plans.problem import Dates, Problem
from supervisor.model.shop.cycles import end_of_cycles
from supervisor.model.shop.orders import OrderKey, Part
from supervisor.model.shop.routes import Route, Step, Way
from supervisor.model.shop.windows import fit
from supervisor.model.ticks import Ticks
from supervisor.planning.bounds.capacity import Capacity, Source
from supervisor.planning.bounds.carrying import Passages
from supervisor.planning.bounds.funnels import Funnel, Funnels, FunnelStep, Stay
from supervisor.planning.bounds.prices import Shares

_MOST_GROUPS = 200
_MOST_LOOKS = 200_000
"""At tasks, over all groups. The groups with most work for each machine come first."""
_MOST_SHARED_STEPS, _MOST_TIMED_STEPS = 600, 5000
"""Of unlike parts. Of further steps only the work counts."""


class _Task(NamedTuple):
    """One step of some equal parts."""

    head: Ticks
    """None of them starts it sooner."""
    work: Ticks
    tail: Ticks
    order: OrderKey


class _Row(NamedTuple):
    """One step of a part that has the cell to itself."""

    step: Step
    head: Ticks
    end: Ticks
    least: Ticks
    setup: Ticks
    gap: Ticks


def cell_bounds(problem: Problem) -> tuple[Ticks, Ticks]:
    """As `quick_bounds`."""
    left = _Left(problem)
    late = {
        key: weight * max(0, left.order_ends[key] - due)
        for key, (due, _, weight) in problem.dates.items()
        if due is not None and key in left.order_ends
    }
    makespan, more = max([0, *left.order_ends.values(), *left.shares.makespans(problem.windows)]), 0
    groups = list(left.groups())
    makespan = max([makespan, *(left.funnels.makespan(group, left.sources(group)) for group, _ in groups)])
    for sources, tasks in (*((left.sources(group), tasks) for group, tasks in groups), *left.pools()):
        for crowded in _most_crowded(tasks, sum(source.speed for source in sources)):
            work, tail = sum(task.work for task in crowded), min(task.tail for task in crowded)
            makespan = max(makespan, _capacity(sources, crowded).end_of(work) + tail)
        if late:
            more = max(more, left.more_tardiness(sources, tasks, late))
    return sum(late.values()) + more, makespan


class _Left:
    """What is left to do, as if each step got its quickest machine and no changeover."""

    def __init__(self, problem: Problem) -> None:
        self._problem, line, state = problem, problem.line, problem.under_way
        self._free = [state.now] * len(line.machines)
        self._tasks: defaultdict[tuple[int, ...], list[_Task]] = defaultdict(list)
        self.tools: defaultdict[int, list[_Task]] = defaultdict(list)
        """By resource, one task for each unit that a step takes."""
        self.order_ends: dict[OrderKey, Ticks] = {}
        self.shares, self.funnels, self._passages = Shares(), Funnels(), Passages(line.handling)
        self._singles = {
            machine
            for machine, room in line.handling.places.items()
            if room == 1 and not line.machines[machine].setup_by
        }
        """The machines that a move to or from them keeps from all other work."""
        self._has_gaps = bool(line.handling.carriers) or any(stage.transfer for stage in line.stages)
        self._noted = 0
        self._sums: dict[tuple[tuple[int, ...], OrderKey | None], tuple[Ticks, Ticks, Ticks, OrderKey]] = {}
        """The tasks of those further steps, summed by machines and by order, if that has dates."""
        self._note_placed()
        self._note_unstarted()
        for (machines, _), task in self._sums.items():
            self._tasks[machines].append(_Task(*task))

    def _note_placed(self) -> None:
        problem, line, state = self._problem, self._problem.line, self._problem.under_way
        for carrier, standing in state.standing.items():
            self._free[carrier] = max(state.now, standing.free)
        for row in state.placed:
            for machine, end in zip(row.machines, row.ends, strict=True):
                self._free[machine] = max(self._free[machine], end)
        for row in state.placed:
            part, ends, machines = row.part, row.ends, row.machines
            steps, ready = problem.steps_of(part), ends[-1] if ends else state.now
            if row.last_move:
                ready = row.last_move.end
            elif 0 < len(ends) < len(steps):
                ready += self._transfer(steps[len(ends) - 1], machines[-1], steps[len(ends)])
            if 0 < len(ends) < len(steps) and line.handling.carriers:
                place = row.last_move.target if row.last_move else machines[-1]
                carried = self._passages.between((place,), steps[len(ends)].machines).time
                ready = max(ready, state.now) + carried
            self._note(part, steps[len(ends) :], ready, 1, sets_up=False)

    def _note_unstarted(self) -> None:
        problem, state, alike = self._problem, self._problem.under_way, defaultdict(list)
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

    def _gaps(self, step: Step, after: Step | None) -> list[Ticks]:
        """By way, the least time from its end to the next step."""
        if after is None or not (self._has_gaps or step.transfer):
            return [0] * len(step.ways)
        return [
            self._transfer(step, machine, after) + self._passages.between((machine,), after.machines).time
            for machine in step.machines
        ]

    def _note(self, part: Part, steps: Route, ready: Ticks, count: int, *, sets_up: bool) -> None:
        """`count` parts like this one. With `sets_up` no other can spare them their set-ups."""
        self._noted += len(steps)
        if self._noted > _MOST_TIMED_STEPS:
            self._note_work(part, steps, ready, count)
            return
        line, key, rows, end = self._problem.line, part.order_key, [], ready
        for step, after in zip(steps, (*steps[1:], None), strict=False):
            # People may set a machine up before the part has come.
            setups = [way.setup * (sets_up and not line.machines[way.machine].setup_by) for way in step.ways]
            timed = [
                self._timed(way, part.pieces, ready, own) for way, own in zip(step.ways, setups, strict=True)
            ]
            gaps = self._gaps(step, after)
            head, end = map(min, zip(*timed, strict=True))
            ready = min([over + gap for (_, over), gap in zip(timed, gaps, strict=True)])
            least = step.least_work(part.pieces)
            setup = min(setups) if least else 0
            rows.append(_Row(step, head, end, least and least + line.overhead, setup, min(gaps)))
        ahead, held_next, tails = 0, Counter[str](), []
        for step, head, _, least, setup, gap in reversed(rows):
            machines = step.machines
            tails.append(gap + ahead)
            if least:
                self._tasks[machines].append(_Task(head, setup + count * least, gap + ahead, key))
            if line.resources:
                self._note_tools(step, _Task(head, count * least, gap + ahead, key), count * gap, held_next)
                if sets_up and least and not setup:
                    self._note_set_up(step, least + gap + ahead, key)
                held_next = Counter(step.holds)
            end = max(end, head + setup + -(-count // len(machines)) * least + gap + ahead)
            ahead += gap + least + (setup if count == 1 else 0)
        self.order_ends[key] = max(end, self.order_ends.get(key, end))
        tails.reverse()
        if line.handling.carriers:
            self._note_moves(rows, tails, count, key)
        if self._noted <= _MOST_SHARED_STEPS:
            self._note_shares(rows, tails, count, part.pieces)
            self.funnels.add([self._visit(rows, nth, tail) for nth, tail in enumerate(tails)], count)

    def _note_work(self, part: Part, steps: Route, ready: Ticks, count: int) -> None:
        problem, key, sums = self._problem, part.order_key, self._sums
        lengths = [step.least_work(part.pieces) for step in steps]
        head, tail = max(ready, problem.under_way.now) if steps else ready, sum(lengths)
        self.order_ends[key] = max(head + tail, self.order_ends.get(key, 0))
        dated = key if key in problem.dates else None
        for step, length in zip(steps, lengths, strict=True):
            tail, group = tail - length, (step.machines, dated)
            if length:
                first, work, last, _ = sums.get(group) or (head, 0, tail, key)
                sums[group] = min(first, head), work + count * length, min(last, tail), key
            head += length

    def _note_moves(self, rows: Sequence[_Row], tails: Sequence[Ticks], count: int, key: OrderKey) -> None:
        for (row, after), tail in zip(pairwise(rows), tails[1:], strict=True):
            passage = self._passages.between(row.step.machines, after.step.machines)
            if passage.time:
                self._tasks[passage.carriers].append(
                    _Task(row.end, count * passage.time, after.least + tail, key)
                )

    def _note_shares(self, rows: Sequence[_Row], tails: Sequence[Ticks], count: int, pieces: int) -> None:
        overhead = self._problem.line.overhead
        for nth, (row, tail) in enumerate(zip(rows, tails, strict=True)):
            loads, heads, own_tails = [], [], []
            for way in row.step.ways:
                fetch, leave = self._moves_at(rows, nth, way.machine)
                loads.append((way.machine, fetch + (way.time and way.work(pieces) + overhead) + leave))
                heads.append(max(self._free[way.machine], rows[nth - 1].end if fetch else row.head))
                own_tails.append(tail - row.gap if leave else tail)
            if all(time for _, time in loads):
                self.shares.add(tuple(loads), count, heads, own_tails)

    def _moves_at(self, rows: Sequence[_Row], nth: int, machine: int) -> tuple[Ticks, Ticks]:
        """For how long the moves to this step, and from it, keep the machine from other work."""
        fetch = leave = 0
        if machine in self._singles and nth:
            fetch = self._passages.between(rows[nth - 1].step.machines, (machine,)).last_move
        if machine in self._singles and nth + 1 < len(rows):
            leave = self._passages.between((machine,), rows[nth + 1].step.machines).first_move
        return fetch, leave

    def _visit(self, rows: Sequence[_Row], nth: int, tail: Ticks) -> FunnelStep:
        line, (step, head, _, least, *_) = self._problem.line, rows[nth]
        work, funnels = Stay(head, least, tail), {}
        if least:
            fetch, leave = map(min, zip(*(self._moves_at(rows, nth, m) for m in step.machines), strict=True))
            stay = Stay(head - fetch, fetch + least + leave, tail - leave)
            funnels[Funnel(step.machines, len(step.machines))] = stay
            for tool in line.resources_named(self._needs(step)):
                funnels[Funnel(tool, max(1, line.resources[tool].count))] = work
        return FunnelStep(step.machines, work, funnels)

    def _needs(self, step: Step) -> tuple[str, ...]:
        """On whichever machine."""
        by_machine = [self._problem.line.machines[machine].needs for machine in step.machines]
        if not all(by_machine):
            return step.needs
        return (*step.needs, *reduce(and_, map(Counter, by_machine)).elements())

    def _note_tools(self, step: Step, task: _Task, gaps: Ticks, held_next: Counter[str]) -> None:
        line = self._problem.line
        for tool in line.resources_named((*self._needs(step), *step.holds)):
            self.tools[tool].append(task)
        between = _Task(task.head, gaps, max(0, task.tail - gaps), task.order)
        for tool in line.resources_named((Counter(step.holds) & held_next).elements()):
            self.tools[tool].append(between)

    def _note_set_up(self, step: Step, tail: Ticks, key: OrderKey) -> None:
        line = self._problem.line
        task = _Task(self._problem.under_way.now, min(way.setup for way in step.ways), tail, key)
        setters = {line.machines[machine].setup_by or "" for machine in step.machines}
        if task.work and "" not in setters:
            self._tasks[step.machines].append(task)
            if len(setters) == 1:
                for tool in line.resources_named(setters):
                    self.tools[tool].append(task)

    def _timed(self, way: Way, pieces: int, ready: Ticks, setup: Ticks) -> tuple[Ticks, Ticks]:
        line = self._problem.line
        windows = self._problem.windows[way.machine]
        start = max(ready, self._free[way.machine])
        if not way.time:
            return (start, start) if line.machines[way.machine].bypass else fit(windows, start, 0)
        if not windows:
            return start, start + setup + line.overhead + way.work(pieces)
        start, end = fit(windows, start, setup + line.overhead + way.time)
        return start, end_of_cycles(windows, end, way.time, way.cycles(pieces) - 1)

    def groups(self) -> Iterator[tuple[frozenset[int], list[_Task]]]:
        """Sets of machines, with the tasks that no other machine can take."""
        loads = {frozenset(machines): sum(t.work for t in tasks) for machines, tasks in self._tasks.items()}
        busiest = sorted(loads, key=lambda machines: -loads[machines] // len(machines))[:_MOST_GROUPS]
        stages = [frozenset(stage.machines) for stage in self._problem.line.stages]
        everyone, carriers = frozenset().union(*loads), frozenset(self._problem.line.handling.carriers)
        within = {
            group: [machines for machines in loads if machines <= group]
            for group in (*busiest, *stages, everyone - carriers, everyone & carriers)
        }
        looks = 0
        for group in sorted(within, key=lambda g: -sum(map(loads.__getitem__, within[g])) // max(1, len(g))):
            tasks = [task for machines in within[group] for task in self._tasks[tuple(sorted(machines))]]
            if tasks and looks < _MOST_LOOKS:
                looks += len(tasks)
                yield group, tasks

    def sources(self, group: frozenset[int]) -> list[Source]:
        return [Source(self._problem.windows[machine], self._free[machine]) for machine in group]

    def pools(self) -> Iterator[tuple[list[Source], list[_Task]]]:
        """Each resource as if none were ever away, with its tasks."""
        line, held = self._problem.line, Counter[int]()
        for row in self._problem.under_way.placed:
            steps = self._problem.steps_of(row.part)
            if 0 < len(row.starts) < len(steps):
                held.update(line.resources_named(steps[len(row.starts) - 1].holds))
        for tool, tasks in self.tools.items():
            # One that has become fewer stays with the parts that hold it.
            count = max(line.resources[tool].count, held[tool])
            working = [task for task in tasks if task.work]
            if count and working:
                yield [Source((), self._problem.under_way.now, count)], working

    def more_tardiness(
        self, sources: Sequence[Source], tasks: Sequence[_Task], late: dict[OrderKey, int]
    ) -> int:
        """Of the orders that are due by some time, one ends no sooner than all their work here."""
        dates = self._problem.dates
        due = sorted(
            (task for task in tasks if task.order in late), key=lambda task: dates[task.order].due or 0
        )
        if not due:
            return 0
        capacity, work, tail, lightest, excused, most = _capacity(sources, due), 0, due[0].tail, 0, 0, 0
        for task in due:
            when, _, weight = dates[task.order]
            work, tail = work + task.work, min(tail, task.tail)
            lightest, excused = min(lightest or weight, weight), max(excused, late[task.order])
            most = max(most, lightest * (capacity.end_of(work) + tail - (when or 0)) - excused)
        return most


def _capacity(sources: Sequence[Source], tasks: Iterable[_Task]) -> Capacity:
    head = min(task.head for task in tasks)
    return Capacity([source._replace(start=max(head, source.start)) for source in sources])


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
