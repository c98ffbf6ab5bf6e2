"""The rows of a routing sheet, as routes."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from supervisor.files.faults import Faults, shown
from supervisor.files.route_rules import NO_STEP, by_position, gap_in, idle_one
from supervisor.files.sheets.contents import RoutesSheet
from supervisor.files.sheets.grid import Cell, Row
from supervisor.files.sheets.header import Header, is_word
from supervisor.files.sheets.layout import SheetLayout
from supervisor.files.sheets.readings import readings_of
from supervisor.files.sheets.routes.rows import RouteRows, StepRow, fill_down
from supervisor.files.sheets.routes.times import Times
from supervisor.files.sheets.routes.unread import doubt_columns
from supervisor.files.sheets.sheet import Sheet, Sourced, is_blank, rows_text
from supervisor.files.sheets.statuses import leave_out_by_status
from supervisor.files.sheets.vocabulary import routes as words
from supervisor.files.sheets.vocabulary.orders import TOTAL
from supervisor.files.toml.columns import ColumnMap
from supervisor.files.values.fields import names_machines, parse_machines
from supervisor.files.values.scope import Scope
from supervisor.model.limits import MAX_STEPS
from supervisor.model.names import fold
from supervisor.model.routings import Routings
from supervisor.model.shop.line import Line, Product
from supervisor.model.shop.routes import Route, Step, Way
from supervisor.model.text import counted

_NEEDED = ("product", "step", "machine", "time")
_SHARED = ("recipe", "transfer", "split", "needs", "holds")
"""What a step's alternatives must agree on."""


def read_routes(
    path: Path, mapping: ColumnMap, scope: Scope, line: Line, faults: Faults, before: Routings | None
) -> RoutesSheet:
    """`before` is what the file said last, which stands in for a product that has a row with a fault."""
    sheet = Sheet(path, _layout(mapping, scope), faults)
    _settle_name(sheet)
    sheet.leave_out(partial(_total, sheet))
    fill_down(sheet)
    leave_out_by_status(sheet)
    sheet.offer_column_of_names()
    times = Times(sheet, scope.notation)
    rows, names = RouteRows(sheet, scope, times), dict[str, str]()
    steps_of: defaultdict[str, list[StepRow]] = defaultdict(list)
    product_in: dict[int, str] = {}
    for row in sheet.rows:
        name, step = rows.product(row), rows.step(row)
        if name:
            product_in[row.number] = name = names.setdefault(fold(name), name)
            steps_of[name] += [step] if step else []
    routes = {name: _route(sheet, name, steps, line) for name, steps in steps_of.items()}
    times.doubt_bare_numbers()
    doubt_columns(sheet, scope.resources)
    # A row whose product cannot be read may be a step of any.
    spoilt = {product_in.get(number) for number in sheet.bad_rows}
    bad = () if before is None or None in spoilt else sheet.faults_of_rows()
    products = tuple(Product(name, 0, route=route) for name, route in routes.items() if name not in spoilt)
    routings = Routings(tuple(line.position_of), products)
    if before is not None:
        routings = routings.following(before, keep={fold(name) for name in spoilt if name})
    summary = f"{counted(len(products), 'route')} with {counted(sum(map(len, routes.values())), 'step')}"
    return RoutesSheet(routings, faults.take_doubts(), readings_of(sheet, summary), bad)


def _route(sheet: Sheet, product: str, rows: Sequence[StepRow], line: Line) -> Route:
    by_number = defaultdict(list)
    for row in rows:
        by_number[row.number].append(row)
    steps = [by_number[number] for number in sorted(by_number)]
    if len(steps) > MAX_STEPS:
        cause = f"{product!r} has {len(steps):,} steps, which is past the limit of {MAX_STEPS} steps"
        _reject(sheet, steps[MAX_STEPS][0], "product", f"{cause}; join those on one machine")
    idle = [(row, named) for row in rows if (named := idle_one(row.machines, line))]
    for row, named in idle:
        _reject(sheet, row, "machine", f"names {named}; {NO_STEP}")
    if idle:
        return ()
    route = tuple(_step(sheet, product, alternatives, line) for alternatives in steps)
    if gap := gap_in(product, route, line):
        _reject(sheet, steps[gap[0]][0], "machine", gap[1])
    return route


def _step(sheet: Sheet, product: str, rows: Sequence[StepRow], line: Line) -> Step:
    first, row_of = rows[0], dict[str, StepRow]()
    number = f"{first.number.normalize():f}" if "step" in sheet.columns else None
    for row in rows:
        if twice := [name for name in row.machines if name in row_of]:
            cause = f"step {number} of {product!r} has {twice[0]!r} twice, in {_numbers(rows)}"
            _reject(sheet, row, "machine", f"{cause}; remove one, or give each step its own number")
        row_of |= dict.fromkeys(row.machines, row)
    shared: dict[str, Any] = {}
    for key in _SHARED:
        stating = [row for row in rows if getattr(row, key) is not None]
        if stating:
            shared[key] = getattr(stating[0], key)
        if other := next((row for row in stating if getattr(row, key) != shared[key]), None):
            cause = f"{_numbers(rows)} are alternatives for step {number} of {product!r}, and disagree"
            _reject(sheet, other, key, f"{cause}; give them the same {key}")
    names = list({fold(row.name): row.name for row in rows if row.name}.values())
    if len(names) > 1 and "step" not in sheet.mapping.stated:
        column = sheet.columns["step"]
        sentence = (
            f"has {number} for both {shown(names[0])} and {shown(names[1])} of {product!r}, so each part "
            "gets only one of them"
        )
        if column not in sheet.doubted:
            sheet.doubt(column, sentence, {"step": ""}, {"step": sheet.header.heading(column)})
    ways = (Way(m, row.time, row.per_cycle, row.setup) for m, row in by_position(row_of, line).items())
    return Step(tuple(ways), next(iter(names), None), number=number, **shared)


def _reject(sheet: Sheet, row: StepRow, key: str, cause: str) -> None:
    sheet.reject(row.row, Sourced(key, sheet.columns[key], sheet.cell(row.row, key)), cause)


def _numbers(rows: Sequence[StepRow]) -> str:
    return rows_text([row.row.number for row in rows])


def _total(sheet: Sheet, row: Row) -> str | None:
    is_total = sheet.cell(row, "machine") == "" and any(is_word(cell, TOTAL) for cell in row.cells)
    return "a total" if is_total else None


def _settle_name(sheet: Sheet) -> None:
    """The heading "Operation" may stand over a step's number or its name, and is never both."""
    if "name" in sheet.columns and sheet.columns["name"] == sheet.columns.get("step"):
        ranks = sheet.header.matches.get("name", {})
        others = sorted(ranks.keys() - sheet.columns.values(), key=lambda column: (ranks[column], column))
        if others:
            sheet.columns["name"] = others[0]
        elif "name" not in sheet.mapping.stated:
            del sheet.columns["name"]


def _fits(key: str, header: Header, column: int, cells: list[Cell]) -> bool:
    if key != "step":
        return not header.says(column, "^(?:component|bomline)") and header.note(column) != "items"
    numbers = [re.fullmatch(words.STEP_NUMBER, str(cell)) for cell in set(cells) if not is_blank(cell)]
    # SAP's "Sequence" is 0 for every step of the usual route.
    return all(numbers) and any(found and found[1].strip("0") for found in numbers)


def _layout(mapping: ColumnMap, scope: Scope) -> SheetLayout:
    @cache
    def meaning(cell: Cell) -> object:
        with suppress(ValueError):
            return frozenset(parse_machines(cell, scope)) if names_machines(cell, scope) else None
        return None

    return SheetLayout(
        kind="routes",
        mapping=mapping,
        headings=words.HEADINGS,
        core=tuple(words.HEADINGS),
        lacking=lambda keys, _: [key for key in _NEEDED if key not in keys and not mapping.settles(key)],
        names=scope.machines,
        meaning=meaning,
        fits=_fits,
        propose=lambda _: ({}, []),
        accented=("opération", "durée", "désignation", "stückzeit", "rüstzeit"),
    )
