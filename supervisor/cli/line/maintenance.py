"""`fms maintenance`: change a running line's windows."""

from typing import Annotated, Any

import typer

from supervisor.cli.asking import AsJson, Reason, StateDir, clock, number, reading_lines, request, show, table
from supervisor.model.errors import InputError

app = typer.Typer(no_args_is_help=True)
_TIME = "As in the plant file (90, 14:30, 2027-03-24T14:30), or now, or +10min from now."
Start = Annotated[str, typer.Option(metavar="T", help=_TIME)]
End = Annotated[str, typer.Option(metavar="T", help="Like --start.")]
Id = Annotated[int, typer.Argument(metavar="ID", help="As fms maintenance list shows it.")]
Days = Annotated[
    str | None, typer.Option("--days", metavar="DAYS", help='With times of day: such as "mon, thu".')
]
FirstDay = Annotated[str | None, typer.Option(metavar="DATE", help="With times of day: the first day.")]
LastDay = Annotated[str | None, typer.Option(metavar="DATE", help="With times of day: the last day.")]
Duration = Annotated[
    str | None, typer.Option(metavar="D", help="Ask for a slot of this length between --start and --end.")
]
Notice = Annotated[
    str | None, typer.Option(metavar="D", help="A slot stays put from this long before it. [default: 15min]")
]
Repeats = Annotated[
    bool | None,
    typer.Option(
        "--repeats/--once",
        show_default=False,
        help="Each day, or only once. Without either, a new window with two times of day repeats.",
    ),
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what it would cost, and change nothing.")]
_KINDS = {"zero": "after time zero", "daily": "each day", "dated": "once"}


@app.callback()
def maintenance() -> None:
    """Add, list, move and remove the windows of a running line. Changes outlast reloads and restarts.

    Example:
      fms maintenance add assembly --start now --end +10min
    """


@app.command()
def add(
    machine: Annotated[
        str, typer.Argument(metavar="MACHINE", help='A machine, a stage, "saw, drill", "*", or a resource.')
    ],
    start: Start,
    end: End,
    repeats: Repeats = None,
    days: Days = None,
    first_day: FirstDay = None,
    last_day: LastDay = None,
    duration: Duration = None,
    notice: Notice = None,
    needs: Annotated[str | None, typer.Option(metavar="NAMES", help="The crew that it takes.")] = None,
    count: Annotated[
        str | None, typer.Option(metavar="N", help="How many of the resource are away. [default: all]")
    ] = None,
    pause: Annotated[
        bool, typer.Option("--pause", help="The plant stands still, and work goes on after.")
    ] = False,
    reason: Reason = None,
    dry_run: DryRun = False,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Add a window, or ask for a slot. Returns once it is stored and in force.

    Examples:
      fms maintenance add assembly --start now --end +10min
      fms maintenance add packaging --start 14:30 --end 14:45 --once --dry-run
      fms maintenance add assembly --start now --end +4h --duration 20min
    """
    when = {"start": start, "end": end, "days": days, "first_day": first_day, "last_day": last_day}
    how = {"duration": duration, "notice": notice, "pause": pause, "dry_run": dry_run, "repeats": repeats}
    how |= {"needs": needs, "count": count, "reason": reason}
    _show_edit(request(state_dir, "maintenance_add", machine=machine, **when, **how), as_json, dry_run)


@app.command("list")
def list_windows(state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """List the windows in force, from the files and from commands.

    Example:
      fms maintenance list
    """
    answer = request(state_dir, "maintenance_list")
    rows = [(w["id"], w["machine"], w["start"], w["end"], _when(w), w["source"]) for w in answer["windows"]]
    show(answer, as_json, table(("id", "machine", "start", "end", "when", "from"), rows))


@app.command()
def move(
    window: Id,
    start: Annotated[str | None, typer.Option(metavar="T", help=_TIME)] = None,
    end: Annotated[str | None, typer.Option(metavar="T", help="Like --start.")] = None,
    repeats: Repeats = None,
    days: Days = None,
    first_day: FirstDay = None,
    last_day: LastDay = None,
    duration: Duration = None,
    notice: Notice = None,
    reason: Reason = None,
    clear: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WHAT",
            help="Take away its days, first-day, last-day, duration, notice, pause, needs, count or reason.",
        ),
    ] = None,
    dry_run: DryRun = False,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Give a window new times. It keeps what is not given.

    Example:
      fms maintenance move 1 --start +30min --end +40min
    """
    when = {"start": start, "end": end, "days": days, "first_day": first_day, "last_day": last_day}
    cleared = [name.replace("-", "_") for name in clear or ()]
    how = {"duration": duration, "notice": notice, "clear": cleared or None, "dry_run": dry_run}
    if repeats is None and not any((*when.values(), duration, notice, reason, cleared)):
        raise InputError("fms maintenance move: nothing would change; give --start, --end or --duration")
    answer = request(state_dir, "maintenance_move", id=window, repeats=repeats, reason=reason, **when, **how)
    _show_edit(answer, as_json, dry_run)


@app.command()
def remove(window: Id, dry_run: DryRun = False, state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """Remove a window.

    Example:
      fms maintenance remove 1
    """
    _show_edit(request(state_dir, "maintenance_remove", id=window, dry_run=dry_run), as_json, dry_run)


def _when(window: dict[str, Any]) -> str:
    words = [window["days"] or _KINDS[window["kind"]]]
    words += (
        f"{word} {window[key]}" for word, key in (("from", "first_day"), ("until", "last_day")) if window[key]
    )
    words += ["(a pause)"] * window["pause"]
    if window["duration"]:
        coming = "".join(f", next at {clock(slot['start_time'])}" for slot in window["slots"][:1])
        words.append(f"(a slot of {number(window['duration'])}{coming})")
    if window.get("reason"):
        words.append(f"for {window['reason']}")
    return " ".join(words)


def _show_edit(answer: dict[str, Any], as_json: bool, dry_run: bool) -> None:
    def change(key: str, more: str, less: str) -> str:
        by = answer[key] - answer[f"{key}_before"]
        words = f"{number(abs(by))} {more if by > 0 else less}" if round(by, 3) else "as before"
        return f"{key} {number(answer[key])}, {words}"

    lines = [answer["message"], *reading_lines(answer)]
    for slot in answer["slots"]:
        span = f"{clock(slot['start_time'])} to {clock(slot['end_time'])}"
        lines.append(f"{slot['machine']} {'would be' if dry_run else 'is'} free for it from {span}")
        if not (dry_run or slot["firm"]):
            lines[-1] += f"; that may move until {clock(slot['firm_from'])}"
    if answer["movable"] and not answer["slots"]:
        lines.append(
            "its span lies beyond the plan, so it has no time yet; `fms maintenance list` will show it"
        )
    finish = f"the line {'would finish' if dry_run else 'now finishes'} at {clock(answer['expected_finish'])}"
    lines.append(f"{finish}: {change('makespan', 'later', 'sooner')}")
    if answer["tardiness"] or answer["tardiness_before"]:
        lines.append(change("tardiness", "more", "less"))
    if not (dry_run or answer["movable"] or answer["optimal"]):
        lines.append("the planner may still find a better order; `fms status` has the plan in force")
    show(answer, as_json, lines)
