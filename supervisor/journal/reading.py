"""Rebuilds what the core stored."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from sqlite3 import Connection
from typing import Any, TypeVar

from supervisor.control import records
from supervisor.control.protocols.interface import Tally
from supervisor.control.records import LineRecord, PartOnLine, Stored
from supervisor.journal import documents
from supervisor.model.names import fold
from supervisor.model.shop.carriers import ANYWHERE, BY_HAND, Carried
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Route

T = TypeVar("T")
_IN_THE_PLAN = "period IS NULL OR (rank IS NOT NULL AND outcome = 'made')"


def parsed(read: Callable[[documents.Json], T], text: str) -> T:
    try:
        return read(json.loads(text))
    except (KeyError, TypeError, IndexError, OverflowError) as error:
        raise ValueError(f"a record lacks {error} or holds the wrong kind of value") from None


def line_record(db: Connection) -> LineRecord:
    return _single(db, "facts", "line", documents.line_of) or LineRecord()


def read(db: Connection) -> Stored:
    """Raises ValueError when the rows contradict each other."""
    line = line_record(db)
    period = db.execute("SELECT value FROM periods ORDER BY number DESC LIMIT 1").fetchone()
    routes = _routes(db)
    waiting, on_line, finished = _parts(db, line, routes)
    open_parts = (*waiting, *(row.part for row in on_line))
    stored = Stored(
        line=line,
        anchor=_single(db, "facts", "anchor", documents.anchor_of),
        accepted=_single(db, "documents", "accepted", documents.accepted_of) or records.Accepted(),
        period=period and parsed(documents.period_of, period[0]),
        ledger=_single(db, "documents", "ledger", documents.ledger_of) or records.IssuedParts(),
        accounts=tuple(
            parsed(documents.account_of, text) for (text,) in db.execute("SELECT value FROM accounts")
        ),
        machines=tuple(
            parsed(documents.machine_of, text) for (text,) in db.execute("SELECT value FROM machines")
        ),
        plan=_single(db, "documents", "plan", documents.plan_of) or records.PlanRecord(),
        entries=_single(db, "documents", "maintenance", documents.entries_of) or records.MaintenanceEntries(),
        slots=_single(db, "documents", "slots", documents.slots_of) or records.Slots(),
        samples=tuple(
            records.Samples(machine, product, basis, parsed(lambda rows: tuple(map(tuple, rows)), ratios))
            for machine, product, basis, ratios in db.execute("SELECT * FROM samples")
        ),
        waiting=waiting,
        on_line=on_line,
        finished=finished,
        stays=_single(db, "documents", "stays", documents.stays_of) or records.Stays(),
        routes={part.number: routes[part.number] for part in open_parts if part.number in routes},
        stops=tuple(map(stop_of, db.execute("SELECT * FROM stops WHERE NOT is_over"))),
        last_stop=db.execute("SELECT ifnull(max(number), 0) FROM stops").fetchone()[0],
    )
    _require_agreement(db, stored)
    return stored


def stop_of(row: Iterable[Any]) -> records.Stop:
    *head, is_over, reason, planned, note, by = row
    return records.Stop._make((*head, bool(is_over), reason, bool(planned), note, by))


def _single(db: Connection, table: str, name: str, read: Callable[[documents.Json], T]) -> T | None:
    row = db.execute(f"SELECT value FROM {table} WHERE name = ?", (name,)).fetchone()
    return None if row is None else parsed(read, row[0])


def _routes(db: Connection) -> dict[int, Route]:
    """By part number."""
    used = f"SELECT number, route FROM parts WHERE route IS NOT NULL AND ({_IN_THE_PLAN})"
    rows = db.execute(f"SELECT * FROM routes WHERE number IN (SELECT route FROM ({used}))")
    known = {number: parsed(documents.route_of, value) for number, value in rows}
    try:
        return {number: known[route] for number, route in db.execute(used)}
    except KeyError:
        raise ValueError("a part has a route that it does not hold") from None


def _parts(
    db: Connection, line: LineRecord, routes: Mapping[int, Route]
) -> tuple[tuple[Part, ...], tuple[PartOnLine, ...], tuple[PartOnLine, ...]]:
    position_of = {fold(name): position for position, name in enumerate(line.machines)}
    visits: defaultdict[int, list[tuple[int, int, int, int | None]]] = defaultdict(list)
    for number, step, name, start, end in db.execute(
        "SELECT part, step, machine, started_at, ended_at FROM operations "
        f"WHERE part IN (SELECT number FROM parts WHERE {_IN_THE_PLAN}) ORDER BY part, step"
    ):
        visits[number].append((step, position_of.get(fold(name), -1), start, end))
    moves = _moves(db, position_of)
    waiting: list[Part] = []
    on_line: list[PartOnLine] = []
    finished: list[PartOnLine] = []
    for *fields, rank, recipe, in_buffer, good, scrap, outcome in db.execute(
        "SELECT id, number, product, order_id, entry, skipped, pieces, rank, recipe, in_buffer, "
        f"made_good, made_scrap, outcome FROM parts WHERE {_IN_THE_PLAN} ORDER BY rank, number"
    ):
        part = Part(*fields)
        if rank is None and not visits[part.number]:
            waiting.append(part)
            continue
        steps, machines, starts, ends = zip(*visits[part.number] or [(0, -1, 0, None)], strict=True)
        length = len(routes[part.number]) if part.number in routes else len(set(line.stages))
        ended = tuple(end for end in ends if end is not None)
        if (
            rank is None
            or steps != tuple(range(part.skipped + 1, part.skipped + 1 + min(len(steps), length)))
            or -1 in machines
            or None in ends[:-1]
            or (outcome == "made") != (len(ended) == length)
        ):
            raise ValueError(f"the operations of {part.id} do not follow the line")
        row = PartOnLine(part, rank, recipe, machines, starts, ended, bool(in_buffer), Tally(good, scrap))
        if its_moves := moves.get(part.number):
            row = row._replace(moves=tuple(m._replace(step=m.step - part.skipped - 1) for m in its_moves))
        (finished if outcome else on_line).append(row)
    return tuple(waiting), tuple(on_line), tuple(finished)


def _moves(db: Connection, position_of: Mapping[str, int]) -> Mapping[int, list[Carried]]:
    """By part number. Their steps count from 1 in the product's route."""

    def position(name: str | None, otherwise: int) -> int:
        if name is not None and fold(name) not in position_of:
            raise ValueError(f"a move names {name!r}, which is not on the line")
        return otherwise if name is None else position_of[fold(name)]

    moves: defaultdict[int, list[Carried]] = defaultdict(list)
    for number, step, carrier, source, target, start, end, bay in db.execute(
        "SELECT part, step, carrier, source, target, started_at, ended_at, bay FROM moves "
        f"WHERE part IN (SELECT number FROM parts WHERE {_IN_THE_PLAN}) ORDER BY part, nth"
    ):
        way = position(carrier, BY_HAND), position(source, ANYWHERE), position(target, ANYWHERE)
        moves[number].append(Carried(step, *way, start, end, bay))
    return moves


def _require_agreement(db: Connection, stored: Stored) -> None:
    lost = "SELECT count(*) FROM operations WHERE part NOT IN (SELECT number FROM parts)"
    if (
        db.execute(lost).fetchone()[0]
        or stored.ledger.parts < db.execute("SELECT ifnull(max(number), 0) FROM parts").fetchone()[0]
    ):
        raise ValueError("its operations, its ledger and its parts do not agree")
    held = {
        number
        for m in stored.machines
        for number in (m.again, m.memory.intent and m.memory.intent.job.number)
    }
    for row in stored.on_line:
        if len(row.ends) < len(row.starts) and row.part.number not in held:
            raise ValueError(f"{row.part.id} is running, but no machine has it")
