"""What the daemon sends down the pipe to its monitoring process.

The frames are pickles: only the daemon holds the writing end, and nothing travels the other way.
"""

import asyncio
import pickle
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from supervisor.model.orders import Part
from supervisor.model.schedule import Schedule, serial
from supervisor.model.snapshot import Snapshot, Status
from supervisor.model.ticks import Ticks
from supervisor.model.windows import LineWindows, Window
from supervisor.monitoring.events import Event
from supervisor.monitoring.exposure import Services

# A plan goes in pieces, so that the control loop never spends more than a fraction of a millisecond on one.
_OPERATIONS_A_FRAME = 1000
_ROWS_A_FRAME = 100


class Update(NamedTuple):
    status: Status
    events: tuple[Event, ...]
    published_at: float
    """By time.monotonic(), which both processes share."""


class PartRows(NamedTuple):
    parts: tuple[Part, ...]
    starts: tuple[tuple[Ticks, ...], ...]
    ends: tuple[tuple[Ticks, ...], ...]


class WindowRows(NamedTuple):
    machine: int
    windows: tuple[Window, ...]


class PlanEnd(NamedTuple):
    revision: int
    machines: tuple[str, ...]


Message: TypeAlias = Services | Update | PartRows | WindowRows | PlanEnd


@dataclass(frozen=True, eq=False)
class ShownPlan:
    """The latest plan to have arrived whole. It can trail the status by a moment."""

    revision: int = -1
    machines: tuple[str, ...] = ()
    timetable: Schedule = field(default_factory=Schedule)
    windows: LineWindows = ()


def plan_pieces(snapshot: Snapshot) -> Iterator[Message]:
    table, status = snapshot.schedule, snapshot.status
    step = max(1, min(_ROWS_A_FRAME, _OPERATIONS_A_FRAME // max(1, len(status.machines))))
    for first in range(0, len(table.parts), step):
        rows = slice(first, first + step)
        yield PartRows(table.parts[rows], table.starts[rows], table.ends[rows])
    for machine, windows in enumerate(snapshot.windows):
        for first in range(0, len(windows), _ROWS_A_FRAME):
            yield WindowRows(machine, windows[first : first + _ROWS_A_FRAME])
    yield PlanEnd(status.plan_revision, tuple(machine.name for machine in status.machines))


def joined(pieces: list[PartRows | WindowRows], end: PlanEnd) -> ShownPlan:
    rows = [piece for piece in pieces if isinstance(piece, PartRows)]
    closed = [piece for piece in pieces if isinstance(piece, WindowRows)]
    timetable = serial(
        tuple(part for piece in rows for part in piece.parts),
        tuple(row for piece in rows for row in piece.starts),
        tuple(row for piece in rows for row in piece.ends),
    )
    windows = tuple(
        tuple(window for piece in closed if piece.machine == machine for window in piece.windows)
        for machine in range(len(end.machines))
    )
    return ShownPlan(end.revision, end.machines, timetable, windows)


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
