"""What crosses the pipes between the daemon and its planning worker.

Long sequences cross as flat arrays: pickling thousands of small objects would hold up the daemon's loop.
"""

import asyncio
import pickle
import struct
from array import array
from dataclasses import dataclass, replace
from itertools import chain
from typing import Literal, TypeAlias

from supervisor.model.line import Line
from supervisor.model.orders import Part
from supervisor.model.plan import Plan
from supervisor.model.problem import Problem, UnderWay
from supervisor.model.schedule import Schedule, serial
from supervisor.model.windows import Window

HEADER = struct.Struct("!Q")
_TIMES_A_SLICE = 10_000


@dataclass(frozen=True)
class Request:
    """Ends any search before it. So does None, which starts no other."""

    number: int
    solver: str
    time_limit_s: float
    seed: int
    workers: int
    wants_progress: bool
    background: bool
    line: Line
    products: list[str]
    window_edges: list[list[int]]
    under_way: UnderWay

    def problem(self) -> Problem:
        """Each part's number is its position in the order given."""
        parts = tuple(Part(f"{name} at {k + 1}", k, name) for k, name in enumerate(self.products))
        windows = tuple(tuple(map(Window, edges[::2], edges[1::2])) for edges in self.window_edges)
        return Problem(self.line, parts, windows, self.under_way)


def request_for(
    problem: Problem,
    number: int,
    solver: str,
    time_limit_s: float,
    seed: int,
    workers: int,
    wants_progress: bool,
    background: bool,
) -> Request:
    products = [part.product for part in problem.parts]
    edges = [list(chain.from_iterable(window[:2] for window in windows)) for windows in problem.windows]
    return Request(
        number,
        solver,
        time_limit_s,
        seed,
        workers,
        wants_progress,
        background,
        problem.line,
        products,
        edges,
        problem.under_way,
    )


@dataclass(frozen=True)
class PackedPlan:
    bare: Plan
    """Without its timetable."""
    positions: "array[int]"
    starts: "array[int]"
    ends: "array[int]"

    async def unpack(self, problem: Problem) -> Plan:
        parts = [row.part for row in problem.under_way.placed] + [problem.parts[k] for k in self.positions]
        count = len(problem.line.machines)
        timetable = serial(tuple(parts), await _rows(self.starts, count), await _rows(self.ends, count))
        return replace(self.bare, schedule=timetable)


def pack(plan: Plan, placed: int) -> PackedPlan:
    table = plan.timetable
    return PackedPlan(
        replace(plan, schedule=Schedule()),
        array("q", [part.number for part in table.parts[placed:]]),
        array("q", chain.from_iterable(table.starts)),
        array("q", chain.from_iterable(table.ends)),
    )


async def _rows(times: "array[int]", count: int) -> tuple[tuple[int, ...], ...]:
    rows: list[tuple[int, ...]] = []
    size = max(1, _TIMES_A_SLICE // count) * count
    for first in range(0, len(times), size):
        rows += zip(*[iter(times[first : first + size])] * count, strict=True)
        await asyncio.sleep(0)
    return tuple(rows)


News: TypeAlias = Literal[
    "alive", "compiling", "ready", "loading", "began", "better", "done", "refused", "failed"
]


@dataclass(frozen=True)
class Reply:
    news: News
    number: int = 0
    """The request that it answers."""
    plan: PackedPlan | None = None
    faults: tuple[str, ...] = ()


def framed(message: Request | Reply | None) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return HEADER.pack(len(body)) + body
