"""A shift's planned and real figures, from the journal alone."""

import json
from datetime import UTC, tzinfo
from pathlib import Path
from sqlite3 import Connection
from typing import Any

from supervisor.control.records import LineRecord, Period
from supervisor.control.refusals import NotFoundError
from supervisor.journal import documents
from supervisor.journal.journal import JOURNAL_NAME, inspect
from supervisor.journal.reading import line_record, parsed
from supervisor.model.ticks import Instant, Ticks, in_units, to_datetime


def report(state_dir: Path, number: int | None = None, zone: tzinfo | None = None) -> dict[str, Any]:
    """Of that shift or batch; by default, of the latest in which work began. `zone` defaults to the PC's."""
    with inspect(state_dir / JOURNAL_NAME) as db:
        periods = [
            parsed(documents.period_of, text)
            for (text,) in db.execute("SELECT value FROM periods ORDER BY number")
        ]
        if number is None:
            found = [period for period in periods if period.planned is not None] or periods
        else:
            found = [period for period in periods if period.number == number]
        if not found:
            kept = f"{periods[0].number} to {periods[-1].number}" if periods else "none yet"
            raise NotFoundError(f"{state_dir}: there is no such shift; the journal holds {kept}")
        return _figures(db, found[-1], line_record(db), zone)


def _figures(db: Connection, period: Period, line: LineRecord, zone: tzinfo | None) -> dict[str, Any]:
    def units(ticks: Ticks | float | None) -> int | float | None:
        return None if ticks is None else in_units(round(ticks), line.time_unit)

    def clock(wall: Instant) -> str:
        return to_datetime(wall, UTC).astimezone(zone).isoformat(timespec="seconds")

    def rows(query: str) -> list[Any]:
        return db.execute(query, (period.number,)).fetchall()

    ((made, last_end),) = rows(
        "SELECT count(*), max(closed_at) FROM parts WHERE period = ? AND outcome = 'made'"
    )
    unmade = rows("SELECT id, outcome FROM parts WHERE period = ? AND outcome != 'made' ORDER BY number")
    ((carried,),) = rows("SELECT carried FROM periods WHERE number = ?")
    if carried is None:
        unmade += db.execute("SELECT id, 'open' FROM parts WHERE period IS NULL ORDER BY number")
    else:
        unmade += [(job, "carried over") for job in json.loads(carried)]
    cycles = rows(
        "SELECT machine, product, count(*), avg(time), avg(length), avg(ended_at - started_at), "
        "min(ended_at - started_at), max(ended_at - started_at) FROM operations JOIN parts ON part = number "
        "WHERE operations.period = ? AND timed GROUP BY machine, product"
    )
    waits = rows(
        "SELECT machine, cause, ticks FROM waits WHERE period = ? AND cause NOT IN ('no_work', 'closed') "
        "ORDER BY ticks DESC"
    )
    learnt = [
        (machine, product, *times)
        for machine, text in db.execute("SELECT * FROM learnt")
        for product, times in sorted(json.loads(text).items())
        if machine in line.machines
    ]
    order = {name: position for position, name in enumerate(line.machines)}
    for table in (cycles, waits, learnt):
        table.sort(key=lambda row: order.get(row[0], len(order)))
    zero = period.zero
    start = period.shift.start if period.shift else None if zero is None else zero + line.skew
    return {
        "number": period.number,
        "shift": period.shift.name if period.shift else None,
        "time_zero": None if start is None else clock(start),
        "over": carried is not None,
        "time_unit_seconds": line.time_unit / 1e6,
        "planned": {
            "parts": None if period.planned is None else period.planned_parts,
            "makespan": units(period.planned),
            "lower_bound": units(period.planned_bound),
        },
        "real": {"parts": made, "makespan": None if last_end is None else units(last_end - (zero or 0))},
        "not_made": [{"job": job, "outcome": outcome} for job, outcome in unmade],
        "waits": [
            {"machine": machine, "cause": cause, "time": units(ticks)} for machine, cause, ticks in waits
        ],
        "cycle_times": [
            {"machine": machine, "product": product, "count": count}
            | dict(zip(("file", "planned", "mean", "shortest", "longest"), map(units, times), strict=True))
            for machine, product, count, *times in cycles
        ],
        "learnt_times": [
            {"machine": machine, "product": product}
            | dict(zip(("file", "planned", "guarded"), map(units, times), strict=True))
            for machine, product, *times in learnt
        ],
        "changes": [
            {"at": clock(at), "by": by, "what": what}
            for at, by, what in rows("SELECT at, who, what FROM changes WHERE period = ? ORDER BY rowid")
        ],
    }
