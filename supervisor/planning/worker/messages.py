"""What crosses the pipes between the daemon and its planning worker.

A problem or a plan crosses in pieces. Pickling a large one whole would hold up the daemon's loop.
"""

import pickle
import struct
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Literal, NamedTuple, TypeAlias

from supervisor.model.plans.plan import Plan
from supervisor.model.plans.problem import Choices, Problem
from supervisor.model.plans.schedule import Schedule

HEADER = struct.Struct("!Q")
_OBJECTS_A_PIECE = 400
_ROUTES_A_PIECE = 10
_NUMBERS_AN_OBJECT = 40
"""Pickling these many numbers takes about as long as pickling one named tuple."""


class Piece(NamedTuple):
    """Some items of a long sequence. They come before the message that they belong to."""

    name: str
    row: int
    items: Sequence[Any]


class Pieces:
    """Those that have come."""

    def __init__(self) -> None:
        self._rows: defaultdict[str, dict[int, list[Any]]] = defaultdict(dict)

    def add(self, piece: Piece) -> None:
        self._rows[piece.name].setdefault(piece.row, []).extend(piece.items)

    def row(self, name: str, row: int = 0) -> tuple[Any, ...]:
        return tuple(self._rows[name].get(row, ()))


@dataclass(frozen=True)
class Request:
    number: int
    solver: str
    time_limit_s: float
    seed: int
    workers: int
    background: bool


@dataclass(frozen=True)
class Outline:
    """A problem without its long sequences. It ends any search before it; so does None."""

    request: Request
    bare: Problem
    window_rows: list[int]
    """For each machine: the first that has the very same windows."""

    def problem(self, pieces: Pieces) -> Problem:
        bare = self.bare
        windows = {row: pieces.row("windows", row) for row in set(self.window_rows)}
        return replace(
            bare,
            line=replace(bare.line, products=pieces.row("products"), changeovers=pieces.row("changeovers")),
            parts=pieces.row("parts"),
            windows=tuple(windows[row] for row in self.window_rows),
            under_way=replace(bare.under_way, placed=pieces.row("placed")),
            dates=dict(pieces.row("dates")),
            slots=pieces.row("slots"),
            given=Choices(pieces.row("machines"), pieces.row("order"), pieces.row("starts")),
            routes=dict(pieces.row("routes")),
            absences=tuple(pieces.row("absences", row) for row in range(len(bare.absences))),
            slot_needs=pieces.row("slot_needs"),
        )


def asking(request: Request, problem: Problem) -> Iterator[Piece | Outline]:
    line, state, given = problem.line, problem.under_way, problem.given
    wide = _OBJECTS_A_PIECE * _NUMBERS_AN_OBJECT // (2 * _NUMBERS_AN_OBJECT + 3 * len(line.machines))
    long = _OBJECTS_A_PIECE * _NUMBERS_AN_OBJECT
    yield from _cut("products", line.products, _ROUTES_A_PIECE if line.has_routes else wide)
    yield from _cut("changeovers", line.changeovers, _OBJECTS_A_PIECE // 10)
    yield from _cut("parts", problem.parts)
    yield from _cut("placed", state.placed, wide)
    yield from _cut("dates", problem.dates.items())
    yield from _cut("slots", problem.slots)
    yield from _cut("starts", given.slots, long)
    yield from _cut("machines", given.machines, long)
    yield from _cut("order", given.order, long)
    yield from _cut("routes", problem.routes.items(), _ROUTES_A_PIECE)
    yield from _cut("slot_needs", problem.slot_needs)
    for resource, absences in enumerate(problem.absences):
        yield from _cut("absences", absences, row=resource)
    firsts: dict[int, int] = {}
    window_rows = [firsts.setdefault(id(row), machine) for machine, row in enumerate(problem.windows)]
    for machine in firsts.values():
        yield from _cut("windows", problem.windows[machine], row=machine)
    bare_line = replace(line, products=(), changeovers=())
    bare_state = replace(state, placed=())
    bare = Problem(
        bare_line, (), (), bare_state, horizon=problem.horizon, absences=((),) * len(problem.absences)
    )
    yield Outline(request, bare, window_rows)


def _cut(name: str, items: Iterable[Any], size: int = _OBJECTS_A_PIECE, row: int = 0) -> Iterator[Piece]:
    rest = iter(items)
    while some := list(islice(rest, size)):
        yield Piece(name, row, some)


ReplyKind: TypeAlias = Literal["alive", "compiling", "loading", "began", "piece", "done", "refused", "failed"]


@dataclass(frozen=True)
class Reply:
    news: ReplyKind
    number: int = 0
    """The request that it answers."""
    piece: Piece | None = None
    plan: Plan | None = None
    """Without its schedule."""
    faults: tuple[str, ...] = ()


def answering(number: int, problem: Problem, plan: Plan) -> Iterator[Reply]:
    position = {part: k for k, part in enumerate(problem.parts)}
    sequence = array("i", (position[part] for part in plan.schedule.parts[len(problem.under_way.placed) :]))
    columns = (Piece("columns", 0, [column]) for column in plan.schedule.columns)
    for piece in (Piece("sequence", 0, sequence), *columns, *_cut("slots", plan.schedule.slots)):
        yield Reply("piece", number, piece)
    yield Reply("done", number, plan=replace(plan, schedule=Schedule()))


def answer(problem: Problem, pieces: Pieces, bare: Plan) -> Plan:
    """With the problem's own parts."""
    parts = [row.part for row in problem.under_way.placed] + [
        problem.parts[k] for k in pieces.row("sequence")
    ]
    return replace(bare, schedule=Schedule.of(parts, pieces.row("columns"), pieces.row("slots")))


def framed(message: Piece | Outline | Reply | None) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return HEADER.pack(len(body)) + body
