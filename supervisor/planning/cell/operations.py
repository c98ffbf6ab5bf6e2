"""The tables of operations and ways, from the steps that the parts have left."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from supervisor.model.plans.problem import Dates, Problem
from supervisor.model.shop.carriers import ANYWHERE
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import OrderStep, Part
from supervisor.model.shop.routes import Route, Step
from supervisor.model.shop.windows import fit
from supervisor.planning.cell.handling import legs_to
from supervisor.planning.cell.kernels.shop import FETCH, NONE, OPERATION, PARK, WAY, WORK
from supervisor.planning.cell.tools import ToolTables
from supervisor.planning.kinds import kind_of


class Open(NamedTuple):
    """A part that has steps left."""

    position: int
    """Among the problem's parts."""
    part: Part
    reached: int
    kind: int
    place: int = ANYWHERE
    """The machine or the store where it is."""
    is_brought: bool = False
    """A move has taken it there, and it has no choice but to go on from there."""
    entry: int | None = None
    """When it enters, if that can be in no other part's way. The searches then begin at its second step."""


def open_parts(problem: Problem) -> list[Open]:
    """Those under way come first, and have no equal. Equal parts stand together."""
    placed, kinds, found = problem.under_way.placed, dict[Hashable, int](), []
    gates = _gates(problem)
    for position, part in enumerate(problem.all_parts):
        route = problem.steps_of(part)
        if position >= len(placed):
            row = Open(position, part, 0, kinds.setdefault(kind_of(problem, part), len(kinds)))
            found.append(_entered(problem, row, gates) if gates else row)
        elif (reached := len(placed[position].starts)) < len(route):
            move, step = placed[position].last_move, route[reached]
            last_machine = placed[position].machines[-1] if reached else ANYWHERE
            place = move.target if move else last_machine
            if place in problem.line.handling.stores:
                is_brought = any(problem.line.handling.between(place, machine) for machine in step.machines)
            else:
                # Its order may yet take another machine for a step that is not split.
                is_brought = bool(move and step.way_on(place) and (step.split or len(step.ways) == 1))
            found.append(
                Open(position, part, reached, kinds.setdefault(position, len(kinds)), place, is_brought)
            )
    return sorted(found, key=lambda row: row.kind)


def _gates(problem: Problem) -> set[int]:
    """The served machines that only let parts pass, and have room for all."""
    line = problem.line
    gates = {
        place
        for place, room in line.handling.places.items()
        if room is None and not line.machines[place].needs
    }
    routes = {id(route): route for route in map(problem.steps_of, problem.all_parts if gates else ())}
    gates -= {way.machine for route in routes.values() for step in route for way in step.ways if way.time}
    gates -= {span.machine for span in problem.slots} | problem.under_way.setting_up.keys()
    running = ((row.machines[-1], row.ends[-1]) for row in problem.under_way.placed if row.ends)
    return gates - {machine for machine, end in running if end > problem.under_way.now}


def _entered(problem: Problem, row: Open, gates: set[int]) -> Open:
    first, *others = problem.steps_of(row.part)
    machine = first.ways[0].machine
    if not others or len(first.ways) > 1 or machine not in gates or first.needs or first.holds:
        return row
    start = max(problem.under_way.now, problem.dates.get(row.part.order_key, Dates()).release)
    if not problem.line.machines[machine].bypass:
        start, _ = fit(problem.windows[machine], start, 0)
    return row._replace(reached=1, place=machine, entry=start)


class OperationTables:
    """Parts with one route and one size share their ways."""

    def __init__(self, problem: Problem, parts: Sequence[Open], tools: ToolTables) -> None:
        self._problem, self._parts = problem, parts
        state, sizes = problem.under_way, Counter(row.part.order_key for row in parts)
        begun = {step.order for step in state.last_steps if step}
        steps: list[tuple[int, ...]] = []
        ways: list[tuple[int, ...]] = []
        spans: dict[Hashable, tuple[int, int]] = {}
        begins, self.counts = np.zeros((2, len(parts)), np.int64)
        for index, row in enumerate(parts):
            part = row.part
            route = problem.steps_of(part)
            # An order's only lot is set up at every step, which the searches can then count on.
            sets_up = sizes[part.order_key] == 1 and part.order_key not in begun
            own = part.number in problem.routes and part.number
            key = (
                part.product,
                part.skipped,
                part.pieces,
                own,
                sets_up,
                row.reached,
                row.place,
                row.is_brought,
            )
            if key not in spans:
                rows = _route(problem.line, route, row, ways, tools, always_sets_up=sets_up)
                spans[key] = len(steps), len(rows)
                steps += rows
            begins[index], self.counts[index] = spans[key]
        within = np.arange(self.counts.sum()) - np.repeat(np.cumsum(self.counts) - self.counts, self.counts)
        self.rows = np.array(steps, OPERATION)[np.repeat(begins, self.counts) + within]
        self.rows["part"] = np.repeat(np.arange(len(parts)), self.counts)
        self.rows["next_in_group"] = np.arange(len(self.rows))
        self.ways = np.array(ways, WAY)
        is_step = self.rows["to_work"] == 0
        passed = np.cumsum(is_step)
        self.from_end = passed - is_step - np.repeat(passed[np.cumsum(self.counts) - 1], self.counts)
        """By operation, the index of its step from the end of its route: -1 for the last."""
        self.last_jobs = self._note_jobs()
        """By machine."""
        self.stays = self._note_groups()
        """By group: the way that it has taken."""

    def _marked(self, field: str) -> Iterator[tuple[int, OrderStep, Step]]:
        """The operations that `_route` has marked for a number in this field."""
        marked = np.flatnonzero(self.rows[field] != NONE)
        for op, owner in zip(marked.tolist(), self.rows["part"][marked].tolist(), strict=True):
            part = self._parts[owner].part
            route = self._problem.steps_of(part)
            nth = len(route) + int(self.from_end[op])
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
    line: Line,
    route: Route,
    part: Open,
    ways: list[tuple[int, ...]],
    tools: ToolTables,
    *,
    always_sets_up: bool,
) -> list[tuple[int, ...]]:
    """Gives the rows of the operations that this part has left, and adds their ways."""
    rows, tails, ahead = list[tuple[int, ...]](), [0] * len(route), 0
    pieces, handling = part.part.pieces, line.handling
    for nth in reversed(range(part.reached, len(route))):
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
            ways.append(
                (machine, length, setup, time, more, away, stay, bypasses, *uses, WORK, NONE, len(ways))
            )
            lengths.append(length + more * time)
            job = 0 if setup else job
        group = NONE if step.split or len(step.ways) == 1 else 0
        rows.append(
            (0, first, len(ways), min(lengths), tails[nth], job, group, 0, tools.keeps(route, nth), 0)
        )
        ahead = tails[nth] + min(lengths)
        is_next = nth == part.reached
        if not (handling.carriers and nth) or (is_next and part.is_brought and step.way_on(part.place)):
            continue
        legs = legs_to(handling, step, first, [part.place] if is_next else route[nth - 1].machines)
        keeps = tools.keeps(route, nth - 1)
        for to_work, own, least, tail in (
            (FETCH, legs.fetches, legs.least_fetch, ahead),
            (PARK, legs.parks, 0, ahead + legs.least_fetch),
        ):
            if own:
                rows.append((0, len(ways), len(ways) + len(own), least, tail, NONE, NONE, 0, keeps, to_work))
                ways += own
        ahead += legs.least
    return rows[::-1]


def _transfers(line: Line, step: Step, machine: int, after: Step | None) -> tuple[int, int]:
    """To another machine, and to this one. They are equal where the next step leaves no such choice."""
    away = line.transfer(step, machine, NONE) if after else 0
    if not (after and away and after.way_on(machine)):
        return away, away
    stay = line.transfer(step, machine, machine)
    return away if len(after.ways) > 1 or line.handling.stores else stay, stay
