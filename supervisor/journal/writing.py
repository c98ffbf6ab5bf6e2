"""Turns the core's records into rows."""

import json
from sqlite3 import Connection

from supervisor.control import records
from supervisor.journal import documents, pruning
from supervisor.journal.history.closing import close_shifts
from supervisor.journal.schema import KEPT_ANSWERS
from supervisor.model.names import fold

# The plain encoder is written in Python, so a large document never keeps the control loop from running.
_ENCODER = json.JSONEncoder(separators=(",", ":"))


def write(db: Connection, record: records.AnyRecord) -> None:
    match record:
        case records.MachineRecord(name):
            db.execute("REPLACE INTO machines VALUES (?, ?)", (fold(name), text(documents.machine(record))))
        case records.OperationRecord(part, machine, period, start, end, length, time, timed):
            if end is None:
                db.execute(
                    "UPDATE waits SET since_start = 0 WHERE period = ? AND machine = ?", (period, machine)
                )
            row = (part, machine, period, start, end, length, time, timed, record.rejected, record.changeover)
            db.execute(
                "REPLACE INTO operations VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (*row, record.step, record.recipe, record.pieces, record.scrap),
            )
        case records.MoveRecord():
            db.execute("REPLACE INTO moves VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", _move(record))
        case records.PartRouted(number, route):
            value = route and text(documents.route(route))
            db.execute("INSERT OR IGNORE INTO routes (value) VALUES (?)", (value,))
            db.execute(
                "UPDATE parts SET route = (SELECT number FROM routes WHERE value = ?) WHERE number = ?",
                (value, number),
            )
        case records.PartMoved(number, rank, recipe, in_buffer, made):
            db.execute(
                "UPDATE parts SET rank = ?, recipe = ?, in_buffer = ?, made_good = ?, made_scrap = ? "
                "WHERE number = ?",
                (rank, recipe, in_buffer, *made, number),
            )
        case records.Produced(period, machine, product, good, scrap, ideal):
            db.execute(
                "INSERT INTO output VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (period, machine, product) "
                "DO UPDATE SET good = good + excluded.good, scrap = scrap + excluded.scrap, "
                "ideal = ideal + excluded.ideal",
                (period, machine, product, good, scrap, ideal),
            )
        case records.Stays():
            _document(db, "stays", documents.stays(record))
        case records.Waited(period, machine, cause, ticks):
            db.execute(
                "INSERT INTO waits VALUES (?, ?, ?, ?, ?) ON CONFLICT (period, machine, cause) "
                "DO UPDATE SET ticks = ticks + excluded.ticks, since_start = since_start + excluded.ticks",
                (period, machine, cause, ticks, ticks),
            )
        case records.WaitedFor(period, machine, resource, ticks):
            db.execute(
                "INSERT INTO resource_waits VALUES (?, ?, ?, ?) ON CONFLICT (period, machine, resource) "
                "DO UPDATE SET ticks = ticks + excluded.ticks",
                (period, machine, resource, ticks),
            )
        case records.Used(period, resource, present, busy, all_busy):
            db.execute(
                "INSERT INTO resource_use VALUES (?, ?, ?, ?, ?) ON CONFLICT (period, resource) "
                "DO UPDATE SET present = present + excluded.present, busy = busy + excluded.busy, "
                "all_busy = all_busy + excluded.all_busy",
                (period, resource, present, busy, all_busy),
            )
        case records.Samples(machine, product, basis, ratios):
            db.execute("REPLACE INTO samples VALUES (?, ?, ?, ?)", (machine, product, basis, text(ratios)))
        case records.Learnt(machine, times):
            db.execute("REPLACE INTO learnt VALUES (?, ?)", (machine, text(times)))
        case records.PartsNamed(parts):
            db.executemany(
                "INSERT INTO parts (id, number, product, order_id, entry, skipped, pieces) "
                "VALUES (?, ?, ?, ?, ?, ?, ?) "
                "ON CONFLICT (number) DO UPDATE "
                "SET product = excluded.product, order_id = excluded.order_id, entry = excluded.entry, "
                "pieces = excluded.pieces",
                parts,
            )
        case records.PartsClosed(numbers, outcome, period, at):
            db.executemany(
                "UPDATE parts SET outcome = ?, period = ?, closed_at = ? WHERE number = ?",
                ((outcome, period, at, number) for number in numbers),
            )
        case records.Account():
            account = (record.number, fold(record.id), record.finished and record.finished[0])
            db.execute(
                "REPLACE INTO accounts VALUES (?, ?, ?, ?)", (*account, text(documents.account(record)))
            )
        case records.ProductionEvent(kind, at, order, product, job, pieces):
            db.execute(
                "INSERT INTO events (at, kind, order_id, product, job, pieces) VALUES (?, ?, ?, ?, ?, ?)",
                (at, kind, order, product, job, pieces),
            )
        case records.Period(number):
            db.execute(
                "INSERT INTO periods (number, value) VALUES (?, ?) "
                "ON CONFLICT (number) DO UPDATE SET value = excluded.value",
                (number, text(documents.period(record))),
            )
        case records.PeriodClosed(period, carried, at, keep):
            db.execute(
                "UPDATE periods SET carried = ?, closed_at = ? WHERE number = ?", (text(carried), at, period)
            )
            close_shifts(db)
            pruning.forget_shifts(db, period, at - keep)
        case records.Stop():
            db.execute(
                "INSERT INTO stops VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) "
                "ON CONFLICT (number) DO UPDATE "
                "SET seen_at = excluded.seen_at, period = excluded.period, is_over = excluded.is_over",
                record,
            )
        case records.Stopped(stop, period, ticks):
            db.execute(
                "INSERT INTO stop_times VALUES (?, ?, ?) ON CONFLICT (stop, period) "
                "DO UPDATE SET ticks = ticks + excluded.ticks",
                (stop, period, ticks),
            )
        case records.StopExplained(number, reason, planned, note, by):
            db.execute(
                "UPDATE stops SET reason = ?, planned = ?, note = ?, who = ? WHERE number = ?",
                (reason, planned, note, by, number),
            )
        case records.Ruled():
            db.execute("INSERT INTO rulings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", record)
        case records.SerialGiven(part, None):
            db.execute("DELETE FROM serials WHERE part = ?", (part,))
        case records.SerialGiven(part, serial):
            db.execute("REPLACE INTO serials VALUES (?, ?)", (part, serial))
        case records.Change(period, at, by, what):
            db.execute("INSERT INTO changes VALUES (?, ?, ?, ?)", (period, at, by, what))
        case records.Answered(by, key, at, request, answer):
            db.execute("REPLACE INTO answers VALUES (?, ?, ?, ?, ?)", (by, key, at, request, answer))
            db.execute("DELETE FROM answers WHERE rowid <= last_insert_rowid() - ?", (KEPT_ANSWERS,))
        case records.Retired():
            db.execute("UPDATE parts SET rank = NULL WHERE rank IS NOT NULL AND outcome IS NOT NULL")
            pruning.forget_excess(db)
        case records.LineRecord():
            db.execute("REPLACE INTO facts VALUES ('line', ?)", (text(documents.line(record)),))
        case records.Anchor():
            db.execute("REPLACE INTO facts VALUES ('anchor', ?)", (text(documents.anchor(record)),))
        case records.IssuedParts():
            _document(db, "ledger", documents.ledger(record))
        case records.Accepted():
            _document(db, "accepted", documents.accepted(record))
        case records.PlanRecord():
            _document(db, "plan", documents.plan(record))
        case records.MaintenanceEntries():
            _document(db, "maintenance", documents.entries(record))
        case records.Slots():
            _document(db, "slots", documents.slots(record))


def _move(move: records.MoveRecord) -> tuple[object, ...]:
    way = move.carrier, move.source, move.target, move.bay
    return move.part, move.nth, move.step, *way, move.period, move.start, move.end


def text(value: documents.Json) -> str:
    return _ENCODER.encode(value)


def _document(db: Connection, name: str, value: documents.Json) -> None:
    db.execute("REPLACE INTO documents VALUES (?, ?)", (name, "".join(_ENCODER.iterencode(value))))
