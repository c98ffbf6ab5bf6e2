"""What the daemon sends down the pipe to its monitoring process.

The frames are pickles: only the daemon holds the writing end, and nothing travels the other way.
"""

import asyncio
import pickle
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any, Literal, NamedTuple, TypeAlias

from supervisor.model.plans.plan import OrderEnd
from supervisor.model.plans.schedule import Schedule
from supervisor.model.plans.step_names import StepNames, names_in
from supervisor.model.shop.orders import Part
from supervisor.model.shop.resources import Absences
from supervisor.model.shop.routes import is_from_times
from supervisor.model.shop.windows import LineWindows
from supervisor.model.snapshot import Snapshot, Status
from supervisor.model.ticks import Instant
from supervisor.monitoring.chart.closed import Closures
from supervisor.monitoring.events import LineEvent
from supervisor.monitoring.exposure import Services

_ROWS_A_FRAME = 200
"""A plan goes in pieces, so that the control loop spends only a fraction of a millisecond on each."""
_NUMBERS_A_FRAME = 10_000
"""Of a schedule's flat arrays, which are only copied."""

PlanTable: TypeAlias = (
    Literal[
        "parts",
        "columns",
        "slots",
        "orders",
        "products",
        "steps",
        "kept steps",
        "calendar",
        "stated",
        "absences",
    ]
    | int
)
"""A number stands for that machine's windows."""


class Update(NamedTuple):
    status: Status
    events: tuple[LineEvent, ...]
    published_at: float
    """By time.monotonic(), which both processes share."""
    changes: int = 0
    """As in `Snapshot`."""


class TableRows(NamedTuple):
    table: PlanTable
    rows: Sequence[Any]


class PlanEnd(NamedTuple):
    revision: int
    machines: tuple[str, ...]
    stage_of: tuple[int, ...]
    zero: Instant


Message: TypeAlias = Services | Update | TableRows | PlanEnd


@dataclass(frozen=True, eq=False)
class ShownPlan:
    """The latest plan to have arrived whole. It can trail the status by a moment."""

    revision: int = -1
    machines: tuple[str, ...] = ()
    timetable: Schedule = field(default_factory=Schedule)
    windows: LineWindows = ()
    orders: tuple[OrderEnd, ...] = ()
    stage_of: tuple[int, ...] = ()
    """Each machine's."""
    zero: Instant = 0
    """As `Snapshot.plan_zero`."""
    products: tuple[str, ...] = ()
    steps: StepNames = field(default_factory=StepNames)
    closures: Closures | None = None
    absences: Absences = ()

    @cached_property
    def part_named(self) -> Mapping[str, Part]:
        return {part.id: part for part in self.timetable.parts}

    @cached_property
    def order_ends(self) -> Mapping[str, Instant]:
        """By id, and on the wall clock."""
        return {order.id: self.zero + order.end for order in self.orders if order.id}


def plan_pieces(snapshot: Snapshot) -> Iterator[Message]:
    schedule, status = snapshot.schedule, snapshot.status
    tables: list[tuple[PlanTable, Sequence[Any]]] = [
        ("parts", schedule.parts),
        ("slots", schedule.slots),
        ("orders", snapshot.orders),
        ("products", [product.name for product in snapshot.products]),
        *enumerate(snapshot.windows),
    ]
    for table, rows in tables:
        for first in range(0, len(rows), _ROWS_A_FRAME):
            yield TableRows(table, rows[first : first + _ROWS_A_FRAME])
    yield from _step_names(snapshot)
    yield from _stated(snapshot)
    yield from (TableRows("absences", [row]) for row in snapshot.absences)
    for index, column in enumerate(schedule.columns):
        step = len(column) + 1 if isinstance(column, range) else _NUMBERS_A_FRAME
        for first in range(0, len(column) or 1, step):
            yield TableRows("columns", [(index, column[first : first + step])])
    names, stages = (tuple(m.name for m in status.machines), tuple(m.stage for m in status.machines))
    yield PlanEnd(status.plan_revision, names, stages, snapshot.plan_zero)


def _step_names(snapshot: Snapshot) -> Iterator[TableRows]:
    """A route may have a hundred steps, so each goes alone. Only those of the plan's parts go."""
    kept, parts = snapshot.routes, snapshot.schedule.parts
    routes = {product.name: product.route for product in snapshot.products if product.route}
    if not routes and not kept:
        return
    for part in parts:
        if route := kept.get(part.number):
            yield TableRows(
                "kept steps", [(part.number, () if is_from_times(route) else names_in(route, part.skipped))]
            )
        elif route := routes.pop(part.product, None):
            yield TableRows("steps", [(part.product, names_in(route))])


def _stated(snapshot: Snapshot) -> Iterator[TableRows]:
    if snapshot.stated is None:
        return
    calendar, line, maintenance = snapshot.stated
    yield TableRows("calendar", [calendar])
    fixed = ((entry, line.machines_named(entry.machines)) for entry in maintenance if entry.duration is None)
    while rows := list(islice(fixed, _ROWS_A_FRAME // 10)):
        yield TableRows("stated", rows)


def joined(pieces: Sequence[TableRows], end: PlanEnd) -> ShownPlan:
    tables: defaultdict[PlanTable, list[Any]] = defaultdict(list)
    for table, rows in pieces:
        tables[table] += rows
    columns: dict[int, Any] = {}
    for index, numbers in tables["columns"]:
        if index in columns:
            columns[index] += numbers
        else:
            columns[index] = numbers
    schedule = Schedule.of(tables["parts"], list(columns.values()), tables["slots"])
    windows = tuple(tuple(tables[machine]) for machine in range(len(end.machines)))
    orders, products = tuple(tables["orders"]), tuple(tables["products"])
    steps = StepNames(dict(tables["steps"]), dict(tables["kept steps"]))
    closures = next((Closures(calendar, tables["stated"], end.zero) for calendar in tables["calendar"]), None)
    return ShownPlan(
        end.revision,
        end.machines,
        schedule,
        windows,
        orders,
        end.stage_of,
        end.zero,
        products,
        steps,
        closures,
        tuple(tables["absences"]),
    )


def frame(message: Message) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return len(body).to_bytes(4) + body


async def receive(pipe: asyncio.StreamReader) -> Message | None:
    """None once the daemon has closed the pipe."""
    try:
        body = await pipe.readexactly(int.from_bytes(await pipe.readexactly(4)))
    except asyncio.IncompleteReadError:
        return None
    message: Message = pickle.loads(body)
    return message
