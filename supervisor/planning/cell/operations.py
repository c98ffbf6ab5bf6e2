"""The tables of operations and ways, from the steps that the parts have left."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from supervisor.model.line import Line
from supervisor.model.orders import OrderStep, Part
from supervisor.model.problem import Problem
from supervisor.model.routes import Route, Step
from supervisor.planning.cell.kernels.shop import NONE, OPERATION, WAY
from supervisor.planning.cell.tools import Tools
from supervisor.planning.kinds import kind_of


class Open(NamedTuple):
    """A part that has steps left."""

    position: int
    """Among the problem's parts."""
    part: Part
    reached: int
    kind: int


def open_parts(problem: Problem) -> list[Open]:
    """Those under way come first, and have no equal. Equal parts stand together."""
    placed, kinds, found = problem.under_way.placed, dict[Hashable, int](), []
    for position, part in enumerate(problem.all_parts):
        reached = len(placed[position].starts) if position < len(placed) else 0
        if reached < len(problem.steps_of(part)):
            kind = position if position < len(placed) else kind_of(problem, part)
            found.append(Open(position, part, reached, kinds.setdefault(kind, len(kinds))))
    return sorted(found, key=lambda row: row.kind)


class Operations:
    """Parts with one route and one size share their ways."""

    def __init__(self, problem: Problem, parts: Sequence[Open], tools: Tools) -> None:
        self._problem, self._parts = problem, parts
        state, sizes = problem.under_way, Counter(row.part.order_key for row in parts)
        begun = {step.order for step in state.last_steps if step}
        steps: list[tuple[int, ...]] = []
        ways: list[tuple[int, ...]] = []
        firsts: dict[Hashable, int] = {}
        begins, self.counts = np.zeros((2, len(parts)), np.int64)
        for index, (_, part, reached, _) in enumerate(parts):
            route = problem.steps_of(part)
            # An order's only lot is set up at every step, which the searches can then count on.
            sets_up = sizes[part.order_key] == 1 and part.order_key not in begun
            own = part.number in problem.routes and part.number
            key = part.product, part.skipped, part.pieces, own, sets_up
            if key not in firsts:
                firsts[key] = len(steps)
                steps += _route(problem.line, route, part.pieces, ways, tools, always_sets_up=sets_up)
            begins[index], self.counts[index] = firsts[key] + reached, len(route) - reached
        within = np.arange(self.counts.sum()) - np.repeat(np.cumsum(self.counts) - self.counts, self.counts)
        self.rows = np.array(steps, OPERATION)[np.repeat(begins, self.counts) + within]
        self.rows["part"] = np.repeat(np.arange(len(parts)), self.counts)
        self.rows["next_in_group"] = np.arange(len(self.rows))
        self.ways = np.array(ways, WAY)
        self.last_jobs = self._note_jobs()
        """By machine."""
        self.stays = self._note_groups()
        """By group: the way that it has taken."""

    def _marked(self, field: str) -> Iterator[tuple[int, OrderStep, Step]]:
        """The operations that `_route` has marked for a number in this field."""
        marked, ends = np.flatnonzero(self.rows[field] != NONE), np.cumsum(self.counts).tolist()
        for op, owner in zip(marked.tolist(), self.rows["part"][marked].tolist(), strict=True):
            part = self._parts[owner].part
            route = self._problem.steps_of(part)
            nth = len(route) - (ends[owner] - op)
            yield op, part.order_step(nth), route[nth]

    def _note_jobs(self) -> list[int]:
        jobs, numbers = self.rows["job"], dict[OrderStep | None, int]()
        for op, key, _ in self._marked("job"):
            jobs[op] = numbers.setdefault(key, len(numbers))
        last_steps = self._problem.under_way.last_steps or [None] * len(self._problem.line.machines)
        return [numbers.get(key, NONE) for key in last_steps]

    def _note_groups(self) -> list[int]:
        members, stays = defaultdict(list), list[int]()
        for op, key, step in self._marked("group"):
            members[key, step.machines].append(op)
        for (key, machines), ops in members.items():
            machine = self._problem.under_way.stays.get(key, NONE)
            if len(ops) == 1 and machine not in machines:
                self.rows["group"][ops] = NONE
            else:
                self.rows["group"][ops], self.rows["next_in_group"][ops] = len(stays), np.roll(ops, 1)
                stays.append(machines.index(machine) if machine in machines else NONE)
        return stays


def _route(
    line: Line, route: Route, pieces: int, ways: list[tuple[int, ...]], tools: Tools, *, always_sets_up: bool
) -> list[tuple[int, ...]]:
    """Gives its rows of operations, and adds its ways."""
    rows, tails, ahead = list[tuple[int, ...]](), [0] * len(route), 0
    for nth in reversed(range(len(route))):
        step, after = route[nth], route[nth + 1] if nth + 1 < len(route) else None
        first, lengths, job = len(ways), [], NONE
        transfers = [_transfers(line, step, way.machine, after) for way in step.ways]
        tails[nth] = ahead + min(stay for _, stay in transfers)
        for way, (away, stay) in zip(step.ways, transfers, strict=True):
            machine, time, _, setup = way
            length, setup, more = (time + line.overhead, setup, way.cycles(pieces) - 1) if time else (0, 0, 0)
            if always_sets_up and not line.machines[machine].setup_by:
                length, setup = length + setup, 0
            bypasses, uses = not time and line.machines[machine].bypass, tools.add(route, nth, machine, tails)
            ways.append((machine, length, setup, time, more, away, stay, bypasses, *uses))
            lengths.append(length + more * time)
            job = 0 if setup else job
        group = NONE if step.split or len(step.ways) == 1 else 0
        rows.append((0, first, len(ways), min(lengths), tails[nth], job, group, 0, tools.keeps(route, nth)))
        ahead = tails[nth] + min(lengths)
    return rows[::-1]


def _transfers(line: Line, step: Step, machine: int, after: Step | None) -> tuple[int, int]:
    """To another machine, and to this one. They are equal where the next step leaves no such choice."""
    away = line.transfer(step, machine, NONE) if after else 0
    if not (after and away and after.way_on(machine)):
        return away, away
    stay = line.transfer(step, machine, machine)
    return away if len(after.ways) > 1 else stay, stay
