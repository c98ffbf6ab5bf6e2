"""Takes a journal through each step that it lacks. That is done whole, or not at all."""

from sqlite3 import Connection

from supervisor.journal.history.closing import close_shifts
from supervisor.journal.migration import to_2, to_3
from supervisor.journal.schema import VERSION

_STEP_FROM = {1: to_2.migrate, 2: to_3.migrate}


def migrate(db: Connection) -> None:
    """Raises ValueError if the old journal contradicts itself."""
    (version,) = db.execute("PRAGMA user_version").fetchone()
    if version not in _STEP_FROM:
        return
    db.execute("BEGIN IMMEDIATE")
    try:
        for older in range(version, VERSION):
            _STEP_FROM[older](db)
        close_shifts(db)
        db.execute(f"PRAGMA user_version = {VERSION}")
        db.execute("COMMIT")
    except (KeyError, TypeError, IndexError) as error:
        raise ValueError(f"a record lacks {error} or holds the wrong kind of value") from None
    finally:
        db.rollback()
