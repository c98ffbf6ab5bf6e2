"""The rows of an orders file."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from supervisor.files.faults import Faults
from supervisor.files.plant.schema import OrderTable
from supervisor.files.sheets.grid import Cell, Row, Unreadable
from supervisor.files.sheets.header import WIDEST, Layout, simplified
from supervisor.files.sheets.sheet import Sheet
from supervisor.files.values.fields import PIECES, Scope
from supervisor.files.values.numbers import decimal_mark_of, parse_number
from supervisor.model.limits import MAX_PARTS

_NUMBER = "(?:id|no|nr|num|number|numero|nummer|code|ref|reference)"
_THING = "(?:products?|produit|produkt|producto|prodotto|item|article|artikel|articulo|material|part|sku)"
_COUNT = "(?:quantity|quantities|qty|qnty|quantite|qte|menge|anzahl|stuckzahl|cantidad|quantita)"
_ORDER = (
    "(?:(?:work|production|prod|manufacturing|shop|job)?order|wo|mo|of|ordre(?:defabrication)?"
    "|(?:fertigungs)?auftrags?)"
)
_HEADINGS = {
    "product": (
        "product",
        f"{_THING}(?:{_NUMBER}|name)?|(?:{_NUMBER}|nom){_THING}|pn",
        "name|reference|ref|model|type|variant|colou?r|designation|description|bezeichnung",
    ),
    "quantity": (
        "quantity",
        f"(?:order|ordered|planned|plan|required|target|soll|auftrags|bestell)?{_COUNT}"
        "(?:ordered|planned|required|pcs)?",
        "count|pieces|pcs|units|parts|stuck|stk|nombre|numberof(?:parts|pieces)",
        "amount",
    ),
    "id": (
        "id",
        f"{_ORDER}{_NUMBER}?|(?:{_NUMBER}|n)d?{_ORDER}",
        f"(?:salesorder|customerorder|po|job|lot|batch){_NUMBER}?|(?:{_NUMBER}(?:de)?)?commande",
    ),
}
_LIKE_AN_ID = f"^(?!.*(?:date|note))(?:.*(?:order|ordre|auftrag)|{_NUMBER}|.*{_NUMBER}$)"
_PLAIN_NOTE = f"(?:in )?(?:{PIECES}|{_COUNT}|number|count|integer|required|no|[-#n1])?\\.?"
_NO_VALUE = ("null", "none", "nan", "n/a", "na", "-", "\\n")
_TOTAL = re.compile("(?:grand)?totals?|sum|summe|gesamt(?:summe|ergebnis)?|totalgeneral|somme")


def order_rows(path: Path, scope: Scope, faults: Faults) -> Iterator[OrderTable]:
    layout = Layout(
        kind="orders",
        headings=_HEADINGS,
        needed={"product": ("product",), "quantity": ("quantity",)},
        names=scope.products,
        most_rows=MAX_PARTS,
        limit=f"{MAX_PARTS:,} parts a plan",
        accented=("quantité", "qté", "stück", "stückzahl", "référence", "désignation"),
    )
    sheet = Sheet(path, layout, faults)
    if not re.fullmatch(_PLAIN_NOTE, sheet.header.note(sheet.columns["quantity"])):
        sheet.refuse_note("quantity", "give the number of parts")
    if "id" not in sheet.columns:
        sheet.warn_of_unread(
            _LIKE_AN_ID,
            "these are standing orders, made in each shift; if it holds order ids, rename it to 'id'",
        )
    scope = replace(
        scope, notation=replace(scope.notation, decimal_mark=decimal_mark_of(sheet.values("quantity")))
    )
    parts = 0
    for row in sheet.sound_rows():
        if _is_total(sheet, row, scope, parts):
            continue
        cells = {key: (key, sheet.cell(row, key)) for key in ("product", "quantity")}
        cells["id"] = ("id", _order_id(sheet.cell(row, "id")))
        if entry := sheet.read(OrderTable, row, cells, scope):
            parts += entry.quantity
            yield entry


def _is_total(sheet: Sheet, row: Row, scope: Scope, parts: int) -> bool:
    """A row that says "Total", and does add up those above it."""
    if scope.products.knows(sheet.cell(row, "product")):
        return False
    if not any(isinstance(cell, str) and _TOTAL.fullmatch(simplified(cell)) for cell in row.cells[:WIDEST]):
        return False
    for mark in ".,":
        with suppress(ValueError):
            if parse_number(sheet.cell(row, "quantity"), mark) == parts:
                return True
    return False


def _order_id(cell: Cell) -> Cell:
    """An id must stay the same from one export to the next, or its order is made again."""
    if not isinstance(cell, str):
        return cell
    if cell.lower() in _NO_VALUE:
        return Unreadable(
            f"{cell!r} is no id; give the order one, or leave the cell empty for a standing order"
        )
    return cell.removesuffix(".0") if re.fullmatch(r"[1-9][0-9]*\.0", cell) else cell.removeprefix("'")
