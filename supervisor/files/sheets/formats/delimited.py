"""CSV and TSV, with whichever separator and encoding."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from supervisor.files.sheets.grid import Cell, Row, error_cell
from supervisor.files.sheets.header import MOST_ROWS, SEARCHED_ROWS, Grid, Header, too_long
from supervisor.files.sheets.layout import SheetLayout
from supervisor.files.values.text import HALF_WRITTEN, decode
from supervisor.model.errors import InputError

_SEPARATORS = ",;\t|"
_STATED = re.compile(r'\s*"?sep=(\\t|[^\w\n"])"?[,;\t ]*(?=\n)', re.IGNORECASE)
_HEAD_CHARACTERS = 100_000
_ERROR_VALUE = re.compile(
    r"#(?:N/A|NV|REF!|BEZUG!|VALUE!|VALEUR!|WERT!|NAME\?|NOM\?|DIV/0!|NUM!|NULL!|#{2,})"
)


def read_delimited(data: bytes, path: Path, layout: SheetLayout) -> Grid:
    text = decode(
        data, path, (*layout.names.all(), *layout.accented, *layout.mapping.headings.values())
    ).content
    if text.lstrip().startswith(("<?xml", "<html", "<!DOCTYPE", "<table")):
        raise InputError(
            f"{path}: is a web page or XML; open it in a spreadsheet, and save it as xlsx or CSV"
        )
    separators = _SEPARATORS
    if stated := _STATED.match(text[:1000]):
        separators = stated[1].replace("\\t", "\t") + separators
        text = "\n" * stated[0].count("\n") + text[stated.end() :]
    headers = {mark: header for mark in separators if (header := _header(text, mark, layout))}
    separator = min(headers, key=lambda mark: headers[mark].misfit, default="")
    header = headers.get(separator)
    if header is None or header.missing:
        raise InputError(*layout.lacks(str(path), header))

    below = text.split("\n", header.row.number - 1)[-1]
    rows: list[Row] = []
    try:
        rows += islice(_rows(below, separator, header.row.number, strict=True), 1, MOST_ROWS + 2)
    except csv.Error as error:
        raise InputError(f"{path}: {error}") from None
    if len(rows) > MOST_ROWS:
        raise InputError(too_long(str(path)))
    if rows and not text.endswith("\n") and _is_cut_short(header, rows):
        rows[-1] = rows[-1]._replace(
            flaw=f"ends before its last columns; {HALF_WRITTEN}, or end the row with a line break"
        )
    if any(len(row.cells) > len(header.row.cells) for row in rows):
        alike = len({len(row.cells) for row in rows}) == 1
        rows = [_flag_surplus(row, header, separator, alike) for row in rows]
    return Grid(str(path), header, rows, unended=not text.endswith("\n"))


def _header(text: str, separator: str, layout: SheetLayout) -> Header | None:
    rows: list[Row] = []
    with suppress(csv.Error):
        rows += islice(_rows(text[:_HEAD_CHARACTERS], separator, 1, strict=False), SEARCHED_ROWS)
    return layout.find_header(rows)


def _rows(text: str, separator: str, first: int, *, strict: bool) -> Iterator[Row]:
    """Only a strict reading notices that a stray quote has swallowed the rows below it."""
    if separator != " ":
        text = re.sub(f'" +(?={re.escape(separator)}|\n|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)
    number = first
    try:
        for cells in reader:
            if cells and "".join(cells).strip():
                yield Row(number, [_cell(cell.strip()) for cell in cells])
            number = first + reader.line_num
    except csv.Error as error:
        if "expected after" in str(error):
            cause = (
                'has text after a closing quote, or a quote that is not closed; write a " inside a cell as ""'
            )
        else:
            cause = f"opens a quote that is never closed, or has an endless cell; {HALF_WRITTEN}"
        raise csv.Error(f"row {number} {cause}") from None


def _cell(text: str) -> Cell:
    if text.startswith('="') and text.endswith('"'):
        # Exports write ="0042" so that a spreadsheet keeps the zeros.
        return text[2:-1]
    return error_cell(text) if text.startswith("#") and _ERROR_VALUE.fullmatch(text) else text


def _is_cut_short(header: Header, rows: list[Row]) -> bool:
    """The last row is shorter than all before it, and stops in or before a column that is read."""
    length = len(rows[-1].cells)
    usual = min(len(row.cells) for row in (header.row, *rows[:-1]))
    return length < usual and length <= 1 + max(map(max, (*header.columns.values(), *header.mapped.values())))


def _flag_surplus(row: Row, header: Header, separator: str, alike: bool) -> Row:
    """A separator inside a value, as in 2,5 or 1,000, moves every cell after it."""
    width = len(header.row.cells)
    if len(row.cells) <= width:
        return row
    split_number = separator == "," and any(
        re.fullmatch("[0-9]+,[0-9]{1,3}", f"{row.cell(column)},{row.cell(column + 1)}")
        for columns in header.columns.values()
        for column in columns
    )
    if any(row.cells[width:]) or (split_number and not alike):
        return row._replace(
            flaw=f"has {len(row.cells)} cells, but the header has {width}; "
            f"put quotes round a value that holds {separator!r}, or give each column a heading"
        )
    return row
