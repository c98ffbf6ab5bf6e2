"""The rows of an orders file."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from supervisor.files.faults import Faults
from supervisor.files.sheets.contents import OrdersSheet
from supervisor.files.sheets.grid import Row
from supervisor.files.sheets.layout import SheetLayout
from supervisor.files.sheets.orders.bad_rows import with_stand_ins
from supervisor.files.sheets.orders.dates import OrderDates
from supervisor.files.sheets.orders.ids import find_erp_ids, id_in, other_id_columns, other_ids
from supervisor.files.sheets.orders.products import product_in, spelling_of
from supervisor.files.sheets.orders.progress import counts_parts, done_in, drop_other_than_counts, is_all_made
from supervisor.files.sheets.orders.proposal import propose
from supervisor.files.sheets.orders.sums import leave_out_sums
from supervisor.files.sheets.orders.units import count_in_parts
from supervisor.files.sheets.orders.unread import doubt_columns
from supervisor.files.sheets.readings import readings_of
from supervisor.files.sheets.sheet import Sheet, Sourced
from supervisor.files.sheets.statuses import leave_out_by_status, rows_on_hold
from supervisor.files.sheets.vocabulary import orders as words
from supervisor.files.sheets.vocabulary import statuses
from supervisor.files.toml.columns import ColumnMap
from supervisor.files.toml.schema import OrderTable
from supervisor.files.values.fields import parse_weight
from supervisor.files.values.names import parse_name
from supervisor.files.values.numbers import decimal_mark_of
from supervisor.files.values.scope import Scope
from supervisor.model.names import fold
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Order
from supervisor.model.text import counted


def read_orders(
    path: Path, mapping: ColumnMap, scope: Scope, faults: Faults, before: OrdersSheet | None
) -> OrdersSheet:
    """`before` is what the file said last, which stands in for a row with a fault."""
    sheet = Sheet(path, _layout(mapping, scope), faults)
    quantity = sheet.columns["quantity"]
    if "quantity" not in mapping.stated and not re.fullmatch(words.PLAIN_NOTE, sheet.header.note(quantity)):
        sheet.refuse_note("quantity", "its numbers count single parts all the same")
    drop_other_than_counts(sheet)
    dates = OrderDates(sheet, scope.notation)
    mark = (
        mapping.decimal_mark
        or decimal_mark_of(sheet.values("quantity"))
        or decimal_mark_of(sheet.values("quantity", "done", "remaining"))
    )
    scope.notation = replace(scope.notation, decimal_mark=mark)
    listed = sheet.rows
    leave_out_by_status(sheet)
    find_erp_ids(sheet)
    leave_out_sums(sheet, listed, mark)
    held = [row for row in rows_on_hold(sheet) if sheet.cell(row, "id") != ""]
    sheet.excused = {row.number: False for row in sheet.rows if is_all_made(sheet, row, mark)}
    sheet.excused |= {row.number: False for row in held}
    sheet.offer_column_of_names()
    count_in_parts(sheet, [*sheet.rows, *held], mark)
    others = other_id_columns(sheet, [*sheet.rows, *held])
    read = {row.number: _order(sheet, row, scope, dates, others) for row in sheet.rows}
    sheet.leave_out(lambda row: _why_unneeded(sheet, row, read[row.number]))
    orders = [order for row in sheet.rows if (order := read[row.number])]
    summary = _summary(orders, scope.line)
    for row in held:
        if order := _order(sheet, row, scope, dates, others):
            orders.append(replace(order, held=True))
    sheet.report_lapses()
    doubt_columns(sheet, orders, scope.notation)
    id_column = sheet.header.heading(sheet.columns["id"]) if "id" in sheet.columns else None
    bad: tuple[str, ...] = ()
    # Under another id column, the old ids say nothing about these rows.
    if before is not None and (not before.orders or fold(before.id_column or "") == fold(id_column or "")):
        bad = sheet.faults_of_rows()
        orders = with_stand_ins(sheet, orders, before.orders) if bad else orders
    return OrdersSheet(tuple(orders), id_column, faults.take_doubts(), readings_of(sheet, summary), bad)


def _layout(mapping: ColumnMap, scope: Scope) -> SheetLayout:
    meaning = cache(partial(product_in, products=scope.products))
    return SheetLayout(
        kind="orders",
        mapping=mapping,
        headings=words.HEADINGS | {"status": statuses.HEADINGS},
        core=("product", "quantity", "id"),
        lacking=lambda keys, _: [key for key in ("product", "quantity") if key not in keys],
        names=scope.products,
        meaning=meaning,
        fits=lambda key, header, column, _: (
            counts_parts(header, column) if key == "quantity" else not header.note(column)
        ),
        propose=partial(propose, meaning=meaning),
        accented=("quantité", "qté", "stück", "stückzahl", "référence", "désignation"),
    )


def _order(sheet: Sheet, row: Row, scope: Scope, dates: OrderDates, others: Sequence[int]) -> Order | None:
    cells = {
        "product": spelling_of(sheet.cell(row, "product"), scope.products),
        "quantity": sheet.cell(row, "quantity"),
        "id": id_in(sheet.cell(row, "id")),
    }
    sources = {key: Sourced(key, sheet.columns[key], cells[key]) for key in cells if key in sheet.columns}
    entry = sheet.read(OrderTable, row, sources, scope)
    due, release = dates.of(row, "due"), dates.of(row, "release")
    weight = sheet.optional(row, "weight", lambda source: parse_weight(source.value)) or 1
    if entry is None:
        return None
    done = done_in(sheet, row, entry.quantity, scope)
    from_step = sheet.optional(row, "from_step", partial(_from_step, entry.product, scope))
    ids = other_ids(sheet, row, others)
    order = Order(
        entry.product, entry.quantity, entry.id, done, due, release, weight, ids, from_step=from_step
    )
    return order if sheet.is_sound(row) else None


def _from_step(product: str, scope: Scope, source: Sourced) -> str:
    """Always as text, so that 20 is the routing's step 20 before it is a position."""
    step = parse_name(source.value)
    if scope.line:
        scope.line.skipped_by(product, step)
    return step


def _why_unneeded(sheet: Sheet, row: Row, order: Order | None) -> str | None:
    """An export's history may hold fractions, and products that the plant file has dropped."""
    if row.number not in sheet.excused or (order and not order.left):
        return None
    known = sheet.layout.meaning(sheet.cell(row, "product"))
    return "all made" if known else "all made, of a product that the plant file lacks"


def _summary(orders: list[Order], line: Line | None) -> str:
    left = sum(order.left for order in orders)
    done = sum(order.quantity for order in orders) - left
    standing = sum(order.id is None for order in orders)
    lots = sum(line.count_lots(order.product, order.left) for order in orders) if line else left
    amount = counted(left, "part") if lots == left else f"{left:,} pieces in {counted(lots, 'lot')}"
    return (
        f"{amount} to make"
        + (f", and {done:,} done" if done else "")
        + (f"; {counted(standing, 'row')} without an id, made in each shift" if standing else "")
    )
