"""A mapping for an orders file whose headings are not known, from what stands below them."""

import re
from collections.abc import Callable

from supervisor.files.faults import nearest, shown
from supervisor.files.sheets.choice import cells_of
from supervisor.files.sheets.grid import Cell
from supervisor.files.sheets.header import Header, simplified
from supervisor.files.sheets.notation import has_dates, number_in
from supervisor.files.sheets.orders.ids import could_be_ids, counts_rows
from supervisor.files.sheets.vocabulary import orders as words
from supervisor.files.toml.columns import ColumnKeys
from supervisor.files.values.fields import without_pieces

_LONG_NUMBER = 5
"""Digits from which a number is more likely an id than a quantity."""


def propose(header: Header, meaning: Callable[[Cell], object]) -> tuple[ColumnKeys, list[str]]:
    taken = {c for columns in (*header.columns.values(), *header.mapped.values()) for c in columns}
    free = {
        column: cells_of(header.sample, column)
        for column in range(header.width)
        if header.heading(column) and column not in taken and column not in header.ignored
    }
    chosen: dict[str, int] = {}
    remarks = []
    if "product" in header.missing:
        named = {column: sum(meaning(cell) is not None for cell in cells) for column, cells in free.items()}
        # A quantity of 42 names product "0042" too.
        if any(named.values()):
            chosen["product"] = max(named, key=lambda column: (named[column], not _are_counts(free[column])))
    if "quantity" in header.missing:
        counts = _quantities(header, {c: cells for c, cells in free.items() if c not in chosen.values()})
        if counts:
            chosen["quantity"] = counts[0]
            remarks += [f'or quantity = "{header.heading(column)}"' for column in counts[1:4]]
        elif left := list(header.matches.get("remaining", ())):
            why = "shrinks as parts are made, so the order's whole quantity is needed beside it"
            return {}, [f"{shown(header.heading(left[0]))} {why}"]
    if "id" not in header.columns:
        ids = [c for c, cells in free.items() if c not in chosen.values() and _are_ids(header, c, cells)]
        if ids:
            chosen["id"] = ids[0]
    if not header.columns:
        remarks.append("If the file has them, add done, and status with the statuses that count.")
    return {key: header.heading(column) for key, column in chosen.items()}, remarks


def _quantities(header: Header, free: dict[int, list[Cell]]) -> list[int]:
    others = {column for key in ("done", "remaining") for column in header.matches.get(key, ())}

    def unlikeness(column: int) -> tuple[bool, ...]:
        cells, heading = free[column], simplified(header.heading(column))
        similar = header.says(column, words.LIKE_A_COUNT) or nearest(heading, ["quantity"])
        long = any(len(str(cell)) >= _LONG_NUMBER and str(cell).isdigit() for cell in cells)
        return (
            not similar,
            long,
            len(cells) > 1 and counts_rows(cells),
            any(not number_in(c, ".") for c in cells),
        )

    return sorted((c for c, cells in free.items() if c not in others and _are_counts(cells)), key=unlikeness)


def _are_counts(cells: list[Cell]) -> bool:
    return bool(cells) and all(number_in(without_pieces(cell), ".") is not None for cell in cells)


def _are_ids(header: Header, column: int, cells: list[Cell]) -> bool:
    coded = all(re.fullmatch(rf"[0-9]{{{_LONG_NUMBER},}}|[^\W\d]\S*[0-9]\S*", str(cell)) for cell in cells)
    return coded and could_be_ids(cells) and not has_dates(cells) and not header.says(column, words.HARMLESS)
