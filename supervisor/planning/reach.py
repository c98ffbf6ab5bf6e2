"""Which work a plan takes in. What cannot be done within its horizon stays out, and holds up nothing else."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

from supervisor.model.plans.problem import Dates, Problem, UnderWay
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.carriers import BY_HAND
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import OrderKey, Part
from supervisor.model.shop.resources import Absence
from supervisor.model.shop.windows import LineWindows, Window
from supervisor.model.ticks import DAY, FOREVER, Ticks
from supervisor.net.timed.timing import given_schedule

LONGEST_WAIT = 366 * DAY
"""No plan waits longer for a release, or for one window to end."""
LONG_CLOSURE = 7 * DAY


class Obstacle(NamedTuple):
    """A closed machine or an absent resource; with neither, a release; with no time, the work ahead."""

    machine: int | None = None
    until: Ticks | None = None
    resource: str | None = None

    def describe(self, line: Line, when: Callable[[Ticks], str]) -> str:
        if self.until is None:
            return "that work cannot be finished within the plan's horizon"
        if self.resource is not None:
            return f"it needs {self.resource}, which is away until {when(self.until)}"
        if self.machine is None:
            return f"it is released on {when(self.until)}, over a year from now"
        return f"it needs {line.machines[self.machine].name}, which is closed until {when(self.until)}"


class Unplanned(NamedTuple):
    """The parts of one order that stay out of a plan."""

    first: Part
    parts: int
    obstacle: Obstacle

    def describe(self, line: Line, when: Callable[[Ticks], str]) -> str:
        cause = self.obstacle.describe(line, when)
        order, product = self.first.order, self.first.product
        name = "a standing order" if order is None else f"order {order}"
        return f"{self.parts:,} x {product} of {name} will stay out of the plan: {cause}"

    @property
    def remedy(self) -> str:
        if self.obstacle.until is None:
            return "look for a window that leaves it no room, or order less"
        if self.obstacle.resource is not None:
            return "shorten or remove that absence when it is back"
        if self.obstacle.machine is None:
            return "correct the release if it is wrong"
        return "shorten or remove that window when the machine is back"


@dataclass(frozen=True)
class Reach:
    """What is beyond a plan's horizon."""

    left_out: Mapping[Part, Obstacle] = field(default_factory=dict)
    caught: Mapping[Part, Obstacle] = field(default_factory=dict)
    """These are on the line, so they stay in the plan. The others pass them where they may."""
    rechoose: bool = False
    """The machines that an earlier plan chose must be chosen again, as one may be closed."""

    def unplanned(self) -> tuple[Unplanned, ...]:
        counts = Counter(part.order_key for part in self.left_out)
        firsts: dict[OrderKey, Part] = {}
        for part in self.left_out:
            firsts.setdefault(part.order_key, part)
        return tuple(Unplanned(part, counts[key], self.left_out[part]) for key, part in firsts.items())

    def loss(self, dates: Mapping[OrderKey, Dates]) -> tuple[int, int]:
        """Less is better: the weight of the orders with a due time that it breaks off, and then the parts."""
        broken = (dates.get(key, Dates()) for key in {part.order_key for part in self.left_out})
        return sum(order.weight for order in broken if order.due is not None), len(self.left_out)


def released_in_time(parts: Iterable[Part], dates: Mapping[OrderKey, Dates], now: Ticks) -> Reach:
    """What can be left out before anything is timed."""
    far = {key: order.release for key, order in dates.items() if order.release - now > LONGEST_WAIT}
    if not far:
        return Reach()
    return Reach({part: Obstacle(None, far[part.order_key]) for part in parts if part.order_key in far})


def first_reopening(windows: Sequence[Sequence[Window | Absence]], now: Ticks) -> Ticks:
    """The first end of a window that no plan waits for. FOREVER if there is none."""
    rows = {id(row): row for row in windows}.values()
    return min((w.end for row in rows for w in row if _left_of(w, now) > LONGEST_WAIT), default=FOREVER)


def part_ends(schedule: Schedule) -> dict[Part, Ticks]:
    return dict(zip(schedule.parts, schedule.part_ends, strict=True))


def end_before(schedule: Schedule, limit: Ticks, now: Ticks) -> Ticks:
    """When the last part is done of those that are done before `limit`."""
    if schedule.makespan < limit:
        return schedule.makespan
    return max([now, *(end for end in part_ends(schedule).values() if end < limit)])


def narrowed(reach: Reach, problem: Problem, schedule: Schedule, limit: Ticks) -> Reach | None:
    """What to time next. None once every part that has not entered the line is done before `limit`.

    One part that cannot go on holds up all behind it. So first only those are left out that would fail alone.
    """
    if schedule.makespan < limit:
        return None
    now, ends = problem.under_way.now, part_ends(schedule)
    free_at = end_before(schedule, limit, now)

    @cache
    def obstacle_from(product: str, skipped: int, pieces: int, start: Ticks) -> Obstacle | None:
        return _obstacle_to(
            problem, limit, (Part("", 0, product, skipped=skipped, pieces=pieces),), UnderWay(start)
        )

    caught, left_out = {}, {}
    for row in problem.under_way.placed:
        is_new = ends[row.part] >= limit and row.part not in reach.caught
        obstacle = _obstacle_to(problem, limit, (), UnderWay(now, (row,))) if is_new else None
        if obstacle:
            caught[row.part] = obstacle
    stuck = [part for part in problem.parts if ends[part] >= limit]
    for part in stuck:
        release = problem.dates.get(part.order_key, Dates()).release
        if obstacle := obstacle_from(part.product, part.skipped, part.pieces, max(free_at, release)):
            left_out[part] = obstacle
    if caught or left_out:
        return Reach({**reach.left_out, **left_out}, {**reach.caught, **caught}, reach.rechoose)
    if problem.given.machines and not reach.rechoose:
        return replace(reach, rechoose=True)
    if not stuck:
        return None
    behind = next(iter(reach.caught.values()), Obstacle())
    return replace(reach, left_out={**reach.left_out, **dict.fromkeys(stuck, behind)})


def _obstacle_to(problem: Problem, limit: Ticks, parts: tuple[Part, ...], state: UnderWay) -> Obstacle | None:
    """What would keep these parts from ending before `limit`, if they had the line to themselves."""
    alone = given_schedule(
        Problem(problem.line, parts, problem.windows, state, routes=problem.routes, absences=problem.absences)
    )
    if alone.makespan < limit:
        return None
    return (
        _closure_met(alone, problem.windows, problem.under_way.now, LONGEST_WAIT)
        or _absence_met(alone, problem)
        or Obstacle()
    )


def shut_out(line: Line, products: Iterable[str], closures: LineWindows, now: Ticks) -> dict[str, Obstacle]:
    """The products of which a part that entered now would lie in the line through one of these closures."""
    found = {}
    for product in products:
        alone = given_schedule(Problem(line, (Part("", 0, product),), closures, UnderWay(now)))
        if obstacle := _closure_met(alone, closures, now, 0):
            found[product] = obstacle
    return found


def _closure_met(
    alone: Schedule, windows: Sequence[Sequence[Window]], now: Ticks, longer_than: Ticks
) -> Obstacle | None:
    """The last such window that holds up the schedule's one part."""
    met, ready = None, now
    for machines, end in _held_up_by(alone):
        for machine in machines:
            for window in windows[machine]:
                if ready < window.end <= end and _left_of(window, now) > longer_than:
                    met = Obstacle(machine, window.end)
        ready = max(ready, end)
    return met


def _held_up_by(alone: Schedule) -> Iterator[tuple[Sequence[int], Ticks]]:
    """The one part's moves and operations in their order: whose windows each waits for, and its end."""
    for index, (_, machine, _, end) in enumerate(alone.operations()):
        for move in alone.moves_of(0):
            if move.operation == index and move.carrier != BY_HAND:
                yield (move.carrier, move.source, move.target), move.end
        yield (machine,), end


def _absence_met(alone: Schedule, problem: Problem) -> Obstacle | None:
    """A long absence of something that the schedule's one part takes, and at whose end it goes on."""
    line, now = problem.line, problem.under_way.now
    if not problem.absences:
        return None
    for step, (_, machine, _, end) in zip(problem.steps_of(alone.parts[0]), alone.operations(), strict=True):
        names = (
            *step.needs,
            *step.holds,
            *line.machines[machine].needs,
            line.machines[machine].setup_by or "",
        )
        for resource in line.resources_named(names):
            for absence in problem.absences[resource]:
                if absence.end <= end and _left_of(absence, now) > LONGEST_WAIT:
                    return Obstacle(None, absence.end, line.resources[resource].name)
    return None


def _left_of(window: Window | Absence, now: Ticks) -> Ticks:
    return window.end - max(window.start, now)
