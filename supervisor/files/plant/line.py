"""The plant file's machines and products."""

from dataclasses import replace
from typing import Any

from supervisor.files.plant.carriers import read_carriers, served_by, without_work
from supervisor.files.plant.links.read import read_link
from supervisor.files.plant.routes import as_route, read_route, refuse_gaps
from supervisor.files.plant.stages import StatedTable, machines_in_stages, misspelt_stage
from supervisor.files.toml.document import Document
from supervisor.files.toml.schema import MachineTable, ProductTable
from supervisor.files.toml.validation import Keys
from supervisor.files.values.scope import Scope
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.text import counted
from supervisor.model.wiring.links import Link


def read_machines(document: Document, scope: Scope) -> tuple[tuple[Machine, ...], tuple[Link | None, ...]]:
    """With the stores, and then the carriers."""
    _require(document, "machines", 'name = "press"')
    stated: list[StatedTable] = []
    links: list[Link | None] = []
    for keys, written in document.tables("machines"):
        table = without_work(document, keys, written) if "store" in written else written
        entry = document.read(MachineTable, keys, table, scope)
        link = read_link(document, keys, table, scope)
        if entry:
            stated.append(StatedTable(keys, entry))
            links.append(link)
    linked = read_carriers(document, scope, stated)
    carriers = [carrier for carrier, _ in linked]
    machines = (*machines_in_stages(document, stated, served_by(carriers)), *carriers)
    links += (link for _, link in linked)
    if named := [(machine.name, link) for machine, link in zip(machines, links, strict=True) if link]:
        from supervisor.files.plant.links.clashes import link_faults

        document.faults.add(*(f"{document.path}: {sentence}" for sentence in link_faults(named)))
    return machines, tuple(links)


def read_products(
    document: Document, scope: Scope, machines: tuple[Machine, ...], usual_lot: int | None
) -> tuple[Product, ...]:
    """With a routing sheet, a product may come without steps."""
    has_sheet = "routes_file" in document.top
    if not has_sheet:
        _require(document, "products", 'name = "blue" and times = [...]')
    line = Line(machines, (), overtaking=True)
    working = Line(tuple(machine for machine in machines if not (machine.store or machine.carrier)), ())
    stores = sum("store" in table for table in _tables_of_machines(document).values())
    count = document.count("machines") - stores
    products = []
    blamed: set[int] = set()
    for position, (keys, stated) in enumerate(document.tables("products"), 1):
        table = _with_sound_lists(document, keys, stated, count, has_stores=stores > 0)
        route = read_route(document, keys, table["route"], scope, line) if "route" in table else ()
        entry = document.read(ProductTable, keys, table, scope)
        if entry is None:
            continue
        lot = entry.lot if "lot" in table else usual_lot
        product = Product(
            entry.name,
            _recipe(document, keys, entry, position, scope),
            (),
            entry.family,
            lot=lot,
            holds=entry.holds,
        )
        if entry.times is None:
            if not has_sheet and table.keys() <= ProductTable.model_fields.keys() - {"route"}:
                document.fault((*keys, "times"), "is missing; add it, or a route")
            refuse_gaps(document, (*keys, "route"), entry.name, route, line)
            products.append(replace(product, route=route))
            continue
        if "route" in table:
            document.fault(keys, f"{entry.name!r} has both times and a route; keep one of them")
        if any(setup and time == 0 for setup, time in zip(entry.setup, entry.times, strict=False)):
            document.fault((*keys, "setup"), "is given where the time is 0 and the part only passes; write 0")
        product = replace(
            product, times=tuple(entry.times), per_cycle=tuple(entry.per_cycle), setups=tuple(entry.setup)
        )
        # With a faulty machine left out, positions no longer say whose time is whose.
        is_sound = len(working.machines) == count and _require_makeable(
            document, keys, working, product, blamed
        )
        if len(working.machines) < len(machines) or stores:
            route = as_route(product, working, line) if is_sound else ()
            refuse_gaps(document, (*keys, "times"), entry.name, route, line)
            product = replace(product, times=(), per_cycle=(), setups=(), route=route)
        products.append(product)
    return tuple(products)


def with_last_products(document: Document, scope: Scope, line: Line) -> Line:
    """Each machine's `set_up_for`, which can only be read once the products are known."""
    last = {}
    for index, table in _tables_of_machines(document).items():
        if "set_up_for" in table and scope.machines.knows(table.get("name")):
            try:
                last[scope.machines.find(table["name"])] = scope.products.find(table["set_up_for"])
            except ValueError as error:
                document.fault(("machines", index, "set_up_for"), str(error))
    return replace(line, machines=tuple(replace(m, set_up_for=last.get(m.name)) for m in line.machines))


def _tables_of_machines(document: Document) -> dict[int, dict[str, Any]]:
    """For a second look, which must not tell their faults again."""
    tables = document.top["machines"] if document.count("machines") else ()
    return {index: table for index, table in enumerate(tables) if isinstance(table, dict)}


def _with_sound_lists(
    document: Document, keys: Keys, stated: dict[str, Any], count: int, *, has_stores: bool
) -> dict[str, Any]:
    """A list of the wrong length is a fault, and is cut or filled so that the rest still gets checked."""
    table = dict(stated)
    for key, noun in (("times", "time"), ("per_cycle", "number"), ("setup", "time")):
        values = table.get(key)
        if key in table and "times" not in table:
            document.fault((*keys, key), "is a list beside `times`, or else belongs in a step; move it there")
            del table[key]
        elif count and isinstance(values, list) and len(values) != count:
            document.fault(
                (*keys, key),
                f"has {counted(len(values), 'value')}, but the line has {counted(count, 'machine')}; "
                f"give one {noun} for each machine{' but the stores' if has_stores else ''}, in line order, "
                "and write decimals with a point",
            )
            table[key] = values[:count] + [int(key != "setup")] * (count - len(values))
    return table


def _recipe(document: Document, keys: Keys, entry: ProductTable, position: int, scope: Scope) -> int:
    recipe = entry.recipe or position
    if owner := scope.claim("recipe", recipe):
        source = "" if entry.recipe else ", its position in the file,"
        document.fault(
            (*keys, "recipe"),
            f"{recipe}{source} is already the recipe of {owner}; give each product its own number",
        )
    return recipe


def _require_makeable(document: Document, keys: Keys, line: Line, product: Product, blamed: set[int]) -> bool:
    """`blamed` holds the machines whose `stage` has been named as the cause, which is done once."""
    is_makeable = True
    for index, stage in enumerate(line.stages):
        if any(product.times[machine] is not None for machine in stage.machines):
            continue
        is_makeable = False
        cause = f"no machine of stage {stage.name!r} can make {product.name!r}"
        remedy = "give one of them a time, or 0 if the part only passes there"
        slip = misspelt_stage(line, index)
        if slip is None:
            if len(stage.machines) == 1:
                remedy += ", or give parallel machines the same `stage`"
            document.fault((*keys, "times"), f"{cause}; {remedy}")
        elif slip[0] not in blamed:
            blamed.add(slip[0])
            sentence = f"{slip[1]}, and {cause}; if they are parallel spell it alike, or else {remedy}"
            tables = _tables_of_machines(document)
            working = [position for position, table in tables.items() if "store" not in table]
            document.fault(("machines", working[slip[0]], "stage"), sentence)
    return is_makeable


def _require(document: Document, key: str, example: str) -> None:
    if document.top.get(key, []) == []:
        document.faults.add(f"{document.path}: has no {key}; add [[{key}]] with {example}")
