"""`fms maintenance`: change a running line's windows."""

from typing import Annotated, Any

import typer

from supervisor.cli.asking import AsJson, StateDir, clock, number, request, show, table

app = typer.Typer(no_args_is_help=True)
_TIME = "As in the plant file (90, 14:30, 2027-03-24T14:30), or now, or +10min from now."
Start = Annotated[str, typer.Option(metavar="T", help=_TIME)]
End = Annotated[str, typer.Option(metavar="T", help="Like --start.")]
Id = Annotated[int, typer.Argument(metavar="ID", help="As fms maintenance list shows it.")]
_KINDS = {"zero": "after time zero", "daily": "each day", "dated": "once"}


@app.callback()
def maintenance() -> None:
    """Add, list, move and remove the windows of a running line. Changes outlast reloads and restarts.

    Example:
      fms maintenance add assembly --start now --end +10min
    """


@app.command()
def add(
    machine: Annotated[str, typer.Argument(metavar="MACHINE")],
    start: Start,
    end: End,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what it would cost, and change nothing.")
    ] = False,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Add a window. Returns once it is stored and in force.

    Examples:
      fms maintenance add assembly --start now --end +10min
      fms maintenance add packaging --start 14:30 --end 14:45 --dry-run
    """
    answer = request(state_dir, "maintenance_add", machine=machine, start=start, end=end, dry_run=dry_run)
    _show_edit(answer, as_json)


@app.command("list")
def list_windows(state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """List the windows in force, from the files and from commands.

    Example:
      fms maintenance list
    """
    answer = request(state_dir, "maintenance_list")
    rows = [
        (w["id"], w["machine"], w["start"], w["end"], _KINDS[w["kind"]], w["source"])
        for w in answer["windows"]
    ]
    show(answer, as_json, table(("id", "machine", "start", "end", "when", "from"), rows))


@app.command()
def move(window: Id, start: Start, end: End, state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """Give a window new times.

    Example:
      fms maintenance move 1 --start +30min --end +40min
    """
    _show_edit(request(state_dir, "maintenance_move", id=window, start=start, end=end), as_json)


@app.command()
def remove(window: Id, state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """Remove a window.

    Example:
      fms maintenance remove 1
    """
    _show_edit(request(state_dir, "maintenance_remove", id=window), as_json)


def _show_edit(answer: dict[str, Any], as_json: bool) -> None:
    change = answer["makespan"] - answer["makespan_before"]
    finishes = "would finish" if answer["id"] is None else "now finishes"
    cost = f"{number(abs(change))} {'later' if change > 0 else 'sooner'}" if round(change, 3) else "as before"
    finish = f"the line {finishes} at {clock(answer['expected_finish'])}"
    show(answer, as_json, [answer["message"], f"{finish}: makespan {number(answer['makespan'])}, {cost}"])
