"""Finds any part that the journal keeps, and traces it."""

from datetime import tzinfo
from pathlib import Path
from sqlite3 import Connection
from typing import Any, NamedTuple, TypeAlias, cast

from supervisor.control.refusals import NotFoundError, NotNowError
from supervisor.journal import documents
from supervisor.journal.journal import JOURNAL_NAME, inspect
from supervisor.journal.queries.orders import moment
from supervisor.journal.queries.report import plant_zone
from supervisor.journal.reading import line_record, parsed
from supervisor.model.names import fold
from supervisor.model.plans.step_names import name_of
from supervisor.model.shop.routes import Route, is_from_times
from supervisor.model.ticks import Instant

_Document: TypeAlias = dict[str, Any]
_PARTS = """
SELECT id, number, order_id, product, pieces, CASE
    WHEN outcome IS NOT NULL THEN outcome
    WHEN rank IS NULL THEN 'waiting'
    WHEN EXISTS (SELECT 1 FROM operations WHERE part = number AND ended_at IS NULL) THEN 'running'
    ELSE 'between_steps'
END, serial, closed_at FROM parts LEFT JOIN serials ON serials.part = number
"""
_BY_ID, _BY_SERIAL, _BY_NUMBER = "id = ? COLLATE NOCASE", "serial = ?", "number = ?"


class FoundPart(NamedTuple):
    job: str
    number: int
    order: str | None
    product: str
    pieces: int
    state: str
    serial: str | None
    finished: Instant | None


def trace(state_dir: Path, job: str, zone: tzinfo | None = None) -> _Document:
    """`job` is an id, or else a serial, or else a number."""
    with inspect(state_dir / JOURNAL_NAME) as db:
        part, skew, zone = _named(db, job)[0], line_record(db).skew, zone or plant_zone(db)
        operations, moves = _operations(db, part.number, skew, zone), _moves(db, part.number, skew, zone)
        rulings = db.execute(
            "SELECT at, who, ruling, machine, step, pieces, reason FROM rulings "
            "WHERE part = ? ORDER BY rowid",
            (part.number,),
        )
        fields = ("by", "ruling", "machine", "step", "pieces", "reason")
        return _document(part, skew, zone) | {
            "machine": _place(operations, moves) if part.finished is None else None,
            "next_machine": None,
            "waiting_for": None,
            "expected_finish": None,
            "operations": operations,
            "moves": moves,
            "rulings": [
                {"at": moment(at, zone), **dict(zip(fields, rest, strict=True))} for at, *rest in rulings
            ],
        }


def part_to_name(state_dir: Path, job: str, serial: str | None) -> FoundPart:
    """The one part that `job` means. Raises NotNowError if this serial would not find it."""
    with inspect(state_dir / JOURNAL_NAME) as db:
        part, *others = _named(db, job)
        if others and fold(job) != fold(part.job):
            raise NotNowError(
                f"{job!r} is the serial of {part.job} and the number of {others[0].job}, and nothing is "
                "changed; name the part by its id"
            )
        for condition, what in ((_BY_SERIAL, "serial"), (_BY_ID, "id")):
            for other in _where(db, condition, serial):
                if other.number != part.number:
                    raise NotNowError(
                        f"{serial!r} is the {what} of {other.job} already, and nothing is changed; check the "
                        "label"
                    )
        return part


def parts_after(state_dir: Path, order: str | None, after: int, limit: int, zone: tzinfo) -> list[_Document]:
    """By number."""
    with inspect(state_dir / JOURNAL_NAME) as db:
        if order is None:
            found = _where(db, "number > ? ORDER BY number LIMIT ?", after, limit)
        else:
            of_order = "order_id = ? COLLATE NOCASE AND number > ? ORDER BY number LIMIT ?"
            found = _where(db, of_order, order, after, limit)
        skew = line_record(db).skew
        return [_document(part, skew, zone) for part in found]


def search(state_dir: Path, text: str, limit: int, zone: tzinfo) -> _Document:
    """Orders and parts that have this text in an id, a serial or a product. Exact ones first, then the
    newest."""
    pattern = "%" + text.replace("\\", "\\\\").replace("%", "\\%").replace("_", "\\_") + "%"
    with inspect(state_dir / JOURNAL_NAME) as db:
        rows = db.execute(
            "SELECT value FROM accounts WHERE instr(folded_id, :id) OR json_extract(value, '$.product') "
            "LIKE :pattern ESCAPE '\\' ORDER BY folded_id != :id, number DESC LIMIT :limit",
            {"id": fold(text), "pattern": pattern, "limit": limit},
        )
        accounts = [parsed(documents.account_of, value) for (value,) in rows]
        columns = ("id", "serial", "order_id", "product")
        alike = " OR ".join(f"{column} LIKE ? ESCAPE '\\'" for column in columns)
        newest = _where(db, f"{alike} ORDER BY number DESC LIMIT ?", *[pattern] * len(columns), limit)
        parts, skew = list(dict.fromkeys([*_exactly(db, text), *newest]))[:limit], line_record(db).skew
    return {
        "orders": [
            {name: getattr(account, name) for name in ("id", "product", "quantity", "made", "state")}
            for account in accounts
        ],
        "parts": [_document(part, skew, zone) for part in parts],
    }


def _named(db: Connection, job: str) -> list[FoundPart]:
    if found := _exactly(db, job):
        return found
    raise NotFoundError(
        f"there is no part with the id, serial or number {job!r}; check it, or it may be older than `keep`"
    )


def _exactly(db: Connection, job: str) -> list[FoundPart]:
    job = " ".join(job.split())
    found = [*_where(db, _BY_ID, job), *_where(db, _BY_SERIAL, job)]
    # "007" is a serial that is not known, and not the part with the number 7.
    if job.isascii() and job.isdigit() and len(job) < 18 and not job.startswith("0"):
        found += _where(db, _BY_NUMBER, int(job))
    return list(dict.fromkeys(found))


def _where(db: Connection, condition: str, *values: object) -> list[FoundPart]:
    return list(map(FoundPart._make, db.execute(f"{_PARTS} WHERE {condition}", values)))


def _document(part: FoundPart, skew: int, zone: tzinfo | None) -> _Document:
    return part._asdict() | {"finished": moment(part.finished and part.finished + skew, zone)}


def _place(operations: list[_Document], moves: list[_Document]) -> str | None:
    """Where it came to last. None if it was lifted out."""
    if moves and not (operations and operations[-1]["step"] >= moves[-1]["step"]):
        return cast(str | None, moves[-1]["to"])
    return operations[-1]["machine"] if operations else None


def _moves(db: Connection, number: int, skew: int, zone: tzinfo | None) -> list[_Document]:
    rows = db.execute(
        "SELECT step, carrier, source, target, started_at, ended_at FROM moves WHERE part = ? ORDER BY nth",
        (number,),
    )
    return [
        {"step": step, "carrier": carrier, "from": source, "to": target}
        | {"start": moment(start + skew, zone), "end": moment(end + skew, zone)}
        for step, carrier, source, target, start, end in rows
    ]


def _operations(db: Connection, number: int, skew: int, zone: tzinfo | None) -> list[_Document]:
    """A machine that the part only passed has none."""
    skipped, stored = db.execute(
        "SELECT skipped, value FROM parts LEFT JOIN routes ON route = routes.number WHERE parts.number = ?",
        (number,),
    ).fetchone()
    route: Route = parsed(documents.route_of, stored) if stored else ()
    names = {
        position: name_of(step, position)
        for position, step in enumerate(route, skipped + 1)
        if not is_from_times((step,))
    }
    return [
        {
            "step": step,
            "step_name": names.get(step),
            "machine": machine,
            "recipe": recipe,
            "start": moment(start + skew, zone),
            "end": moment(end and end + skew, zone),
            "pieces": pieces,
            "scrap": scrap,
            "rejected": bool(rejected),
        }
        for step, machine, recipe, start, end, pieces, scrap, rejected in db.execute(
            "SELECT step, machine, recipe, started_at, ended_at, pieces, scrap, rejected FROM operations "
            "WHERE part = ? AND length > 0 ORDER BY step",
            (number,),
        )
    ]
