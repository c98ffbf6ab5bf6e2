"""Reads a plant file, and the spreadsheets that it names."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from supervisor.files.faults import Faults, shown
from supervisor.files.plant.calendar import read_calendar
from supervisor.files.plant.changeovers import read_changeovers
from supervisor.files.plant.line import read_machines, read_products, with_last_products
from supervisor.files.plant.orders import refuse_endless_work, refuse_too_many_parts
from supervisor.files.plant.recipes import recipes_by_position, shared_recipes
from supervisor.files.plant.resources import resources_of
from supervisor.files.plant.routes import unfit_for_carriers
from supervisor.files.plant.routes_file import RoutesFile, RoutesSource, joined
from supervisor.files.plant.stages import doubt_shadowed_stage
from supervisor.files.sheets.contents import MaintenanceSheet, OrdersSheet, RoutesSheet
from supervisor.files.toml.columns import ColumnMap, read_columns
from supervisor.files.toml.document import Document
from supervisor.files.toml.schema import (
    MaintenanceTable,
    OrderTable,
    PlantTable,
    ReasonTable,
    ResourceTable,
    parse_time_unit,
)
from supervisor.files.toml.validation import validate
from supervisor.files.values.dates import date_order_of
from supervisor.files.values.scope import Scope
from supervisor.files.values.times import Notation
from supervisor.files.values.zones import local_zone
from supervisor.model.plant import Plant
from supervisor.model.shop.calendar import Maintenance
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Order
from supervisor.model.shortages import crew_in_two_places, fault_in, shortages
from supervisor.model.wiring.links import with_no_links

__all__ = ["MaintenanceSheet", "OrdersSheet", "PlantFile", "RoutesSheet", "load_plant", "read_plant"]


@dataclass(frozen=True)
class PlantFile:
    """Its methods read one spreadsheet each, as often as needed and from any thread."""

    text: str
    plant: Plant
    """With the file's own tables and its routing sheet. The other sheets are among its sources too."""
    orders_path: Path | None
    maintenance_path: Path | None
    routes_path: Path | None
    routes_doubts: tuple[str, ...]
    _scope: Scope = field(compare=False, repr=False)
    """Its notation holds only what the plant file states: its own dates say nothing about another file's."""
    _orders_columns: ColumnMap | None
    _maintenance_columns: ColumnMap | None

    def read_orders(self, before: OrdersSheet | None = None) -> OrdersSheet:
        """Raises InputError with the faults of that file, except for bad rows that `before` can stand in for.

        Orders on hold are among them, and any number of parts may be left to make.
        """
        faults = Faults()
        sheet = self._orders(faults, before)
        faults.raise_any(but=sheet.faults)
        if self.orders_path:
            refuse_endless_work(self.plant.line, self.plant.orders + sheet.orders, self.orders_path)
        return sheet

    def read_maintenance(self, before: MaintenanceSheet | None = None) -> MaintenanceSheet:
        """Raises InputError as `read_orders` does."""
        faults = Faults()
        sheet = self._maintenance(faults, before)
        faults.raise_any(but=sheet.faults)
        return sheet

    def _orders(self, faults: Faults, before: OrdersSheet | None = None) -> OrdersSheet:
        if self.orders_path and self._orders_columns:
            from supervisor.files.sheets.orders.read import read_orders

            with faults.gathering():
                return read_orders(self.orders_path, self._orders_columns, self._scope.copy(), faults, before)
        return OrdersSheet()

    def _maintenance(self, faults: Faults, before: MaintenanceSheet | None = None) -> MaintenanceSheet:
        if (path := self.maintenance_path) and (mapping := self._maintenance_columns):
            from supervisor.files.sheets.maintenance.read import read_maintenance

            with faults.gathering():
                return read_maintenance(
                    path, mapping, self._scope.copy(), faults, len(self.plant.maintenance), before
                )
        return MaintenanceSheet()


def read_plant(path: Path, text: str | None = None, routes: RoutesSource = RoutesFile.read) -> PlantFile:
    """The plant file and its routes, from `text` if that is given. Raises InputError with every fault found.

    Any number of parts may be ordered: the caller may know that some are made.
    """
    faults = Faults()
    file = _read(Document(Path(path), faults, text), None, None, routes)
    faults.raise_any()
    refuse_endless_work(file.plant.line, file.plant.orders, path)
    return file


def load_plant(path: Path, *, orders_file: Path | None = None, maintenance_file: Path | None = None) -> Plant:
    """With its spreadsheets. Raises InputError with every fault found in any of them.

    `orders_file` replaces both the plant file's [[orders]] and the file that it names; `maintenance_file`
    does the same for maintenance.
    """
    faults = Faults()
    file = _read(Document(Path(path), faults), orders_file, maintenance_file, RoutesFile.read)
    own, orders, maintenance = file.plant, file._orders(faults), file._maintenance(faults)
    with faults.gathering():
        refuse_too_many_parts(own.line, own.orders, path)
        refuse_too_many_parts(own.line, own.orders + orders.orders, file.orders_path or path)
    faults.raise_any()
    refuse_endless_work(own.line, own.orders + orders.orders, path)
    return replace(
        own,
        orders=own.orders + tuple(order for order in orders.orders if not order.held),
        maintenance=own.maintenance + maintenance.maintenance,
        id_column=orders.id_column,
        doubts=own.doubts + file.routes_doubts + orders.doubts + maintenance.doubts,
        readings=own.readings + orders.readings + maintenance.readings,
    )


def _read(
    document: Document, orders_file: Path | None, maintenance_file: Path | None, routes: RoutesSource
) -> PlantFile:
    """What is sound in the file. Its faults are left with the document."""
    path, scope = document.path, Scope()
    top = _read_settings(document, scope)
    resource_tables = document.entries(ResourceTable, "resources", scope)
    reasons = tuple(table.reason() for table in document.entries(ReasonTable, "reasons", scope).values())
    machines, links = read_machines(document, scope)
    if document.has_routes and not top.overtaking and "overtaking" in top.model_fields_set:
        cause = "carriers" if document.count("carriers") else "routes"
        sentence = f"is false, but with {cause} each machine takes parts in an order of its own; remove it"
        document.fault(("overtaking",), sentence)
    own = read_products(document, scope, machines, top.lot)
    line = Line(machines, own, (), top.overhead, top.overtaking or document.has_routes)
    routes_path, sheet = _chosen(None, path, top.routes_file), RoutesSheet()
    if routes_path:
        line, sheet = _with_sheet(document, scope, line, routes_path, routes, top.lot)
        for sentence in recipes_by_position(line, links, {product.name for product in own}):
            document.faults.doubt(f"{routes_path}: {sentence}")
    elif "routes_columns" in document.top and "routes_file" not in document.top:
        document.doubt(("routes_columns",), 'has no effect; add routes_file = "routes.csv", or remove it')
    line = with_last_products(document, scope, line)
    line = replace(line, changeovers=read_changeovers(document, scope, line))
    calendar = read_calendar(document, scope)
    line = replace(line, resources=resources_of(document, scope, resource_tables, calendar))
    if not document.faults.count:
        scope.line, links = line, with_no_links(line, links)
        document.faults.add(*(f"{path}: {sentence}" for sentence in shortages(line, calendar)))
        for sentence in shared_recipes(line, links):
            document.faults.doubt(f"{path}: {sentence}")
    orders = () if orders_file else _read_orders(document, scope)
    maintenance = () if maintenance_file else _read_windows(document, scope, line)
    mappings = [read_columns(document, table, scope) for table in ("orders_columns", "maintenance_columns")]
    orders_path = _chosen(orders_file, path, top.orders_file)
    maintenance_path = _chosen(maintenance_file, path, top.maintenance_file)
    if document.code_page and (accented := _first_accented(document.top)):
        document.faults.doubt(
            f"{path}: is not UTF-8, and was read as code page {document.code_page}; "
            f"if {shown(accented)} looks wrong, save the file as UTF-8"
        )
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
        frozen=top.frozen,
        learn=top.learn,
        date_order=top.date_order,
        reasons=reasons,
        keep=top.keep,
        routings=sheet.routings if routes_path else None,
        doubts=document.faults.take_doubts(),
        readings=sheet.readings,
        sources=tuple(str(source) for source in (path, orders_path, maintenance_path, routes_path) if source),
        orders_source=str(orders_path) if orders_path else None,
    )
    scope.notation = replace(scope.notation, date_order=top.date_order)
    return PlantFile(
        document.text, plant, orders_path, maintenance_path, routes_path, sheet.doubts, scope, *mappings
    )


def _read_orders(document: Document, scope: Scope) -> tuple[Order, ...]:
    entries = document.entries(OrderTable, "orders", scope)
    for keys, entry in entries.items():
        try:
            if scope.line:
                scope.line.skipped_by(entry.product, entry.from_step)
        except ValueError as error:
            document.fault((*keys, "from_step"), str(error))
    return tuple(entry.order() for entry in entries.values())


def _read_windows(document: Document, scope: Scope, line: Line) -> tuple[Maintenance, ...]:
    windows = []
    for keys, entry in document.entries(MaintenanceTable, "maintenance", scope).items():
        window = entry.window()
        windows.append(window)
        doubt_shadowed_stage(document, keys, line, entry.machine)
        if scope.line and (fault := fault_in(window, line)):
            document.fault((*keys, fault[0]), fault[1])
        elif sentence := crew_in_two_places(window, line):
            document.doubt(keys, sentence)
    return tuple(windows)


def _with_sheet(
    document: Document, scope: Scope, line: Line, path: Path, routes: RoutesSource, lot: int | None
) -> tuple[Line, RoutesSheet]:
    """Without sound machines and a sound sheet the products are unknown, so the reading ends here."""
    mapping = read_columns(document, "routes_columns", scope)
    if mapping is None or document.faults.count:
        document.faults.stop()
    sheet = routes(RoutesFile(path, document.text, mapping, scope, line))
    products, routings = joined(
        document, path, line.products, sheet.routings.on(tuple(line.position_of)), lot
    )
    for product in products:
        scope.products.add(product.name)
        # What stands in for the sheet may be older than the carriers.
        if cause := unfit_for_carriers(product, line):
            document.faults.add(f"{path}: {cause}")
    return replace(line, products=products), sheet._replace(routings=routings)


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
    if not isinstance(tables, list):
        return
    for table in tables:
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
