"""`fms stops` and `fms part`: why machines stood, and what became of a part."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from supervisor.cli.asking import AsJson, StateDir, clock, number, request, show, table
from supervisor.cli.line.past import First, Last, daemon_or_journal, tallied, write_csv
from supervisor.model.errors import InputError

app = typer.Typer()
_LATEST = 100


@app.command()
def stops(
    stop: Annotated[
        int | None, typer.Argument(metavar="[ID]", help="The stop that gets --reason or --note.")
    ] = None,
    reason: Annotated[
        str | None, typer.Option(metavar="NAME", help='One of the plant\'s [[reasons]]. "" clears it.')
    ] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help='Any words. "" clears them.')] = None,
    first: First = None,
    last: Last = None,
    machine: Annotated[
        str | None, typer.Option("--machine", metavar="MACHINE", help="Only its stops.")
    ] = None,
    unexplained: Annotated[bool, typer.Option("--unexplained", help="Only losses without a reason.")] = False,
    csv: Annotated[Path | None, typer.Option(metavar="OUT", help="Also write them as CSV.")] = None,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """List the machines' stops, or say why one stood. Without days, it lists the last 100.

    Examples:
      fms stops
      fms stops --from 2027-05-03 --to 2027-05-09 --csv stops.csv
      fms stops 17 --reason jam --note "swarf in the chute"
    """
    if (stop, reason, note) != (None, None, None):
        if stop is None or (reason, note) == (None, None):
            raise InputError(
                "fms stops: to say why a machine stood, give its stop's id and --reason or --note"
            )
        if first or last or machine or unexplained or csv:
            raise InputError("fms stops: an id goes only with --reason and --note; list the stops apart")
        answer = request(state_dir, "stop_explain", id=stop, reason=reason, note=note)
        show(answer, as_json, [answer["message"]])
        return
    from supervisor.files.values.days import parse_span
    from supervisor.journal.queries import stops as stored

    limit = None if first or last else _LATEST
    choice = stored.StopFilter(*parse_span(first, last), machine, unexplained, newest=True, limit=limit)
    answer = stored.stops(tallied(state_dir)[0], choice)
    answer["stops"].reverse()
    if csv is not None:
        from supervisor.files.report_csv import stops_csv

        write_csv("--csv", csv, stops_csv(answer))
    show(answer, as_json, _stop_lines(answer, limit))


@app.command()
def part(
    job: Annotated[str, typer.Argument(metavar="JOB", help="The part's id, serial or number.")],
    serial: Annotated[
        str | None, typer.Option(metavar="TEXT", help='Give it this serial. "" takes it away.')
    ] = None,
    state_dir: StateDir = None,
    as_json: AsJson = False,
) -> None:
    """Trace a part, also a finished one, or give it a serial.

    Examples:
      fms part lid-7
      fms part lid-7 --serial SN-004711
    """

    def from_journal(directory: Path) -> dict[str, Any]:
        from supervisor.journal.queries.parts import trace

        return trace(directory, job)

    if serial is None:
        answer = daemon_or_journal(state_dir, "part_get", {"job": job}, from_journal)
        show(answer, as_json, _part_lines(answer))
    else:
        answer = request(state_dir, "part_serial", job=job, serial=serial)
        show(answer, as_json, [answer["message"]])


def _stop_lines(answer: dict[str, Any], limit: int | None) -> Iterator[str]:
    rows = [
        (
            *(stop["id"], stop["machine"], clock(stop["start"]), _clock_or_dash(stop["end"])),
            number(stop["time"]),
            f"fault {stop['fault_code']}" if stop["fault_code"] else stop["cause"],
            (stop["reason"] or "-") + " (planned)" * stop["planned"],
            stop["note"] or "",
        )
        for stop in answer["stops"]
    ]
    if not rows:
        yield "there is no such stop"
        return
    yield from table(("id", "machine", "start", "end", "time", "cause", "reason", "note"), rows)
    more = f"; these are the last {limit}, and --from shows earlier ones" if len(rows) == limit else ""
    yield f"times in units of {answer['time_unit_seconds']:g} s{more}"


def _part_lines(part: dict[str, Any]) -> Iterator[str]:
    what = f"{part['pieces']:,} x {part['product']}" if part["pieces"] > 1 else part["product"]
    order = f"order {part['order']}" if part["order"] else "a standing order"
    serial = f", serial {part['serial']}" if part["serial"] else ""
    yield f"{part['job']} (job {part['number']}{serial}): {what}, for {order}"
    yield _place(part)
    if part["waiting_for"]:
        yield f"it waits: {part['waiting_for']}"
    if part["expected_finish"]:
        yield f"expected to be done at {clock(part['expected_finish'])}"
    operations = [
        (
            *(one["step_name"] or one["step"], one["machine"], one["recipe"] or "-"),
            *(clock(one["start"]), _clock_or_dash(one["end"]), one["scrap"] or "-"),
        )
        for one in part["operations"]
    ]
    if operations:
        yield from ("", *table(("step", "machine", "recipe", "start", "end", "scrap"), operations))
    moves = [
        (
            one["carrier"] or "by hand",
            one["from"] or "-",
            one["to"] or "-",
            clock(one["start"]),
            clock(one["end"]),
        )
        for one in part["moves"]
    ]
    if moves:
        yield from ("", *table(("moved by", "from", "to", "start", "end"), moves))
    rulings = [
        (clock(one["at"]), one["by"], one["ruling"], one["machine"] or "-", one["reason"] or "-")
        for one in part["rulings"]
    ]
    if rulings:
        yield from ("", *table(("at", "by", "ruling", "machine", "reason"), rulings))


def _place(part: dict[str, Any]) -> str:
    if part["finished"]:
        return f"{part['state']} at {clock(part['finished'])}"
    places = {
        "waiting": "not begun",
        "running": f"running on {part['machine']}",
        "in_doubt": f"in doubt on {part['machine']}",
        "moving": f"being moved by {part['machine']}",
        "between_steps": f"lying at {part['machine']}" if part["machine"] else "lifted out",
    }
    return places[part["state"]] + (f"; next on {part['next_machine']}" if part["next_machine"] else "")


def _clock_or_dash(moment: str | None) -> str:
    return clock(moment) if moment else "-"
