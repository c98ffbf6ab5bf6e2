"""Backs a state directory up in one file, and puts a backup in its place."""

import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterable
from contextlib import closing, suppress
from datetime import datetime
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from supervisor.journal.backups import archive
from supervisor.journal.backups.copying import (
    KEPT_PREFIX,
    STAGING_NAME,
    WAL_NAME,
    checked_format,
    copy_entry,
    copy_state,
    is_state,
)
from supervisor.journal.causes import explained
from supervisor.journal.event_numbers import highest_number, skip_numbers
from supervisor.journal.journal import JOURNAL_NAME, JournalError, inspect
from supervisor.journal.lock import locked
from supervisor.journal.schema import VERSION
from supervisor.model.errors import InputError

_SQLITE = b"SQLite format 3\0"
_UNCHANGED = "nothing was changed, so name another backup"


class Restored(NamedTuple):
    only_journal: bool
    kept: Path | None
    """The folder that holds what was replaced, if anything was."""


def back_up(state_dir: Path, file: Path) -> None:
    """The file is replaced only by a whole backup that has been checked."""
    file = Path(os.path.realpath(file))
    _check_target(state_dir, file)
    with tempfile.TemporaryDirectory(prefix="fms-") as copy:
        copy_state(state_dir, Path(copy))
        # Readable only by its owner, because it holds private keys.
        descriptor, draft = tempfile.mkstemp(dir=file.parent, prefix=".fms-backup-")
        try:
            with os.fdopen(descriptor, "wb") as stream:
                archive.pack(Path(copy), stream)
            _sync([Path(draft)])
            Path(draft).replace(file)
        except OSError as error:
            raise OSError(error.errno, f"{error.strerror}; no backup was made", str(file)) from None
        finally:
            Path(draft).unlink(missing_ok=True)
    _sync([file.parent])


def restore(backup: Path, state_dir: Path) -> Restored:
    """`backup` is an archive of ours, a copy of a state directory, or a journal alone."""
    with tempfile.TemporaryDirectory(prefix="fms-") as folder:
        checked = Path(folder)
        only_journal = _fetch(backup, checked)
        with locked(state_dir):
            _skip_given_numbers(checked / JOURNAL_NAME, state_dir, backup)
            staging = state_dir / STAGING_NAME
            shutil.rmtree(staging, ignore_errors=True)
            try:
                staging.mkdir(0o700)
                for entry in checked.iterdir():
                    copy_entry(entry, staging / entry.name)
                _hand_over(state_dir, [*staging.rglob("*"), state_dir / "lock"])
                _sync([*staging.rglob("*"), staging])
                return Restored(only_journal, _swap(state_dir, staging, only_journal))
            finally:
                shutil.rmtree(staging, ignore_errors=True)


def _check_target(state_dir: Path, file: Path) -> None:
    if file.is_relative_to(os.path.realpath(state_dir)):
        cause = "it is inside the state directory, and would be lost with it"
    elif not file.parent.is_dir():
        cause = f"the folder {file.parent} does not exist"
    elif not os.access(file.parent, os.W_OK):
        cause = "its folder may not be written"
    elif file.exists() and not (file.is_file() and (not file.stat().st_size or archive.is_archive(file))):
        cause = "it exists, and is not an earlier backup"
    else:
        return
    raise InputError(f"{file}: {cause}; name another file")


def _fetch(backup: Path, into: Path) -> bool:
    """Whether it holds only a journal."""
    only_journal = False
    if backup.is_dir():
        copy_state(backup, into)
        only_journal = backup.name.startswith(KEPT_PREFIX) and backup.name.endswith("-journal")
    elif not backup.is_file():
        raise InputError(f"{backup}: there is no such file; name one that `fms backup` wrote")
    elif archive.is_archive(backup):
        try:
            archive.unpack(backup, into)
        except ValueError as error:
            raise InputError(f"{backup}: the backup is damaged ({error}); {_UNCHANGED}") from None
    else:
        _fetch_journal(backup, into / JOURNAL_NAME)
        only_journal = True
    names = {entry.name for entry in into.iterdir()}
    journals = {name for name in names if name.startswith(JOURNAL_NAME)}
    if journals != {JOURNAL_NAME} or (into / JOURNAL_NAME).is_symlink() or not all(map(is_state, names)):
        raise InputError(f"{backup}: this is not a line's state with one journal; {_UNCHANGED}")
    if (version := checked_format(into / JOURNAL_NAME, backup, _UNCHANGED)) > VERSION:
        raise InputError(
            f"{backup}: a newer version of fms-supervisor wrote this journal (format {version}; this version "
            f"reads up to {VERSION}); install that version first"
        )
    return only_journal


def _fetch_journal(file: Path, target: Path) -> None:
    with file.open("rb") as stream:
        if stream.read(len(_SQLITE)) != _SQLITE:
            raise InputError(
                f"{file}: this is not a backup, or its start is damaged; name a file that `fms backup` "
                "wrote, a copy of a state directory, or SQLite's backup of a journal"
            )
    if (wal := file.with_name(f"{file.name}-wal")).exists() and wal.stat().st_size:
        raise InputError(
            f"{file}: {wal.name} lies beside it, and may hold its latest records; if the two were copied "
            f"together, name their folder, with the journal called {JOURNAL_NAME}; if not, move it away"
        )
    shutil.copyfile(file, target)
    target.chmod(0o640)


def _skip_given_numbers(journal: Path, state_dir: Path, backup: Path) -> None:
    """The journal that is replaced may be lost. But no line has an event in each millisecond, so the clock
    in milliseconds is past all its numbers."""
    given = time.time_ns() // 1_000_000
    if (state_dir / JOURNAL_NAME).is_file():
        with suppress(InputError, JournalError), inspect(state_dir / JOURNAL_NAME) as replaced:
            given = max(given, highest_number(replaced))
    try:
        with closing(sqlite3.connect(journal)) as db, db:
            skip_numbers(db, given)
    except sqlite3.Error as error:
        raise InputError(f"{backup}: {explained(error)}; {_UNCHANGED}") from None


def _swap(state_dir: Path, staging: Path, only_journal: bool) -> Path | None:
    """After a power cut at any step the daemon finds the old state, the new one, or one that it refuses.

    It refuses a -wal file without a journal, where with neither it would make every order again. So that
    file stays until the end, and is emptied once the old journal has gone.
    """
    journal, wal = state_dir / JOURNAL_NAME, state_dir / WAL_NAME
    old = list(state_dir.glob(f"{JOURNAL_NAME}*"))
    if not only_journal:
        # A folder without a journal may hold anything, and keeps what is not in the backup's way.
        names = {entry.name for entry in (state_dir if old else staging).iterdir() if is_state(entry.name)}
        old = [entry for entry in state_dir.iterdir() if entry.name in names]
    kept = _new_folder(state_dir, only_journal) if old else None
    if kept and wal in old:
        copy_entry(wal, kept / WAL_NAME)
        _hand_over(state_dir, [kept / WAL_NAME])
        _sync([kept / WAL_NAME, kept])
    else:
        wal.touch(0o640, exist_ok=False)
        _hand_over(state_dir, [wal])
    _sync([state_dir])
    if kept:
        for entry in sorted(set(old) - {wal}, key=lambda entry: entry != journal):
            entry.rename(kept / entry.name)
        _sync([kept, state_dir])
    with os.fdopen(os.open(wal, os.O_WRONLY | os.O_TRUNC | os.O_NOFOLLOW), "wb") as emptied:
        os.fsync(emptied)
    for entry in sorted(staging.iterdir(), key=lambda entry: entry.name == JOURNAL_NAME):
        entry.rename(state_dir / entry.name)
        _sync([state_dir])
    wal.unlink()
    _sync([state_dir])
    return kept


def _new_folder(state_dir: Path, only_journal: bool) -> Path:
    """Inside, because its owner may not write beside it, and a folder there would pass for another line."""
    stamp = f"{datetime.now().astimezone():%Y%m%dT%H%M%S}"
    ending = "-journal" if only_journal else ""
    numbers = chain([""], (f".{k}" for k in count(2)))
    paths = (state_dir / f"{KEPT_PREFIX}{stamp}{number}{ending}" for number in numbers)
    folder = next(path for path in paths if not path.exists())
    folder.mkdir(0o750)
    _hand_over(state_dir, [folder])
    return folder


def _hand_over(state_dir: Path, paths: Iterable[Path]) -> None:
    """What root restores belongs to the service, whose user may have another number on this PC."""
    if os.geteuid() == 0:
        model = state_dir.stat()
        for path in paths:
            os.chown(path, model.st_uid, model.st_gid, follow_symlinks=False)


def _sync(paths: Iterable[Path]) -> None:
    for path in paths:
        if not path.is_symlink():
            descriptor = os.open(path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
