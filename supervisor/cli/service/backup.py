"""`fms backup` and `fms restore`: a line's state directory in one file, and back."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from supervisor.cli.asking import AsJson, StateDir, show
from supervisor.model.errors import InputError
from supervisor.remote.locate import state_directory

app = typer.Typer()


@app.command()
def backup(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Where to write it. An earlier backup is replaced.")
    ],
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Save the journal, operators and certificates in one file. The line may go on running.

    Example:
      fms backup glass.tar.gz
    """
    from supervisor.journal.backups.backup import back_up

    state_dir = state_directory(state_dir)
    with _as_its_owner():
        back_up(state_dir, file)
    answer = {"file": str(file), "state_dir": str(state_dir)}
    show(answer, as_json, [f"{state_dir} is saved in {file}. Keep that safe: it holds the line's keys."])


@app.command()
def restore(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A backup, a copy of a state directory, or SQLite's copy of a journal."
        ),
    ],
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Put a backup in the place of a stopped line's state. What it replaces is kept.

    Example:
      fms restore glass.tar.gz --state-dir /var/lib/fms-supervisor/glass
    """
    from supervisor.journal.backups import backup

    state_dir = state_directory(state_dir)
    with _as_its_owner():
        only_journal, kept = backup.restore(file, state_dir)
    restored = f"The journal of {state_dir}" if only_journal else state_dir
    lines = [
        f"{restored} is restored from {file}.",
        *([f"What it replaced is kept in {kept}; `fms restore` takes that folder too."] if kept else []),
        "It does not know what was made since the backup. Clear the line of parts, take finished orders out",
        "of the files, and start with --held.",
    ]
    answer = {"file": str(file), "state_dir": str(state_dir), "kept": str(kept) if kept else None}
    show(answer | {"only_journal": only_journal}, as_json, lines)


@contextmanager
def _as_its_owner() -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise InputError(
            f"{error.filename}: {error.strerror}; use sudo, or run this as the state directory's owner"
        ) from None
