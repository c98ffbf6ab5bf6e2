"""The routing sheet that a plant file names, and how its products join the file's own."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import TypeAlias

from supervisor.files.faults import Faults
from supervisor.files.sheets.contents import RoutesSheet
from supervisor.files.toml.columns import ColumnMap
from supervisor.files.toml.document import Document
from supervisor.files.values.fields import MAX_RECIPE
from supervisor.files.values.scope import Scope
from supervisor.model.limits import MAX_PRODUCTS
from supervisor.model.names import fold
from supervisor.model.routings import Routings
from supervisor.model.shop.line import Line, Product


@dataclass(frozen=True)
class RoutesFile:
    path: Path
    plant_text: str
    """With the sheet itself, it settles what a reading gives."""
    _mapping: ColumnMap
    _scope: Scope
    _line: Line

    def read(self, before: Routings | None = None) -> RoutesSheet:
        """Raises InputError with the faults of that file, except for those that `before` can stand in for."""
        from supervisor.files.sheets.routes.read import read_routes

        faults = Faults()
        sheet = read_routes(self.path, self._mapping, self._scope.copy(), self._line, faults, before)
        faults.raise_any(but=sheet.faults)
        return sheet


RoutesSource: TypeAlias = Callable[[RoutesFile], RoutesSheet]
"""Reads the sheet, or gives what stands in for it."""


def joined(
    document: Document, path: Path, own: Sequence[Product], routings: Routings, lot: int | None
) -> tuple[tuple[Product, ...], Routings]:
    """All products, and the sheet's as they then are: with the name and the recipe that each has got."""
    routed = {fold(product.name): product for product in routings.products}
    products, taken = [], []
    for product in own:
        in_sheet, is_whole = routed.pop(fold(product.name), None), bool(product.times or product.route)
        opening = f"{document.path}: product {product.name!r} has"
        if in_sheet and is_whole:
            key = "times" if product.times else "a route"
            document.faults.add(f"{opening} {key} here, and also steps in {path}; keep one of them")
        elif in_sheet:
            product = replace(product, route=in_sheet.route)
            taken.append(product)
        elif not is_whole:
            document.faults.add(f"{opening} neither times nor a route, nor any step in {path}; add one")
        products.append(product)
    if len(own) + len(routed) > MAX_PRODUCTS:
        document.faults.stop(
            f"{path}: brings the plant to {len(own) + len(routed):,} products, which is past the limit of "
            f"{MAX_PRODUCTS:,} products; export only those that are in use"
        )
    if not own and not routed:
        document.faults.add(
            f"{path}: has no steps, and the plant file has no products; add a row for each step"
        )
    added = tuple(_with_recipes([replace(product, lot=lot) for product in routed.values()], products))
    return (*products, *added), routings._replace(products=(*taken, *added))


def _with_recipes(added: Sequence[Product], own: Sequence[Product]) -> Iterator[Product]:
    """A new product gets the next number that nothing else has."""
    claimed = {product.recipe for product in own}
    used = claimed | {product.recipe for product in added}
    stated = {step.recipe for product in (*own, *added) for step in product.route}
    above = range(max(len(own), *(product.recipe for product in added), 0) + 1, MAX_RECIPE + 1)
    numbers = chain((n for n in above if n not in stated), range(1, MAX_RECIPE + 1))
    for product in added:
        if product.recipe and product.recipe not in claimed:
            yield product
        else:
            recipe = next(number for number in numbers if number not in used)
            used.add(recipe)
            yield replace(product, recipe=recipe)
