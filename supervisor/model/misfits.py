"""Finds the work that no week has room for."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby, pairwise

from supervisor.model.absences import absences
from supervisor.model.calendar import Basis, Calendar, Maintenance
from supervisor.model.line import Line
from supervisor.model.plant import Plant
from supervisor.model.resources import Absences
from supervisor.model.routes import Way
from supervisor.model.ticks import DAY, Ticks, units_text
from supervisor.model.windows import Window, merge, paused_time

_WEEK = 7 * DAY
_SOME_DAY = 20_000 * DAY


class _PlainWeek:
    """Holidays, changes of summer time and windows with a last day all pass, so they are left out."""

    def __init__(self, calendar: Calendar, line: Line, maintenance: Sequence[Maintenance]) -> None:
        self._line, self._calendar = line, Calendar(shifts=calendar.shifts)
        self._lasting = [one for one in maintenance if self._calendar.repeats(one) and one.last_day is None]
        self._windows = self._calendar.windows(line, [*map(_fixed, self._lasting)], _SOME_DAY, 0, 3 * _WEEK)
        self._gaps: dict[tuple[int | None, tuple[str, ...]], Ticks | None] = {}

    def gap(self, machine: int | None, resources: tuple[str, ...] = ()) -> Ticks | None:
        """The most time in one piece in which it can work and these are there. None has no limit."""
        if (machine, resources) not in self._gaps:
            windows: Sequence[Window] = () if machine is None else self._windows[machine]
            if resources:
                windows = merge([*windows, *self._lacking(resources)])
            self._gaps[machine, resources] = _longest_gap(windows)
        return self._gaps[machine, resources]

    def _lacking(self, resources: tuple[str, ...]) -> Iterator[Window]:
        for position, wanted in Counter(self._line.resources_named(resources)).items():
            spare = self._line.resources[position].count - wanted
            yield from (Window(a.start, a.end) for a in self._away[position] if a.away > spare and not a.idle)

    @cached_property
    def _away(self) -> Absences:
        lasting = [replace(entry, first_day=None) for entry in self._lasting]
        return absences(self._calendar, self._line, lasting, _SOME_DAY, 0, 3 * _WEEK)


def misfits(plant: Plant, maintenance: Sequence[Maintenance], products: Iterable[str]) -> list[str]:
    """One sentence for each piece of these products' work that fits between no recurring windows."""
    line, week = plant.line, _PlainWeek(plant.calendar, plant.line, maintenance)
    if not line.resources and all(gap is None for gap in map(week.gap, range(len(line.machines)))):
        return []
    largest = Counter[str]()
    for order in plant.orders:
        largest[order.product] = max(largest[order.product], order.left)
    slowest, found = max((rule.time for rule in line.changeovers), default=0), list[str]()
    for product in sorted(products):
        for step in line.route_of(product):
            for way in (way for way in step.ways if way.time):
                found += _too_long(plant, week, product, way, (*step.needs, *step.holds), slowest)
        pieces = max(1, min(largest[product], line.product_named[product].lot or largest[product]))
        found += _held_too_long(plant, week, product, pieces)
    return list(dict.fromkeys(found))


def longest_gaps(calendar: Calendar, line: Line, maintenance: Sequence[Maintenance]) -> list[Ticks | None]:
    """For each machine, the most working time in one piece that every week offers. None has no limit."""
    return list(map(_PlainWeek(calendar, line, maintenance).gap, range(len(line.machines))))


def _too_long(
    plant: Plant, week: _PlainWeek, product: str, way: Way, resources: tuple[str, ...], slowest: Ticks
) -> Iterator[str]:
    """`slowest` is the line's longest changeover, which spares most operations a look at their own."""
    line, machine = plant.line, plant.line.machines[way.machine]
    cycle, resources = way.time + line.overhead, (*resources, *machine.needs)
    works = [("takes", cycle + way.setup, True, resources)]
    if machine.setup_by:
        works = [("takes", cycle, False, resources), ("is set up in", way.setup, True, (machine.setup_by,))]
    for verb, length, has_changeover, needed in works:
        gap = week.gap(way.machine, needed)
        if gap is None or length + slowest <= gap:
            continue
        length += line.longest_changeover(way.machine, product) if has_changeover else 0
        if length <= gap:
            continue
        if gap == week.gap(way.machine):
            where = "gap between that machine's windows"
            remedy = "shorten or move the maintenance, or say pause = true where work may stand still"
        else:
            where = f"time for which it has {' and '.join(map(repr, dict.fromkeys(needed)))}"
            remedy = "or have that in more of them"
        yield (
            f"product {product!r} {verb} up to {units_text(length, plant.time_unit)} on {machine.name}, but "
            f"the longest {where} is {units_text(gap, plant.time_unit)}; lengthen the shifts, {remedy}"
        )


def _held_too_long(plant: Plant, week: _PlainWeek, product: str, pieces: int) -> Iterator[str]:
    """What a part holds must be back before it goes away."""
    route = plant.line.route_of(product)
    for name, count in sorted({pair for step in route for pair in Counter(step.holds).items()}):
        gap = week.gap(None, (name,) * count)
        holding = [step.holds.count(name) >= count for step in route]
        for holds, run in groupby(range(len(route)), holding.__getitem__):
            steps = [route[index] for index in run]
            length = sum(s.least_work(pieces) for s in steps) + sum(s.transfer or 0 for s in steps[:-1])
            if holds and gap is not None and length > gap:
                yield (
                    f"product {product!r} holds {name!r} for at least {units_text(length, plant.time_unit)}, "
                    f"but that is never there for longer than {units_text(gap, plant.time_unit)}; have it in "
                    "more shifts, or write `needs` in place of `holds`"
                )


def _longest_gap(windows: Sequence[Window]) -> Ticks | None:
    closed = [window for window in windows if not window.pause]
    if not closed:
        return 0 if paused_time(windows, 0, _WEEK) == _WEEK else None
    spans = ((a.end, b.start) for a, b in pairwise(closed) if a.end < 2 * _WEEK)
    return max((end - start - paused_time(windows, start, end) for start, end in spans), default=0)


def _fixed(entry: Maintenance) -> Maintenance:
    if entry.duration is not None:
        end = entry.start + entry.duration
        entry = replace(entry, end=end % DAY if entry.basis is Basis.DAILY else end, duration=None)
    return replace(entry, first_day=None)
