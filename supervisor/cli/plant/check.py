"""`fms check`: is the plant file sound, and do its PLCs answer?"""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from supervisor.cli.planning.options import Maintenance, Orders

if TYPE_CHECKING:
    from supervisor.model.plant import Plant
    from supervisor.model.shop.line import Machine

app = typer.Typer()


@app.command()
def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The plant file.")],
    connect: Annotated[
        bool, typer.Option("--connect", help="Also read every tag of every PLC. Nothing is written.")
    ] = False,
    watch: Annotated[
        bool,
        typer.Option("--watch", help="Show each signal as it changes, until Ctrl-C. Nothing is written."),
    ] = False,
    state_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The line's state directory, which holds the client certificate."),
    ] = None,
    orders: Orders = None,
    maintenance: Maintenance = None,
) -> None:
    """Check a plant file, show how its spreadsheets are read, and with --connect check its PLCs.

    Examples:
      fms check line.toml
      fms check line.toml --orders export.xlsx
      fms check line.toml --connect
      fms check line.toml --watch
    """
    from supervisor.cli.plant import connecting
    from supervisor.cli.plant.columns import columns
    from supervisor.cli.plant.description import sections
    from supervisor.files.faults import log_doubts
    from supervisor.files.plant.load import load_plant
    from supervisor.logs import configure_logging
    from supervisor.model.errors import InputError
    from supervisor.model.text import printable
    from supervisor.planning.horizon import outlook

    plant = load_plant(file, orders_file=orders, maintenance_file=maintenance)
    log_doubts(plant.doubts)
    ahead = outlook(plant, time.time_ns() // 1000)
    log_doubts(ahead.omissions(plant.calendar.zone))
    parts = len(ahead.problem.parts) + sum(order.parts for order in ahead.unplanned)
    machines = dict(
        zip(plant.line.position_of, plant.links or [None] * len(plant.line.machines), strict=True)
    )
    links = {name: link for name, link in machines.items() if link is not None}
    if connect and len(links) < len(machines):
        raise InputError(
            *(f"{file}: {_unlinked(machine)}" for machine in plant.line.machines if machine.name not in links)
        )
    print(printable(f"{file} is valid: {_summary(plant, parts)}."), flush=True)
    if not (connect or watch):
        for line in columns([(name, connecting.heading(link)) for name, link in machines.items()]):
            print(line)
        for title, rows in sections(plant):
            print("", title, *columns(rows), sep="\n")
    for line in plant.readings:
        print(line if line.startswith(" ") else f"\n{line}", flush=True)
    for line in connecting.warnings(links):
        print(f"\n{line}", flush=True)
    if connect or watch:
        configure_logging()
    if connect and not connecting.survey(links, state_dir) and not watch:
        raise typer.Exit(1)
    if watch:
        connecting.watch(links, state_dir)


def _unlinked(machine: "Machine") -> str:
    kind = "carrier" if machine.carrier else "machine"
    return (
        f"{kind} {machine.name!r} has no link; give it [{kind}s.opcua], [{kind}s.modbus] or [{kind}s.manual]"
    )


def _summary(plant: "Plant", parts: int) -> str:
    stores, carriers = len(plant.line.handling.stores), len(plant.line.handling.carriers)
    counts = {
        "machine": len(plant.line.machines) - stores - carriers,
        "store": stores,
        "carrier": carriers,
        "product": len(plant.line.products),
        "part": parts,
        "changeover rule": len(plant.line.changeovers),
        "maintenance window": len(plant.maintenance),
        "shift": len(plant.calendar.shifts),
    }
    return ", ".join(
        f"{n:,} {noun}{'' if n == 1 else 's'}" for noun, n in counts.items() if n or noun == "part"
    )
