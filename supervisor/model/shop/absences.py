"""When resources are away: by their shifts, by windows of their own, and at fixed maintenance."""

from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from supervisor.model.shop.calendar import Calendar, Maintenance
from supervisor.model.shop.line import Line
from supervisor.model.shop.resources import Absence, Absences, Resource, summed
from supervisor.model.ticks import Instant, Ticks


def absences(
    calendar: Calendar,
    line: Line,
    maintenance: Sequence[Maintenance],
    zero: Instant,
    since: Ticks,
    until: Ticks,
) -> Absences:
    """Counted from `zero`, and as far as `Calendar.windows` goes."""
    if not line.resources:
        return ()
    first, last = zero + since, zero + until
    found = [_off_shift(calendar, resource, first, last) for resource in line.resources]
    for entry in maintenance:
        away = _away_in(line, entry)
        if not away:
            continue
        for start, end, _ in calendar.occurrences(entry, zero, first, last):
            for resource, count in away.items():
                found[resource].append(Absence(start, end, count))
    return tuple(
        summed((one._replace(start=one.start - zero, end=one.end - zero) for one in row), resource.count)
        for row, resource in zip(found, line.resources, strict=True)
    )


def _away_in(line: Line, entry: Maintenance) -> Counter[int]:
    """A slot's crew is away only once the slot is placed."""
    if entry.duration is not None:
        return Counter()
    away = Counter(line.resources_named(entry.needs) * len(line.machines_named(entry.machines)))
    for resource in line.resources_named(entry.machines):
        away[resource] += line.resources[resource].count if entry.count is None else entry.count
    return away


def _off_shift(calendar: Calendar, resource: Resource, first: Instant, last: Instant) -> list[Absence]:
    if not (resource.by_shift and calendar.shifts):
        return []
    present = dict(resource.by_shift)
    shifts = takewhile(lambda shift: shift.start < last, calendar.shifts_from(first))
    return [
        *(Absence(shift.start, shift.end, resource.count - present.get(shift.name, 0)) for shift in shifts),
        *(Absence(start, end, resource.count, idle=True) for start, end, _ in calendar.closures(first, last)),
    ]
