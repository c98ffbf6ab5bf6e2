"""What one row of a routing sheet says."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Cell, Row
from supervisor.files.sheets.orders.products import spelling_of
from supervisor.files.sheets.routes.times import Times
from supervisor.files.sheets.sheet import Sheet, Sourced, is_blank
from supervisor.files.sheets.vocabulary.routes import STEP_NUMBER
from supervisor.files.values.fields import (
    MAX_QUANTITY,
    MAX_RECIPE,
    parse_flag,
    parse_machines,
    parse_per_cycle,
    parse_resources,
)
from supervisor.files.values.names import parse_name
from supervisor.files.values.numbers import parse_count
from supervisor.files.values.scope import Scope
from supervisor.model.ticks import Ticks

Value = TypeVar("Value")


class StepRow(NamedTuple):
    row: Row
    number: Decimal
    machines: tuple[str, ...]
    time: Ticks
    name: str | None
    recipe: int | None
    transfer: Ticks | None
    per_cycle: int
    setup: Ticks
    split: bool | None
    needs: tuple[str, ...] | None
    holds: tuple[str, ...] | None


class RouteRows:
    def __init__(self, sheet: Sheet, scope: Scope, times: Times) -> None:
        self._sheet, self._times = sheet, times
        self._machines = cache(lambda cell: parse_machines(cell, scope))
        self._resources = cache(lambda cell: tuple(sorted(parse_resources(cell, scope))))
        self._product = cache(partial(_product, scope=scope))

    def product(self, row: Row) -> str | None:
        """None if it has a fault."""
        return self._needed(row, "product", lambda source: self._product(source.value))

    def step(self, row: Row) -> StepRow | None:
        """None if the row has a fault."""
        sheet, times = self._sheet, self._times
        number: Decimal | None = Decimal(row.number)
        if "step" in sheet.columns:
            number = self._needed(row, "step", lambda source: step_number(source.value))
        machines = self._needed(row, "machine", lambda source: self._machines(source.value))
        others = sheet.optional(row, "alternatives", lambda source: self._machines(source.value)) or ()
        time = self._needed(row, "time", partial(times.of, row))
        per = sheet.optional(row, "per", partial(self._count, most=MAX_QUANTITY)) or 1
        name = sheet.optional(row, "name", lambda source: parse_name(" ".join(str(source.value).split())))
        recipe = sheet.optional(row, "recipe", partial(self._count, most=MAX_RECIPE))
        transfer = sheet.optional(row, "transfer", partial(times.of, row))
        mark = times.notation.decimal_mark
        per_cycle = sheet.optional(row, "per_cycle", lambda source: parse_per_cycle(source.value, mark)) or 1
        setup = sheet.optional(row, "setup", partial(times.of, row)) or 0
        split = sheet.optional(row, "split", lambda source: parse_flag(source.value))
        needs = sheet.optional(row, "needs", lambda source: self._resources(source.value))
        holds = sheet.optional(row, "holds", lambda source: self._resources(source.value))
        if (setup or needs) and time == 0:
            source = sheet.sources(row, "time")[0]
            sheet.reject(
                row, source, "is 0, so the part would only pass, with no set-up or needs; give a time"
            )
        if number is None or machines is None or time is None or not sheet.is_sound(row):
            return None
        each = -(-time // per)
        return StepRow(
            row,
            number,
            (*machines, *others),
            each,
            name,
            recipe,
            transfer,
            per_cycle,
            setup,
            split,
            needs,
            holds,
        )

    def _count(self, source: Sourced, most: int) -> int:
        return parse_count(source.value, self._times.notation.decimal_mark, least=1, most=most)

    def _needed(self, row: Row, key: str, parse: Callable[[Sourced], Value]) -> Value | None:
        sheet = self._sheet
        if is_blank(cell := sheet.cell(row, key)):
            sheet.reject(
                row, Sourced(key, sheet.columns[key], cell), "is empty; fill it in, or remove the row"
            )
        return sheet.optional(row, key, parse)


def step_number(cell: Cell) -> Decimal:
    if found := re.fullmatch(STEP_NUMBER, str(cell)):
        return Decimal(found[1].replace(",", "."))
    raise ValueError(
        f'{shown(cell)} is not a step\'s number; write 10, 20, 30 and so on, or step = "" under '
        "[routes_columns] if each row is the next step"
    )


def fill_down(sheet: Sheet) -> None:
    """Odoo and ERPNext name a product only in its first row. Where rows repeat it, a gap is a slip."""
    names = [sheet.cell(row, "product") for row in sheet.rows]
    if "" not in names or any(name != "" and name == below for name, below in pairwise(names)):
        return
    shared = [sheet.columns[key] for key in ("product", "status") if key in sheet.columns]
    # A row that cannot be trusted may have begun another product.
    flawed = iter(sorted(sheet.bad_rows))
    next_flawed, first = next(flawed, None), None
    for row in sheet.rows:
        while next_flawed is not None and next_flawed < row.number:
            next_flawed, first = next(flawed, None), None
        if sheet.cell(row, "product") != "":
            first = row
        elif first:
            row.cells.extend([""] * (max(shared) + 1 - len(row.cells)))
            for column in shared:
                row.cells[column] = first.cell(column) if row.cell(column) == "" else row.cell(column)
    keys = ("step", "machine", "time")
    sheet.leave_out(lambda row: None if any(sheet.cell(row, key) != "" for key in keys) else "no step")


def _product(cell: Cell, scope: Scope) -> str:
    spelt = spelling_of(cell, scope.products)
    return scope.products.find(spelt) if scope.products.knows(spelt) else parse_name(cell)
