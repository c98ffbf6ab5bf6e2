"""`fms report`: the figures of a shift or of some days, as text, JSON or CSV."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from supervisor.cli.asking import AsJson, StateDir, clock, number, show, table
from supervisor.cli.line.past import First, Last, daemon_or_journal, tallied, write_csv
from supervisor.model.errors import InputError

app = typer.Typer()
_NAMED = 12
_RANKED = 15
_RATIOS = ("availability", "performance", "quality", "oee")


@app.command()
def report(
    shift: Annotated[
        int | None,
        typer.Option(metavar="NUMBER", help="A shift or batch. [default: the latest in which work began]"),
    ] = None,
    first: First = None,
    last: Last = None,
    state_dir: StateDir = None,
    as_json: AsJson = False,
    csv: Annotated[Path | None, typer.Option(metavar="OUT", help="Also write every figure as CSV.")] = None,
    losses: Annotated[Path | None, typer.Option(metavar="OUT", help="Also write the losses as CSV.")] = None,
) -> None:
    """Show the figures of a shift, or of some days. It also works after the daemon has stopped.

    Examples:
      fms report
      fms report --shift 1 --json
      fms report --csv shift.csv
      fms report --from 2027-05-03 --to 2027-05-09 --losses losses.csv
    """
    by_days = first is not None or last is not None
    if by_days and shift is not None:
        raise InputError("fms report: give either --shift, or --from and --to")
    answer = _of_days(state_dir, first, last) if by_days else _of_shift(state_dir, shift)
    if csv or losses:
        from supervisor.files.report_csv import losses_csv, report_csv, summary_csv

        if csv:
            write_csv("--csv", csv, summary_csv(answer) if by_days else report_csv(answer))
        if losses:
            write_csv("--losses", losses, losses_csv(answer))
    show(answer, as_json, summary_lines(answer) if by_days else report_lines(answer))


def _of_shift(state_dir: Path | None, shift: int | None) -> dict[str, Any]:
    def from_journal(directory: Path) -> dict[str, Any]:
        from supervisor.journal.queries.report import report as stored

        return stored(directory, shift)

    return daemon_or_journal(state_dir, "report", {"id": shift}, from_journal)


def _of_days(state_dir: Path | None, first: str | None, last: str | None) -> dict[str, Any]:
    from supervisor.files.values.days import parse_span
    from supervisor.journal.queries.summary import summary

    days, (directory, now) = parse_span(first, last), tallied(state_dir)
    return summary(directory, *days, now=now)


def report_lines(report: dict[str, Any]) -> Iterator[str]:
    name = f"shift {report['number']} ({report['shift']})" if report["shift"] else f"batch {report['number']}"
    began = f", from {clock(report['time_zero'])}" if report["time_zero"] else ""
    yield f"{name}{began}; times in units of {report['time_unit_seconds']:g} s"
    yield from _sections(report, _parts, _orders, _machines, _losses, _scrap, _output, _uses)
    yield from _sections(report, _resources, _resource_waits, _cycle_times, _learnt_times, _changes)


def summary_lines(summary: dict[str, Any]) -> Iterator[str]:
    shifts = {0: "no shift", 1: "1 shift"}.get(summary["shifts"], f"{summary['shifts']:,} shifts")
    days = f"{summary['from']} to {summary['to']}"
    yield f"{days}: {shifts}; times in units of {summary['time_unit_seconds']:g} s"
    yield from _sections(summary, _days, _machines, _losses, _scrap, _late_orders, _output, _uses)
    yield from _sections(summary, _resources, _resource_waits)


def _sections(report: dict[str, Any], *sections: Callable[[dict[str, Any]], Iterable[str]]) -> Iterator[str]:
    for section in sections:
        if lines := list(section(report)):
            yield from ("", *lines)


def _days(summary: dict[str, Any]) -> list[str]:
    days = [*summary["days"], summary] if len(summary["days"]) > 1 else summary["days"]
    rows = [
        (
            *(day.get("day", "in all"), day["planned"]["parts"], day["real"]["parts"], day["real"]["pieces"]),
            *(day["scrapped"], _percent(day["oee"]), number(day["lost_time"])),
        )
        for day in days
    ]
    return _unless_empty(("day", "planned", "parts", "pieces", "scrapped", "OEE", "lost"), rows)


def _losses(report: dict[str, Any]) -> Iterator[str]:
    rows = [
        (
            loss["machine"],
            f"fault {loss['fault_code']}" if loss["fault_code"] else loss["cause"],
            *(loss["reason"] or "-", loss["stops"] or "-", number(loss["time"])),
        )
        for loss in report["losses"]
    ]
    yield from _unless_empty(("machine", "lost to", "reason", "stops", "time"), rows[:_RANKED])
    if len(rows) > _RANKED:
        yield f"and {len(rows) - _RANKED} smaller losses (--json and --losses have all)"


def _scrap(report: dict[str, Any]) -> list[str]:
    rows = [
        (row["product"], row["machine"] or "-", row["reason"] or "-", row["pieces"])
        for row in report["scrap"]
    ]
    return _unless_empty(("scrapped by people", "machine", "reason", "pieces"), rows)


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


def _late_orders(summary: dict[str, Any]) -> Iterator[str]:
    return _orders(summary | {"orders": [order for order in summary["orders"] if order["on_time"] is False]})


def _machines(report: dict[str, Any]) -> list[str]:
    rows = [
        (
            machine["machine"],
            *(_percent(machine[name]) for name in _RATIOS),
            machine["produced"] if machine["moves"] is None else f"{machine['moves']} moves",
            machine["rejected"],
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
            _percent(row["busy_share"]),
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


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"


def _unless_empty(header: tuple[str, ...], rows: list[tuple[Any, ...]]) -> list[str]:
    return table(header, rows) if rows else []
