"""The commands with which people watch and steer a running line."""

import json
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from supervisor.cli.asking import AsJson, Reason, StateDir, request, show
from supervisor.cli.line.order_words import reload_lines
from supervisor.cli.line.status import status_lines
from supervisor.files.values.text import decode, read_bytes
from supervisor.model.errors import InputError
from supervisor.remote.client import NoDaemonError

app = typer.Typer()
_WATCH_S = 0.5
_CLEAR_SCREEN = "\x1b[H\x1b[2J"
_Step = Annotated[
    str | None,
    typer.Option("--step", metavar="STEP", help="A step's name or position. At another, nothing changes."),
]


@app.command()
def status(
    state_dir: StateDir = None,
    as_json: AsJson = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Keep showing it, until Ctrl-C. With --json, one line each time.")
    ] = False,
) -> None:
    """Show the line, each machine, and what it waits for.

    Examples:
      fms status
      fms status --watch
    """
    if watch:
        with suppress(KeyboardInterrupt):
            _watch(state_dir, as_json)
    else:
        answer = request(state_dir, "status")
        show(answer, as_json, status_lines(answer))


def _watch(state_dir: Path | None, as_json: bool) -> None:
    while True:
        try:
            answer = request(state_dir, "status")
            lines = list(status_lines(answer))
        except NoDaemonError as error:
            answer, lines = {"error": str(error)}, [str(error)]
        if as_json:
            print(json.dumps(answer), flush=True)
        else:
            print(_CLEAR_SCREEN if sys.stdout.isatty() else "\n", end="")
            show(answer, False, lines)
        time.sleep(_WATCH_S)


@app.command()
def hold(reason: Reason = None, state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """Start nothing more. Running operations finish, and the hold outlasts a restart.

    Examples:
      fms hold
      fms hold --reason meeting
    """
    _order(state_dir, as_json, "hold", reason=reason)


@app.command()
def drain(state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """Let no new part in, and finish those on the line. A plant file that waits for that ends the drain.

    Example:
      fms drain
    """
    _order(state_dir, as_json, "drain")


@app.command()
def reload(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="With --dry-run: a copy to try in place of the plant file."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show when each order would be done, and change nothing.")
    ] = False,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Read the plant's files again. Fails if a change is refused; what it replaces then stays in force.

    Examples:
      fms reload
      fms reload --dry-run edited.toml
    """
    if file and not dry_run:
        raise InputError(f"{file}: FILE goes with --dry-run; to put it in force, copy it over the plant file")
    if not dry_run:
        _order(state_dir, as_json, "reload")
        return
    # The daemon's user may not be allowed to read it.
    text = decode(read_bytes(file), file).content if file else None
    answer = request(state_dir, "reload", dry_run=True, text=text, file=file and str(file))
    show(answer, as_json, reload_lines(answer))


@app.command()
def confirm(
    machine: Annotated[str, typer.Argument(metavar="MACHINE", help="Run by a person; with --setup, any.")],
    job: Annotated[
        str | None,
        typer.Option("--job", metavar="JOB", help="The part's id or number. Then a repeat changes nothing."),
    ] = None,
    reject: Annotated[bool, typer.Option("--reject", help="The part is scrap, and is made again.")] = False,
    step: _Step = None,
    good: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Of a lot: its good pieces so far, in all.")
    ] = None,
    scrap: Annotated[int | None, typer.Option(min=0, metavar="M", help="Its scrap so far, in all.")] = None,
    setup: Annotated[bool, typer.Option("--setup", help="Its set-up is done, and it may start.")] = False,
    product: Annotated[
        str | None,
        typer.Option("--product", metavar="PRODUCT", help="With --setup. Then a repeat changes nothing."),
    ] = None,
    to: Annotated[
        str | None, typer.Option("--to", metavar="PLACE", help="For a forklift: where its run has ended.")
    ] = None,
    reason: Reason = None,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Say that the operation at a manual station is over, how far its lot has come, or that a set-up is done.

    Examples:
      fms confirm bench --job lid-7
      fms confirm bench --job housing-2 --step OP30
      fms confirm packing --job cap-1 --good 1200 --scrap 4
      fms confirm press --setup
      fms confirm forklift --job lid-7 --to rack
    """
    _order(
        state_dir,
        as_json,
        "confirm",
        machine=machine,
        job=job,
        reject=reject,
        step=step,
        good=good,
        scrap=scrap,
        setup=setup or None,
        product=product,
        to=to,
        reason=reason,
    )


@app.command()
def moved(
    job: Annotated[str, typer.Argument(metavar="JOB", help="The part's id or number.")],
    to: Annotated[
        str | None, typer.Option("--to", metavar="PLACE", help="The machine or the store that it is in now.")
    ] = None,
    position: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="In a store: that of its place.")
    ] = None,
    out: Annotated[bool, typer.Option("--out", help="It is lifted out, and will be put back.")] = False,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Say that a person has moved a part in a cell with carriers. The line goes on from there.

    Examples:
      fms moved housing-3 --to rack --position 12
      fms moved housing-3 --out
    """
    _order(state_dir, as_json, "moved", job=job, to=to, position=position, out=out or None)


@app.command()
def setup(
    machine: Annotated[str, typer.Argument(metavar="MACHINE")],
    product: Annotated[str, typer.Argument(metavar="PRODUCT")],
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Say what a machine is set up for. Its next changeover is planned from that.

    Example:
      fms setup press cap
    """
    _order(state_dir, as_json, "setup", machine=machine, product=product)


@app.command()
def resume(state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """Lift a hold, or end a drain.

    Example:
      fms resume
    """
    _order(state_dir, as_json, "resume")


@app.command()
def batch(state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """Make the standing orders again, from a new time zero. For a plant without shifts.

    Example:
      fms batch
    """
    _order(state_dir, as_json, "batch")


@app.command()
def resolve(
    job: Annotated[str, typer.Argument(metavar="JOB", help="The part's id or number.")],
    done: Annotated[bool, typer.Option("--done", help="The operation was completed.")] = False,
    repeat: Annotated[bool, typer.Option("--repeat", help="Make the operation again.")] = False,
    scrap: Annotated[
        bool, typer.Option("--scrap", help="Take the part off the line, in doubt or not, and replace it.")
    ] = False,
    machine: Annotated[
        str | None,
        typer.Option("--machine", metavar="MACHINE", help="Only if the part is still in doubt there."),
    ] = None,
    step: _Step = None,
    good: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="A lot has this many good pieces at its step; make the rest."),
    ] = None,
    reason: Reason = None,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Say what became of a part in doubt, once you have looked at it.

    Examples:
      fms resolve blue-1 --repeat
      fms resolve cap-1 --good 1216
    """
    rulings = [name for name, given in (("done", done), ("repeat", repeat), ("scrap", scrap)) if given]
    if good is not None and not rulings:
        rulings = ["repeat"]
    if len(rulings) != 1:
        raise InputError("fms resolve: give exactly one of --done, --repeat and --scrap, or for a lot --good")
    _order(
        state_dir,
        as_json,
        "resolve",
        job=job,
        ruling=rulings[0],
        machine=machine,
        step=step,
        good=good,
        reason=reason,
    )


def _order(state_dir: Path | None, as_json: bool, command: str, **arguments: object) -> None:
    answer = request(state_dir, command, **arguments)
    show(answer, as_json, [answer["message"]])
