"""`fms simulate`: the line's PLCs, without the line."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def simulate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The plant file.")],
    speed: Annotated[
        float, typer.Option(metavar="FACTOR", help="Run operations and transfers this much faster.")
    ] = 1.0,
    slow: Annotated[
        float, typer.Option(metavar="FACTOR", help="Make every operation this much longer, as in 1.4.")
    ] = 1.0,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MACHINE:KIND",
            help="Show a fault; may be repeated. Options: ,job=N ,at=SECONDS ,for=SECONDS.",
        ),
    ] = None,
    stdin: Annotated[
        bool, typer.Option("--stdin", help="Take more faults from standard input, one a line.")
    ] = False,
    counter: Annotated[
        int, typer.Option(metavar="N", min=0, max=32767, help="Where the counters start.")
    ] = 0,
    record: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Append operations and violations here, as JSON lines.")
    ] = None,
    certificates: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Keep the OPC UA server's certificate here, so that it stays the same."
        ),
    ] = None,
    setters: Annotated[
        Path | None,
        typer.Option(
            metavar="STATE_DIR",
            help="Do and confirm the set-ups of the daemon that has this state directory.",
        ),
    ] = None,
) -> None:
    """Serve simulated PLCs on the plant file's ports, on loopback, until Ctrl-C.

    Examples:
      fms simulate line.toml
      fms simulate line.toml --fault assembly:silent,job=2,for=5 --record floor.jsonl
    """
    import asyncio

    from supervisor.files.faults import log_doubts
    from supervisor.files.plant.load import load_plant
    from supervisor.logs import configure_logging
    from supervisor.model.errors import InputError
    from supervisor.simulation.console import run_console
    from supervisor.simulation.record import require_usable_record
    from supervisor.simulation.served import ServedPlant

    for flag, value, least, most in (("--speed", speed, 0.001, 1e6), ("--slow", slow, 0.01, 1000)):
        if not least <= value <= most:
            raise InputError(f"{flag} {value:g} is out of range; choose from {least:g} to {most:g}")
    plant = load_plant(file)
    log_doubts(plant.doubts)
    names = list(plant.line.position_of)
    if unlinked := [name for name, link in zip(names, plant.links, strict=True) if link is None]:
        raise InputError(
            f"{file}: no port is named for {', '.join(unlinked)}; give each machine a link, or use "
            "`fms run --simulate`, which needs none"
        )
    require_usable_record(record, plant)
    configure_logging()
    served = ServedPlant(
        plant.line, plant.links, free_ports=False, speed=speed, counter=counter, certificates=certificates
    )
    faults = [*(f"{name}:slow={slow}" for name in served.devices if slow != 1), *(fault or ())]
    violations = asyncio.run(
        run_console(served, faults, record, typed_faults=stdin, setters=setters, speed=speed / slow)
    )
    raise typer.Exit(1 if violations else 0)
