"""The lists that a shift's report and the summary of many shifts have in common."""

import json
from collections.abc import Iterable, Sequence
from sqlite3 import Connection
from typing import Any

from supervisor.control.records import LineRecord
from supervisor.journal.history import losses
from supervisor.journal.history.machines import MachineFigures
from supervisor.journal.history.orders import OrderFigures
from supervisor.journal.history.resources import ResourceFigures, resources_in
from supervisor.journal.history.shifts import IN_PERIODS
from supervisor.model.ticks import Ticks, in_units

_OUTPUT = (
    f"SELECT machine, product, sum(good), sum(scrap) FROM output WHERE period {IN_PERIODS} "
    "GROUP BY 2, 1 ORDER BY 2"
)
_WAITS = (
    f"SELECT machine, cause, sum(ticks) FROM waits WHERE period {IN_PERIODS} "
    "AND cause NOT IN ('working', 'setup', 'pause', 'no_work', 'closed') GROUP BY 1, 2 ORDER BY 3 DESC"
)


def lists_of(
    db: Connection,
    line: LineRecord,
    periods: list[int],
    orders: Iterable[OrderFigures],
    machines: Sequence[MachineFigures],
) -> dict[str, Any]:
    """`orders` and `machines` are those periods' sums, with the stops' reasons."""
    unit, numbers = line.time_unit, json.dumps(periods)
    stops, scrap = losses.stop_times_in(db, periods), losses.scrap_in(db, periods)
    resources = resources_in(db, periods)
    for_resources = [(machine, one.name, ticks) for one in resources for machine, ticks in one.waits.items()]
    return {
        "orders": [_order(order, unit) for order in orders],
        "machines": [_machine(machine, unit) for machine in machines],
        "losses": losses.ranked_losses(machines, stops, scrap, unit),
        "scrap": [row._asdict() for row in scrap],
        "output": [
            {"machine": machine, "product": product, "good": good, "scrap": bad}
            for machine, product, good, bad in in_line_order(line, db.execute(_OUTPUT, (numbers,)))
        ],
        "waits": [
            {"machine": machine, "cause": cause, "time": in_units(ticks, unit)}
            for machine, cause, ticks in in_line_order(line, db.execute(_WAITS, (numbers,)))
            if machine not in line.places
        ],
        "resources": [_resource(resource, unit) for resource in resources],
        "resource_waits": [
            {"machine": machine, "resource": resource, "time": in_units(ticks, unit)}
            for machine, resource, ticks in in_line_order(line, for_resources)
        ],
    }


def in_line_order(line: LineRecord, rows: Iterable[Any]) -> list[Any]:
    """Each row begins with a machine's name. Those that have left the line come last."""
    order = {name: position for position, name in enumerate(line.machines)}
    return sorted(rows, key=lambda row: order.get(row[0], len(order)))


def _order(order: OrderFigures, unit: Ticks) -> dict[str, Any]:
    return order._asdict() | {"late": order.late and in_units(order.late, unit), "on_time": order.on_time}


def _machine(machine: MachineFigures, unit: Ticks) -> dict[str, Any]:
    ratios = {name: getattr(machine, name) for name in ("availability", "performance", "quality", "oee")}
    return {
        "machine": machine.name,
        **{name: None if ratio is None else round(ratio, 4) for name, ratio in ratios.items()},
        "produced": machine.produced,
        "rejected": machine.rejected,
        "moves": machine.moves,
        "busy_time": in_units(machine.busy, unit),
        "ideal_time": in_units(machine.ideal, unit),
        "time": {use: in_units(ticks, unit) for use, ticks in machine.time.items()},
    }


def _resource(resource: ResourceFigures, unit: Ticks) -> dict[str, Any]:
    return {
        "resource": resource.name,
        "present_time": in_units(resource.present, unit),
        "busy_time": in_units(resource.busy, unit),
        "busy_share": None if resource.busy_share is None else round(resource.busy_share, 4),
        "all_busy_time": in_units(resource.all_busy, unit),
        "wait_time": in_units(resource.waits.total(), unit),
    }
