"""Products, as exports spell them."""

import re
from contextlib import suppress

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Cell, Unreadable
from supervisor.files.values.names import Names

_CODE_AND_NAME = re.compile(r"\[([^\]]+)\]\s*(.+)|(\S+): (.+)", re.DOTALL)
"""Odoo's form, and ERPNext's."""
_PADDED = re.compile("0[0-9]{7,39}")
"""SAP fills a number up with zeros. One that is only a little too long is more likely a slip."""


def spelling_of(cell: Cell, products: Names) -> Cell:
    """The cell, or the part of it by which the plant knows the product."""
    if not isinstance(cell, str) or products.knows(cell):
        return cell
    if _PADDED.fullmatch(cell) and products.knows(number := cell.lstrip("0")):
        return number
    if found := _CODE_AND_NAME.fullmatch(cell):
        known = [part for part in found.groups() if part and products.knows(part)]
        if len(known) > 1 and len({product_in(part, products) for part in known}) > 1:
            names = " or ".join(map(shown, known))
            return Unreadable(f"{shown(cell)} could be product {names}; rename one of them in the plant file")
        return known[0] if known else cell
    return cell


def product_in(cell: Cell, products: Names) -> str | None:
    with suppress(ValueError):
        spelt = spelling_of(cell, products)
        return products.find(spelt) if products.knows(spelt) else None
    return str(cell)
