"""Copies a state directory as files, whatever tables its journal has, also while a daemon writes to it."""

import os
import shutil
import sqlite3
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from supervisor.journal.causes import explained, is_damage
from supervisor.journal.journal import JOURNAL_NAME, JournalError
from supervisor.journal.schema import APPLICATION_ID
from supervisor.model.errors import InputError

WAL_NAME = f"{JOURNAL_NAME}-wal"
KEPT_PREFIX = "replaced-"
STAGING_NAME = ".restoring"
_ATTEMPTS = 3


def is_state(name: str) -> bool:
    """Whether an entry of the state directory belongs to the line's state."""
    return name not in ("lock", "lost+found", STAGING_NAME) and not name.startswith(KEPT_PREFIX)


def copy_state(state_dir: Path, into: Path) -> None:
    """`into` gets a journal that needs no -wal file, and everything else with its permissions."""
    journal = state_dir / JOURNAL_NAME
    if not journal.is_file():
        raise InputError(f"{state_dir}: there is no {JOURNAL_NAME} here; name a line's state directory")
    _copy_journal(journal, into / JOURNAL_NAME)
    for entry in state_dir.iterdir():
        if is_state(entry.name) and not entry.name.startswith(JOURNAL_NAME):
            copy_entry(entry, into / entry.name)


def copy_entry(source: Path, target: Path) -> None:
    """A link stays a link, so root reads nothing through it. The control socket is left out."""
    with suppress(FileNotFoundError):  # The daemon may have just removed it.
        mode = source.lstat().st_mode
        if stat.S_ISLNK(mode):
            target.symlink_to(source.readlink())
        elif stat.S_ISREG(mode):
            with os.fdopen(os.open(source, os.O_NOFOLLOW), "rb") as old, target.open("xb") as new:
                shutil.copyfileobj(old, new)
            target.chmod(mode & 0o777)
        elif stat.S_ISDIR(mode):
            target.mkdir()
            for entry in source.iterdir():
                copy_entry(entry, target / entry.name)
            target.chmod(mode & 0o777)


def checked_format(journal: Path, origin: Path, remedy: str) -> int:
    """Reads every page of a journal that is at rest, and returns the number of its format."""
    with _reading(journal, "immutable=1", origin, remedy) as db:
        if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise InputError(f"{origin}: this holds no journal of fms-supervisor; {remedy}")
        if (verdict := db.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
            raise _damaged(origin, " ".join(verdict.split()), remedy)
        return int(db.execute("PRAGMA user_version").fetchone()[0])


def _copy_journal(journal: Path, target: Path) -> None:
    wal, remedy = journal.with_name(WAL_NAME), "keep the backups that you have"
    journal.open("rb").close()  # SQLite would not say that it is the permission that is lacking.
    for _ in range(_ATTEMPTS):
        # Without a -wal file no daemon has it open, and a plain reader would leave such a file behind.
        before, at_rest = journal.stat(), not wal.exists()
        target.unlink(missing_ok=True)
        with (
            _reading(journal, "immutable=1" if at_rest else "mode=ro", journal, remedy) as db,
            closing(sqlite3.connect(target)) as copy,
        ):
            # One read transaction: the copy is of one moment, and the daemon goes on writing.
            db.executescript("BEGIN; SELECT count(*) FROM sqlite_master")
            db.backup(copy)
        if not at_rest or (not wal.exists() and journal.stat().st_mtime_ns == before.st_mtime_ns):
            target.chmod(before.st_mode & 0o777)
            checked_format(target, journal, remedy)
            return
    raise JournalError(f"{journal}: a daemon kept starting and stopping during the copy; try again")


@contextmanager
def _reading(journal: Path, mode: str, origin: Path, remedy: str) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(f"{journal.absolute().as_uri()}?{mode}", uri=True, timeout=5)) as db:
            yield db
    except sqlite3.Error as error:
        if is_damage(error):
            raise _damaged(origin, str(error), remedy) from None
        raise JournalError(f"{origin}: {explained(error)}") from None


def _damaged(origin: Path, cause: str, remedy: str) -> InputError:
    return InputError(f"{origin}: the journal is damaged ({cause}); {remedy}")
