"""Finds the header row, and tells which column holds what."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from supervisor.files.faults import nearest, shown
from supervisor.files.sheets.grid import Row, letters
from supervisor.files.values.names import Names

SEARCHED_ROWS = 50
WIDEST = 512
_NOTE = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


class Header(NamedTuple):
    row: Row
    columns: Mapping[str, list[int]]
    """For each key that it has, the columns whose headings fit it best."""
    missing: list[str]

    def describe(self, column: int) -> str:
        return f"column {letters(column)} ({' '.join(str(self.row.cell(column)).split())[:40]})"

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


@dataclass(frozen=True)
class Layout:
    """What one kind of file holds."""

    kind: str
    headings: Mapping[str, tuple[str, ...]]
    """For each key, patterns for its heading in `simplified` form: the surest first."""
    needed: Mapping[str, tuple[str, ...]]
    """For each needed column, the keys that can stand for it."""
    names: Names
    """The products or machines that its rows refer to."""
    most_rows: int
    limit: str
    accented: tuple[str, ...]
    """Usual headings that help to tell a code page."""

    def find_header(self, rows: Iterable[Row]) -> Header | None:
        """The first row with every needed column, or else the one that comes closest."""
        best = None
        for header in map(self._as_header, islice(rows, SEARCHED_ROWS)):
            if not header.missing:
                return header
            if best is None or len(header.missing) < len(best.missing):
                best = header
        return best

    def lacks(self, place: str, header: Header | None) -> Iterator[str]:
        if header is None or len(header.missing) == len(self.needed):
            first = f" (row {header.row.number} has {_headings(header)})" if header else ""
            yield f"{place}: has no header{first}; add a row that names the columns {', '.join(self.needed)}"
            return
        headings = {simplified(str(cell)): str(cell) for cell in header.row.cells[:WIDEST]}
        for key in header.missing:
            close = nearest(key, list(headings))
            advice = f"if that is {shown(headings[close])}, rename it" if close else "add it, or rename one"
            row = f"row {header.row.number}"
            yield f"{place}: {row} has no column {key!r}, only {_headings(header)}; {advice}"

    def too_long(self, place: str) -> str:
        return f"{place}: has more rows than the limit of {self.limit}; take out those that are not needed"

    def _as_header(self, row: Row) -> Header:
        ranked: defaultdict[str, defaultdict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for column, cell in enumerate(row.cells[:WIDEST]):
            if isinstance(cell, str) and 0 < len(cell) < 100 and (heading := simplified(cell)):
                for key, patterns in self.headings.items():
                    for rank, pattern in enumerate(patterns):
                        if re.fullmatch(pattern, heading):
                            ranked[key][rank].append(column)
                            break
        columns = {key: by_rank[min(by_rank)] for key, by_rank in ranked.items()}
        return Header(row, columns, [name for name, keys in self.needed.items() if not columns.keys() & keys])


def simplified(heading: str) -> str:
    """Small letters and digits alone, without accents or a note in brackets."""
    heading = heading[:100]
    text = unicodedata.normalize("NFKD", (_NOTE.sub("", heading).strip() or heading).casefold())
    return "".join(filter(str.isalnum, re.sub(r"(?<=\w) ?#", "no", text.replace("n°", "no"))))


def _headings(header: Header) -> str:
    return ", ".join(map(shown, islice(filter(None, header.row.cells), 12)))
