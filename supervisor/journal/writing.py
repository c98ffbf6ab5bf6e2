"""Turns the core's records into rows."""

import json
from collections.abc import Callable
from operator import attrgetter
from sqlite3 import Connection
from typing import Any

from supervisor.control import records
from supervisor.journal import documents, pruning
from supervisor.journal.history.closing import close_shifts
from supervisor.journal.schema import KEPT_ANSWERS
from supervisor.model.names import fold

# The plain encoder is written in Python, so a large document never keeps the control loop from running.
_ENCODER = json.JSONEncoder(separators=(",", ":"))


def write(db: Connection, record: records.AnyRecord) -> None:
    kind = type(record)
    if kind in _STATEMENTS:
        statement, fields = _STATEMENTS[kind]
        db.execute(statement, fields(record))
    elif kind in _FACTS:
        name, as_json = _FACTS[kind]
        db.execute("REPLACE INTO facts VALUES (?, ?)", (name, text(as_json(record))))
    elif kind in _DOCUMENTS:
        name, as_json = _DOCUMENTS[kind]
        value = "".join(_ENCODER.iterencode(as_json(record)))
        db.execute("REPLACE INTO documents VALUES (?, ?)", (name, value))
    else:
        _WRITERS[kind](db, record)


def text(value: documents.Json) -> str:
    return _ENCODER.encode(value)


_STATEMENTS: dict[type, tuple[str, Callable[[Any], tuple[Any, ...]]]] = {
    records.MoveRecord: (
        "REPLACE INTO moves VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        attrgetter("part", "nth", "step", "carrier", "source", "target", "bay", "period", "start", "end"),
    ),
    records.Produced: (
        "INSERT INTO output VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (period, machine, product) "
        "DO UPDATE SET good = good + excluded.good, scrap = scrap + excluded.scrap, "
        "ideal = ideal + excluded.ideal",
        attrgetter("period", "machine", "product", "good", "scrap", "ideal"),
    ),
    records.Waited: (
        "INSERT INTO waits VALUES (?, ?, ?, ?, ?) ON CONFLICT (period, machine, cause) "
        "DO UPDATE SET ticks = ticks + excluded.ticks, since_start = since_start + excluded.ticks",
        attrgetter("period", "machine", "cause", "ticks", "ticks"),
    ),
    records.WaitedFor: (
        "INSERT INTO resource_waits VALUES (?, ?, ?, ?) ON CONFLICT (period, machine, resource) "
        "DO UPDATE SET ticks = ticks + excluded.ticks",
        attrgetter("period", "machine", "resource", "ticks"),
    ),
    records.Used: (
        "INSERT INTO resource_use VALUES (?, ?, ?, ?, ?) ON CONFLICT (period, resource) "
        "DO UPDATE SET present = present + excluded.present, busy = busy + excluded.busy, "
        "all_busy = all_busy + excluded.all_busy",
        attrgetter("period", "resource", "present", "busy", "all_busy"),
    ),
    records.ProductionEvent: (
        "INSERT INTO events (at, kind, order_id, product, job, pieces) VALUES (?, ?, ?, ?, ?, ?)",
        attrgetter("at", "kind", "order", "product", "job", "pieces"),
    ),
    records.Stop: (
        "INSERT INTO stops VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (number) "
        "DO UPDATE SET seen_at = excluded.seen_at, period = excluded.period, is_over = excluded.is_over",
        tuple,
    ),
    records.Stopped: (
        "INSERT INTO stop_times VALUES (?, ?, ?) ON CONFLICT (stop, period) "
        "DO UPDATE SET ticks = ticks + excluded.ticks",
        attrgetter("stop", "period", "ticks"),
    ),
    records.StopExplained: (
        "UPDATE stops SET reason = ?, planned = ?, note = ?, who = ? WHERE number = ?",
        attrgetter("reason", "planned", "note", "by", "number"),
    ),
    records.Ruled: ("INSERT INTO rulings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", tuple),
    records.Change: ("INSERT INTO changes VALUES (?, ?, ?, ?)", attrgetter("period", "at", "by", "what")),
}
"""For the records whose fields are stored as they are. Parameters have no names, as sqlite3 lets go of the
interpreter for each name, and a start waits for some of these."""

_FACTS: dict[type, tuple[str, Callable[[Any], documents.Json]]] = {
    records.LineRecord: ("line", documents.line),
    records.Anchor: ("anchor", documents.anchor),
}
_DOCUMENTS: dict[type, tuple[str, Callable[[Any], documents.Json]]] = {
    records.Stays: ("stays", documents.stays),
    records.IssuedParts: ("ledger", documents.ledger),
    records.Accepted: ("accepted", documents.accepted),
    records.PlanRecord: ("plan", documents.plan),
    records.MaintenanceEntries: ("maintenance", documents.entries),
    records.Slots: ("slots", documents.slots),
}
"""Of these and of the facts only the latest is kept, under its name."""


def _machine(db: Connection, record: records.MachineRecord) -> None:
    db.execute("REPLACE INTO machines VALUES (?, ?)", (fold(record.name), text(documents.machine(record))))


def _operation(db: Connection, record: records.OperationRecord) -> None:
    if record.end is None:
        db.execute(
            "UPDATE waits SET since_start = 0 WHERE period = ? AND machine = ?",
            (record.period, record.machine),
        )
    when = (record.period, record.start, record.end, record.length, record.time, record.timed)
    what = (record.rejected, record.changeover, record.step, record.recipe, record.pieces, record.scrap)
    db.execute(
        "REPLACE INTO operations VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (record.part, record.machine, *when, *what),
    )


def _samples(db: Connection, record: records.Samples) -> None:
    row = (record.machine, record.product, record.basis, text(record.ratios))
    db.execute("REPLACE INTO samples VALUES (?, ?, ?, ?)", row)


def _learnt(db: Connection, record: records.Learnt) -> None:
    db.execute("REPLACE INTO learnt VALUES (?, ?)", (record.machine, text(record.times)))


def _parts_named(db: Connection, record: records.PartsNamed) -> None:
    db.executemany(
        "INSERT INTO parts (id, number, product, order_id, entry, skipped, pieces) "
        "VALUES (?, ?, ?, ?, ?, ?, ?) "
        "ON CONFLICT (number) DO UPDATE "
        "SET product = excluded.product, order_id = excluded.order_id, entry = excluded.entry, "
        "pieces = excluded.pieces",
        record.parts,
    )


def _part_routed(db: Connection, record: records.PartRouted) -> None:
    value = record.route and text(documents.route(record.route))
    db.execute("INSERT OR IGNORE INTO routes (value) VALUES (?)", (value,))
    db.execute(
        "UPDATE parts SET route = (SELECT number FROM routes WHERE value = ?) WHERE number = ?",
        (value, record.number),
    )


def _part_moved(db: Connection, record: records.PartMoved) -> None:
    db.execute(
        "UPDATE parts SET rank = ?, recipe = ?, in_buffer = ?, made_good = ?, made_scrap = ? "
        "WHERE number = ?",
        (record.rank, record.recipe, record.in_buffer, *record.made, record.number),
    )


def _parts_closed(db: Connection, record: records.PartsClosed) -> None:
    db.executemany(
        "UPDATE parts SET outcome = ?, period = ?, closed_at = ? WHERE number = ?",
        ((record.outcome, record.period, record.at, number) for number in record.numbers),
    )


def _serial(db: Connection, record: records.SerialGiven) -> None:
    if record.serial is None:
        db.execute("DELETE FROM serials WHERE part = ?", (record.part,))
    else:
        db.execute("REPLACE INTO serials VALUES (?, ?)", (record.part, record.serial))


def _account(db: Connection, record: records.Account) -> None:
    finished_in = record.finished and record.finished[0]
    row = (record.number, fold(record.id), finished_in, text(documents.account(record)))
    db.execute("REPLACE INTO accounts VALUES (?, ?, ?, ?)", row)


def _period(db: Connection, record: records.Period) -> None:
    db.execute(
        "INSERT INTO periods (number, value) VALUES (?, ?) "
        "ON CONFLICT (number) DO UPDATE SET value = excluded.value",
        (record.number, text(documents.period(record))),
    )


def _period_closed(db: Connection, record: records.PeriodClosed) -> None:
    db.execute(
        "UPDATE periods SET carried = ?, closed_at = ? WHERE number = ?",
        (text(record.carried), record.at, record.period),
    )
    close_shifts(db)
    pruning.forget_shifts(db, record.period, record.at - record.keep)


def _retired(db: Connection, _: records.Retired) -> None:
    db.execute("UPDATE parts SET rank = NULL WHERE rank IS NOT NULL AND outcome IS NOT NULL")
    pruning.forget_excess(db)


def _answered(db: Connection, record: records.Answered) -> None:
    row = (record.by, record.key, record.at, record.request, record.answer)
    db.execute("REPLACE INTO answers VALUES (?, ?, ?, ?, ?)", row)
    db.execute("DELETE FROM answers WHERE rowid <= last_insert_rowid() - ?", (KEPT_ANSWERS,))


_WRITERS: dict[type, Callable[[Connection, Any], None]] = {
    records.MachineRecord: _machine,
    records.OperationRecord: _operation,
    records.Samples: _samples,
    records.Learnt: _learnt,
    records.PartsNamed: _parts_named,
    records.PartRouted: _part_routed,
    records.PartMoved: _part_moved,
    records.PartsClosed: _parts_closed,
    records.SerialGiven: _serial,
    records.Account: _account,
    records.Period: _period,
    records.PeriodClosed: _period_closed,
    records.Retired: _retired,
    records.Answered: _answered,
}
