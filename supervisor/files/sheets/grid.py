"""Rows of cells, whatever kind of file they came from."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, TypeAlias


@dataclass(frozen=True)
class Unreadable:
    """A cell whose value cannot be trusted. It is a fault only in a column that is read."""

    why: str


Cell: TypeAlias = str | Decimal | Unreadable
"""Only a workbook knows a cell to be a number. Its dates and times are given as ISO text."""


class Row(NamedTuple):
    number: int
    cells: list[Cell]
    flaw: str | None = None
    """Why the row as a whole cannot be trusted."""

    def cell(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


def letters(column: int) -> str:
    """A column's name in a spreadsheet: A for 0, AA for 26."""
    before, last = divmod(column, 26)
    return (letters(before - 1) if before else "") + chr(ord("A") + last)


def error_cell(code: str) -> Unreadable:
    return Unreadable(f"{code[:20]!r} is a spreadsheet's error; mend the cell")
