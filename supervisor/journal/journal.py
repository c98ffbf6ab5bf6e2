"""Opens the journal, refuses one that cannot be trusted, and commits to it."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from supervisor.control.records import AnyRecord, Stored
from supervisor.journal import reading, writing
from supervisor.journal.causes import explained, is_damage
from supervisor.journal.migration.chain import migrate
from supervisor.journal.schema import APPLICATION_ID, TABLES, VERSION
from supervisor.model.errors import InputError

JOURNAL_NAME = "journal.sqlite"


class JournalError(OSError):
    """SQLite refused. The message gives the cause and the remedy."""


class Journal:
    """The one writing connection. One thread at a time may use it."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    @classmethod
    def open(cls, state_dir: Path, *, simulated: bool) -> tuple["Journal", Stored]:
        """The caller holds the directory's lock."""
        path = state_dir / JOURNAL_NAME
        if not path.exists():
            _create(path, simulated)
        with inspect(path) as db:
            if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise ValueError(" ".join(verdict.split()))
            kind = db.execute("SELECT value FROM facts WHERE name = 'kind'").fetchone()
            if kind is None:
                raise ValueError("it does not say whether its line is real")
            stored = reading.read(db)
        if kind[0] != _kind(simulated):
            remedy = "leave out --simulate" if simulated else "add --simulate"
            raise InputError(
                f"{state_dir}: this belongs to a {kind[0]} line; {remedy}, or name another --state-dir"
            )
        try:
            db = sqlite3.connect(path, timeout=1, isolation_level=None, check_same_thread=False)
            db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; SELECT 1 FROM facts")
            migrate(db)
        except sqlite3.Error as error:
            raise JournalError(f"{path}: {explained(error)}") from None
        return cls(db), stored

    @classmethod
    def in_memory(cls) -> "Journal":
        db = sqlite3.connect(":memory:", isolation_level=None)
        db.executescript(TABLES)
        return cls(db)

    def commit(self, records: Sequence[AnyRecord]) -> None:
        """All of them, or none."""
        try:
            self._db.execute("BEGIN IMMEDIATE")
            for record in records:
                writing.write(self._db, record)
            self._db.execute("COMMIT")
        except sqlite3.Error as error:
            with suppress(sqlite3.Error):
                self._db.rollback()
            raise JournalError(explained(error)) from None

    def read(self) -> Stored:
        return reading.read(self._db)

    def close(self) -> None:
        self._db.close()


@contextmanager
def inspect(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection that cannot write. It shows an older format as it would be migrated.

    A ValueError inside the block means that the journal is damaged.
    """
    # Without a -wal file the journal is whole and at rest. A plain reader would have to create one, and an
    # operator may not write in the service's directory.
    mode = "mode=ro" if path.with_name(f"{path.name}-wal").exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True, timeout=5)) as db:
            db.execute("BEGIN")
            if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise ValueError("it is empty, or another program's file")
            if (version := db.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
                raise InputError(
                    f"{path}: a newer version of fms-supervisor wrote this journal (format {version}; this "
                    f"version reads up to {VERSION}); install that version again"
                )
            if version == VERSION:
                yield db
                return
            if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise ValueError(" ".join(verdict.split()))
            with closing(sqlite3.connect(":memory:", isolation_level=None)) as copy:
                db.backup(copy)
                migrate(copy)
                yield copy
    except InputError:
        raise
    except ValueError as error:
        raise _damaged(path, str(error).splitlines()[0]) from None
    except sqlite3.Error as error:
        if is_damage(error):
            raise _damaged(path, str(error)) from None
        raise JournalError(f"{path}: {explained(error)}") from None


def _create(path: Path, simulated: bool) -> None:
    """Built under another name, so that a journal that exists is a whole one."""
    if path.with_name(f"{path.name}-wal").exists():
        raise _damaged(path, "it is missing, but its -wal file is there")
    draft = path.with_name(f"{path.name}.new")
    for stale in path.parent.glob(f"{draft.name}*"):
        stale.unlink()
    try:
        with closing(sqlite3.connect(draft, isolation_level=None)) as db:
            db.executescript(
                f"BEGIN; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {VERSION}; {TABLES}"
                f"INSERT INTO facts VALUES ('kind', '{_kind(simulated)}'); COMMIT;"
            )
            db.execute("PRAGMA journal_mode = WAL")
    except sqlite3.Error as error:
        raise JournalError(f"{path}: {explained(error)}") from None
    draft.rename(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def _kind(simulated: bool) -> str:
    return "simulated" if simulated else "real"


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path}: the journal is damaged ({cause}), and was left as it is; clear the line of parts, move the "
        "state directory aside or `fms restore` a backup, and take finished orders out of the plant's files "
        "before you start again"
    )
