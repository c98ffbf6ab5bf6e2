"""Turns a plant and a moment into a problem, with recurring windows laid out as far as the work goes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import NamedTuple

from supervisor.model.errors import InputError
from supervisor.model.limits import MAX_WINDOWS
from supervisor.model.misfits import misfits
from supervisor.model.plans.plan import OrderEnd, orders_in
from supervisor.model.plans.problem import Dates, Problem, SlotSpan, UnderWay
from supervisor.model.plans.schedule import Schedule
from supervisor.model.plant import Plant
from supervisor.model.shop.absences import absences
from supervisor.model.shop.calendar import Calendar, DatedShift, Maintenance
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Order, OrderKey, Part, keyed, parts_for
from supervisor.model.ticks import DAY, FOREVER, Instant, Ticks, to_datetime
from supervisor.net.timed.timing import given_schedule
from supervisor.planning.reach import (
    LONGEST_WAIT,
    Reach,
    Unplanned,
    end_before,
    first_reopening,
    narrowed,
    released_in_time,
)

_LONGEST = 3660 * DAY
_FARTHEST = 200 * 366 * DAY
"""Where no window recurs. Orders that are each within the limits could together outlast the calendar."""
_MOST_SPARE = 60 * DAY
_MOST_WINDOWS = 2 * MAX_WINDOWS
"""As many that recur as may be stated one by one."""


class LaidOut(NamedTuple):
    problem: Problem
    schedule: Schedule
    """As given. It ends within the problem's horizon."""
    reach: Reach


def lay_out(
    calendar: Calendar,
    maintenance: Sequence[Maintenance],
    zero: Instant,
    problem_until: Callable[[Ticks, Reach], Problem],
    guess: Ticks,
    reach: Reach,
    timed: Callable[[Problem], Schedule] = given_schedule,
) -> LaidOut:
    """`problem_until` gives the problem with its windows up to a horizon, and without what is out of reach.
    `guess` is at the makespan."""
    recurs, horizon, is_timed = calendar.recurs(maintenance), guess + DAY, False
    while True:
        problem = problem_until(horizon, reach)
        now = problem.under_way.now
        limit = first_reopening((*problem.windows, *problem.absences), now)
        is_last = not recurs or horizon - now > _LONGEST or max(map(len, problem.windows)) > _MOST_WINDOWS
        if recurs and is_last:
            limit = min(limit, horizon)
        wanted = _needed(calendar, zero, problem, guess)
        # Timing is the costly part, so it waits until the horizon holds the guess.
        if is_timed or is_last or wanted < horizon:
            schedule, is_timed = timed(problem), True
            if narrower := narrowed(reach, problem, schedule, min(limit, now + _FARTHEST)):
                reach = narrower
                if recurs and is_last and not reach.caught:
                    horizon = guess + DAY  # What is left may need days, and not the windows of ten years.
                continue
            wanted = _needed(calendar, zero, problem, end_before(schedule, limit, now))
            if is_last or wanted < horizon:
                known = min(horizon if recurs else FOREVER, limit)
                # A part that is caught on the line ends later, and the windows of that time do not matter.
                return LaidOut(replace(problem, horizon=max(known, schedule.makespan)), schedule, reach)
        span = horizon - now
        least = span + (span if span > 2 * LONGEST_WAIT else min(span, max(_MOST_SPARE, span // 4)))
        horizon = now + min(max(least, min(wanted - now + DAY, 16 * span)), _LONGEST + DAY)


def _needed(calendar: Calendar, zero: Instant, problem: Problem, makespan: Ticks) -> Ticks:
    if not any(dates.due is not None for dates in problem.dates.values()):
        return makespan
    # A less tardy plan may end later, and then perhaps beyond a weekend.
    spare = min(makespan - problem.under_way.now, _MOST_SPARE)
    shift = calendar.shift_from(zero + makespan + spare // 2)
    return max(makespan + spare, 0 if shift is None else shift.end - zero)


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
    unplanned: tuple[Unplanned, ...] = ()

    def order_ends(self, schedule: Schedule) -> tuple[OrderEnd, ...]:
        without = {order.first.order_key for order in self.unplanned}
        return orders_in(schedule, self.problem.dates, without)

    def omissions(self, zone: tzinfo) -> list[str]:
        """A sentence for each order that stays out of the plan."""

        def day(moment: Ticks) -> str:
            return f"{to_datetime(self.zero + moment, zone):%Y-%m-%d %H:%M}"

        return [f"{order.describe(self.problem.line, day)}; {order.remedy}" for order in self.unplanned]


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
    parts, dates = parts_for(plant.orders, line), dates_of(calendar, plant.orders, zero)
    known = any(machine.set_up_for for machine in line.machines)
    empty = UnderWay(now, (), tuple(machine.set_up_for for machine in line.machines) if known else ())

    def problem_until(horizon: Ticks, reach: Reach) -> Problem:
        found = slot_occurrences(calendar, line, maintenance, zero, zero + now, zero + horizon)
        slots, needs = [], []
        for entry, machine, start, end in found:
            duration = maintenance[entry].duration or 0
            span = SlotSpan(machine, max(now, start - zero), end - zero - duration, duration)
            if duration and span.earliest <= span.latest:
                slots.append(span)
                needs.append(tuple(line.resources_named(maintenance[entry].needs)))
        kept = tuple(part for part in parts if part not in reach.left_out) if reach.left_out else parts
        keys = {part.order_key for part in kept} if reach.left_out else dates.keys()
        return Problem(
            line=line,
            parts=kept,
            windows=calendar.windows(line, maintenance, zero, 0, horizon),
            under_way=empty,
            dates={key: order for key, order in dates.items() if key in keys},
            slots=tuple(slots),
            absences=absences(calendar, line, maintenance, zero, 0, horizon),
            slot_needs=tuple(needs) if any(needs) else (),
        )

    problem, _, reach = lay_out(
        calendar, maintenance, zero, problem_until, now, released_in_time(parts, dates, now)
    )
    return Outlook(problem, zero, shift, reach.unplanned())


def past_the_end(schedule: Schedule, shift_end: Ticks) -> tuple[Part, ...]:
    """The parts that will not be finished when the shift ends."""
    ends = zip(schedule.parts, schedule.part_ends, strict=True)
    return tuple(part for part, end in ends if end > shift_end)
