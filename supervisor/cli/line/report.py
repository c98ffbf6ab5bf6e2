"""`fms report`: a shift's figures as text, JSON or CSV."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from supervisor.cli.asking import AsJson, StateDir, clock, number, request, show, table
from supervisor.model.errors import InputError
from supervisor.remote.client import NoDaemonError
from supervisor.remote.locate import state_directory

app = typer.Typer()
_NAMED = 12
_RATIOS = ("availability", "performance", "quality", "oee")


@app.command()
def report(
    shift: Annotated[
        int | None,
        typer.Option(metavar="NUMBER", help="A shift or batch. [default: the latest in which work began]"),
    ] = None,
    state_dir: StateDir = None,
    as_json: AsJson = False,
    csv: Annotated[Path | None, typer.Option(metavar="OUT", help="Also write every figure as CSV.")] = None,
) -> None:
    """Show a shift's planned and real figures. It also works after the daemon has stopped.

    Examples:
      fms report
      fms report --shift 1 --json
      fms report --csv shift.csv
    """
    try:
        answer = request(state_dir, "report", id=shift)
    except NoDaemonError:
        from supervisor.journal.journal import JOURNAL_NAME
        from supervisor.journal.report import report as from_journal

        if not (state_directory(state_dir) / JOURNAL_NAME).exists():
            raise
        answer = from_journal(state_directory(state_dir), shift)
    if csv is not None:
        from supervisor.files.report_csv import report_csv

        if csv.suffix.lower() != ".csv":
            raise InputError(f"--csv: {csv} would hold CSV; give it a name that ends in .csv")
        try:
            csv.write_bytes(report_csv(answer))
        except OSError as error:
            raise InputError(f"{csv}: cannot be written ({error.strerror}); choose another place") from None
    show(answer, as_json, report_lines(answer))


def report_lines(report: dict[str, Any]) -> Iterator[str]:
    name = f"shift {report['number']} ({report['shift']})" if report["shift"] else f"batch {report['number']}"
    began = f", from {clock(report['time_zero'])}" if report["time_zero"] else ""
    yield f"{name}{began}; times in units of {report['time_unit_seconds']:g} s"
    sections = (_parts, _orders, _machines, _output, _uses, _resources, _resource_waits)
    for section in (*sections, _cycle_times, _learnt_times, _changes):
        if lines := list(section(report)):
            yield from ("", *lines)


def _parts(report: dict[str, Any]) -> Iterator[str]:
    sides = (report["planned"], report["real"])
    yield from table(
        ("", "planned", "real"),
        ([key, *(number(side[key]) for side in sides)] for key in ("parts", "makespan")),
    )
    if report["real"]["pieces"] > report["real"]["parts"]:
        yield f"the parts made are lots, with {report['real']['pieces']:,} pieces"
    jobs: defaultdict[str, list[str]] = defaultdict(list)
    for part in report["not_made"]:
        jobs[part["outcome"]].append(part["job"])
    for outcome, names in jobs.items():
        more = f" and {len(names) - _NAMED} more (--json names all)" if len(names) > _NAMED else ""
        yield f"{outcome}: {', '.join(names[:_NAMED])}{more}"


def _orders(report: dict[str, Any]) -> Iterator[str]:
    if judged := report["orders_on_time"] + report["orders_late"]:
        yield f"{report['orders_on_time']} of {judged} orders on time"
    if dated := [order for order in report["orders"] if order["due"]]:
        yield from table(
            ("order", "product", "made", "due", "finished", "late"),
            (
                (
                    *(order["id"] or "standing", order["product"], order["made"], clock(order["due"])),
                    clock(order["finished"]) if order["finished"] else order["state"],
                    number(order["late"] if order["on_time"] is False else None),
                )
                for order in dated
            ),
        )


def _machines(report: dict[str, Any]) -> list[str]:
    rows = [
        (
            machine["machine"],
            *("-" if machine[name] is None else f"{machine[name]:.1%}" for name in _RATIOS),
            *(machine["produced"], machine["rejected"]),
        )
        for machine in report["machines"]
    ]
    return _unless_empty(("machine", *_RATIOS[:3], "OEE", "produced", "rejected"), rows)


def _output(report: dict[str, Any]) -> list[str]:
    header = ("machine", "product", "good", "scrap")
    return _unless_empty(header, [tuple(row[key] for key in header) for row in report["output"]])


def _uses(report: dict[str, Any]) -> list[str]:
    rows = [
        (machine["machine"], use, number(time), f"{time / report['length']:.1%}")
        for machine in report["machines"]
        for use, time in sorted(machine["time"].items(), key=lambda pair: -pair[1])
        if time > report["length"] / 2000
    ]
    return _unless_empty(("machine", "spent on", "time", "share"), rows)


def _resources(report: dict[str, Any]) -> list[str]:
    rows = [
        (
            *(row["resource"], number(row["present_time"]), number(row["busy_time"])),
            "-" if row["busy_share"] is None else f"{row['busy_share']:.1%}",
            *(number(row["all_busy_time"]), number(row["wait_time"])),
        )
        for row in report["resources"]
    ]
    return _unless_empty(("resource", "present", "busy", "share", "none free", "machines waited"), rows)


def _resource_waits(report: dict[str, Any]) -> list[str]:
    rows = [(row["machine"], row["resource"], number(row["time"])) for row in report["resource_waits"]]
    return _unless_empty(("machine", "waited for", "time"), rows)


def _cycle_times(report: dict[str, Any]) -> list[str]:
    times = ("file", "planned", "mean", "shortest", "longest")
    return _unless_empty(
        ("machine", "product", "count", "in the file", "planned", "real mean", "shortest", "longest"),
        [
            (cycle["machine"], _made(cycle), cycle["count"], *(number(cycle[key]) for key in times))
            for cycle in report["cycle_times"]
        ],
    )


def _learnt_times(report: dict[str, Any]) -> list[str]:
    return _unless_empty(
        ("machine", "product", "in the file", "now planned with", "guarded with"),
        [
            (row["machine"], _made(row), *(number(row[key]) for key in ("file", "planned", "guarded")))
            for row in report["learnt_times"]
        ],
    )


def _made(row: dict[str, Any]) -> str:
    return str(row["product"]) + (f" ({row['step_name']})" if row.get("step_name") else "")


def _changes(report: dict[str, Any]) -> list[str]:
    return _unless_empty(
        ("at", "by", "change"), [(clock(c["at"]), c["by"], c["what"]) for c in report["changes"]]
    )


def _unless_empty(header: tuple[str, ...], rows: list[tuple[Any, ...]]) -> list[str]:
    return table(header, rows) if rows else []
