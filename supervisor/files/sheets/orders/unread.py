"""Doubts about the columns of an orders file that are not read, though they seem to matter."""

from collections.abc import Sequence

from supervisor.files.sheets.grid import Cell
from supervisor.files.sheets.notation import are_dates, doubt_unread_zone, number_in
from supervisor.files.sheets.orders.ids import doubt_ids, doubt_steps
from supervisor.files.sheets.orders.progress import counts_parts, doubt_unread_loss
from supervisor.files.sheets.orders.units import doubt_unread_unit
from supervisor.files.sheets.sheet import Sheet
from supervisor.files.sheets.statuses import doubt_unread_status
from supervisor.files.sheets.vocabulary import orders as words
from supervisor.files.toml.columns import ColumnKeys
from supervisor.files.values.days import names_days
from supervisor.files.values.times import Notation
from supervisor.model.limits import MAX_WEIGHT
from supervisor.model.shop.orders import Order

_SAMPLE = 50


def doubt_columns(sheet: Sheet, orders: Sequence[Order], notation: Notation) -> None:
    mark = notation.decimal_mark
    for column in sheet.rivals("product"):
        sheet.doubt_rival("product", column)
    for column in sheet.rivals("quantity"):
        if _counts_otherwise(sheet, column, mark):
            sheet.doubt_rival("quantity", column)
    doubt_steps(sheet)
    doubt_ids(sheet, orders, list(sheet.suspects(words.HARMLESS)))
    dated = sheet.columns_for("due") or sheet.columns_for("release")
    for column in sheet.suspects(words.HARMLESS):
        if dated and doubt_unread_zone(sheet, column, notation):
            continue
        if doubt_unread_status(sheet, column) or doubt_unread_unit(sheet, column, mark):
            continue
        if not doubt_unread_loss(sheet, column, mark):
            _doubt(sheet, column, mark)


def _doubt(sheet: Sheet, column: int, mark: str | None) -> None:
    header, heading, cells = sheet.header, sheet.header.heading(column), sheet.filled(column)
    if header.says(column, words.LIKE_A_WEIGHT):
        if len({row.cell(column) for row in sheet.rows}) > 1 and not sheet.mapping.settles("weight"):
            choices: list[ColumnKeys] = (
                [{"weight": heading}] if _all_whole(cells, mark, 1, MAX_WEIGHT) else []
            )
            meaning = " (with a weight, a higher number is more urgent)" if choices else ""
            sheet.doubt_unread(column, f"all orders are equally urgent{meaning}", *choices)
    elif header.says(column, words.LIKE_A_NEXT_STEP):
        if not sheet.mapping.settles("from_step"):
            sheet.doubt_unread(column, "each order starts at its first step", {"from_step": heading})
    elif _may_tell_progress(sheet, column):
        if any(number_in(cell, ".") != 0 for cell in cells):
            usable = counts_parts(header, column) and _all_whole(cells, mark, 0, 10**9)
            choices = [{key: heading} for key in ("done", "remaining") if usable]
            sheet.doubt_unread(column, "each order is made in its whole quantity", *choices)
    elif _may_tell_when(sheet, column):
        free = [key for key in ("due", "release") if not sheet.columns_for(key)]
        choices = [{key: heading} for key in free if are_dates(cells[:_SAMPLE])]
        sheet.doubt_unread(column, "it has no say in when an order is made", *choices)


def _counts_otherwise(sheet: Sheet, column: int, mark: str | None) -> bool:
    pairs = {(sheet.cell(row, "quantity"), row.cell(column)) for row in sheet.rows}
    numbers = [(number_in(quantity, mark), number_in(other, mark or ".")) for quantity, other in pairs]
    return counts_parts(sheet.header, column) and any(b is not None and a != b for a, b in numbers)


def _all_whole(cells: list[Cell], mark: str | None, least: int, most: int) -> bool:
    numbers = [number_in(cell, mark) for cell in cells]
    return all(number is not None and least <= number <= most and number % 1 == 0 for number in numbers)


def _may_tell_progress(sheet: Sheet, column: int) -> bool:
    if any(sheet.columns_for(key) or sheet.mapping.settles(key) for key in ("done", "remaining")):
        return False
    matches = sheet.header.matches
    if any(column in matches.get(key, {}) for key in ("done", "remaining")):
        return True
    if column in matches.get("quantity", {}) or sheet.header.says(column, words.LIKE_SCRAP):
        return False
    if not sheet.header.says(column, words.LIKE_A_COUNT):
        return False
    return any(number_in(str(cell).rstrip("% "), ".") is not None for cell in sheet.filled(column))


def _may_tell_when(sheet: Sheet, column: int) -> bool:
    header, cells = sheet.header, sheet.filled(column)[:_SAMPLE]
    if header.says(column, words.LIKE_A_DEADLINE):
        return True
    if sheet.columns_for("due") or any(map(sheet.mapping.settles, ("due", "release"))):
        return False
    if sheet.columns_for("status") and header.says(column, words.ERP_SCHEDULE):
        return False
    return header.says(column, words.LIKE_A_DAY) or are_dates(cells) or all(map(names_days, cells))
