"""A spreadsheet as rows of named values, with faults that name the row and the column."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NoReturn

from supervisor.files.faults import Faults, shown
from supervisor.files.sheets.delimited import read_delimited
from supervisor.files.sheets.grid import Cell, Row, Unreadable
from supervisor.files.sheets.header import WIDEST, Grid, Layout, simplified
from supervisor.files.sheets.workbook import read_workbook
from supervisor.files.validation import Model, validate
from supervisor.files.values.fields import Scope
from supervisor.files.values.names import Names
from supervisor.files.values.text import read_bytes
from supervisor.model.errors import InputError

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


class Sheet:
    def __init__(self, path: Path, layout: Layout, faults: Faults) -> None:
        self._faults, self._layout = faults, layout
        self.place, self.header, rows = grid = _read(path, layout)
        # Reports repeat their header on each page.
        self.rows = [row for row in rows if not self._repeats_header(row) and not _is_ruled(row)]
        if len(self.rows) > layout.most_rows + 1:
            raise InputError(layout.too_long(self.place))
        self.columns = {key: self._column(grid, key) for key in self.header.columns}

    def cell(self, row: Row, key: str) -> Cell:
        return row.cell(self.columns[key]) if key in self.columns else ""

    def values(self, *keys: str) -> Iterator[Cell]:
        return (self.cell(row, key) for key in keys if key in self.columns for row in self.rows)

    def _fault(self, row: Row, key: str, sentence: str) -> None:
        joint = " " if sentence.startswith("is ") else ": "
        column = self.header.describe(self.columns[key])
        self._faults.add(f"{self.place}: row {row.number}, {column}{joint}{sentence}")

    def sound_rows(self) -> Iterator[Row]:
        """Reports the rows that are flawed as a whole, and leaves out comments."""
        for row in self.rows:
            first = row.cells[0]
            if (
                isinstance(first, str)
                and first.startswith("#")
                and not self._layout.names.knows(first)
                and not any(row.cells[1:])
            ):
                continue
            if row.flaw:
                self._faults.add(f"{self.place}: row {row.number} {row.flaw}")
            else:
                yield row

    def read(
        self, model: type[Model], row: Row, cells: Mapping[str, tuple[str, Cell]], scope: Scope
    ) -> Model | None:
        """`cells` gives each of the model's fields the key of its column, and its value."""
        scope.entry = f"row {row.number}"
        entry, findings = validate(model, {name: value for name, (_, value) in cells.items()}, scope)
        # One date may serve both the start and the end: its fault is told once.
        for key, sentence in dict.fromkeys(_explained(*cells[str(f.keys[0])], f.sentence) for f in findings):
            self._fault(row, key, sentence)
        return entry

    def warn_of_unread(self, pattern: str, consequence: str) -> None:
        """For a column that is passed over although its heading suggests that it matters."""
        for column, cell in enumerate(self.header.row.cells[:WIDEST]):
            if column not in self.columns.values() and re.search(pattern, simplified(str(cell))):
                self._faults.doubt(
                    f"{self.place}: {self.header.describe(column)} is not read, so {consequence}"
                )
                return

    def refuse_note(self, key: str, remedy: str) -> NoReturn:
        """What a heading says in brackets may change the meaning of every value below it."""
        column = self.columns[key]
        raise InputError(
            f"{self.place}: row {self.header.row.number}, {self.header.describe(column)}: "
            f"{shown(self.header.note(column))} cannot be applied; take it out of the heading, and {remedy}"
        )

    def _repeats_header(self, row: Row) -> bool:
        columns = self.header.columns.values()
        return all(row.cell(column) == self.header.row.cell(column) for column, *_ in columns)

    def _column(self, grid: Grid, key: str) -> int:
        """Of columns whose headings fit equally well, the one whose contents do."""
        columns = grid.header.columns[key]
        if len(columns) > 1:
            contents = {tuple(row.cell(column) for row in self.rows): column for column in columns}
            fitting = [cells for cells in contents if cells.count("") < len(cells)]
            if key in ("product", "machine"):
                fitting = [cells for cells in fitting if _names_any(cells, self._layout.names)]
            if len(fitting) > 1:
                raise InputError(
                    f"{self.place}: row {grid.header.row.number}: "
                    f"{' and '.join(grid.header.describe(contents[cells]) for cells in fitting)} "
                    f"could each be the {key.replace('_', ' ')}; rename or remove all but the right one"
                )
            columns = [contents[cells] for cells in fitting] or columns
        return columns[0]


def _read(path: Path, layout: Layout) -> Grid:
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: is an old xls workbook, or has a password; save it as plain xlsx or CSV")
    return (read_workbook if data.startswith((b"PK\x03", b"PK\x05")) else read_delimited)(data, path, layout)


def _is_ruled(row: Row) -> bool:
    """Database tools draw a line under the header."""
    return all(isinstance(cell, str) and not cell.strip("-=_+") for cell in row.cells)


def _names_any(cells: tuple[Cell, ...], names: Names) -> bool:
    return any(names.knows(cell) for cell in dict.fromkeys(cells))


def _explained(key: str, value: Cell, sentence: str) -> tuple[str, str]:
    if isinstance(value, Unreadable):
        return key, value.why
    return key, "is empty; fill it in, or remove the row" if value == "" else sentence
