"""The ids of orders. One must stay the same from one export to the next, or its order is made again."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache

from supervisor.files.faults import shown
from supervisor.files.sheets.choice import cells_of
from supervisor.files.sheets.grid import Cell, Row, Unreadable
from supervisor.files.sheets.header import is_word
from supervisor.files.sheets.notation import has_dates
from supervisor.files.sheets.sheet import Sheet, is_blank, rows_text
from supervisor.files.sheets.vocabulary import orders as words
from supervisor.files.values.names import parse_name
from supervisor.model.names import fold
from supervisor.model.shop.calendar import Basis
from supervisor.model.shop.orders import Order

_MOST_OTHERS = 8


def id_in(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    if cell and is_blank(cell):
        return Unreadable(
            f"{cell!r} is no id; give the order one, or leave the cell empty for a standing order"
        )
    return cell.removesuffix(".0") if re.fullmatch(r"[1-9][0-9]*\.0", cell) else cell.removeprefix("'")


def find_erp_ids(sheet: Sheet) -> None:
    """Where no heading says "id", one that says "Reference" may hold them all the same."""
    if "id" in sheet.columns or sheet.mapping.settles("id"):
        return
    rows = [row for row in sheet.rows if sheet.layout.meaning(sheet.cell(row, "product"))]
    # Ids that repeat are a fault, except in a file that release 1.0.0 took for standing orders.
    taken = sheet.header.original and all(
        sheet.layout.names.knows(sheet.cell(row, "product")) for row in rows
    )
    for column in _erp_columns(sheet):
        if not (taken and rows) or could_be_ids(cells_of(rows, column)):
            sheet.columns["id"] = column
            return


def could_be_ids(cells: Sequence[Cell]) -> bool:
    try:
        ids = [fold(parse_name(id_in(cell))) for cell in cells if cell != ""]
    except ValueError:
        return False
    return 0 < len(ids) == len(set(ids))


def counts_rows(cells: Sequence[Cell]) -> bool:
    """1, 2, 3: tomorrow's export will give these numbers to other orders."""
    numbers = [str(id_in(cell)) for cell in cells if cell != ""]
    return any(numbers == [str(first + k) for k in range(len(numbers))] for first in (0, 1))


def looks_like_ids(sheet: Sheet, column: int) -> bool:
    usual = _are_usual_ids(sheet.filled(column))
    return (
        usual or column in sheet.header.matches.get("id", {}) or sheet.header.says(column, words.LIKE_AN_ID)
    )


def other_id_columns(sheet: Sheet, rows: Sequence[Row]) -> list[int]:
    """The columns that a later mapping might take for the id, the likeliest first."""
    ranks, used = sheet.header.matches.get("id", {}), sheet.used()
    columns = [c for c in range(sheet.header.width) if c not in used and sheet.header.heading(c)]

    def serves(column: int) -> bool:
        # Most columns repeat a value within their first rows.
        head = [cell for cell in cells_of(rows[:200], column) if cell != ""]
        return len(head) == len(set(head)) and could_be_ids(cells_of(rows, column))

    serving = list(filter(serves, columns))
    serving.sort(
        key=lambda column: (ranks.get(column, len(words.HEADINGS["id"])), not looks_like_ids(sheet, column))
    )
    return serving[:_MOST_OTHERS]


def other_ids(sheet: Sheet, row: Row, columns: Sequence[int]) -> tuple[tuple[str, str], ...]:
    return tuple(
        (sheet.header.heading(c), parse_name(id_in(row.cell(c)))) for c in columns if row.cell(c) != ""
    )


def doubt_steps(sheet: Sheet) -> None:
    """A list of operations has an order's number, product and quantity on one row for each step."""
    ranks, counting = sheet.header.matches.get("id", {}), {row.number for row in sheet.rows}
    for column in filter(sheet.header.heading, sheet.unread()):
        headed = column in ranks and words.HEADINGS["id"][ranks[column]].sure
        if "id" not in sheet.columns or not (headed or _are_usual_ids(sheet.filled(column))):
            continue
        alike: defaultdict[tuple[Cell, ...], list[int]] = defaultdict(list)
        for row in sheet.all_rows:
            if not is_blank(row.cell(column)):
                alike[row.cell(column), sheet.cell(row, "product"), sheet.cell(row, "quantity")].append(
                    row.number
                )
        for (order, _, _), numbers in alike.items():
            if len(counting.intersection(numbers)) > 1:
                sheet.doubt(
                    column,
                    f"has {shown(order)} in {rows_text(numbers)}, with one product and quantity, and each "
                    "open row is made as an order",
                    {"ignore": [*sheet.mapping.ignore, sheet.header.heading(column)]},
                    first="if they are its steps, export one row for each order; only if they are not, ",
                )
                return


def doubt_ids(sheet: Sheet, orders: Sequence[Order], suspects: Sequence[int]) -> None:
    if sheet.mapping.settles("id"):
        return
    if "id" in sheet.columns:
        _doubt_id_column(sheet, orders, suspects)
    else:
        _doubt_lack_of_ids(sheet, orders, suspects)


def _doubt_lack_of_ids(sheet: Sheet, orders: Sequence[Order], suspects: Sequence[int]) -> None:
    usable = cache(lambda column: could_be_ids(cells_of(sheet.rows, column)))
    similar = [column for column in suspects if looks_like_ids(sheet, column)]
    once = _sign_of_single_orders(sheet, orders)
    if once is not None:
        similar += (column for column in suspects if _are_numbered(sheet, column) and usable(column))
    consequence = "these are standing orders, made in each shift"
    if similar:
        column = max(similar, key=usable)
        choices = [{"id": sheet.header.heading(column)}] if usable(column) else []
        sheet.doubt(column, f"is not read, so {consequence}", *choices, {"id": ""})
    elif once is not None:
        sentence = f"suggests orders that are made once, but no column holds ids, so {consequence}"
        sheet.doubt(once, sentence, {"id": ""}, first='add a column headed "id", or ')


def _doubt_id_column(sheet: Sheet, orders: Sequence[Order], suspects: Sequence[int]) -> None:
    usable = cache(lambda column: could_be_ids(cells_of(sheet.rows, column)))
    ids, heading = sheet.filled(sheet.columns["id"]), sheet.header.heading(sheet.columns["id"])
    if ids and str(ids[0]).startswith(words.EXPORTED_ID):
        return
    # ERPNext heads the ids of an order's parts list "ID (Required Items)".
    rivals = [c for c in sheet.rivals("id") if not sheet.header.heading(c).startswith(f"{heading} (")]
    rivals += filter(sheet.filled, _erp_columns(sheet))
    if counts_rows(list(sheet.values("id"))):
        remark = ", though it only counts the rows" if ids else ", though it is empty"
        similar = [column for column in suspects if looks_like_ids(sheet, column)]
        if rivals or similar:
            column = max([*rivals, *similar], key=usable)
            sheet.doubt_rival("id", column, usable=usable(column), remark=remark)
    elif usable_rivals := list(filter(usable, rivals)):
        sheet.doubt_rival("id", usable_rivals[0])
    once = None if sheet.columns["id"] in sheet.doubted else _sign_of_single_orders(sheet, orders)
    if once is not None:
        bare = [
            row.number for row in sheet.rows if sheet.cell(row, "id") == "" and not is_blank(row.cell(once))
        ]
        sentence = f"is empty in {rows_text(bare)}, which is then made in each shift"
        sheet.doubt(sheet.columns["id"], sentence, {"id": heading}, first="fill it in; or if that is meant, ")


def _sign_of_single_orders(sheet: Sheet, orders: Sequence[Order]) -> int | None:
    """A column in which rows without an id have what a standing order hardly has: a status, or a due date."""
    dated = any(order.id is None and order.due and order.due.basis is Basis.DATED for order in orders)
    columns = [*sheet.columns_for("status"), *(sheet.columns_for("due") if dated else ())]
    rows = [row for row in sheet.rows if sheet.cell(row, "id") == ""]
    return next((column for column in columns if not all(map(is_blank, cells_of(rows, column)))), None)


def _are_usual_ids(cells: Sequence[Cell]) -> bool:
    return bool(cells) and all(re.fullmatch(f"{words.USUAL_ID}|{words.ERP_ID}", str(cell)) for cell in cells)


def _are_numbered(sheet: Sheet, column: int) -> bool:
    """Each row has a name with a number, such as "Demand 01", or a number too long for a count."""
    cells = cells_of(sheet.rows, column)
    numbered = all(re.fullmatch(r"[0-9]{4,}|[^\W\d].{0,30}[0-9]", str(cell)) for cell in cells)
    return numbered and bool(sheet.header.heading(column)) and not has_dates(cells[:20])


def _erp_columns(sheet: Sheet) -> list[int]:
    rows = sheet.all_rows
    return [
        column
        for column in sheet.unread()
        if is_word(sheet.header.heading(column), words.ID_BY_VALUE)
        and (not rows or any(re.fullmatch(words.ERP_ID, str(row.cell(column))) for row in rows))
    ]
