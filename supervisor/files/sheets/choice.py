"""Which column holds a key, where several headings fit it."""

from collections.abc import Sequence

from supervisor.files.sheets.grid import Cell, Row
from supervisor.files.sheets.header import Header
from supervisor.files.sheets.layout import SheetLayout


def likeliest(key: str, header: Header, rows: Sequence[Row], layout: SheetLayout) -> list[int]:
    """One column, unless nothing tells which of several it is."""
    columns = header.columns[key]
    if key == layout.core[0] and key not in header.mapped:
        return _naming(key, header, rows, layout)
    if key == "quantity" and key not in header.mapped:
        # ERPNext's "Required Qty (Required Items)" has a better heading than the order's own quantity.
        ranks, tiers = header.matches[key], layout.headings[key]
        plain = {c: rank for c, rank in ranks.items() if layout.fits(key, header, c, []) and tiers[rank].sure}
        if (
            plain
            and plain.keys().isdisjoint(columns)
            and not any(tiers[rank].original for rank in plain.values())
        ):
            columns = list(plain)
    if len(columns) == 1:
        return columns
    by_contents = {tuple(cells_of(rows, column)): column for column in columns}
    filled = {column: list(cells) for cells, column in by_contents.items() if cells.count("") < len(cells)}
    fitting = [column for column, cells in filled.items() if layout.fits(key, header, column, cells)]
    return fitting or list(filled) or columns[:1]


def contradict(one: int, other: int, rows: Sequence[Row], layout: SheetLayout) -> bool:
    """Whether two columns name different things in some row."""
    pairs = {(row.cell(one), row.cell(other)) for row in rows}
    meanings = (set(map(layout.meaning, pair)) for pair in pairs)
    return any(None not in named and len(named) > 1 for named in meanings)


def cells_of(rows: Sequence[Row], column: int) -> list[Cell]:
    return [row.cell(column) for row in rows]


def _naming(key: str, header: Header, rows: Sequence[Row], layout: SheetLayout) -> list[int]:
    """An export may give a number, a name and a description, and the plant goes by one of them."""
    ranks, tiers = header.matches[key], layout.headings[key]
    # 1.0.0's vaguest headings, such as "Colour", must not stand in for a better one that has a slip.
    pool = [
        column
        for column, rank in ranks.items()
        if column in header.columns[key] or tiers[rank].sure or not tiers[rank].original
    ]
    if len(pool) == 1:
        return pool
    named = {column: sum(layout.meaning(row.cell(column)) is not None for row in rows) for column in pool}
    plain = {column: any(map(layout.names.knows, set(cells_of(rows, column)))) for column in pool}
    best = min(pool, key=lambda column: (-named[column], not plain[column], ranks[column]))
    equals = [c for c in pool if ranks[c] == ranks[best] and plain[c] == plain[best]]
    return [column for column in equals if column == best or contradict(best, column, rows, layout)]
