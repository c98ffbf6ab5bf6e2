"""The figures of all shifts that began on some days, from the journal alone."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timedelta, tzinfo
from pathlib import Path
from sqlite3 import Connection
from typing import Any, NamedTuple, TypeAlias

from supervisor.journal.history import losses
from supervisor.journal.history.closing import head_of, in_full
from supervisor.journal.history.figures import machine_document
from supervisor.journal.history.machines import USES, MachineFigures
from supervisor.journal.journal import JOURNAL_NAME, inspect
from supervisor.journal.reading import line_record
from supervisor.journal.report import plant_zone, with_clock_times
from supervisor.model.names import fold
from supervisor.model.ticks import SECOND, Instant, Ticks, in_units, to_datetime

Row: TypeAlias = dict[str, Any]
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
            _shift(max(day, first), in_full(db, number, now))
            for number, (day, until) in spans.items()
            if day <= last and until >= first
        ]
        numbers = [shift.report["number"] for shift in shifts]
        stops, scrap = losses.stop_times_in(db, numbers), losses.scrap_in(db, numbers)
    unit, orders = line.time_unit, _orders(shifts, line.time_unit)
    machines = losses.with_stops(_machines(shifts, line.machines), stops)
    figures = {
        "from": first.isoformat(),
        "to": last.isoformat(),
        "time_unit_seconds": unit / SECOND,
        **_totals(shifts, orders, machines, unit),
        "days": _days(shifts, stops, unit),
        "losses": losses.ranked_losses(machines, stops, scrap, unit),
        "scrap": [row._asdict() for row in scrap],
        "orders": orders,
        "machines": [machine_document(machine, unit) for machine in machines],
        "output": _summed(shifts, "output", ("machine", "product"), unit, counts=("good", "scrap")),
        "waits": _summed(shifts, "waits", ("machine", "cause"), unit, times=("time",)),
        "resources": _resources(shifts, unit),
        "resource_waits": _summed(shifts, "resource_waits", ("machine", "resource"), unit, times=("time",)),
    }
    return with_clock_times(figures, zone)


def _days_of_shifts(db: Connection, zone: tzinfo | None, now: Instant | None) -> dict[int, tuple[date, date]]:
    """By number, the first and the last day that each belongs to. A batch can last for many."""

    def day(wall: Instant) -> date:
        return to_datetime(wall, UTC).astimezone(zone).date()

    spans = {}
    for (number,) in db.execute("SELECT number FROM periods ORDER BY number").fetchall():
        head = head_of(db, number, now)
        if head["time_zero"] is not None and head["length"]:
            length = 0 if head["shift"] else round(head["length"] * head["time_unit_seconds"] * SECOND)
            spans[number] = day(head["time_zero"]), day(head["time_zero"] + length)
    return spans


def _shift(day: date, report: Row) -> _Shift:
    # Of a year's reports, the lists that are not summed would take more memory than the daemon does.
    for name in ("not_made", "cycle_times", "learnt_times", "changes", "losses"):
        report.pop(name, None)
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
        "lost_time": in_units(round(busy - productive), unit),
    }


def _days(shifts: Iterable[_Shift], stops: Iterable[losses.StopTime], unit: Ticks) -> list[Row]:
    shifts_on: defaultdict[date, list[_Shift]] = defaultdict(list)
    stops_in: defaultdict[int, list[losses.StopTime]] = defaultdict(list)
    for shift in shifts:
        shifts_on[shift.day].append(shift)
    for stop in stops:
        stops_in[stop.period].append(stop)
    days = []
    for day, its in sorted(shifts_on.items()):
        numbers = [shift.report["number"] for shift in its]
        machines = losses.with_stops(_machines(its, ()), (s for number in numbers for s in stops_in[number]))
        totals = _totals(its, _orders(its, unit), machines, unit)
        days.append({"day": day.isoformat(), "first_shift": numbers[0], **totals})
    return days


def _machines(shifts: Iterable[_Shift], line: Sequence[str]) -> list[MachineFigures]:
    """In the order of the line. Those that have left it come last."""
    names: dict[str, str] = {}
    sums: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for shift in shifts:
        for row in shift.report["machines"]:
            key = fold(row["machine"])
            names[key], total = row["machine"], sums[key]
            for use, units in row["time"].items():
                if units:
                    total[use] += shift.ticks(units)
            total["ideal"] += shift.ticks(row["ideal_time"])
            total["produced"] += row["produced"]
            total["rejected"] += row["rejected"]
            if row["moves"] is not None:
                total["moves"] += row["moves"]
    positions = {fold(name): position for position, name in enumerate(line)}
    return [
        MachineFigures(
            names[key],
            {use: total[use] for use in USES},
            total["ideal"],
            total["produced"],
            total["rejected"],
            total.get("moves"),
        )
        for key, total in sorted(sums.items(), key=lambda pair: positions.get(pair[0], len(positions)))
    ]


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


def _resources(shifts: Iterable[_Shift], unit: Ticks) -> list[Row]:
    times = ("present_time", "busy_time", "all_busy_time", "wait_time")
    rows = _summed(shifts, "resources", ("resource",), unit, times=times)
    for row in rows:
        row["busy_share"] = round(row["busy_time"] / row["present_time"], 4) if row["present_time"] else None
    return sorted(rows, key=lambda row: -row["wait_time"])


def _summed(
    shifts: Iterable[_Shift],
    table: str,
    about: Sequence[str],
    unit: Ticks,
    counts: Sequence[str] = (),
    times: Sequence[str] = (),
) -> list[Row]:
    """One row for all those of this table that are about the same."""
    sums: defaultdict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
    for shift in shifts:
        for row in shift.report[table]:
            total = sums[tuple(row[name] for name in about)]
            for name in counts:
                total[name] += row[name]
            for name in times:
                total[name] += shift.ticks(row[name])
    return [
        dict(zip(about, subject, strict=True))
        | {name: total[name] for name in counts}
        | {name: in_units(total[name], unit) for name in times}
        for subject, total in sums.items()
    ]
