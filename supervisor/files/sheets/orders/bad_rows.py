"""What stands in for the rows of an orders file that have a fault: the orders that they may have been."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

from supervisor.files.sheets.grid import Row
from supervisor.files.sheets.orders.ids import id_in
from supervisor.files.sheets.sheet import Sheet
from supervisor.files.values.fields import parse_id
from supervisor.model.names import fold
from supervisor.model.shop.orders import Order


def with_stand_ins(sheet: Sheet, sound: Sequence[Order], before: Sequence[Order]) -> list[Order]:
    bad = list(sheet.bad_rows.values())
    ids = {_id_of(sheet, row) for row in bad} - {""}
    # A row whose id cannot be read may be any order that no other row names.
    if None in ids:
        named = {_id_of(sheet, row) for row in sheet.all_rows if row.number not in sheet.bad_rows}
        ids |= {fold(order.id) for order in before if order.id} - named
    # Standing orders are known only by their product, and their place among its rows.
    products = {
        None if row.flaw else sheet.layout.meaning(sheet.cell(row, "product"))
        for row in bad
        if not _id_of(sheet, row)
    }
    fewer = _standing(before) - _standing(sound)
    short = {product for product in fewer if None in products or product in products}

    def is_affected(order: Order) -> bool:
        return order.product in short if order.id is None else fold(order.id) in ids

    return [*(order for order in sound if not is_affected(order)), *filter(is_affected, before)]


def _id_of(sheet: Sheet, row: Row) -> str | None:
    """Empty for a standing order, and None if it cannot be read."""
    with suppress(ValueError):
        return None if row.flaw else fold(parse_id(id_in(sheet.cell(row, "id"))) or "")
    return None


def _standing(orders: Iterable[Order]) -> Counter[str]:
    return Counter(order.product for order in orders if order.id is None)
