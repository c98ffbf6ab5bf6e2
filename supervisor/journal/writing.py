"""Turns the core's records into rows."""

import json
from sqlite3 import Connection

from supervisor.control import records
from supervisor.journal.schema import KEPT_PARTS, KEPT_PERIODS, SINGLE, to_json


def write(db: Connection, record: records.Record) -> None:
    match record:
        case records.MachineRecord(name):
            db.execute("REPLACE INTO machines VALUES (?, ?)", (name, to_json(record)))
        case records.OperationRecord(part, machine, _, None):
            db.execute("DELETE FROM operations WHERE part = ? AND machine = ?", (part, machine))
        case records.OperationRecord(part, machine, period, start, end, length, time, timed):
            row = (part, machine, period, start, end, length, time, timed)
            db.execute("REPLACE INTO operations VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
        case records.Waited(period, machine, cause, ticks):
            db.execute(
                "INSERT INTO waits VALUES (?, ?, ?, ?) "
                "ON CONFLICT (period, machine, cause) DO UPDATE SET ticks = ticks + excluded.ticks",
                (period, machine, cause, ticks),
            )
        case records.PartsAdded(parts):
            db.executemany(
                "INSERT INTO parts (id, number, product, order_id) VALUES (?, ?, ?, ?)",
                (part[:4] for part in parts),
            )
        case records.PartsClosed(numbers, outcome, period, at):
            db.executemany(
                "UPDATE parts SET outcome = ?, period = ?, closed_at = ? WHERE number = ?",
                ((outcome, period, at, number) for number in numbers),
            )
        case records.Period(number):
            db.execute(
                "INSERT INTO periods (number, value) VALUES (?, ?) "
                "ON CONFLICT (number) DO UPDATE SET value = excluded.value",
                (number, to_json(record)),
            )
        case records.PeriodClosed(period, carried):
            db.execute("UPDATE periods SET carried = ? WHERE number = ?", (json.dumps(carried), period))
        case records.OrderCount(order, parts):
            db.execute("REPLACE INTO orders VALUES (?, ?)", (order, parts))
        case records.Change(period, at, by, what):
            db.execute("INSERT INTO changes VALUES (?, ?, ?, ?)", (period, at, by, what))
        case records.Retired():
            _prune(db)
        case _:
            table, name = SINGLE[type(record)]
            db.execute(f"REPLACE INTO {table} VALUES (?, ?)", (name, to_json(record)))


def _prune(db: Connection) -> None:
    """Open parts and the count of each order with an id are never pruned."""
    (period,) = db.execute("SELECT ifnull(max(number), 0) - ? FROM periods", (KEPT_PERIODS,)).fetchone()
    (part,) = db.execute("SELECT ifnull(max(number), 0) - ? FROM parts", (KEPT_PARTS,)).fetchone()
    old = "SELECT number FROM parts WHERE period <= ? OR (number <= ? AND outcome IS NOT NULL)"
    db.execute(f"DELETE FROM operations WHERE part IN ({old})", (period, part))
    db.execute(f"DELETE FROM parts WHERE number IN ({old})", (period, part))
    db.execute("DELETE FROM periods WHERE number <= ?", (period,))
    db.execute("DELETE FROM waits WHERE period <= ?", (period,))
    db.execute("DELETE FROM changes WHERE period <= ?", (period,))
