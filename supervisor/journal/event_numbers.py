"""Which numbers a journal has given to events.

A backup does not know the numbers that were given out after it was made. So a restore skips all that could
have been, and notes the gap, in which a reader's number is then known to be stale.
"""

import json
from sqlite3 import Connection
from typing import NamedTuple

from supervisor.model.errors import InputError


class LostPlaceError(InputError):
    """A reader of events cannot go on from the number that it gives."""


class _Gap(NamedTuple):
    after: int
    """The last number that the backup holds."""
    through: int


def highest_number(db: Connection) -> int:
    """The highest that was given out or skipped."""
    if not _counts(db):
        return 0
    return int(
        db.execute("SELECT ifnull(max(seq), 0) FROM sqlite_sequence WHERE name = 'events'").fetchone()[0]
    )


def skip_numbers(db: Connection, through: int) -> None:
    """Takes a journal of any format, and leaves it in that format."""
    gaps, highest = _gaps(db), highest_number(db)
    gap = _Gap(_given_up_to(highest, gaps), max(through, highest))
    if not _counts(db):
        # Format 1 has no events. SQLite makes its table of counters with the first table that needs one.
        db.execute("CREATE TABLE counted (number INTEGER PRIMARY KEY AUTOINCREMENT)")
        db.execute("DROP TABLE counted")
    db.execute("DELETE FROM sqlite_sequence WHERE name = 'events'")
    db.execute("INSERT INTO sqlite_sequence VALUES ('events', ?)", (gap.through,))
    gaps = [*(other for other in gaps if other.after != gap.after), gap]
    db.execute("REPLACE INTO facts VALUES ('skipped events', ?)", (json.dumps(gaps),))


def require_followable(db: Connection, after: int) -> None:
    """The reader has seen no event that this journal lacks, and the journal has all that the reader lacks."""
    gaps, highest = _gaps(db), highest_number(db)
    (oldest,) = db.execute("SELECT ifnull(min(number), ?) FROM events", (highest + 1,)).fetchone()
    last_pruned, last_shared = _given_up_to(oldest - 1, gaps), _given_up_to(after, gaps)
    if after < last_pruned:
        raise LostPlaceError(
            f"the events after {after} are no longer all kept, as the oldest is {oldest}; read the orders "
            f"anew, and go on after {last_pruned}"
        )
    if last_shared != after:
        raise LostPlaceError(
            f"this journal has no event {after}, as it was restored from a backup that ends at "
            f"{last_shared}; read the orders anew, and go on after {last_shared}"
        )
    if after > highest:
        raise LostPlaceError(
            f"this journal has no event {after}, as its last is {_given_up_to(highest, gaps)}, so that "
            "number is from another state directory; read the orders anew, and go on without `after`"
        )


def _given_up_to(number: int, gaps: list[_Gap]) -> int:
    return next((gap.after for gap in gaps if gap.after < number <= gap.through), number)


def _gaps(db: Connection) -> list[_Gap]:
    row = db.execute("SELECT value FROM facts WHERE name = 'skipped events'").fetchone()
    return [] if row is None else [_Gap(*gap) for gap in json.loads(row[0])]


def _counts(db: Connection) -> bool:
    return db.execute("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_sequence'").fetchone() is not None
