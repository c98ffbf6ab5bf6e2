"""The plant file's machines, products and changeovers."""

from collections.abc import Sequence
from typing import Any

from supervisor.files.faults import shown, warn
from supervisor.files.plant.document import Document
from supervisor.files.plant.schema import ChangeoverTable, MachineTable, ProductTable
from supervisor.files.validation import Keys
from supervisor.files.values.fields import Scope
from supervisor.model.line import Machine, Product
from supervisor.model.links import Link
from supervisor.model.ticks import Ticks


def read_machines(document: Document, scope: Scope) -> tuple[tuple[Machine, ...], tuple[Link | None, ...]]:
    _require(document, "machines", 'name = "press"')
    machines: list[Machine] = []
    links: list[Link | None] = []
    for keys, table in document.tables("machines"):
        entry = document.read(MachineTable, keys, table, scope)
        link = _read_link(document, keys, table, scope)
        if entry:
            machines.append(Machine(entry.name, entry.buffer, entry.transfer))
            links.append(link)
        if (
            entry
            and keys[1] == len(document.top["machines"]) - 1
            and (entry.buffer is not None or entry.transfer)
        ):
            key = "transfer" if entry.buffer is None else "buffer"
            warn(document.about((*keys, key), "has no effect, because no machine follows; remove it"))
    if named := [(machine.name, link) for machine, link in zip(machines, links, strict=True) if link]:
        from supervisor.files.plant.link_schema import link_faults

        document.faults.add(*(f"{document.path}: {sentence}" for sentence in link_faults(named)))
    return tuple(machines), tuple(links)


def read_products(document: Document, scope: Scope) -> tuple[Product, ...]:
    _require(document, "products", 'name = "blue" and times = [...]')
    machines = document.top.get("machines")
    count = len(machines) if isinstance(machines, list) else 0
    products = []
    for position, (keys, table) in enumerate(document.tables("products"), 1):
        times = table.get("times")
        if count and isinstance(times, list) and len(times) != count:
            document.fault(
                (*keys, "times"),
                f"has {_counted(len(times), 'value')}, but the line has {_counted(count, 'machine')}; "
                "give one time for each machine, in line order, and write decimals with a point",
            )
            table = table | {"times": times[:count] + [1] * (count - len(times))}
        if entry := document.read(ProductTable, keys, table, scope):
            recipe = entry.recipe or position
            if owner := scope.claim("recipe", recipe):
                source = "" if entry.recipe else ", its position in the file,"
                document.fault(
                    (*keys, "recipe"),
                    f"{recipe}{source} is already the recipe of {owner}; give each product its own number",
                )
            products.append(Product(entry.name, recipe, tuple(entry.times)))
    return tuple(products)


def read_changeovers(
    document: Document, scope: Scope, machines: Sequence[Machine], products: Sequence[Product]
) -> dict[tuple[int, str, str], Ticks]:
    position_of = {machine.name: position for position, machine in enumerate(machines)}
    # With a faulty machine left out, positions no longer say whose time is whose.
    skips = {
        machine.name: product.name
        for product in products
        if len(product.times) == len(machines)
        for machine, time in zip(machines, product.times, strict=True)
        if time == 0
    }
    changeovers = {}
    for keys, table in document.tables("changeovers"):
        entry = document.read(ChangeoverTable, keys, table, scope)
        if entry is None:
            continue
        if owner := scope.claim("changeover", entry.machine, entry.before, entry.to):
            document.fault(keys, f"has the same machine and products as {owner}; remove one of them")
        elif entry.time and entry.machine in skips:
            document.fault(
                keys,
                f"{entry.machine!r} may have no changeovers, because product {skips[entry.machine]!r} has a "
                "time of 0 there; give that product a time, or remove the changeover",
            )
        elif entry.time and entry.machine in position_of:
            changeovers[position_of[entry.machine], entry.before, entry.to] = entry.time
    return changeovers


def _read_link(document: Document, keys: Keys, table: dict[str, Any], scope: Scope) -> Link | None:
    stated = [protocol for protocol in ("opcua", "modbus") if protocol in table]
    if not stated:
        return None
    from supervisor.files.plant.link_schema import ModbusTable, OpcUaTable

    if len(stated) > 1:
        document.fault(keys, "has both [machines.opcua] and [machines.modbus]; keep one of them")
    link = None
    for protocol in stated:
        at, settings = (*keys, protocol), table[protocol]
        if not isinstance(settings, dict):
            document.fault(at, f"{shown(settings)} is not a table; begin it with [machines.{protocol}]")
            continue
        entry = (
            document.read(OpcUaTable, at, settings, scope)
            if protocol == "opcua"
            else document.read(ModbusTable, at, settings, scope)
        )
        try:
            link = entry.link(document.path.absolute().parent) if entry else None
        except ValueError as error:
            document.fault(at, str(error))
    return link


def _require(document: Document, key: str, example: str) -> None:
    if document.top.get(key, []) == []:
        document.faults.add(f"{document.path}: has no {key}; add [[{key}]] with {example}")


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
