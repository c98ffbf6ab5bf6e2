"""`fms net`: the timed Petri net, for other tools."""

import sys
from typing import Annotated, Literal

import typer

from supervisor.cli.planning import options

app = typer.Typer()


@app.command()
def net(
    file: options.File,
    form: Annotated[
        Literal["pnml", "dot"], typer.Option("--format", help="PNML for Petri net tools, DOT for Graphviz.")
    ] = "pnml",
    stage: Annotated[
        Literal["initial", "decomposed", "controlled"],
        typer.Option(
            help="initial has a place for each machine, decomposed has one graph a part, and controlled "
            "adds the waits of the best plan."
        ),
    ] = "controlled",
    solver: options.Solver = "auto",
    time_limit: options.TimeLimit = 10,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    iterations: options.Iterations = None,
    orders: options.Orders = None,
    maintenance: options.Maintenance = None,
    at: options.At = None,
    instance: options.Instance = None,
    rows: options.Rows = None,
) -> None:
    """Print the line's timed Petri net. The controlled net is planned first, as by fms plan.

    Examples:
      fms net line.toml --format pnml > line.pnml
      fms net line.toml --format dot --stage initial | dot -Tsvg > line.svg
    """
    from supervisor.cli.planning.search import search
    from supervisor.net.exports.controlled import ControlledNet
    from supervisor.net.exports.decomposition import decompose, initial_net, resource_places, side_by_side
    from supervisor.net.exports.dot import dot_lines
    from supervisor.net.exports.pnml import pnml_lines

    plant = options.load(file, orders, maintenance, instance, rows)
    problem = options.outlook_at(plant, at).problem
    if stage == "controlled":
        best = search(problem, plant.time_unit, solver, time_limit, seed, workers, iterations)
        graph = ControlledNet(plant.line, best.schedule).unfold()
    else:
        graph = initial_net(plant.line, problem.parts, problem.dates)
        if stage == "decomposed":
            graph = side_by_side(decompose(graph, resource_places(plant.line)))
    lines = (pnml_lines if form == "pnml" else dot_lines)(
        graph, f"{plant.name}: {stage} net", plant.time_unit
    )
    # Both formats are UTF-8, whatever the terminal is.
    sys.stdout.buffer.writelines(f"{line}\n".encode(errors="replace") for line in lines)
