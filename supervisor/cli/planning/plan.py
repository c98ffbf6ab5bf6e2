"""`fms plan`: the best plan for a plant file."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from supervisor.cli.planning import options
from supervisor.model.errors import InputError

if TYPE_CHECKING:
    from supervisor.model.plans.schedule import Schedule
    from supervisor.model.plant import Plant
    from supervisor.planning.horizon import Outlook

app = typer.Typer()


@app.command()
def plan(
    file: options.File,
    as_json: Annotated[bool, typer.Option("--json", help="Print the plan as JSON.")] = False,
    solver: options.Solver = "auto",
    time_limit: options.TimeLimit = 10,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    iterations: options.Iterations = None,
    orders: options.Orders = None,
    maintenance: options.Maintenance = None,
    at: options.At = None,
    gantt: Annotated[
        Path | None, typer.Option(metavar="OUT.svg", help="Also write the chart as SVG.")
    ] = None,
    csv: Annotated[
        Path | None,
        typer.Option(metavar="OUT", help="Also write the operations as CSV, or as xlsx if OUT ends so."),
    ] = None,
    instance: options.Instance = None,
    rows: options.Rows = None,
) -> None:
    """Find the best plan, and draw it. Ctrl-C prints the best so far.

    Examples:
      fms plan line.toml
      fms plan line.toml --time-limit 60 --gantt plan.svg --csv plan.csv
    """
    from supervisor.cli.planning import report
    from supervisor.cli.planning.plan_json import plan_as_json
    from supervisor.cli.planning.search import search
    from supervisor.files.faults import log_doubts

    plant = options.load(file, orders, maintenance, instance, rows)
    _check_outputs({"--gantt": gantt, "--csv": csv}, [file, *map(Path, plant.sources)])
    outlook = options.outlook_at(plant, at)
    log_doubts(outlook.omissions(plant.calendar.zone))
    best = search(outlook.problem, plant.time_unit, solver, time_limit, seed, workers, iterations)
    try:
        # Files come first, because a reader that closes the pipe ends the command.
        _write_files(plant, outlook, best.schedule, gantt, csv)
    finally:
        if as_json:
            if warning := report.overrun(plant, outlook, best.schedule):
                print(warning, file=sys.stderr)
            print(plan_as_json(plant, outlook, best))
        else:
            report.show(plant, outlook, best)


def _check_outputs(outputs: dict[str, Path | None], inputs: Sequence[Path]) -> None:
    """Before the search, so that a slip of the finger does not cost its result."""
    taken = {os.path.realpath(path): "is an input of this plan" for path in inputs}
    faults = []
    for flag, path in outputs.items():
        if path is not None:
            if cause := taken.get(os.path.realpath(path)) or _why_unwritable(path):
                faults.append(f"{flag} {path}: {cause}; name another file")
            taken[os.path.realpath(path)] = f"is also given to {flag}"
    if faults:
        raise InputError(*faults)


def _why_unwritable(path: Path) -> str | None:
    try:
        if path.is_dir():
            return "is a folder"
        if not path.parent.is_dir():
            return f"the folder {path.parent} does not exist"
        return None if os.access(path if path.exists() else path.parent, os.W_OK) else "may not be written"
    except OSError as error:
        return f"cannot be written ({error.strerror})"


def _write_files(
    plant: "Plant", outlook: "Outlook", timetable: "Schedule", gantt: Path | None, csv: Path | None
) -> None:
    if csv is not None:
        from supervisor.files.plan_csv import write_plan_csv

        write_plan_csv(csv, plant, timetable, outlook.zero if plant.on_the_clock else None)
    if gantt is not None:
        from supervisor.monitoring.chart.axis import Axis
        from supervisor.monitoring.chart.gantt import gantt_svg

        axis = Axis(plant.time_unit, outlook.zero if plant.on_the_clock else None, plant.calendar.zone)
        windows, orders = outlook.problem.windows, outlook.order_ends(timetable)
        chart = gantt_svg(plant.line, timetable, windows, axis, title=plant.name, orders=orders)
        gantt.write_text(chart, encoding="utf-8")
