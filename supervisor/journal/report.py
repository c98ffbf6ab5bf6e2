"""A shift's planned and real figures, from the journal alone."""

import json
from collections.abc import Sequence
from datetime import UTC, tzinfo
from pathlib import Path
from sqlite3 import Connection
from typing import Any

from supervisor.control.refusals import NotFoundError
from supervisor.journal.history.machines import MachineFigures, machines_in
from supervisor.journal.history.orders import OrderFigures, accounts_in, orders_in
from supervisor.journal.history.shifts import Shift, shifts_in
from supervisor.journal.journal import JOURNAL_NAME, inspect
from supervisor.journal.reading import line_record
from supervisor.model.ticks import Instant, Ticks, in_units, to_datetime


def report(
    state_dir: Path, number: int | None = None, zone: tzinfo | None = None, now: Instant | None = None
) -> dict[str, Any]:
    """Of that shift or batch; by default, of the latest in which work began. `zone` defaults to the PC's.
    `now` is on the line's clock, and only a running daemon knows it."""
    with inspect(state_dir / JOURNAL_NAME) as db:
        history = _History(db, zone, now)
        shifts = history.shifts
        if number is None:
            found = [shift for shift in shifts if shift.period.planned is not None] or shifts
        else:
            found = [shift for shift in shifts if shift.period.number == number]
        if not found:
            kept = f"{shifts[0].period.number} to {shifts[-1].period.number}" if shifts else "none yet"
            raise NotFoundError(f"{state_dir}: there is no such shift; the journal holds {kept}")
        return history.in_full(found[-1])


def reports(
    state_dir: Path, after: int | None = None, limit: int | None = None, zone: tzinfo | None = None
) -> list[dict[str, Any]]:
    """The head of each shift's report, oldest first, from the one after this number."""
    with inspect(state_dir / JOURNAL_NAME) as db:
        history = _History(db, zone, None)
        shifts = [shift for shift in history.shifts if shift.period.number > (after or 0)][:limit]
        accounts = accounts_in(db, shifts[0].period.number, shifts[-1].period.number) if shifts else []
        return [history.head(shift, orders_in(db, shift, accounts)) for shift in shifts]


class _History:
    def __init__(self, db: Connection, zone: tzinfo | None, now: Instant | None) -> None:
        self._db, self._zone, self._line = db, zone, line_record(db)
        self.shifts = shifts_in(db, self._line.skew, now)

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
            "time_zero": None if period.zero is None else self._clock(shift.start + shift.skew),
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

    def in_full(self, shift: Shift) -> dict[str, Any]:
        db, number = self._db, shift.period.number
        orders = orders_in(db, shift, accounts_in(db, number, number))
        machines = machines_in(db, shift, self.shifts, self._line.machines)
        changes = self._rows(shift, "SELECT at, who, what FROM changes WHERE period = ? ORDER BY rowid")
        return self.head(shift, orders) | {
            "orders": list(map(self._order, orders)),
            "machines": list(map(self._machine, machines)),
            "not_made": self._not_made(shift),
            "waits": self._waits(shift),
            "cycle_times": self._cycle_times(shift),
            "learnt_times": self._learnt_times(),
            "changes": [{"at": self._clock(at), "by": by, "what": what} for at, by, what in changes],
        }

    def _order(self, order: OrderFigures) -> dict[str, Any]:
        return order._asdict() | {
            "due": self._clock(order.due),
            "finished": self._clock(order.finished),
            "late": self._units(order.late),
            "on_time": order.on_time,
        }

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

    def _clock(self, wall: Instant | None) -> str | None:
        if wall is None:
            return None
        return to_datetime(wall, UTC).astimezone(self._zone).isoformat(timespec="seconds")
