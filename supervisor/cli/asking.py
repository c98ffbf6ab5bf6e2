"""What the commands that talk to a daemon share."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from supervisor.model.text import printable
from supervisor.remote.client import ask
from supervisor.remote.editions import require_understood
from supervisor.remote.locate import state_directory

StateDir = Annotated[
    Path | None,
    typer.Option(
        "--state-dir",
        metavar="DIR",
        help="The line's state directory. [default: FMS_STATE_DIR, the service's, or your own]",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Reason = Annotated[str | None, typer.Option(metavar="NAME", help="Why: one of the plant's [[reasons]].")]


def request(state_dir: Path | None, command: str, **arguments: object) -> dict[str, Any]:
    """What is None is left out, so that an older daemon hears of a new argument only when it is used."""
    directory = state_directory(state_dir)
    given = {name: value for name, value in arguments.items() if value is not None}
    require_understood(directory, command, given)
    return ask(directory, command, timeout_s=15 if command == "status" else 90, **given)


def show(answer: dict[str, Any], as_json: bool, lines: Iterable[str]) -> None:
    print(json.dumps(answer, indent=2) if as_json else "\n".join(map(printable, lines)), flush=True)


def reading_lines(answer: dict[str, Any]) -> list[str]:
    """How the daemon read the times. One of an older release does not say."""
    reading = answer.get("read")
    if not reading or not reading["words"]:
        return []
    return [f"read as {reading['words']}", *(f"note: {warning}" for warning in reading["warnings"])]


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}".rstrip("0").rstrip(".")


def clock(moment: str) -> str:
    """An ISO date and time, to the second."""
    return moment[:19].replace("T", " ")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
