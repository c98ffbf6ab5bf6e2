"""Finds the work that no week has room for."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby, pairwise

from supervisor.model.plant import Plant
from supervisor.model.shop.absences import absences
from supervisor.model.shop.calendar import Basis, Calendar, Maintenance
from supervisor.model.shop.carriers import ANYWHERE
from supervisor.model.shop.line import Line
from supervisor.model.shop.resources import Absences
from supervisor.model.shop.routes import Step, Way
from supervisor.model.shop.windows import Window, merge, paused_time
from supervisor.model.ticks import DAY, Ticks, units_text

_WEEK = 7 * DAY
_SOME_DAY = 20_000 * DAY


class _PlainWeek:
    """Holidays, changes of summer time and windows with a last day all pass, so they are left out."""

    def __init__(self, calendar: Calendar, line: Line, maintenance: Sequence[Maintenance]) -> None:
        self._line, self._calendar = line, Calendar(shifts=calendar.shifts)
        self._lasting = [one for one in maintenance if self._calendar.repeats(one) and one.last_day is None]
        self._windows = self._calendar.windows(line, [*map(_fixed, self._lasting)], _SOME_DAY, 0, 3 * _WEEK)
        self._gaps: dict[tuple[int | None, tuple[str, ...]], Ticks | None] = {}
        self._move_gaps: dict[tuple[int, int, int], Ticks | None] = {}

    def gap(self, machine: int | None, resources: tuple[str, ...] = ()) -> Ticks | None:
        """The most time in one piece in which it can work and these are there. None has no limit."""
        if (machine, resources) not in self._gaps:
            windows: Sequence[Window] = () if machine is None else self._windows[machine]
            if resources:
                windows = merge([*windows, *self._lacking(resources)])
            self._gaps[machine, resources] = _longest_gap(windows)
        return self._gaps[machine, resources]

    def move_gap(self, carrier: int, source: int, target: int) -> Ticks | None:
        """The same for a move, which may span only its carrier's pauses."""
        if (key := (carrier, source, target)) not in self._move_gaps:
            closed = (Window(w.start, w.end) for place in (source, target) for w in self._windows[place])
            self._move_gaps[key] = _longest_gap(merge([*self._windows[carrier], *closed]))
        return self._move_gaps[key]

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
    is_plain = not (line.resources or line.handling.carriers)
    if is_plain and all(gap is None for gap in map(week.gap, range(len(line.machines)))):
        return []
    largest = Counter[str]()
    for order in plant.orders:
        largest[order.product] = max(largest[order.product], order.left)
    slowest, found = max((rule.time for rule in line.changeovers), default=0), list[str]()
    for product in sorted(products):
        for step in line.route_of(product):
            for way in (way for way in step.ways if way.time):
                found += _too_long(plant, week, product, way, (*step.needs, *step.holds), slowest)
        for before, step in pairwise(line.route_of(product)):
            for source, target in _hops(line, before, step):
                found += _move_too_long(plant, week, source, target)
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


def _hops(line: Line, before: Step, step: Step) -> list[tuple[int, int]]:
    """The hops between these two steps that take a move."""
    if not line.handling.carriers:
        return []
    return [(a, b) for a in before.machines for b in step.machines if line.handling.needs_move(a, b)]


def _move_too_long(plant: Plant, week: _PlainWeek, source: int, target: int) -> Iterator[str]:
    """Unless some carrier has the time for it, and for the empty run before it."""
    line, causes = plant.line, []
    for position in line.handling.between(source, target):
        carrier, name = line.handling.carriers[position], line.machines[position].name
        length, gap = carrier.length(source, target), week.move_gap(position, source, target)
        run, own_gap = carrier.empty_run(ANYWHERE, source), week.gap(position)
        if gap == 0:
            causes.append(f"{name} and those two are never open together")
        elif gap is not None and length > gap:
            causes.append(
                f"{name} takes {units_text(length, plant.time_unit)}, and the longest gap between the "
                f"windows of all three is {units_text(gap, plant.time_unit)}"
            )
        elif own_gap is not None and run > own_gap:
            causes.append(
                f"{name} takes up to {units_text(run, plant.time_unit)} to get there, and the longest gap "
                f"between its windows is {units_text(own_gap, plant.time_unit)}"
            )
        else:
            return
    if causes:
        yield (
            f"no move from {line.machines[source].name} to {line.machines[target].name} fits: {causes[0]}; "
            "give them a longer shift together, or shorten or move the maintenance"
        )


def _least_move(line: Line, before: Step, step: Step) -> Ticks:
    """0 if a part can go on without one."""
    hops, handling = _hops(line, before, step), line.handling
    if len(hops) < len(before.ways) * len(step.ways):
        return 0
    return min((handling.carriers[k].length(*hop) for hop in hops for k in handling.between(*hop)), default=0)


def _held_too_long(plant: Plant, week: _PlainWeek, product: str, pieces: int) -> Iterator[str]:
    """What a part holds must be back before it goes away."""
    route = plant.line.route_of(product)
    for name, count in sorted({pair for step in route for pair in Counter(step.holds).items()}):
        gap = week.gap(None, (name,) * count)
        holding = [step.holds.count(name) >= count for step in route]
        for holds, run in groupby(range(len(route)), holding.__getitem__):
            steps = [route[index] for index in run]
            length = sum(s.least_work(pieces) for s in steps) + sum(s.transfer or 0 for s in steps[:-1])
            length += sum(_least_move(plant.line, *pair) for pair in pairwise(steps))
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
