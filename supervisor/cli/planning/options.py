"""The options that `fms plan` and `fms net` share, and the problem that they describe."""

import math
import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from supervisor.model.errors import InputError

if TYPE_CHECKING:
    from supervisor.model.plant import Plant
    from supervisor.planning.horizon import Outlook


def _positive_seconds(seconds: float) -> float:
    if not 0 < seconds < math.inf:
        raise typer.BadParameter(f"{seconds:g} is not a number of seconds above 0.")
    return seconds


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="A plant file, or a benchmark file of a flow or job shop.")
]
Solver = Annotated[
    Literal["auto", "milp", "ga"],
    typer.Option(help="auto is the best; milp and ga are the paper's model and genetic algorithm."),
]
TimeLimit = Annotated[
    float,
    typer.Option(
        metavar="SECONDS", callback=_positive_seconds, help="The longest search. A proof ends it sooner."
    ),
]
Seed = Annotated[int, typer.Option(metavar="N", min=0, max=2**32 - 1, help="Seeds the search.")]
Workers = Annotated[
    int | None, typer.Option(metavar="N", min=1, max=256, help="Cores to search on. Default: all, up to 8.")
]
Iterations = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        min=1,
        max=10**12,
        help="Stop after this many rounds. With --workers 1 the plan is then the same every time.",
    ),
]
Orders = Annotated[
    Path | None, typer.Option(metavar="FILE", help="CSV or xlsx, in place of the plant file's orders.")
]
Maintenance = Annotated[
    Path | None, typer.Option(metavar="FILE", help="CSV or xlsx, in place of the plant file's maintenance.")
]
At = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help='Plan from this moment: now, 14:30 (today) or "2027-03-01 06:00". '
        "Default: the whole of the shift that is on, or else the next.",
    ),
]
Instance = Annotated[
    str | None,
    typer.Option(metavar="N|NAME", help="Which instance of a benchmark file: a position from 1, or a name."),
]
Rows = Annotated[
    Literal["jobs", "machines"] | None,
    typer.Option(help="What the rows of a benchmark file's square matrix stand for."),
]


def load(
    file: Path, orders: Path | None, maintenance: Path | None, instance: str | None, rows: Rows
) -> "Plant":
    from supervisor.files.benchmarks.load import instance_names, is_benchmark, load_benchmark
    from supervisor.files.faults import log_doubts
    from supervisor.files.plant.load import load_plant

    if is_benchmark(file):
        _refuse(file, "a plant file", {"--orders": orders, "--maintenance": maintenance})
        if instance is None and (count := len(instance_names(file))) > 1:
            print(f"This is the first of {count} instances; --instance picks another.", file=sys.stderr)
        return load_benchmark(file, instance=instance, rows=rows)
    plant = load_plant(file, orders_file=orders, maintenance_file=maintenance)
    log_doubts(plant.doubts)
    _refuse(file, "a benchmark file", {"--instance": instance, "--rows": rows})
    return plant


def _refuse(file: Path, needed: str, flags: dict[str, object]) -> None:
    if given := [flag for flag, value in flags.items() if value is not None]:
        raise InputError(
            *(f"{file}: {flag} is for {needed}, and this is none; leave it out" for flag in given)
        )


def outlook_at(plant: "Plant", at: str | None) -> "Outlook":
    from supervisor.files.plant.calendar import parse_at
    from supervisor.model.ticks import to_instant
    from supervisor.planning.horizon import outlook

    now = to_instant(datetime.now(UTC).replace(microsecond=0))
    return outlook(plant, now if at is None else parse_at(at, plant, now), whole_shift=at is None)
