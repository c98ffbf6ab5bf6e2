"""Lays out a shift's planned and real figures."""

import json
from collections.abc import Sequence
from sqlite3 import Connection
from typing import Any, NamedTuple

from supervisor.control.records import Account, LineRecord
from supervisor.journal.history import losses
from supervisor.journal.history.lists import in_line_order, lists_of
from supervisor.journal.history.machines import Counted, MachineFigures, machines_in
from supervisor.journal.history.orders import CLOSED, OrderFigures, orders_in
from supervisor.journal.history.shifts import RecordedShift
from supervisor.journal.history.sums import Sums
from supervisor.model.ticks import Ticks, in_units

# Each part's own route names its steps. Those from `times` have no recipe there, and go by machine alone.
_CYCLES = """
SELECT machine, product, position, name, count(*), avg(time), avg(length), avg(took), min(took), max(took)
FROM (
    SELECT *, CASE WHEN json_extract(stated, '$.recipe') IS NOT NULL THEN step END AS position,
        CASE WHEN json_extract(stated, '$.recipe') IS NOT NULL THEN
            ifnull(json_extract(stated, '$.name'), 'step ' || ifnull(json_extract(stated, '$.number'), step))
        END AS name
    FROM (
        SELECT machine, product, step, time, length, ended_at - started_at AS took,
            json_extract(routes.value, '$[' || max(0, step - skipped - 1) || ']') AS stated
        FROM operations JOIN parts ON part = parts.number LEFT JOIN routes ON route = routes.number
        WHERE operations.period = ? AND timed
    )
) GROUP BY machine, product, position, name ORDER BY machine, product, position
"""


class Figures(NamedTuple):
    """A report's JSON, except that its moments are still instants on the wall clock."""

    head: dict[str, Any]
    details: dict[str, Any]
    counted: Counted
    """For the next shift."""
    sums: Sums


def figures_of(
    db: Connection, line: LineRecord, shift: RecordedShift, accounts: Sequence[Account], counted: Counted
) -> Figures:
    layout, orders = _Layout(db, line), orders_in(db, shift, accounts)
    machines, counted = machines_in(db, shift, line, counted)
    return Figures(
        layout.head(shift, orders), layout.details(shift, orders, machines), counted, Sums(orders, machines)
    )


def _product_and_step(key: str) -> tuple[str, int | None, str | None]:
    """Of a key in `Learnt.times`."""
    product, *step = key.split("\n")
    return (product, int(step[0]), step[1]) if step else (product, None, None)


class _Layout:
    def __init__(self, db: Connection, line: LineRecord) -> None:
        self._db, self._line = db, line

    def head(self, shift: RecordedShift, orders: Sequence[OrderFigures]) -> dict[str, Any]:
        period, units = shift.period, self._units
        ((made, last_end),) = self._rows(
            shift, "SELECT count(*), max(closed_at) FROM parts WHERE period = ? AND outcome = 'made'"
        )
        totals = f"SELECT total(made), total(scrapped) FROM {CLOSED}"
        pieces, scrapped = self._db.execute(totals, {"n": period.number}).fetchone()
        return {
            "number": period.number,
            "shift": period.shift.name if period.shift else None,
            "time_zero": None if period.zero is None else shift.start + shift.skew,
            "over": shift.over,
            "length": units(shift.end - shift.start),
            "time_unit_seconds": self._line.time_unit / 1e6,
            "planned": {
                "parts": None if period.planned is None else period.planned_parts,
                "makespan": units(period.planned),
                "lower_bound": units(period.planned_bound),
            },
            "real": {
                "parts": made,
                "makespan": last_end and units(last_end - shift.start),
                "pieces": int(pieces),
            },
            "scrapped": int(scrapped),
            "orders_on_time": sum(order.on_time is True for order in orders),
            "orders_late": sum(order.on_time is False for order in orders),
        }

    def details(
        self, shift: RecordedShift, orders: Sequence[OrderFigures], machines: Sequence[MachineFigures]
    ) -> dict[str, Any]:
        changes = self._rows(shift, "SELECT at, who, what FROM changes WHERE period = ? ORDER BY rowid")
        periods = [shift.period.number]
        machines = losses.with_reasons(machines, losses.overruled_in(self._db, periods))
        return {
            **lists_of(self._db, self._line, periods, orders, machines),
            "not_made": self._not_made(shift),
            "cycle_times": self._cycle_times(shift),
            "learnt_times": self._learnt_times(),
            "changes": [{"at": at, "by": by, "what": what} for at, by, what in changes],
        }

    def _not_made(self, shift: RecordedShift) -> list[dict[str, Any]]:
        unmade = self._rows(
            shift, "SELECT id, outcome FROM parts WHERE period = ? AND outcome != 'made' ORDER BY number"
        )
        ((carried,),) = self._rows(shift, "SELECT carried FROM periods WHERE number = ?")
        if carried is None:
            unmade += self._db.execute("SELECT id, 'open' FROM parts WHERE period IS NULL ORDER BY number")
        else:
            unmade += [(job, "carried over") for job in json.loads(carried)]
        return [{"job": job, "outcome": outcome} for job, outcome in unmade]

    def _cycle_times(self, shift: RecordedShift) -> list[dict[str, Any]]:
        names = ("file", "planned", "mean", "shortest", "longest")
        rows = in_line_order(self._line, self._rows(shift, _CYCLES))
        return [
            {"machine": machine, "product": product, "step": step, "step_name": name, "count": count}
            | dict(zip(names, map(self._units, times), strict=True))
            for machine, product, step, name, count, *times in rows
        ]

    def _learnt_times(self) -> list[dict[str, Any]]:
        learnt = [
            (machine, *_product_and_step(key), *times)
            for machine, text in self._db.execute("SELECT * FROM learnt")
            for key, times in json.loads(text).items()
            if machine in self._line.machines
        ]
        learnt.sort(key=lambda row: (row[1], row[2] or 0))
        return [
            {"machine": machine, "product": product, "step": step, "step_name": name}
            | dict(zip(("file", "planned", "guarded"), map(self._units, times), strict=True))
            for machine, product, step, name, *times in in_line_order(self._line, learnt)
        ]

    def _rows(self, shift: RecordedShift, query: str) -> list[Any]:
        return self._db.execute(query, (shift.period.number,)).fetchall()

    def _units(self, ticks: Ticks | float | None) -> int | float | None:
        return None if ticks is None else in_units(round(ticks), self._line.time_unit)
