"""Turns a plant and a moment into a problem, with recurring windows laid out as far as the work goes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from supervisor.model.calendar import DatedShift, Maintenance
from supervisor.model.errors import InputError
from supervisor.model.limits import MAX_WINDOWS
from supervisor.model.orders import Part, parts_for
from supervisor.model.plan import Timetable
from supervisor.model.plant import Plant
from supervisor.model.problem import Problem, UnderWay
from supervisor.model.ticks import DAY, Instant, Ticks, units_text
from supervisor.model.timing import Grace, schedule

FOREVER = 2**62
_LONGEST = 3660 * DAY


@dataclass(frozen=True)
class Layout:
    problem: Problem
    timetable: Timetable
    """The parts in the order given. It ends within the horizon, unless the work is past the limits."""
    horizon: Ticks
    """The windows are complete up to here."""


def lay_out(
    plant: Plant,
    maintenance: Sequence[Maintenance],
    zero: Instant,
    parts: tuple[Part, ...],
    under_way: UnderWay,
    grace: Grace | None = None,
) -> Layout:
    calendar, now = plant.calendar, under_way.now
    span = DAY
    while True:
        windows = calendar.windows(plant.line, maintenance, zero, max(0, now - 7 * DAY), now + span)
        problem = Problem(plant.line, parts, windows, under_way)
        timetable = schedule(problem, parts, grace)
        if not calendar.recurs(maintenance):
            return Layout(problem, timetable, FOREVER)
        if timetable.makespan < now + span or span > _LONGEST or sum(map(len, windows)) > MAX_WINDOWS:
            return Layout(problem, timetable, now + span)
        span = max(2 * span, min(timetable.makespan - now + DAY, 16 * span))


def misfits(plant: Plant, maintenance: Sequence[Maintenance], products: set[str], at: Instant) -> list[str]:
    """One sentence for each operation of these products that fits in no gap between recurring windows."""
    calendar, line = plant.calendar, plant.line
    recurring = list(filter(calendar.repeats, maintenance))
    if not calendar.recurs(recurring):
        return []
    changeover: dict[tuple[int, str], Ticks] = {}
    for (j, _, after), time in line.changeovers.items():
        changeover[j, after] = max(time, changeover.get((j, after), 0))
    found = []
    for j, windows in enumerate(calendar.windows(line, recurring, at, 0, 22 * DAY)):
        if not windows:
            continue
        # Of three weeks the worst counts, so that the extra hour of a change of summer time does not.
        gaps = [(a.end, b.start - a.end) for a, b in pairwise(windows)]
        longest = min(
            max((gap for start, gap in gaps if week * DAY <= start < (week + 8) * DAY), default=-1)
            for week in (0, 7, 13)
        )
        for product in sorted(products):
            length = line.length(j, product, None) + changeover.get((j, product), 0)
            if length > longest:
                found.append(
                    f"product {product!r} takes up to {units_text(length, plant.time_unit)} on "
                    f"{line.machines[j].name}, but the longest gap between that machine's windows is "
                    f"{units_text(max(longest, 0), plant.time_unit)}; lengthen the shifts, or shorten or "
                    "move the maintenance"
                )
    return found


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
    if refused := misfits(plant, plant.maintenance, {o.product for o in plant.orders if o.quantity}, at):
        raise InputError(*(f"{plant.name}: {sentence}" for sentence in refused))
    shift = plant.calendar.shift_from(at)
    zero = at if shift is None else shift.start
    state = UnderWay() if whole_shift else UnderWay(now=max(0, at - zero))
    layout = lay_out(plant, plant.maintenance, zero, parts_for(plant.orders), state)
    if layout.timetable.makespan >= layout.horizon:
        raise InputError(
            f"{plant.name}: the orders take more than {layout.horizon // DAY} days, which is past the limit "
            f"of {MAX_WINDOWS:,} windows or ten years a plan; plan fewer parts at once"
        )
    return Outlook(layout.problem, zero, shift)


def past_the_end(timetable: Timetable, shift_end: Ticks) -> tuple[Part, ...]:
    """The parts that will not be finished when the shift ends."""
    return tuple(p for p, ends in zip(timetable.parts, timetable.ends, strict=True) if ends[-1] > shift_end)
