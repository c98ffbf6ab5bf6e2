"""What kept each machine from making good pieces at full speed. Its losses add up to its planned busy time,
less the share that its OEE says."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from sqlite3 import Connection
from typing import Any, NamedTuple

from supervisor.control.records import WINDOW_CAUSES
from supervisor.journal.history.machines import LOSSES, MachineFigures
from supervisor.journal.history.shifts import IN_PERIODS
from supervisor.model.names import fold
from supervisor.model.ticks import Ticks, in_units

_STOP_TIMES = f"stop_times JOIN stops ON stop = number WHERE stop_times.period {IN_PERIODS}"


class StopTime(NamedTuple):
    """What the stops that are alike have taken of some shifts."""

    machine: str
    cause: str
    fault_code: int
    reason: str | None
    planned: bool
    stops: int
    ticks: Ticks


class Overruled(NamedTuple):
    """A machine's time in one shift, where a reason decides otherwise than the cause would."""

    period: int
    machine: str
    planned: bool
    ticks: Ticks


class Scrap(NamedTuple):
    """Pieces that people have scrapped."""

    machine: str | None
    """The one that they count against."""
    product: str
    reason: str | None
    pieces: int


class _Loss(NamedTuple):
    cause: str
    ticks: Ticks
    reason: str | None = None
    fault_code: int = 0
    stops: int | None = None


def stop_times_in(db: Connection, periods: list[int]) -> list[StopTime]:
    rows = db.execute(
        "SELECT machine, cause, fault_code, reason, planned, count(DISTINCT stop), sum(ticks) "
        f"FROM {_STOP_TIMES} GROUP BY 1, 2, 3, 4, 5",
        (json.dumps(periods),),
    )
    return list(map(StopTime._make, rows))


def overruled_in(db: Connection, periods: list[int]) -> list[Overruled]:
    rows = db.execute(
        f"SELECT stop_times.period, machine, planned, sum(ticks) FROM {_STOP_TIMES} "
        "AND planned != (cause IN (?, ?)) GROUP BY 1, 2, 3",
        (json.dumps(periods), *WINDOW_CAUSES),
    )
    return list(map(Overruled._make, rows))


def scrap_in(db: Connection, periods: list[int]) -> list[Scrap]:
    """The most first."""
    rows = db.execute(
        "SELECT CASE WHEN counts_against THEN machine END, product, reason, sum(rulings.pieces) FROM rulings "
        "JOIN parts ON part = number WHERE rulings.pieces AND rulings.period "
        f"{IN_PERIODS} GROUP BY 1, 2, 3 ORDER BY 4 DESC",
        (json.dumps(periods),),
    )
    return list(map(Scrap._make, rows))


def with_reasons(machines: Iterable[MachineFigures], overruled: Iterable[Overruled]) -> list[MachineFigures]:
    planned, unplanned = Counter[str](), Counter[str]()
    for row in overruled:
        (planned if row.planned else unplanned)[fold(row.machine)] += row.ticks
    return [
        replace(one, planned_stops=planned[fold(one.name)], unplanned_windows=unplanned[fold(one.name)])
        if planned or unplanned
        else one
        for one in machines
    ]


def ranked_losses(
    machines: Sequence[MachineFigures], stops: Iterable[StopTime], scrap: Sequence[Scrap], unit: Ticks
) -> list[dict[str, Any]]:
    stops_of: defaultdict[str, list[StopTime]] = defaultdict(list)
    for stop in stops:
        stops_of[fold(stop.machine)].append(stop)
    losses = [
        (machine.name, loss)
        for machine in machines
        for loss in (*_standing(machine, stops_of[fold(machine.name)]), *_working(machine, scrap))
        # A carrier waits for parts most of the time. What its slowness costs shows at the machines.
        if loss.ticks > 0 and (machine.moves is None or loss.stops)
    ]
    losses.sort(key=lambda pair: -pair[1].ticks)
    return [
        {
            "machine": name,
            "cause": loss.cause,
            "reason": loss.reason,
            "fault_code": loss.fault_code or None,
            "time": in_units(loss.ticks, unit),
            "stops": loss.stops,
        }
        for name, loss in losses
    ]


def _standing(machine: MachineFigures, stops: Iterable[StopTime]) -> Iterator[_Loss]:
    ticks = Counter[tuple[str, str | None, int]]()
    counts = Counter[tuple[str, str | None, int]]()
    outside_stops = Counter({cause: machine.time.get(cause, 0) for cause in LOSSES})
    for stop in stops:
        if stop.cause in LOSSES:
            outside_stops[stop.cause] -= stop.ticks
        if not stop.planned:
            ticks[stop.cause, stop.reason, stop.fault_code] += stop.ticks
            counts[stop.cause, stop.reason, stop.fault_code] += stop.stops
    for cause, rest in outside_stops.items():
        ticks[cause, None, 0] += max(0, rest)
    for key, total in ticks.items():
        cause, reason, code = key
        yield _Loss(cause, total, reason, code, counts[key] or None)


def _working(machine: MachineFigures, scrap: Iterable[Scrap]) -> Iterator[_Loss]:
    at_full_speed = min(machine.ideal, machine.time["production"])
    yield _Loss("slow", machine.time["production"] - at_full_speed)
    pieces = Counter[str | None]()
    for row in scrap:
        if row.reason and fold(row.machine or "") == fold(machine.name):
            pieces[row.reason] += min(row.pieces, machine.rejected - pieces.total())
    pieces[None] = machine.rejected - pieces.total()
    for reason, count in pieces.items():
        yield _Loss("scrap", at_full_speed * count // max(1, machine.produced), reason)
