"""A header row: what its headings say, and which keys they fit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from supervisor.files.sheets.grid import Cell, Row, Unreadable, letters

SEARCHED_ROWS = 50
WIDEST = 512
MOST_ROWS = 100_000
_NOTE = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


class Header(NamedTuple):
    row: Row
    mapped: Mapping[str, list[int]]
    """For each key that the plant file maps, the columns with that heading."""
    matches: Mapping[str, Mapping[int, int]]
    """For each key, the other columns whose headings fit it, each with its tier."""
    ignored: frozenset[int]
    columns: Mapping[str, list[int]]
    """For each key that a row cannot do without, the columns that fit it best."""
    missing: list[str]
    """Keys that are needed or mapped, and have no column."""
    original: bool
    """The needed columns are there without any heading that release 1.0.0 did not know."""
    sample: Sequence[Row] = ()
    """Some rows below it that name a product or a machine. Only for a header that lacks something."""

    @property
    def misfit(self) -> tuple[int, ...]:
        """Least for the row that is most likely the header."""
        width = self.width if self.missing else 0
        return len(self.missing), not self.sample, not self.original, -len(self.columns), -width

    @property
    def width(self) -> int:
        return max((c + 1 for c, cell in enumerate(self.row.cells[:WIDEST]) if cell != ""), default=0)

    def heading(self, column: int) -> str:
        return heading_in(self.row.cell(column))

    def describe(self, column: int) -> str:
        return f"column {letters(column)} ({self.heading(column)[:40] or 'no heading'})"

    def says(self, column: int, pattern: str) -> bool:
        return bool(re.search(pattern, simplified(self.heading(column))))

    def note(self, column: int) -> str:
        """What a heading says in brackets: "min" for "Start (min)"."""
        found = _NOTE.search(str(self.row.cell(column)))
        return found[1].strip().lower() if found else ""


class Grid(NamedTuple):
    place: str
    """The file, and the sheet if there are several."""
    header: Header
    rows: list[Row]
    """Those below the header that hold anything."""
    unended: bool = False
    """Its writer may have stopped inside the last row."""


def too_long(place: str) -> str:
    return f"{place}: has more than the limit of {MOST_ROWS:,} rows; take out those that are not needed"


def heading_in(cell: Cell) -> str:
    return "" if isinstance(cell, Unreadable) else " ".join(str(cell).split())


@lru_cache(maxsize=4096)
def simplified(heading: str, *, with_note: bool = False) -> str:
    """Small letters and digits alone, without accents or a note in brackets."""
    heading = heading[:100]
    if not with_note:
        heading = _NOTE.sub("", heading).strip() or heading
    text = unicodedata.normalize("NFKD", heading.casefold())
    return "".join(filter(str.isalnum, re.sub(r"(?<=\w) ?#", "no", text.replace("n°", "no"))))


def is_word(cell: Cell, pattern: str) -> bool:
    """Whether the whole cell is one of the vocabulary's words."""
    return not isinstance(cell, Unreadable) and bool(re.fullmatch(pattern, simplified(str(cell))))
