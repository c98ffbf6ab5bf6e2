"""Decides what the plant's files mean for a running line. `now_s` is on any clock that never steps.

Each file stands alone. One that is refused, unfinished or must wait leaves what it last said in force, and
holds up no other. So does a spreadsheet's bad row.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypeVar

from supervisor.control.records import Stored
from supervisor.files.plant.load import MaintenanceSheet, OrdersSheet, PlantFile, RoutesSheet, read_plant
from supervisor.files.plant.routes_file import RoutesFile, RoutesSource
from supervisor.model.errors import InputError
from supervisor.model.names import fold
from supervisor.model.plant import Plant
from supervisor.model.routings import Routings
from supervisor.model.text import printable

REST_S = 1.0
"""A file must stay the same for this long, or it may be half written."""
REST_UNENDED_S = 10.0
"""The same for a CSV file that does not end in a line break, as its writer may have paused in mid-row."""
_LINE_ENDS = (b"\n", b"\r", b"\n\0", b"\r\0", b"\x1a", b"\n\0\0\0")

_Mark: TypeAlias = tuple[int, int, int] | None
_Sheet = TypeVar("_Sheet", OrdersSheet, MaintenanceSheet, RoutesSheet)


class Offer(NamedTuple):
    """A plant that could be put in force."""

    file: PlantFile
    orders: OrdersSheet
    maintenance: MaintenanceSheet
    faults: tuple[str, ...] = ()
    """Why a spreadsheet, or a row of one, counts as it was before, and not as it is."""

    @property
    def plant(self) -> Plant:
        own = self.file.plant
        return replace(
            own,
            orders=own.orders + self.orders.orders,
            maintenance=own.maintenance + self.maintenance.maintenance,
            id_column=self.orders.id_column,
            doubts=self.file.routes_doubts + self.orders.doubts + self.maintenance.doubts,
            text=self.file.text,
        )


@dataclass
class _Watch:
    mark: _Mark
    since_s: float
    rest_s: float
    is_read: bool = False
    routes: tuple[str, RoutesSheet | None, list[str]] | None = None
    """A routing sheet may be long. So this holds the plant file's text, and what it gave under that."""


class Intake:
    def __init__(self, path: Path, *, simulated: bool) -> None:
        self.in_force: Offer | None = None
        self.waiting: PlantFile | None = None
        """A plant file that is sound, but must wait for parts to leave the line."""
        self._path, self._simulated = path, simulated
        self._watches: dict[Path, _Watch] = {}

    @property
    def is_watching(self) -> bool:
        return bool(self._watches or self.waiting)

    @property
    def unrested(self) -> list[Path]:
        return [path for path, watch in self._watches.items() if not watch.is_read]

    def recall(self, stored: Stored) -> None:
        """Take up what an earlier daemon had in force, if it ran on this file."""
        accepted = stored.accepted
        with suppress(InputError):
            # Release 1.0.0 did not store the text, so there the file itself must be sound.
            if accepted.path in (None, str(self._path)) and stored.period is not None:
                file = read_plant(self._path, accepted.text, _given(accepted.routings or Routings()))
                in_files = (
                    e.in_file for e in stored.entries.entries if e.in_file and e.missing_since is None
                )
                windows = tuple(window for window in in_files if window not in file.plant.maintenance)
                rows = list(accepted.orders)
                for order in set(file.plant.orders) & set(rows):
                    rows.remove(order)
                own = len(file.plant.orders)
                orders = OrdersSheet(
                    accepted.orders[own:] if accepted.text else tuple(rows), accepted.id_column
                )
                self.in_force = _carried(Offer(file, orders, MaintenanceSheet(windows)), file)

    def has_news(self, now_s: float) -> bool:
        """Whether a spreadsheet has changed, and come to rest."""
        rested = [path for path in [*self._watches] if self._has_rested(path, now_s)]
        return any(not self._watches[path].is_read for path in rested)

    def offers(self, now_s: float, *, only_waiting: bool = False) -> Iterator[Offer | InputError]:
        """What could be put in force, the newest first. An error says why there is no newer offer."""
        old, faults, paths = self.in_force, list[str](), set[Path | None]()
        files = [] if only_waiting else self._readings(None, now_s, faults, paths)
        for known in (self.waiting if only_waiting else None, old and old.file):
            if known and known.routes_path and all(file.text != known.text for file in files):
                files += self._readings(known.text, now_s, faults, paths)
            files += [known] if known else []
        paths |= {path for file in files for path in (file.orders_path, file.maintenance_path)}
        self._watches = {path: watch for path, watch in self._watches.items() if path in paths}
        if faults:
            yield InputError(*faults)
        for file in _distinct(files):
            try:
                offer = self._with_sheets(file, now_s)
            except InputError as error:
                yield error
                continue
            yield offer
            kept = old and _carried(old, file)
            if kept:
                yield from _lesser(offer, kept)

    def tried(self, text: str | None, now_s: float) -> Plant:
        """What the files say, with this text for the plant file's. Raises InputError, and changes nothing."""
        other, faults = Intake(self._path, simulated=self._simulated), list[str]()
        other.in_force = self.in_force
        files = other._readings(text, now_s, faults, set())
        offer = other._with_sheets(files[0], now_s) if files and not faults else None
        faults += offer.faults if offer else ()
        faults += (f"{path}: it may be half written; try again in a moment" for path in other.unrested)
        if faults or offer is None:
            raise InputError(*faults)
        return offer.plant

    def _readings(
        self, text: str | None, now_s: float, faults: list[str], paths: set[Path | None]
    ) -> list[PlantFile]:
        """The plant file with its newest routes, and then with those that the line could fall back on."""
        sources: list[RoutesSource] = []

        def newest(routes: RoutesFile) -> RoutesSheet:
            paths.add(routes.path)
            sheets = self._routes(routes, now_s, faults)
            if not sheets:
                raise InputError
            sources.extend(_given(sheet.routings, sheet.doubts) for sheet in sheets[1:])
            return sheets[0]

        files = []
        sources.append(newest)
        for source in sources:
            try:
                files.append(self._read_plant_file(text, source))
            except InputError as error:
                faults += error.faults if source is newest else ()
            except Exception as error:  # No file, however strange, may stop a running line.
                faults.append(f"{self._path}: could not be read ({error!r}); check it with `fms check`")
        return files

    def _routes(self, routes: RoutesFile, now_s: float, faults: list[str]) -> list[RoutesSheet]:
        """A product that has left the sheet may still be in work, and must not hold up the others' edits."""
        before = self.in_force.file.plant.routings if self.in_force else None
        has_rested, watch = self._has_rested(routes.path, now_s), self._watches[routes.path]
        if has_rested and not (watch.is_read and watch.routes and watch.routes[0] == routes.plant_text):
            found: list[str] = []
            read = self._sheet(routes.path, partial(routes.read, before), now_s, found)
            watch.routes = routes.plant_text, read, found
        _, sheet, found = watch.routes or ("", None, [])
        faults += found
        if before is None:
            return [sheet] if sheet else []
        if sheet is None:
            return [RoutesSheet(before)]
        choices = (sheet.routings.following(before, keep) for keep in ((), None))
        return [sheet._replace(routings=routings) for routings in dict.fromkeys([*choices, before])]

    def _read_plant_file(self, text: str | None, routes: RoutesSource) -> PlantFile:
        file = read_plant(self._path, text, routes)
        plant = file.plant
        unlinked = [
            machine.name
            for machine, link in zip(plant.line.machines, plant.links, strict=True)
            if link is None
        ]
        if unlinked and not self._simulated:
            raise InputError(
                *(
                    f"{self._path}: machine {name!r} has no link to a PLC; give it [machines.opcua], "
                    "[machines.modbus] or [machines.manual], or run with --simulate"
                    for name in unlinked
                )
            )
        return file

    def _with_sheets(self, file: PlantFile, now_s: float) -> Offer:
        faults: list[str] = []
        old = self.in_force
        read_orders = partial(file.read_orders, old.orders if old else None)
        read_maintenance = partial(file.read_maintenance, old.maintenance if old else None)
        orders = self._sheet(file.orders_path, read_orders, now_s, faults)
        maintenance = self._sheet(file.maintenance_path, read_maintenance, now_s, faults)
        if orders is not None and maintenance is not None and not faults:
            return Offer(file, orders, maintenance)
        offer = old and _carried(Offer(file, orders or old.orders, maintenance or old.maintenance), file)
        if offer is None:
            raise InputError(*faults)
        return offer._replace(faults=tuple(faults))

    def _sheet(
        self, path: Path | None, read: Callable[[], _Sheet], now_s: float, faults: list[str]
    ) -> _Sheet | None:
        if path is None:
            return read()
        if not self._has_rested(path, now_s):
            return None
        watch, sheet, found = self._watches[path], None, []
        try:
            sheet = read()
            found = list(map(printable, sheet.faults))
        except InputError as error:
            found = list(error.faults)
        except Exception as error:  # No file, however strange, may stop a running line.
            found = [f"{path}: could not be read ({error!r}); save or export it again"]
        if _mark(path) != watch.mark:
            return None
        watch.is_read = True
        faults += found
        return sheet

    def _has_rested(self, path: Path, now_s: float) -> bool:
        mark, watch = _mark(path), self._watches.get(path)
        if watch is None:
            # Its age says how long it has rested. One that ends in a line break is taken as a person gave it.
            watch = _Watch(mark, now_s - _age_s(mark), REST_UNENDED_S if _is_unended(path) else 0.0)
        elif watch.mark != mark:
            watch = _Watch(mark, now_s, REST_UNENDED_S if _is_unended(path) else REST_S)
        self._watches[path] = watch
        return now_s - watch.since_s >= watch.rest_s

    def hurry(self, now_s: float) -> None:
        """A person asks for a reload, so a file that ends in a line break is whole."""
        for path in [*self._watches]:
            self._has_rested(path, now_s)
            if self._watches[path].rest_s <= REST_S:
                self._watches[path].rest_s = 0.0


def _given(routings: Routings, doubts: tuple[str, ...] = ()) -> RoutesSource:
    return lambda _: RoutesSheet(routings, doubts)


def _distinct(files: list[PlantFile]) -> Iterator[PlantFile]:
    seen: list[tuple[str, Routings | None]] = []
    for file in files:
        if (file.text, file.plant.routings) not in seen:
            seen.append((file.text, file.plant.routings))
            yield file


def _lesser(offer: Offer, kept: Offer) -> Iterator[Offer]:
    """New orders may be what the line cannot take, and they must not hold up a cancellation or a window."""
    tried = [offer[:3]]
    for less in (
        offer._replace(orders=_without_more_work(offer.orders, kept.orders)),
        offer._replace(orders=kept.orders),
        offer._replace(maintenance=kept.maintenance),
        kept,
    ):
        if less[:3] not in tried:
            tried.append(less[:3])
            yield less


def _without_more_work(new: OrdersSheet, old: OrdersSheet) -> OrdersSheet:
    """The old orders, but for those with an id that the new sheet cancels, holds or lowers."""
    if new.id_column != old.id_column:
        return old
    stated = {fold(order.id): order for order in new.orders if order.id}
    orders = []
    for was in old.orders:
        order = stated.get(fold(was.id)) if was.id else was
        if order:
            orders.append(order if order.product == was.product and order.left < was.left else was)
    return old._replace(orders=tuple(orders))


def _carried(old: Offer, file: PlantFile) -> Offer | None:
    """What the old spreadsheets said, in the spelling of this plant file. None if it lacks one of their
    names."""
    line, own_ids = file.plant.line, {fold(order.id) for order in file.plant.orders if order.id}
    products, orders = line.product_folded, old.orders.orders if file.orders_path else ()
    if any(fold(order.product) not in products for order in orders):
        return None
    orders = tuple(
        replace(o, product=products[fold(o.product)].name) for o in orders if fold(o.id or "") not in own_ids
    )
    windows = old.maintenance.maintenance if file.maintenance_path else ()
    if not all(line.can_close([name]) for window in windows for name in (*window.machines, *window.needs)):
        return None
    return Offer(file, old.orders._replace(orders=orders), old.maintenance._replace(maintenance=windows))


def _mark(path: Path) -> _Mark:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ctime_ns, status.st_size, status.st_ino


def _age_s(mark: _Mark) -> float:
    return max(0.0, time.time() - mark[0] / 1e9) if mark else 0.0


def _is_unended(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                head = stream.read(2)
                stream.seek(max(0, path.stat().st_size - 4))
                return head not in (b"PK", b"") and not stream.read().endswith(_LINE_ENDS)
    return False
