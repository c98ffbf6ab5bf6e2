"""Quantities that count dozens or packs, and not parts."""

import re
from collections.abc import Iterable
from decimal import Decimal

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Cell, Row, Unreadable
from supervisor.files.sheets.header import is_word
from supervisor.files.sheets.notation import number_in
from supervisor.files.sheets.sheet import Sheet, Sourced, is_blank, rows_text
from supervisor.files.sheets.vocabulary import orders as words
from supervisor.files.toml.columns import ColumnKeys
from supervisor.files.values.fields import MAX_QUANTITY, PIECES
from supervisor.model.names import fold

_COUNTS = ("quantity", "done", "remaining", "lost")
_MOST_OFFERED = 20
_ROUNDING = Decimal("0.005")
"""An export gives five of a dozen as 0.42."""


def count_in_parts(sheet: Sheet, rows: Iterable[Row], mark: str | None) -> None:
    """Multiplies the counts in each row by what its mapped unit holds."""
    if "unit" not in sheet.columns:
        return
    table = {fold(unit): size for unit, size in sheet.mapping.units.items()}
    columns = {column for key in _COUNTS for column in sheet.columns_for(key)}
    for row in rows:
        unit = sheet.cell(row, "unit")
        size = table.get(fold(str(unit))) or _plain_size(unit, mark)
        if size is None:
            cause = f"{shown(unit)} is not among `units`; add it there, with the parts that it holds"
            source = Sourced("unit", sheet.columns["unit"], unit)
            sheet.reject(row, source, unit.why if isinstance(unit, Unreadable) else cause)
            # Without its unit, a fraction is no second fault.
            sheet.excused.setdefault(row.number, True)
        elif size != 1:
            for column in columns & set(range(len(row.cells))):
                row.cells[column] = _in_parts(row.cells[column], size, mark)


def doubt_unread_unit(sheet: Sheet, column: int, mark: str | None) -> bool:
    """For an unread column that seems to hold units. Tells whether it does."""
    cells = sheet.filled(column)
    sample = cells[:_MOST_OFFERED]
    headed = sheet.header.says(column, f"{words.LIKE_A_UNIT}|{words.LIKE_A_PACK}")
    among_pieces = any(is_word(cell, PIECES) for cell in sample) and all(map(_likely_size, sample))
    if not (headed or among_pieces or any(is_word(cell, words.DOZEN) for cell in sample)):
        return False
    others = {cell for cell in cells if _plain_size(cell, ".") != 1}
    rows = [row for row in sheet.rows if row.cell(column) in others]
    if not rows or sheet.mapping.headings.get("unit") == "":
        return True
    sizes = {str(cell): _likely_size(cell) for cell in cells if _plain_size(cell, mark) is None}
    units = {unit: size for unit, size in sizes.items() if size}
    choice: ColumnKeys = {"unit": sheet.header.heading(column)}
    consequence = (
        f"the quantity {'does not follow it' if 'unit' in sheet.columns else 'counts single parts'} in "
        f"{rows_text([row.number for row in rows])}, in spite of {shown(rows[0].cell(column))}"
    )
    if "unit" in sheet.columns:
        sheet.doubt_unread(column, consequence)
    elif len(units) == len(sizes) <= _MOST_OFFERED:
        sheet.doubt_unread(column, consequence, {**choice, "units": units} if units else choice)
    else:
        sheet.doubt_unread(column, f"{consequence} (`unit` and `units` can say how many parts each holds)")
    return True


def _plain_size(unit: Cell, mark: str | None) -> int | None:
    """What needs no table: single parts, and the number in a column of pack sizes."""
    number = number_in(unit, mark)
    if number is None:
        return 1 if is_blank(unit) or is_word(unit, words.SINGLE_PIECES) else None
    return int(number) if 1 <= number <= MAX_QUANTITY and number % 1 == 0 else None


def _likely_size(unit: Cell) -> int | None:
    """Only for an offer, which a person reads first. "25 kg" holds no 25 parts."""
    if is_word(unit, words.DOZEN):
        return 12
    found = re.fullmatch(
        rf"(?i)(?:[^\W\d]+ ?)(?:[^\W\d]+ )?([1-9][0-9]{{0,5}})(?: ?(?:{PIECES}))?", str(unit)[:40]
    )
    return int(found[1]) if found else _plain_size(unit, ".")


def _in_parts(cell: Cell, size: int, mark: str | None) -> Cell:
    number = number_in(cell, mark)
    if number is None or not 0 < number <= MAX_QUANTITY:
        return cell
    parts = number * size
    whole = round(parts)
    is_rounded = abs(parts - whole) <= min(size * _ROUNDING, Decimal("0.25"))
    return Decimal(whole) if is_rounded else parts
