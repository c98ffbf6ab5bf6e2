"""`fms check`: is the plant file sound, and do its PLCs answer?"""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from supervisor.cli.planning.options import Maintenance, Orders

if TYPE_CHECKING:
    from supervisor.links.survey import Survey
    from supervisor.model.links import Link
    from supervisor.model.plant import Plant

app = typer.Typer()


@app.command()
def check(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The plant file.")],
    connect: Annotated[
        bool, typer.Option("--connect", help="Also read every tag of every PLC. Nothing is written.")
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
    """
    from supervisor.cli.plant.description import sections
    from supervisor.files.faults import log_doubts
    from supervisor.files.plant.load import load_plant
    from supervisor.model.errors import InputError
    from supervisor.model.horizon import outlook
    from supervisor.model.text import printable

    plant = load_plant(file, orders_file=orders, maintenance_file=maintenance)
    log_doubts(plant.doubts)
    parts = len(outlook(plant, time.time_ns() // 1000).problem.parts)
    machines = dict(
        zip(plant.line.position_of, plant.links or [None] * len(plant.line.machines), strict=True)
    )
    links = {name: link for name, link in machines.items() if link is not None}
    if connect and len(links) < len(machines):
        raise InputError(
            *(
                f"{file}: machine {name!r} has no link; give it a [machines.opcua] or [machines.modbus] table"
                for name in machines
                if name not in links
            )
        )
    print(printable(f"{file} is valid: {_summary(plant, parts)}."), flush=True)
    if not connect:
        for line in _columns([(name, _heading(link)) for name, link in machines.items()]):
            print(line)
        for title, rows in sections(plant):
            print("", title, *_columns(rows), sep="\n")
    for line in plant.readings:
        print(line if line.startswith(" ") else f"\n{line}", flush=True)
    if not connect:
        return
    surveys = _survey(list(links.values()), state_dir)
    for (name, link), survey in zip(links.items(), surveys, strict=True):
        print("", *map(printable, _report(name, link, survey)), sep="\n")
    failed = [name for name, survey in zip(links, surveys, strict=True) if survey.faults]
    print("", printable(f"Not ready: {', '.join(failed)}.") if failed else "Every link works.", sep="\n")
    raise typer.Exit(1 if failed else 0)


def _survey(links: list["Link"], state_dir: Path | None) -> list["Survey"]:
    import asyncio

    from supervisor.links.commissioning import survey_links
    from supervisor.logs import configure_logging
    from supervisor.model.links import OpcUaLink
    from supervisor.remote.locate import state_directory

    configure_logging()
    # Only a certificate needs the directory, and a PC with several lines has no default.
    needed = any(isinstance(link, OpcUaLink) and link.access.security != "none" for link in links)
    return asyncio.run(survey_links(links, state_directory(state_dir) if needed else Path()))


def _summary(plant: "Plant", parts: int) -> str:
    counts = {
        "machine": len(plant.line.machines),
        "product": len(plant.line.products),
        "part": parts,
        "changeover rule": len(plant.line.changeovers),
        "maintenance window": len(plant.maintenance),
        "shift": len(plant.calendar.shifts),
    }
    return ", ".join(
        f"{n:,} {noun}{'' if n == 1 else 's'}" for noun, n in counts.items() if n or noun == "part"
    )


def _heading(link: "Link | None") -> str:
    from supervisor.model.links import ManualLink, ModbusLink

    if link is None:
        return "no link, so it can be planned and simulated but not run"
    if isinstance(link, ManualLink):
        return "a manual station, whose operations end with `fms confirm`"
    if isinstance(link, ModbusLink):
        return f"Modbus {'RTU' if link.serial else 'TCP'} {link.describe()}"
    access, note = link.access, ""
    if access.security == "none" and access.user:
        note = " (others on the network can learn the password)"
    elif access.security != "none" and not (access.server_certificate or access.server_fingerprint):
        note = " (the server's certificate is not pinned yet)"
    return f"OPC UA {link.describe()}, security {access.security}{note}"


def _report(name: str, link: "Link", survey: "Survey") -> Iterator[str]:
    from supervisor.model.links import ManualLink

    yield f"{name}: {_heading(link)}"
    if isinstance(link, ManualLink):
        return
    facts = ["reachable" if survey.reachable else "not reachable"]
    if survey.alive is not None:
        facts.append("alive changes" if survey.alive else "alive stands still")
    if survey.round_trip_ms is not None:
        facts.append(f"round trip {survey.round_trip_ms:.1f} ms")
    yield f"  {', '.join(facts)}"
    if survey.rows:
        rows = [
            (
                row.tag,
                row.place,
                row.type or "-",
                row.access or "-",
                "-" if row.value is None else str(row.value),
            )
            for row in survey.rows
        ]
        yield from _columns([("tag", "where", "type", "access", "value"), *rows])
    yield from (f"  FAULT: {fault}" for fault in survey.faults)


def _columns(rows: list[tuple[str, ...]]) -> Iterator[str]:
    """Plain text, not a Rich table: no id or fingerprint may be cut or wrapped, since users copy them."""
    from rich.cells import cell_len

    from supervisor.model.text import printable

    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "".join(
            f"  {cell}{' ' * (w - cell_len(cell))}" for cell, w in zip(row, widths, strict=True)
        ).rstrip()
