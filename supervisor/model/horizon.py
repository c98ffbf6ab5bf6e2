"""Turns a plant and a moment into a problem, with recurring windows laid out as far as the work goes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from supervisor.model.calendar import Calendar, DatedShift, Maintenance
from supervisor.model.errors import InputError
from supervisor.model.limits import MAX_WINDOWS
from supervisor.model.line import Line
from supervisor.model.misfits import misfits
from supervisor.model.orders import Order, OrderKey, Part, keyed, parts_for
from supervisor.model.plant import Plant
from supervisor.model.problem import Dates, Problem, SlotSpan, UnderWay
from supervisor.model.schedule import Schedule
from supervisor.model.ticks import DAY, FOREVER, Instant, Ticks
from supervisor.model.timing import Grace, given_schedule

_LONGEST = 3660 * DAY


class Layout(NamedTuple):
    problem: Problem
    schedule: Schedule
    """As given. It ends within the problem's horizon, unless the work is past the limits."""


def lay_out(
    calendar: Calendar,
    maintenance: Sequence[Maintenance],
    zero: Instant,
    problem_until: Callable[[Ticks], Problem],
    guess: Ticks,
    grace: Grace | None = None,
) -> Layout:
    """`problem_until` gives the problem with its windows up to a horizon. `guess` is at the makespan."""

    def needed(problem: Problem, makespan: Ticks) -> Ticks:
        if not any(dates.due is not None for dates in problem.dates.values()):
            return makespan
        # A less tardy plan may end later, and then perhaps beyond a weekend.
        now = problem.under_way.now
        shift = calendar.shift_from(zero + makespan + (makespan - now) // 2)
        return max(2 * makespan - now, 0 if shift is None else shift.end - zero)

    horizon, schedule = guess + DAY, None
    while True:
        problem = problem_until(horizon)
        if not calendar.recurs(maintenance):
            return Layout(problem, given_schedule(problem, grace))
        now = problem.under_way.now
        is_last = horizon - now > _LONGEST or max(map(len, problem.windows)) > MAX_WINDOWS
        # Timing is the costly part, so it waits until the horizon holds the guess.
        if schedule is not None or is_last or (wanted := needed(problem, guess)) < horizon:
            schedule = given_schedule(problem, grace)
            if is_last or (wanted := needed(problem, schedule.makespan)) < horizon:
                return Layout(replace(problem, horizon=horizon), schedule)
        horizon = now + max(2 * (horizon - now), min(wanted - now + DAY, 16 * (horizon - now)))


class Occurrence(NamedTuple):
    """One time that an entry with a duration comes round, on one machine."""

    entry: int
    """Its position among the maintenance."""
    machine: int
    start: Instant
    end: Instant


def slot_occurrences(
    calendar: Calendar,
    line: Line,
    maintenance: Sequence[Maintenance],
    zero: Instant,
    since: Instant,
    until: Instant,
) -> Iterator[Occurrence]:
    for position, entry in enumerate(maintenance):
        if entry.duration is not None:
            machines = line.machines_named(entry.machines)
            for start, end, _ in calendar.occurrences(entry, zero, since, until):
                # The night on which the clocks go forward can leave a span too short for its slot.
                yield from (
                    Occurrence(position, m, start, max(end, start + entry.duration)) for m in machines
                )


def dates_of(calendar: Calendar, orders: Iterable[Order], zero: Instant) -> dict[OrderKey, Dates]:
    """Counted from `zero`, from which a time of day is its next occurrence."""
    return {
        key: Dates(
            order.due and calendar.instant(order.due, zero, zero) - zero,
            calendar.instant(order.release, zero, zero) - zero if order.release else 0,
            order.weight,
        )
        for key, order in keyed(orders)
        if order.due or order.release
    }


@dataclass(frozen=True)
class Outlook:
    """A plant's orders on an empty line, at one moment."""

    problem: Problem
    zero: Instant
    shift: DatedShift | None


def outlook(plant: Plant, at: Instant, *, whole_shift: bool = False) -> Outlook:
    """The problem at `at`: in the shift that is on then, or else the next.

    With `whole_shift` it starts from that shift's start, even when `at` is later.
    """
    calendar, line, maintenance = plant.calendar, plant.line, plant.maintenance
    if refused := misfits(plant, maintenance, {order.product for order in plant.orders if order.left}):
        raise InputError(*(f"{plant.name}: {sentence}" for sentence in refused))
    shift = calendar.shift_from(at)
    zero = at if shift is None else shift.start
    now = 0 if whole_shift else max(0, at - zero)
    parts, dates = parts_for(plant.orders), dates_of(calendar, plant.orders, zero)

    def problem_until(horizon: Ticks) -> Problem:
        spans = (
            SlotSpan(machine, max(now, start - zero), end - zero - duration, duration)
            for entry, machine, start, end in slot_occurrences(
                calendar, line, maintenance, zero, zero + now, zero + horizon
            )
            if (duration := maintenance[entry].duration)
        )
        slots = tuple(span for span in spans if span.earliest <= span.latest)
        windows = calendar.windows(line, maintenance, zero, 0, horizon)
        return Problem(line, parts, windows, UnderWay(now), dates, slots)

    problem, schedule = lay_out(calendar, maintenance, zero, problem_until, now)
    if problem.horizon != FOREVER and schedule.makespan >= problem.horizon:
        raise InputError(
            f"{plant.name}: the orders take more than {problem.horizon // DAY} days, which is past the limit "
            f"of {MAX_WINDOWS:,} windows or ten years a plan; plan fewer parts at once"
        )
    return Outlook(problem, zero, shift)


def past_the_end(schedule: Schedule, shift_end: Ticks) -> tuple[Part, ...]:
    """The parts that will not be finished when the shift ends."""
    ends = schedule.stages[-1].ends if schedule.parts else ()
    return tuple(part for part, end in zip(schedule.parts, ends, strict=True) if end > shift_end)
