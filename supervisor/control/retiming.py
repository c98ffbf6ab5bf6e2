"""Times the sequence again from the real state, and weighs a search's result against it.

This is the only work that grows with the shift. It is a pure function of frozen data, so it can run beside
the control loop.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

from supervisor.control.grace import Rights, grace_under, record_of, yielded
from supervisor.control.records import PlanRecord
from supervisor.model.calendar import Maintenance
from supervisor.model.checker import require_valid
from supervisor.model.horizon import lay_out, past_the_end
from supervisor.model.orders import Part
from supervisor.model.plant import Plant
from supervisor.model.problem import PlacedPart, Problem, UnderWay
from supervisor.model.schedule import Schedule, serial
from supervisor.model.ticks import DAY, Instant, Ticks
from supervisor.model.windows import LineWindows
from supervisor.planning.bounds.quick import quick_bounds


@dataclass(frozen=True)
class Course:
    """The plan in force. Ticks count from `zero`."""

    zero: Instant
    timetable: Schedule
    """The period's finished parts, and then the problem's."""
    windows: LineWindows
    horizon: Ticks
    lower_bound: Ticks
    problem: Problem
    """What it was timed from, with its windows shortened by the grace in use."""
    record: PlanRecord
    past_shift_end: int
    early_ends: int
    """How many operations had ended early by then."""

    @property
    def finished(self) -> int:
        return len(self.timetable.parts) - len(self.problem.parts) - len(self.problem.under_way.placed)


@dataclass(frozen=True)
class Proposal:
    """A search's better answer to the problem of `course`."""

    course: Course
    timetable: Schedule
    lower_bound: Ticks


@dataclass(frozen=True)
class Situation:
    plant: Plant
    maintenance: tuple[Maintenance, ...]
    zero: Instant
    skew: Ticks
    now: Instant
    shift_end: Ticks | None
    parts: tuple[Part, ...]
    starts: tuple[tuple[Instant, ...], ...]
    """For each machine."""
    ends: tuple[tuple[Instant, ...], ...]
    """With the expected end of a running operation."""
    done: int
    entered: int
    """How many parts can no longer change places."""
    last_products: tuple[str | None, ...]
    grace: Ticks
    slack: Ticks
    """How far the line may be from a plan that still counts as true."""
    early_ends: int
    before: PlanRecord
    known_bound: Ticks = 0
    proposal: Proposal | None = None


def retime(situation: Situation) -> Course:
    rights = [Rights.under(situation.before)]
    kept = _timed(situation, situation.parts, rights)
    proposal = situation.proposal
    if proposal is None:
        return kept
    old = proposal.course
    found = _with_head(old.timetable, old.finished, proposal.timetable)
    order = _agreed(situation.parts, situation.entered, found.parts)
    if order is None:
        return kept
    found = replace(found, parts=order)
    record = record_of(found, old.windows, old.zero)
    other = _timed(situation, order, [*rights, Rights.under(record)])
    if other.timetable.makespan >= kept.timetable.makespan:
        return kept
    if abs(other.timetable.makespan - found.makespan) > situation.slack or old.zero != situation.zero:
        return other
    # The line has kept to the search's times, so those stand, and its proof with them.
    return replace(
        old,
        timetable=found,
        lower_bound=min(max(old.lower_bound, proposal.lower_bound), found.makespan),
        problem=replace(old.problem, parts=order[len(order) - len(old.problem.parts) :]),
        record=record,
        past_shift_end=other.past_shift_end,
    )


def _timed(situation: Situation, order: tuple[Part, ...], rights: Sequence[Rights]) -> Course:
    zero, done, entered = situation.zero, situation.done, situation.entered
    starts = [[time - zero for time in row] for row in situation.starts]
    ends = [[time - zero for time in row] for row in situation.ends]
    placed = tuple(
        PlacedPart(
            order[k],
            tuple(row[k] for row in starts if k < len(row)),
            tuple(row[k] for row in ends if k < len(row)),
            tuple(j for j, row in enumerate(ends) if k < len(row)),
        )
        for k in range(done, entered)
    )
    plant, wall_zero = situation.plant, zero + situation.skew
    state = UnderWay(max(0, situation.now - zero), placed, situation.last_products)

    def problem_until(horizon: Ticks) -> Problem:
        since = max(0, state.now - 7 * DAY)
        windows = plant.calendar.windows(plant.line, situation.maintenance, wall_zero, since, horizon)
        return Problem(plant.line, order[entered:], windows, state)

    grace = grace_under(rights, zero, situation.grace)
    layout = lay_out(plant.calendar, situation.maintenance, wall_zero, problem_until, state.now, grace)
    windows = layout.problem.windows
    problem = replace(layout.problem, windows=yielded(windows, layout.schedule, situation.grace))
    require_valid(problem, layout.schedule)
    past = serial(
        order[:done], tuple(zip(*starts, strict=False))[:done], tuple(zip(*ends, strict=False))[:done]
    )
    timetable = _with_head(past, done, layout.schedule)
    bound = min(max(situation.known_bound, quick_bounds(problem)[1]), timetable.makespan)
    if len({part.product for part in problem.parts}) <= 1:
        bound = timetable.makespan
    late = 0 if situation.shift_end is None else len(past_the_end(timetable, situation.shift_end))
    record = record_of(timetable, windows, zero)
    return Course(
        zero, timetable, windows, problem.horizon, bound, problem, record, late, situation.early_ends
    )


def _with_head(source: Schedule, count: int, rest: Schedule) -> Schedule:
    return serial(
        source.parts[:count] + rest.parts,
        source.starts[:count] + rest.starts,
        source.ends[:count] + rest.ends,
    )


def _agreed(current: Sequence[Part], entered: int, found: Sequence[Part]) -> tuple[Part, ...] | None:
    """The order found, if its products agree with the parts that have entered. Equal parts keep turn."""
    waiting: defaultdict[str, deque[Part]] = defaultdict(deque)
    for part in current:
        waiting[part.product].append(part)
    order = tuple(waiting[part.product].popleft() for part in found)
    return order if order[:entered] == tuple(current[:entered]) else None
