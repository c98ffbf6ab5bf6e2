"""The plant file's shifts and holidays, and a moment on its clock."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

from supervisor.files.toml.document import Document
from supervisor.files.toml.schema import ShiftTable
from supervisor.files.values.dates import date_order_of
from supervisor.files.values.days import DAY_NAMES, ends_of, parse_holidays
from supervisor.files.values.fields import items_of
from supervisor.files.values.names import Names
from supervisor.files.values.scope import Scope
from supervisor.files.values.times import parse_moment
from supervisor.model.errors import InputError
from supervisor.model.limits import MAX_HOLIDAYS
from supervisor.model.plant import Plant
from supervisor.model.shop.calendar import Basis, Calendar, Shift
from supervisor.model.ticks import DAY, Instant, to_datetime


def read_calendar(document: Document, scope: Scope) -> Calendar:
    shifts = _with_machines(document, scope, _read_shifts(document, scope))
    return Calendar(scope.notation.zone, shifts, _read_holidays(document, scope))


def parse_at(text: str, plant: Plant, now: Instant) -> Instant:
    """The value of `--at`. A time of day is today's."""
    if text.strip().lower() == "now":
        return now
    calendar = plant.calendar
    try:
        basis, ticks = parse_moment(text, plant.time_unit, calendar.zone)
    except ValueError as error:
        raise InputError(f"--at: {error}") from None
    if basis is Basis.ZERO:
        raise InputError(f'--at: {text!r} is no moment on the clock; write now, 14:30 or "2027-03-01 06:00"')
    if basis is Basis.DAILY:
        return calendar.on_day(to_datetime(now, calendar.zone).date(), ticks)
    return ticks


def _read_shifts(document: Document, scope: Scope) -> tuple[Shift, ...]:
    keys_of = {}
    for keys, table in document.tables("shifts"):
        if entry := document.read(ShiftTable, keys, table, scope):
            keys_of[Shift(entry.name, entry.start, entry.end, entry.days, entry.pause)] = keys
    for earlier, later, day in _overlaps(list(keys_of)):
        document.fault(
            keys_of[later],
            f"{later.name!r} begins on {day} before {earlier.name!r} has ended; "
            "shifts may adjoin but not overlap, so change their times or days",
        )
    return tuple(keys_of)


def _with_machines(document: Document, scope: Scope, shifts: tuple[Shift, ...]) -> tuple[Shift, ...]:
    """A machine that names shifts is out of all others."""
    names = Names("shift")
    for shift in shifts:
        names.add(shift.name)
    without: defaultdict[str, set[str]] = defaultdict(set)
    places = [(kind, index) for kind in ("machines", "carriers") for index in range(document.count(kind))]
    for kind, index in places:
        table = document.top[kind][index]
        if (
            not isinstance(table, dict)
            or "shifts" not in table
            or not scope.machines.knows(table.get("name"))
        ):
            continue
        try:
            machine = scope.machines.find(table["name"])
            if table["shifts"] == []:
                raise ValueError(f"is empty, so {machine!r} would never work; name its shifts, or remove it")
            own = {names.find(name) for name in items_of(table["shifts"], names)}
        except ValueError as error:
            document.fault((kind, index, "shifts"), str(error))
            continue
        for name in set(names.all()) - own:
            without[name].add(machine)
    return tuple(replace(shift, without=frozenset(without[shift.name])) for shift in shifts)


def _read_holidays(document: Document, scope: Scope) -> frozenset[date]:
    stated = document.top.get("holidays", [])
    values = stated if isinstance(stated, list) else [stated]
    ends = (end for value in values for end in ends_of(value))
    order = scope.notation.date_order or date_order_of(ends)
    days: set[date] = set()
    for index, value in enumerate(values):
        try:
            days.update(parse_holidays(value, order))
        except ValueError as error:
            document.fault(("holidays", index), str(error))
        if len(days) > MAX_HOLIDAYS:
            document.fault(("holidays",), f"has more than {MAX_HOLIDAYS:,} days; remove those that are past")
            break
    return frozenset(days)


def _overlaps(shifts: Sequence[Shift]) -> Iterator[tuple[Shift, Shift, str]]:
    """Each shift that begins before the one before it has ended, after that one, and with the day's name."""
    week = sorted(
        (day * DAY + shift.start, position) for position, shift in enumerate(shifts) for day in shift.days
    )
    seen = set()
    for (start, a), (next_start, b) in pairwise(week + [(at + 7 * DAY, k) for at, k in week[:1]]):
        length = (shifts[a].end - shifts[a].start) % DAY or DAY
        if start + length > next_start and frozenset((a, b)) not in seen:
            seen.add(frozenset((a, b)))
            yield shifts[a], shifts[b], DAY_NAMES[next_start // DAY % 7].title()
