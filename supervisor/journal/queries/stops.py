"""The machines' stops, from the journal alone."""

from datetime import date, datetime, time, tzinfo
from itertools import islice
from pathlib import Path
from sqlite3 import Connection
from typing import Any, NamedTuple

from supervisor.control.commands.versions import stop_version
from supervisor.control.records import LineRecord, Stop
from supervisor.control.refusals import NotFoundError
from supervisor.journal.journal import JOURNAL_NAME, inspect
from supervisor.journal.queries.orders import moment
from supervisor.journal.queries.report import plant_zone
from supervisor.journal.reading import line_record, stop_of
from supervisor.model.names import fold
from supervisor.model.ticks import FOREVER, SECOND, Instant, Ticks, in_units, to_instant

_WITH_TIME = "SELECT *, (SELECT ifnull(sum(ticks), 0) FROM stop_times WHERE stop = number) FROM stops"


class StopFilter(NamedTuple):
    """Which stops are wanted."""

    first: date | None = None
    last: date | None = None
    """Those that lie in these days, also in part."""
    machine: str | None = None
    unexplained: bool = False
    """Only losses that have no reason."""
    newest: bool = False
    """The newest come first."""
    after: int | None = None
    limit: int | None = None


def stops(state_dir: Path, choice: StopFilter, zone: tzinfo | None = None) -> dict[str, Any]:
    with inspect(state_dir / JOURNAL_NAME) as db:
        line, zone = line_record(db), zone or plant_zone(db)
        wanted = choice.machine and fold(choice.machine)
        if wanted and not _was_a_machine(db, wanted, line):
            raise NotFoundError(f"there is no machine {choice.machine!r}; `fms status` lists them")
        since = _on(choice.first, time.min, zone) if choice.first else -FOREVER
        until = _on(choice.last, time.max, zone) if choice.last else FOREVER
        conditions = ["started_at <= :until", "(seen_at > :since OR NOT is_over)"]
        if choice.unexplained:
            conditions.append("reason IS NULL AND NOT planned")
        if choice.after is not None:
            conditions.append("number < :after" if choice.newest else "number > :after")
        direction = "DESC" if choice.newest else "ASC"
        rows = db.execute(
            f"{_WITH_TIME} WHERE {' AND '.join(conditions)} ORDER BY number {direction}",
            {"since": since, "until": until, "after": choice.after},
        )
        found = ((stop_of(fields), ticks) for *fields, ticks in rows)
        chosen = (pair for pair in found if not wanted or fold(pair[0].machine) == wanted)
        return {
            "time_unit_seconds": line.time_unit / SECOND,
            "stops": [stop_document(*pair, zone, line.time_unit) for pair in islice(chosen, choice.limit)],
        }


def stop_numbered(state_dir: Path, number: int) -> tuple[Stop, Ticks]:
    """With the time that it has taken of the shifts."""
    with inspect(state_dir / JOURNAL_NAME) as db:
        row = db.execute(f"{_WITH_TIME} WHERE number = ?", (number,)).fetchone()
    if row is None:
        raise NotFoundError(f"there is no stop {number}; `fms stops` shows the ids")
    return stop_of(row[:-1]), row[-1]


def stop_document(stop: Stop, ticks: Ticks, zone: tzinfo | None, unit: Ticks) -> dict[str, Any]:
    return {
        "id": stop.number,
        "etag": stop_version(stop),
        "machine": stop.machine,
        "start": moment(stop.start, zone),
        "end": moment(stop.seen, zone) if stop.is_over else None,
        "time": in_units(ticks, unit),
        "cause": stop.cause,
        "fault_code": stop.fault_code or None,
        "reason": stop.reason,
        "planned": stop.planned,
        "note": stop.note,
        "by": stop.by,
    }


def _was_a_machine(db: Connection, folded: str, line: LineRecord) -> bool:
    if folded in map(fold, line.machines):
        return True
    return any(fold(name) == folded for (name,) in db.execute("SELECT DISTINCT machine FROM stops"))


def _on(day: date, clock: time, zone: tzinfo | None) -> Instant:
    return to_instant(datetime.combine(day, clock, zone))
