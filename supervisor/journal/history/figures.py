"""Lays out a shift's planned and real figures."""

import json
from collections.abc import Sequence
from sqlite3 import Connection
from typing import Any, NamedTuple

from supervisor.control.records import Account, LineRecord
from supervisor.journal.history.machines import Counted, MachineFigures, machines_in
from supervisor.journal.history.orders import OrderFigures, orders_in
from supervisor.journal.history.shifts import Shift
from supervisor.model.ticks import Ticks, in_units


class Figures(NamedTuple):
    """A report's JSON, except that its moments are still instants on the wall clock."""

    head: dict[str, Any]
    details: dict[str, Any]
    counted: Counted
    """For the next shift."""


def figures_of(
    db: Connection, line: LineRecord, shift: Shift, accounts: Sequence[Account], counted: Counted
) -> Figures:
    layout, orders = _Layout(db, line), orders_in(db, shift, accounts)
    machines, counted = machines_in(db, shift, line.machines, counted)
    return Figures(layout.head(shift, orders), layout.details(shift, orders, machines), counted)


class _Layout:
    def __init__(self, db: Connection, line: LineRecord) -> None:
        self._db, self._line = db, line

    def head(self, shift: Shift, orders: Sequence[OrderFigures]) -> dict[str, Any]:
        period, units = shift.period, self._units
        ((made, last_end, scrapped),) = self._rows(
            shift,
            "SELECT total(outcome = 'made'), max(CASE outcome WHEN 'made' THEN closed_at END), "
            "total(outcome = 'scrapped') FROM parts WHERE period = ?",
        )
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
            "real": {"parts": int(made), "makespan": last_end and units(last_end - shift.start)},
            "scrapped": int(scrapped),
            "orders_on_time": sum(order.on_time is True for order in orders),
            "orders_late": sum(order.on_time is False for order in orders),
        }

    def details(
        self, shift: Shift, orders: Sequence[OrderFigures], machines: Sequence[MachineFigures]
    ) -> dict[str, Any]:
        changes = self._rows(shift, "SELECT at, who, what FROM changes WHERE period = ? ORDER BY rowid")
        return {
            "orders": list(map(self._order, orders)),
            "machines": list(map(self._machine, machines)),
            "not_made": self._not_made(shift),
            "waits": self._waits(shift),
            "cycle_times": self._cycle_times(shift),
            "learnt_times": self._learnt_times(),
            "changes": [{"at": at, "by": by, "what": what} for at, by, what in changes],
        }

    def _order(self, order: OrderFigures) -> dict[str, Any]:
        return order._asdict() | {"late": self._units(order.late), "on_time": order.on_time}

    def _machine(self, machine: MachineFigures) -> dict[str, Any]:
        ratios = {name: getattr(machine, name) for name in ("availability", "performance", "quality", "oee")}
        return {
            "machine": machine.name,
            **{name: None if ratio is None else round(ratio, 4) for name, ratio in ratios.items()},
            "produced": machine.produced,
            "rejected": machine.rejected,
            "busy_time": self._units(machine.busy),
            "ideal_time": self._units(machine.ideal),
            "time": {use: self._units(ticks) for use, ticks in machine.time.items()},
        }

    def _not_made(self, shift: Shift) -> list[dict[str, Any]]:
        unmade = self._rows(
            shift, "SELECT id, outcome FROM parts WHERE period = ? AND outcome != 'made' ORDER BY number"
        )
        ((carried,),) = self._rows(shift, "SELECT carried FROM periods WHERE number = ?")
        if carried is None:
            unmade += self._db.execute("SELECT id, 'open' FROM parts WHERE period IS NULL ORDER BY number")
        else:
            unmade += [(job, "carried over") for job in json.loads(carried)]
        return [{"job": job, "outcome": outcome} for job, outcome in unmade]

    def _waits(self, shift: Shift) -> list[dict[str, Any]]:
        waits = self._rows(
            shift,
            "SELECT machine, cause, ticks FROM waits WHERE period = ? "
            "AND cause NOT IN ('working', 'pause', 'no_work', 'closed') ORDER BY ticks DESC",
        )
        return [
            {"machine": machine, "cause": cause, "time": self._units(ticks)}
            for machine, cause, ticks in self._in_line_order(waits)
        ]

    def _cycle_times(self, shift: Shift) -> list[dict[str, Any]]:
        cycles = self._rows(
            shift,
            "SELECT machine, product, count(*), avg(time), avg(length), avg(ended_at - started_at), "
            "min(ended_at - started_at), max(ended_at - started_at) FROM operations JOIN parts "
            "ON part = number WHERE operations.period = ? AND timed GROUP BY machine, product",
        )
        names = ("file", "planned", "mean", "shortest", "longest")
        return [
            {"machine": machine, "product": product, "count": count}
            | dict(zip(names, map(self._units, times), strict=True))
            for machine, product, count, *times in self._in_line_order(cycles)
        ]

    def _learnt_times(self) -> list[dict[str, Any]]:
        learnt = [
            (machine, product, *times)
            for machine, text in self._db.execute("SELECT * FROM learnt")
            for product, times in sorted(json.loads(text).items())
            if machine in self._line.machines
        ]
        return [
            {"machine": machine, "product": product}
            | dict(zip(("file", "planned", "guarded"), map(self._units, times), strict=True))
            for machine, product, *times in self._in_line_order(learnt)
        ]

    def _in_line_order(self, rows: list[Any]) -> list[Any]:
        order = {name: position for position, name in enumerate(self._line.machines)}
        return sorted(rows, key=lambda row: order.get(row[0], len(order)))

    def _rows(self, shift: Shift, query: str) -> list[Any]:
        return self._db.execute(query, (shift.period.number,)).fetchall()

    def _units(self, ticks: Ticks | float | None) -> int | float | None:
        return None if ticks is None else in_units(round(ticks), self._line.time_unit)
