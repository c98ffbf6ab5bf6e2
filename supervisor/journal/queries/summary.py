"""The figures of all shifts that began on some days, from the journal alone."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta, tzinfo
from pathlib import Path
from sqlite3 import Connection
from typing import Any, NamedTuple, TypeAlias

from supervisor.journal.history import losses
from supervisor.journal.history.closing import heads, sums_in
from supervisor.journal.history.lists import lists_of
from supervisor.journal.history.sums import Sums, summed
from supervisor.journal.journal import JOURNAL_NAME, inspect
from supervisor.journal.queries.report import plant_zone, with_clock_times
from supervisor.journal.reading import line_record
from supervisor.model.names import fold
from supervisor.model.ticks import SECOND, Instant, Ticks, in_units, to_datetime

_Figures: TypeAlias = dict[str, Any]
_WEEK = timedelta(days=6)


class _Shift(NamedTuple):
    number: int
    head: _Figures
    length: Ticks
    first_day: date
    last_day: date
    """Those that it belongs to. Only a batch has several."""


def summary(
    state_dir: Path,
    first: date | None = None,
    last: date | None = None,
    zone: tzinfo | None = None,
    now: Instant | None = None,
) -> _Figures:
    """Both days count. By default they are the week up to the latest shift. The rest is as for `report`."""
    with inspect(state_dir / JOURNAL_NAME) as db:
        line, zone = line_record(db), zone or plant_zone(db)
        begun, unit = list(_begun(db, zone, now)), line.time_unit
        latest = max((shift.last_day for shift in begun), default=datetime.now(zone).date())
        last = last or max(latest, first or latest)
        first = first or last - _WEEK
        shifts = [shift for shift in begun if shift.first_day <= last and shift.last_day >= first]
        numbers = [shift.number for shift in shifts]
        overruled = losses.overruled_in(db, numbers)
        shifts_on = _by_day(shifts, first)
        sums_on = {day: summed([sums_in(db, s.number, now) for s in its]) for day, its in shifts_on.items()}
        whole = _with_reasons(summed(list(sums_on.values())), overruled)
        positions = {fold(name): position for position, name in enumerate(line.machines)}
        machines = sorted(whole.machines, key=lambda one: positions.get(fold(one.name), len(positions)))
        lists = lists_of(db, line, numbers, whole.orders, machines)
    figures = {
        "from": first.isoformat(),
        "to": last.isoformat(),
        "time_unit_seconds": unit / SECOND,
        **_totals(shifts, whole, unit),
        "days": list(_days(shifts_on, sums_on, overruled, unit)),
        **lists,
    }
    return with_clock_times(figures, zone)


def _begun(db: Connection, zone: tzinfo | None, now: Instant | None) -> Iterator[_Shift]:
    for head in heads(db, now):
        if head["time_zero"] is not None and head["length"]:
            length = round(head["length"] * head["time_unit_seconds"] * SECOND)
            day = to_datetime(head["time_zero"], zone).date()
            last_day = day if head["shift"] else to_datetime(head["time_zero"] + length, zone).date()
            yield _Shift(head["number"], head, length, day, last_day)


def _by_day(shifts: Iterable[_Shift], first: date) -> dict[date, list[_Shift]]:
    shifts_on: dict[date, list[_Shift]] = {}
    for shift in sorted(shifts, key=lambda shift: shift.first_day):
        shifts_on.setdefault(max(first, shift.first_day), []).append(shift)
    return shifts_on


def _with_reasons(sums: Sums, overruled: Iterable[losses.Overruled]) -> Sums:
    return sums._replace(machines=losses.with_reasons(sums.machines, overruled))


def _days(
    shifts_on: dict[date, list[_Shift]],
    sums_on: dict[date, Sums],
    overruled: Iterable[losses.Overruled],
    unit: Ticks,
) -> Iterator[_Figures]:
    overruled_in: defaultdict[int, list[losses.Overruled]] = defaultdict(list)
    for row in overruled:
        overruled_in[row.period].append(row)
    for day, shifts in shifts_on.items():
        sums = _with_reasons(sums_on[day], [row for shift in shifts for row in overruled_in[shift.number]])
        yield {"day": day.isoformat(), "first_shift": shifts[0].number, **_totals(shifts, sums, unit)}


def _totals(shifts: Sequence[_Shift], sums: Sums, unit: Ticks) -> _Figures:
    its_heads, verdicts = [shift.head for shift in shifts], [order.on_time for order in sums.orders]
    machines = [machine for machine in sums.machines if machine.moves is None]
    busy = sum(machine.busy for machine in machines)
    productive = sum(machine.busy * (machine.oee or 0) for machine in machines)
    return {
        "shifts": len(shifts),
        "over": all(head["over"] for head in its_heads),
        "length": in_units(sum(shift.length for shift in shifts), unit),
        "planned": {"parts": sum(head["planned"]["parts"] or 0 for head in its_heads)},
        "real": {name: sum(head["real"][name] for head in its_heads) for name in ("parts", "pieces")},
        "scrapped": sum(head["scrapped"] for head in its_heads),
        "orders_on_time": verdicts.count(True),
        "orders_late": verdicts.count(False),
        "oee": round(productive / busy, 4) if busy else None,
        "busy_time": in_units(busy, unit),
        "lost_time": in_units(round(busy - productive), unit),
    }
