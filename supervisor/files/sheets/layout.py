"""What one kind of file holds, and the search for its header."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice

from supervisor.files.faults import nearest, shown
from supervisor.files.sheets.grid import Cell, Row
from supervisor.files.sheets.header import SEARCHED_ROWS, WIDEST, Header, heading_in, simplified
from supervisor.files.sheets.vocabulary.tier import Tier
from supervisor.files.toml.columns import ColumnKeys, ColumnMap
from supervisor.files.values.names import Names
from supervisor.model.names import fold


@dataclass(frozen=True)
class SheetLayout:
    kind: str
    mapping: ColumnMap
    headings: Mapping[str, tuple[Tier, ...]]
    core: tuple[str, ...]
    """The keys whose cells must be right. The first is that of the names."""
    lacking: Callable[[Collection[str], ColumnMap], list[str]]
    """The needed keys that are missing, given those that have a column."""
    names: Names
    """The products or machines that its rows refer to."""
    meaning: Callable[[Cell], object]
    """What a cell names, in any spelling. None if the plant has no such thing."""
    fits: Callable[[str, Header, int, list[Cell]], bool]
    """Whether a column can hold a key, where several have its heading."""
    propose: Callable[[Header], tuple[ColumnKeys, list[str]]]
    """A mapping for a header that lacks something, with remarks on it."""
    accented: tuple[str, ...]
    """Usual headings that help to tell a code page."""

    def find_header(self, rows: Iterable[Row]) -> Header | None:
        """The first row with every needed column, or else the one that comes closest."""
        headers = []
        for header in map(self._as_header, islice(rows, SEARCHED_ROWS)):
            if header.original and not header.missing:
                return header
            headers.append(header)
        if complete := [header for header in headers if not header.missing]:
            return complete[0]
        naming = [h.row for h in headers if any(map(self.meaning, h.row.cells[:WIDEST]))]
        above = [h for h in headers if naming and h.row.number < naming[0].number]
        # Where no heading is known, it is the fullest row above the first name.
        return min(
            [header._replace(sample=naming) for header in above] or headers,
            key=lambda h: (len(h.missing), -sum(cell != "" for cell in h.row.cells) if above else 0),
            default=None,
        )

    def lacks(self, place: str, header: Header | None) -> Iterator[str]:
        needed = self.lacking((), self.mapping)
        if header is None or not (header.sample or header.columns or self.mapping.headings):
            first = f" (row {header.row.number} has {_headings(header)})" if header else ""
            yield f"{place}: has no header{first}; add a row that names the columns {', '.join(needed)}"
            return
        opening, table = f"{place}: row {header.row.number} has no column", self.mapping.table
        if absent := [key for key in header.missing if self.mapping.headings.get(key)]:
            for key in absent:
                heading = self.mapping.headings[key]
                close = nearest(heading, list(map(heading_in, header.row.cells[:WIDEST])))
                advice = f"did you mean {shown(close)}?" if close else "correct that line, or add the column"
                yield f"{opening} {shown(heading)} for {table}.{key}, only {_headings(header)}; {advice}"
            return
        opening += f" {' or '.join(map(repr, header.missing))}, only {_headings(header)}"
        settings, remarks = self.propose(header)
        mended = replace(self, mapping=replace(self.mapping, stated={**self.mapping.stated, **settings}))
        if not mended._as_header(header.row).missing:
            yield from self.mapping.offer(opening, settings, remarks)
        else:
            advice = f"add it, or name its heading under [{table}] in the plant file"
            yield f"{opening}; {'. '.join([advice, *([] if settings else remarks)])}"

    def _as_header(self, row: Row) -> Header:
        headings = dict(enumerate(map(heading_in, row.cells[:WIDEST])))
        mapped = {
            key: _headed(headings, heading) for key, heading in self.mapping.headings.items() if heading
        }
        taken = {column for columns in mapped.values() for column in columns}
        ignored = {column for heading in self.mapping.ignore for column in _headed(headings, heading)} - taken
        matches: defaultdict[str, dict[int, int]] = defaultdict(dict)
        for column, cell in enumerate(row.cells[:WIDEST]):
            if (
                isinstance(cell, str)
                and 0 < len(cell) < 100
                and column not in taken
                and column not in ignored
            ):
                for key, rank in self._keys_for(cell):
                    matches[key][column] = rank
        best = {key: min(matches[key].values()) for key in self.core if key in matches}
        best = {key: rank for key, rank in best.items() if not self.mapping.settles(key)}
        known = {key for key, rank in best.items() if self.headings[key][rank].original}
        original = not self.lacking(known | mapped.keys(), self.mapping)
        columns = {
            key: [column for column, rank in matches[key].items() if rank == best[key]]
            for key in (known if original else best)
        } | {key: found for key, found in mapped.items() if found and key in self.core}
        missing = [key for key, found in mapped.items() if not found]
        missing += self.lacking(columns.keys() | mapped.keys(), self.mapping)
        return Header(row, mapped, dict(matches), frozenset(ignored), columns, missing, original)

    def _keys_for(self, heading: str) -> Iterator[tuple[str, int]]:
        """A note can be part of what a further column is called: "Qty (done)"."""
        for key, tiers in self.headings.items():
            forms = {simplified(heading), simplified(heading, with_note=key not in self.core)}
            for rank, tier in enumerate(tiers):
                if any(re.fullmatch(tier.pattern, form) for form in forms):
                    yield key, rank
                    break


def _headed(headings: Mapping[int, str], wanted: str) -> list[int]:
    """Letter case and spaces make no difference. Nor do accents and signs, unless they tell two apart."""
    exact = [column for column, heading in headings.items() if fold(heading) == fold(wanted)]
    plain = simplified(wanted, with_note=True)
    return exact or [c for c, text in headings.items() if plain and simplified(text, with_note=True) == plain]


def _headings(header: Header) -> str:
    cells = list(filter(None, header.row.cells))
    return ", ".join(map(shown, cells[:12])) + (", ..." if len(cells) > 12 else "")
