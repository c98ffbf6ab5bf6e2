"""Finds the operations that no week has room for."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from supervisor.model.calendar import Basis, Calendar, Maintenance
from supervisor.model.line import Line
from supervisor.model.plant import Plant
from supervisor.model.ticks import DAY, Ticks, units_text
from supervisor.model.windows import paused_time

_WEEK = 7 * DAY
_SOME_DAY = 20_000 * DAY


def misfits(plant: Plant, maintenance: Sequence[Maintenance], products: Iterable[str]) -> list[str]:
    """One sentence for each operation of these products that fits in no gap between recurring windows."""
    line, found = plant.line, []
    slowest = line.overhead + max((rule.time for rule in line.changeovers), default=0)
    gaps = longest_gaps(plant.calendar, line, maintenance)
    if all(gap is None for gap in gaps):
        return []
    ways = {
        (way.machine, product, way.time and way.time + way.setup)
        for product in products
        for step in line.route_of(product)
        for way in step.ways
    }
    for machine, product, time in sorted(ways):
        gap = gaps[machine]
        if not time or gap is None or time + slowest <= gap:
            continue
        if (length := time + line.overhead + line.longest_changeover(machine, product)) > gap:
            found.append(
                f"product {product!r} takes up to {units_text(length, plant.time_unit)} on "
                f"{line.machines[machine].name}, but the longest gap between that machine's windows is "
                f"{units_text(gap, plant.time_unit)}; lengthen the shifts, shorten or move the "
                "maintenance, or say pause = true where work may stand still"
            )
    return found


def longest_gaps(calendar: Calendar, line: Line, maintenance: Sequence[Maintenance]) -> list[Ticks | None]:
    """For each machine, the most working time in one piece that every week offers. None has no limit.

    Holidays, changes of summer time and windows with a last day all pass, so the week is a plain one.
    """
    plain = Calendar(shifts=calendar.shifts)
    lasting = [_fixed(entry) for entry in maintenance if plain.repeats(entry) and entry.last_day is None]
    gaps: list[Ticks | None] = []
    for windows in plain.windows(line, lasting, _SOME_DAY, 0, 3 * _WEEK):
        closed = [window for window in windows if not window.pause]
        if closed:
            spans = ((a.end, b.start) for a, b in pairwise(closed) if a.end < 2 * _WEEK)
            gaps.append(
                max((end - start - paused_time(windows, start, end) for start, end in spans), default=0)
            )
        else:
            gaps.append(0 if paused_time(windows, 0, _WEEK) == _WEEK else None)
    return gaps


def _fixed(entry: Maintenance) -> Maintenance:
    if entry.duration is not None:
        end = entry.start + entry.duration
        entry = replace(entry, end=end % DAY if entry.basis is Basis.DAILY else end, duration=None)
    return replace(entry, first_day=None)
