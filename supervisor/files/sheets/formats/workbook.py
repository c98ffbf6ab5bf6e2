"""xlsx workbooks."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from datetime import MAXYEAR, date, datetime, time, timedelta
from decimal import Decimal
from itertools import repeat
from pathlib import Path
from typing import Any

from supervisor.files.faults import shown
from supervisor.files.sheets.formats.archive import WorksheetSurvey, in_usual_form, survey
from supervisor.files.sheets.grid import Cell, Row, Unreadable, error_cell, letters
from supervisor.files.sheets.header import (
    MOST_ROWS,
    SEARCHED_ROWS,
    WIDEST,
    Grid,
    Header,
    simplified,
    too_long,
)
from supervisor.files.sheets.layout import SheetLayout
from supervisor.files.values.text import HALF_WRITTEN
from supervisor.model.errors import InputError

_UNCALCULATED = Unreadable(
    "is a formula without a stored result; open the file in a spreadsheet, and save it"
)
_FIRST_DAYS = {(1899, 12, 30), (1899, 12, 31), (1900, 1, 1), (1900, 1, 2), (1904, 1, 1), (1904, 1, 2)}
_UNHEADED = 4
"""Columns that are looked at beyond the last heading."""
_MERGED_NUMBER = Unreadable("is merged with the cell above; give each row its own number")


def read_workbook(data: bytes, path: Path, layout: SheetLayout) -> Grid:
    try:
        surveys = survey(data, str(path), MOST_ROWS + SEARCHED_ROWS)
        if surveys and all(found.too_long for found in surveys.values()):
            raise InputError(too_long(str(path)))
        with warnings.catch_warnings():
            # It warns of styles and extensions that it would lose on saving, and nothing is saved.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _read(in_usual_form(data), path, layout, surveys)
    except InputError:
        raise
    except Exception:
        # Damage surfaces from zipfile, zlib, the XML parser and openpyxl as nearly every kind of error.
        raise InputError(f"{path}: is not a whole xlsx workbook; {HALF_WRITTEN}") from None


def _read(data: bytes, path: Path, layout: SheetLayout, surveys: dict[str, WorksheetSurvey]) -> Grid:
    with closing(_open(data, results=True)) as book:
        sheets = {s.title: s for s in book.worksheets if s.sheet_state == "visible"}
        found = {title: surveys[sheet._worksheet_path] for title, sheet in sheets.items()}
        headers = {
            title: layout.find_header(_rows(sheet, None, 1, min(found[title].last_row, 1000), WIDEST))
            for title, sheet in sheets.items()
        }
        title, header = _choose(path, layout, headers)
        place = f"{path}, sheet {shown(title)}" if len(sheets) > 1 else str(path)
        if header is None or header.missing:
            raise InputError(*layout.lacks(place, header))
        if found[title].too_long:
            raise InputError(too_long(place))
        span = (header.row.number + 1, found[title].last_row, header.width + _UNHEADED)
        if found[title].has_formulas:
            with closing(_open(data, results=False)) as formulas:
                rows = list(_rows(sheets[title], formulas[title], *span, found[title].uncalculated))
        else:
            rows = list(_rows(sheets[title], None, *span))
    # A row with nothing but a remark at its right is no order, even if a merged cell reaches into it.
    needed = 1 + max(map(max, header.columns.values()))
    _fill_merged(
        [row for row in rows if any(cell != "" for cell in row.cells[:needed])], found[title], span[2]
    )
    return Grid(place, header, rows)


def _open(data: bytes, *, results: bool) -> Any:
    from openpyxl import load_workbook

    return load_workbook(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)


def _choose(path: Path, layout: SheetLayout, headers: dict[str, Header | None]) -> tuple[str, Header | None]:
    named = [title for title in headers if simplified(title) == layout.kind]
    whole = {title: header for title, header in headers.items() if header and not header.missing}
    fitting = [title for title, header in whole.items() if header.original] or list(whole)
    # A sheet that bears the name and lacks a column has a fault; another sheet is no stand-in for it.
    if len(named) == 1 and headers[named[0]]:
        fitting = named
    if len(fitting) > 1:
        raise InputError(
            f"{path}: sheets {' and '.join(map(shown, fitting))} could each hold the {layout.kind}; "
            f"name the right one {layout.kind!r}, or hide the others"
        )
    misfits = {title: header.misfit if header else (WIDEST,) for title, header in headers.items()}
    title = fitting[0] if fitting else min(misfits, key=misfits.__getitem__)
    return title, headers[title]


def _rows(
    sheet: Any, formulas: Any, first: int, last: int, width: int, uncalculated: bool = False
) -> Iterator[Row]:
    """The bounds are always given, because the size that a sheet states for itself is often wrong."""
    if last < first:
        return
    bounds = {"min_row": first, "max_row": last, "min_col": 1, "max_col": width}
    sources = formulas.iter_rows(**bounds) if formulas else repeat(())
    previous = None
    for number, (row, source) in enumerate(zip(sheet.iter_rows(**bounds), sources, strict=False), first):
        # Every row of a gap is one and the same object.
        if row is previous:
            continue
        previous = row
        cells = ["" if cell.value is None else _cell(cell) for cell in row]
        for column, cell in enumerate(source):
            if cell.data_type == "f" and _lacks_result(row[column], uncalculated):
                cells[column] = _UNCALCULATED
        if cells.count("") < len(cells):
            yield Row(number, cells)


def _lacks_result(cell: Any, uncalculated: bool) -> bool:
    if cell.value is None:
        return bool(cell.data_type == "n")
    return uncalculated and cell.data_type != "b" and cell.value in (0, time(), timedelta())


def _cell(cell: Any) -> Cell:
    value = cell.value
    if cell.data_type == "e":
        return error_cell(str(value))
    if isinstance(value, str):
        return value.replace("_x000D_", "").strip()
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if value % 1 == 0 and 0 <= value < 10**15 and re.fullmatch("00+", cell.number_format):
            return str(int(value)).zfill(len(cell.number_format))
        # A spreadsheet keeps fifteen digits; the rest is the noise of binary fractions.
        return Decimal(f"{Decimal(value):.15g}" if abs(value) >= 10**15 else f"{value:.15g}")
    return _moment(value, cell.number_format)


def _moment(value: date | time | timedelta, style: str) -> str:
    if isinstance(value, time):
        value = timedelta(0, value.hour * 3600 + value.minute * 60 + value.second, value.microsecond)
    elif isinstance(value, datetime) and (value.year, value.month, value.day) in _FIRST_DAYS:
        # 24:00, and any sum that passes midnight, is stored as a time on the calendar's first days.
        return _moment(value.time(), style)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 2), 60)
        hours, minutes = divmod(int(minutes), 60)
        return f"{hours:02}:{minutes:02}" + (f":{seconds:05.2f}".removesuffix(".00") if seconds else "")
    if isinstance(value, datetime):
        # The calendar's last moment stands for "never" in some systems, and cannot be rounded up.
        if value.year < MAXYEAR:
            value += timedelta(milliseconds=500)
        value = value.replace(microsecond=0)
        return value.isoformat(" ") if value.time() != time() or "h" in style.lower() else str(value.date())
    return value.isoformat()


def _fill_merged(rows: list[Row], found: WorksheetSurvey, width: int) -> None:
    """A merged cell stores its value in its first row alone."""
    column_of = {letters(column): column for column in range(width)}
    by_number = {row.number: row for row in rows}
    budget = len(rows) * width
    for name, first, last in found.merged:
        if name in column_of and first in by_number:
            value = by_number[first].cells[column_of[name]]
            below = range(first + 1, min(last, rows[-1].number) + 1)
            for row in filter(None, map(by_number.get, below)):
                row.cells[column_of[name]] = _MERGED_NUMBER if isinstance(value, Decimal) else value
            # Merged cells never overlap in a sound file.
            if (budget := budget - min(len(below), len(rows))) < 0:
                raise ValueError(name)
