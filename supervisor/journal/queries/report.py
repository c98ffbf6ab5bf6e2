"""A shift's report, from the journal alone."""

from datetime import tzinfo
from itertools import islice
from pathlib import Path
from sqlite3 import Connection
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from supervisor.control.refusals import NotFoundError
from supervisor.journal import documents
from supervisor.journal.history.closing import heads, in_full
from supervisor.journal.journal import JOURNAL_NAME, inspect
from supervisor.journal.reading import line_record, parsed
from supervisor.model.ticks import FOREVER, Instant, to_datetime


def report(
    state_dir: Path, number: int | None = None, zone: tzinfo | None = None, now: Instant | None = None
) -> dict[str, Any]:
    """Of that shift or batch; by default, of the latest in which work began. `zone` defaults to the plant's.
    `now` is on the line's clock, and only a running daemon knows it."""
    with inspect(state_dir / JOURNAL_NAME) as db:
        rows = db.execute("SELECT value FROM periods ORDER BY number")
        periods = [parsed(documents.period_of, text) for (text,) in rows]
        if number is None:
            found = [period for period in periods if period.planned is not None] or periods
        else:
            found = [period for period in periods if period.number == number]
        if not found:
            kept = f"{periods[0].number} to {periods[-1].number}" if periods else "none yet"
            raise NotFoundError(f"{state_dir}: there is no such shift; the journal holds {kept}")
        return with_clock_times(in_full(db, found[-1].number, now), zone or plant_zone(db))


def reports(
    state_dir: Path, after: int | None = None, limit: int | None = None, zone: tzinfo | None = None
) -> list[dict[str, Any]]:
    """The head of each shift's report, oldest first, from the one after this number."""
    with inspect(state_dir / JOURNAL_NAME) as db:
        zone = zone or plant_zone(db)
        return [
            with_clock_times(head, zone) for head in islice(heads(db, after=min(after or 0, FOREVER)), limit)
        ]


def last_change_at(state_dir: Path, subject: str, *, not_by: str) -> Instant | None:
    """When the latest command was given whose record names this machine or part."""
    with inspect(state_dir / JOURNAL_NAME) as db:
        query = "SELECT at FROM changes WHERE who != ? AND instr(what, ?) ORDER BY rowid DESC LIMIT 1"
        row = db.execute(query, (not_by, subject)).fetchone()
        return int(row[0]) if row else None


def plant_zone(db: Connection) -> tzinfo | None:
    """None stands for the PC's, which is also that of a plant file that names none."""
    name = line_record(db).zone
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError):
        return None


def with_clock_times(figures: dict[str, Any], zone: tzinfo | None) -> dict[str, Any]:
    places = [(figures, "time_zero")]
    places += [(order, key) for order in figures.get("orders", ()) for key in ("due", "finished")]
    places += [(change, "at") for change in figures.get("changes", ())]
    for row, key in places:
        if row.get(key) is not None:
            row[key] = to_datetime(row[key], zone).isoformat(timespec="seconds")
    return figures
