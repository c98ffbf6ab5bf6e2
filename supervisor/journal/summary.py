"""The figures of all shifts that began on some days, from the journal alone."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta, tzinfo
from pathlib import Path
from sqlite3 import Connection
from typing import Any, NamedTuple, TypeAlias

from supervisor.journal.history import losses
from supervisor.journal.history.closing import head_of, with_lists
from supervisor.journal.history.lists import lists_of
from supervisor.journal.history.machines import USES, MachineFigures
from supervisor.journal.journal import JOURNAL_NAME, inspect
from supervisor.journal.reading import line_record
from supervisor.journal.report import plant_zone, with_clock_times
from supervisor.model.names import fold
from supervisor.model.ticks import SECOND, Instant, Ticks, in_units, to_datetime

Row: TypeAlias = dict[str, Any]
_Rows: TypeAlias = list[tuple[Row, Ticks]]
"""Each with its report's time unit."""
_WEEK = timedelta(days=6)


class _Shift(NamedTuple):
    day: date
    report: Row
    unit: Ticks
    """That of its report, as the plant file had it then."""

    def ticks(self, units: float) -> Ticks:
        return round(units * self.unit)


def summary(
    state_dir: Path,
    first: date | None = None,
    last: date | None = None,
    zone: tzinfo | None = None,
    now: Instant | None = None,
) -> Row:
    """Both days count. By default they are the week up to the latest shift. The rest is as for `report`."""
    with inspect(state_dir / JOURNAL_NAME) as db:
        line, zone = line_record(db), zone or plant_zone(db)
        spans = _days_of_shifts(db, zone, now)
        latest = max((until for _, until in spans.values()), default=datetime.now(zone).date())
        last = last or max(latest, first or latest)
        first = first or max(last, date.min + _WEEK) - _WEEK
        shifts = [
            _shift(max(day, first), with_lists(db, number, now, ("orders", "machines")))
            for number, (day, until) in spans.items()
            if day <= last and until >= first
        ]
        numbers = [shift.report["number"] for shift in shifts]
        overruled = losses.overruled_in(db, numbers)
        machines = losses.with_reasons(_machines(shifts, line.machines), overruled)
        lists = lists_of(db, line, numbers, machines)
    unit, orders = line.time_unit, _orders(shifts, line.time_unit)
    figures = {
        "from": first.isoformat(),
        "to": last.isoformat(),
        "time_unit_seconds": unit / SECOND,
        **_totals(shifts, orders, machines, unit),
        "days": _days(shifts, overruled, unit),
        "orders": orders,
        **lists,
    }
    return with_clock_times(figures, zone)


def _days_of_shifts(db: Connection, zone: tzinfo | None, now: Instant | None) -> dict[int, tuple[date, date]]:
    """By number, the first and the last day that each belongs to. A batch can last for many."""

    def day(wall: Instant) -> date:
        return to_datetime(wall, zone).date()

    spans = {}
    for (number,) in db.execute("SELECT number FROM periods ORDER BY number").fetchall():
        head = head_of(db, number, now)
        if head["time_zero"] is not None and head["length"]:
            length = 0 if head["shift"] else round(head["length"] * head["time_unit_seconds"] * SECOND)
            spans[number] = day(head["time_zero"]), day(head["time_zero"] + length)
    return spans


def _shift(day: date, report: Row) -> _Shift:
    return _Shift(day, report, round(report["time_unit_seconds"] * SECOND))


def _totals(
    shifts: Sequence[_Shift], orders: Sequence[Row], machines: Sequence[MachineFigures], unit: Ticks
) -> Row:
    reports = [shift.report for shift in shifts]
    machines = [machine for machine in machines if machine.moves is None]
    busy = sum(machine.busy for machine in machines)
    productive = sum(machine.busy * (machine.oee or 0) for machine in machines)
    return {
        "shifts": len(shifts),
        "over": all(report["over"] for report in reports),
        "length": in_units(sum(shift.ticks(shift.report["length"]) for shift in shifts), unit),
        "planned": {"parts": sum(report["planned"]["parts"] or 0 for report in reports)},
        "real": {name: sum(report["real"][name] for report in reports) for name in ("parts", "pieces")},
        "scrapped": sum(report["scrapped"] for report in reports),
        "orders_on_time": sum(order["on_time"] is True for order in orders),
        "orders_late": sum(order["on_time"] is False for order in orders),
        "oee": round(productive / busy, 4) if busy else None,
        "busy_time": in_units(busy, unit),
        "lost_time": in_units(round(busy - productive), unit),
    }


def _days(shifts: Iterable[_Shift], overruled: Iterable[losses.Overruled], unit: Ticks) -> list[Row]:
    shifts_on: defaultdict[date, list[_Shift]] = defaultdict(list)
    overruled_on: defaultdict[date, list[losses.Overruled]] = defaultdict(list)
    day_of = {}
    for shift in shifts:
        shifts_on[shift.day].append(shift)
        day_of[shift.report["number"]] = shift.day
    for row in overruled:
        overruled_on[day_of[row.period]].append(row)
    days = []
    for day, its in sorted(shifts_on.items()):
        machines = losses.with_reasons(_machines(its, ()), overruled_on[day])
        totals = _totals(its, _orders(its, unit), machines, unit)
        days.append({"day": day.isoformat(), "first_shift": its[0].report["number"], **totals})
    return days


def _machines(shifts: Iterable[_Shift], line: Sequence[str]) -> list[MachineFigures]:
    """In the order of the line. Those that have left it come last."""
    positions = {fold(name): position for position, name in enumerate(line)}
    rows_of: defaultdict[str, _Rows] = defaultdict(list)
    for _, report, unit in shifts:
        for row in report["machines"]:
            rows_of[fold(row["machine"])].append((row, unit))
    return [_machine(rows_of[key]) for key in sorted(rows_of, key=lambda key: positions.get(key, len(line)))]


def _machine(rows: _Rows) -> MachineFigures:
    moves = [row["moves"] for row, _ in rows if row["moves"] is not None]
    times = [(row["time"], unit) for row, unit in rows]
    return MachineFigures(
        name=rows[-1][0]["machine"],
        time={use: _ticks(times, use) for use in USES},
        ideal=_ticks(rows, "ideal_time"),
        produced=_count(rows, "produced"),
        rejected=_count(rows, "rejected"),
        moves=sum(moves) if moves else None,
    )


def _orders(shifts: Iterable[_Shift], unit: Ticks) -> list[Row]:
    """An order with an id counts once, as the last of these shifts left it. A standing one is new in each."""
    orders: dict[object, Row] = {}
    for shift in shifts:
        for order in shift.report["orders"]:
            key = fold(order["id"]) if order["id"] else len(orders)
            before = orders.get(key, {"made": 0, "scrapped": 0})
            orders[key] = order | {
                "made": before["made"] + order["made"],
                "scrapped": before["scrapped"] + order["scrapped"],
                "late": order["late"] and in_units(shift.ticks(order["late"]), unit),
            }
    return list(orders.values())


def _count(rows: _Rows, name: str) -> int:
    return sum([row[name] for row, _ in rows])


def _ticks(rows: _Rows, name: str) -> Ticks:
    return round(math.fsum([row[name] * unit for row, unit in rows]))
