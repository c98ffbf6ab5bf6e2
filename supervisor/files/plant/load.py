"""Reads a plant file, with the orders and maintenance files that it names."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from supervisor.files.faults import Faults, shown, warn
from supervisor.files.plant.calendar import read_calendar
from supervisor.files.plant.changeovers import read_changeovers
from supervisor.files.plant.document import Document
from supervisor.files.plant.line import read_machines, read_products
from supervisor.files.plant.maintenance import read_maintenance
from supervisor.files.plant.orders import read_orders, refuse_endless_work
from supervisor.files.plant.schema import PlantTable, parse_time_unit
from supervisor.files.validation import validate
from supervisor.files.values.dates import date_order_of
from supervisor.files.values.fields import Scope
from supervisor.files.values.times import Notation
from supervisor.files.values.zones import local_zone
from supervisor.model.line import Line
from supervisor.model.plant import Plant


def load_plant(path: Path, *, orders_file: Path | None = None, maintenance_file: Path | None = None) -> Plant:
    """Raises InputError with every fault found.

    `orders_file` replaces both the plant file's [[orders]] and the file that it names; `maintenance_file`
    does the same for maintenance.
    """
    return _load(Path(path), orders_file, maintenance_file, with_named_files=True)


def load_plant_alone(path: Path) -> Plant:
    """Without the orders and maintenance files that it names. They are still among its sources."""
    return _load(path, None, None, with_named_files=False)


def _load(
    path: Path, orders_file: Path | None, maintenance_file: Path | None, with_named_files: bool
) -> Plant:
    faults, scope = Faults(), Scope()
    document = Document(path, faults)
    top = _read_settings(document, scope)
    machines, links = read_machines(document, scope)
    line = Line(machines, read_products(document, scope, machines), (), top.overhead, top.overtaking)
    line = replace(line, changeovers=read_changeovers(document, scope, line))
    calendar = read_calendar(document, scope)

    orders_path = _chosen(orders_file, path, top.orders_file)
    orders = read_orders(
        None if orders_file else document, orders_path if with_named_files else None, scope, faults
    )
    maintenance_path = _chosen(maintenance_file, path, top.maintenance_file)
    notation = replace(scope.notation, date_order=top.date_order)
    maintenance = read_maintenance(
        None if maintenance_file else document,
        maintenance_path if with_named_files else None,
        scope,
        notation,
        faults,
    )
    faults.raise_any()

    plant = Plant(
        name=top.name or path.stem,
        line=line,
        orders=orders,
        maintenance=maintenance,
        calendar=calendar,
        links=links,
        time_unit=top.time_unit,
        grace=top.grace,
        failover=top.failover,
        learn=top.learn,
        sources=tuple(str(source) for source in (path, orders_path, maintenance_path) if source),
    )
    refuse_endless_work(plant, path)
    if document.code_page and (accented := _first_accented(document.top)):
        warn(
            f"{path}: is not UTF-8, and was read as code page {document.code_page}; "
            f"if {shown(accented)} looks wrong, save the file as UTF-8"
        )
    return plant


def _read_settings(document: Document, scope: Scope) -> PlantTable:
    """A faulty setting takes its default, so that the rest of the file still gets checked."""
    with suppress(ValueError):
        scope.notation = Notation(parse_time_unit(document.top.get("time_unit")))
    top = document.read(PlantTable, (), document.top, scope)
    if top is None:
        faulty = {finding.keys[0] for finding in validate(PlantTable, document.top, scope)[1]}
        sound = {key: value for key, value in document.top.items() if key not in faulty}
        top = PlantTable.model_validate(sound, context=scope)
    zone = top.timezone or local_zone()
    if zone is None and "timezone" not in document.top:
        document.fault(
            ("timezone",), 'is needed, as this PC\'s zone has no name; add one such as "Europe/Paris"'
        )
    order = top.date_order or date_order_of(
        time for key in ("maintenance", "orders") for time in _times_in(document.top.get(key))
    )
    scope.notation = Notation(top.time_unit, zone or scope.notation.zone, order)
    return top


def _times_in(tables: Any) -> Iterator[object]:
    for table in tables if isinstance(tables, list) else ():
        if isinstance(table, dict):
            yield from map(table.get, ("start", "end", "first_day", "last_day", "due", "release"))


def _first_accented(value: object) -> str | None:
    if isinstance(value, list | dict):
        return next(
            filter(None, map(_first_accented, value.values() if isinstance(value, dict) else value)), None
        )
    return value if isinstance(value, str) and not value.isascii() else None


def _chosen(given: Path | None, plant_file: Path, named: str | None) -> Path | None:
    if given:
        return Path(given)
    return plant_file.parent / named if named else None
