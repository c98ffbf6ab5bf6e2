"""Rebuilds what the core stored."""

import json
from sqlite3 import Connection
from typing import TypeVar

from supervisor.control.records import (
    Anchor,
    Book,
    Ledger,
    LineRecord,
    MachineRecord,
    OperationRecord,
    Orders,
    Period,
    PlanRecord,
    Stored,
)
from supervisor.journal.schema import SINGLE, from_json
from supervisor.model.orders import Part

T = TypeVar("T")


def single(db: Connection, kind: type[T]) -> T | None:
    table, name = SINGLE[kind]
    row = db.execute(f"SELECT value FROM {table} WHERE name = ?", (name,)).fetchone()
    return None if row is None else from_json(kind, row[0])


def read(db: Connection) -> Stored:
    """Raises ValueError when the rows contradict each other."""
    plan = single(db, PlanRecord) or PlanRecord()
    planned = (json.dumps(plan.numbers),)
    listed = "IN (SELECT value FROM json_each(?))"
    parts = db.execute(f"SELECT id, number, product, order_id FROM parts WHERE number {listed}", planned)
    part_numbered = {row[1]: Part(*row) for row in parts}
    open_parts = {number for (number,) in db.execute("SELECT number FROM parts WHERE period IS NULL")}
    if len(part_numbered) != len(plan.numbers) or not open_parts <= part_numbered.keys():
        raise ValueError("its plan and its parts do not agree")
    operations = db.execute(f"SELECT * FROM operations WHERE part {listed}", planned)
    period = db.execute("SELECT value FROM periods ORDER BY number DESC LIMIT 1").fetchone()
    stored = Stored(
        line=single(db, LineRecord) or LineRecord(),
        anchor=single(db, Anchor),
        period=None if period is None else from_json(Period, period[0]),
        ledger=single(db, Ledger) or Ledger(),
        orders=single(db, Orders) or Orders(),
        counts=dict(db.execute("SELECT id, parts FROM orders")),
        machines={
            name: from_json(MachineRecord, text) for name, text in db.execute("SELECT * FROM machines")
        },
        plan=plan,
        book=single(db, Book) or Book(),
        parts=tuple(part_numbered[number] for number in plan.numbers),
        operations={(row[0], row[1]): OperationRecord(*row) for row in operations},
    )
    _require_one_order(stored, open_parts)
    return stored


def _require_one_order(stored: Stored, open_parts: set[int]) -> None:
    """On each machine the finished operations come first, then at most one that runs."""
    passed = len(stored.parts)
    for machine in stored.line.machines:
        row = [stored.operations.get((part.number, machine)) for part in stored.parts]
        ended = next((k for k, op in enumerate(row) if op is None or op.end is None), len(row))
        if ended > passed or any(row[ended + 1 :]):
            raise ValueError(f"its operations on {machine} do not follow its plan")
        passed = ended
    if open_parts != set(stored.plan.numbers[passed:]):
        raise ValueError("its finished parts and its operations do not agree")
