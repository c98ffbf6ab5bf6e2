"""`fms run`: the daemon."""

import signal
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from supervisor.cli.asking import StateDir
from supervisor.model.errors import InputError

app = typer.Typer()


@app.command()
def run(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The plant file.")],
    state_dir: StateDir = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Drive simulated PLCs on free loopback ports.")
    ] = False,
    speed: Annotated[
        float | None, typer.Option(help="With --simulate: plant time per real time. [default: 1]")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help='With --simulate: start the clock here, as in "2027-05-03 06:00".'),
    ] = None,
    record: Annotated[
        Path | None,
        typer.Option(metavar="OUT", help="With --simulate: append what the PLCs do here, as JSON lines."),
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="MACHINE:KIND", help="With --simulate: a fault or a habit; may be repeated."),
    ] = None,
    once: Annotated[bool, typer.Option("--once", help="Exit when this shift's orders are made.")] = False,
    held: Annotated[bool, typer.Option("--held", help="Start nothing until fms resume.")] = False,
    solver: Annotated[
        Literal["auto", "milp", "ga"], typer.Option(help="For the first plan. Replanning uses auto.")
    ] = "auto",
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="The longest search.")] = 10,
) -> None:
    """Plan the orders and drive the line through its PLCs, until stopped.

    Examples:
      fms run line.toml --simulate --once
      fms run week.toml --simulate --at "2027-05-03 06:00" --speed 600
      fms run line.toml --state-dir state --held
    """
    # Until the loop takes the signals over, nothing has been started and nothing has been read.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    if speed is not None and not simulate:
        raise InputError("--speed: only a simulated plant can run faster; add --simulate")
    if at is not None and not simulate:
        raise InputError("--at: a real line runs on the PC's clock; add --simulate")
    if record is not None and not simulate:
        raise InputError("--record: only simulated PLCs keep a record; add --simulate")
    if fault and not simulate:
        raise InputError("--fault: only a simulated PLC can be given a fault; add --simulate")
    if speed is not None and not 0.001 <= speed <= 100_000:
        raise InputError(f"--speed: {speed:g} is out of range; give a number from 0.001 to 100000")
    if not 0 <= time_limit <= 86_400:
        raise InputError(f"--time-limit: {time_limit:g} is out of range; give seconds from 0 to 86400")

    import supervisor.logs  # noqa: F401 (first, so that structlog leaves Rich alone)
    from supervisor.control.site import Options
    from supervisor.daemon.launch import launch

    options = Options(speed or 1.0, solver, time_limit, simulate)
    summary, faults = launch(file, state_dir, options, once, held, at=at, record=record, injected=fault or ())
    if summary:
        print(summary)
    if faults:
        raise typer.Exit(1)
