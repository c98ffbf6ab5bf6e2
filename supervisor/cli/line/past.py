"""What the commands about the past share. They also work after the daemon has stopped."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from supervisor.cli.asking import request
from supervisor.model.errors import InputError
from supervisor.remote.client import NoDaemonError
from supervisor.remote.locate import state_directory

First = Annotated[str | None, typer.Option("--from", metavar="DAY", help="The first day, as 2027-05-03.")]
Last = Annotated[str | None, typer.Option("--to", metavar="DAY", help="The last day, which counts too.")]


def daemon_or_journal(
    state_dir: Path | None,
    command: str,
    arguments: Mapping[str, object],
    from_journal: Callable[[Path], dict[str, Any]],
) -> dict[str, Any]:
    try:
        return request(state_dir, command, **arguments)
    except NoDaemonError:
        from supervisor.journal.journal import JOURNAL_NAME

        if not (state_directory(state_dir) / JOURNAL_NAME).exists():
            raise
        return from_journal(state_directory(state_dir))


def tallied(state_dir: Path | None) -> tuple[Path, int | None]:
    """Has a running daemon store its counts, and gives the directory and the line's time. The caller then
    reads the journal itself, so that a year's figures take nothing from the control loop."""
    answer = daemon_or_journal(state_dir, "tally", {}, lambda _: {"now": None})
    return state_directory(state_dir), answer["now"]


def write_csv(flag: str, path: Path, content: bytes) -> None:
    if path.suffix.lower() != ".csv":
        raise InputError(f"{flag}: {path} would hold CSV; give it a name that ends in .csv")
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another place") from None
