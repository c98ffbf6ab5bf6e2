"""Rows that add up others: totals, subtotals, and the titles of groups."""

import re
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Cell, Row
from supervisor.files.sheets.header import WIDEST, is_word
from supervisor.files.sheets.notation import number_in
from supervisor.files.sheets.sheet import Sheet, rows_text
from supervisor.files.sheets.vocabulary import orders as words
from supervisor.files.values.fields import without_pieces


class _Runs:
    """What the ordinary rows add up to, at each row that may be a sum."""

    def __init__(self) -> None:
        self.parts, self._rows = Decimal(), 0
        self._at: dict[int, tuple[Decimal, int]] = {}
        self._rows_before = {Decimal(): 0}

    def add(self, quantity: Decimal) -> None:
        self.parts += quantity
        self._rows += 1

    def mark(self, row: Row) -> None:
        self._at[row.number] = self.parts, self._rows
        self._rows_before.setdefault(self.parts, self._rows)

    def above(self, row: Row, quantity: Decimal) -> int:
        """How many rows, from the top or from an earlier sum down to this row, come to this quantity."""
        parts, rows = self._at[row.number]
        return rows - self._rows_before.get(parts - quantity, rows)

    def below(self, row: Row, quantity: Decimal) -> bool:
        end = self._at[row.number][0] + quantity
        return end == self.parts or end in self._rows_before


def says_total(cell: Cell, *, in_a_phrase: bool = False) -> bool:
    """With `in_a_phrase`, also "bracket Total" and "Summe Woche 12"."""
    if not isinstance(cell, str) or not 0 < len(cell) < 100 or cell.isdigit():
        return False
    parts = cell.split() if in_a_phrase else []
    return any(is_word(text, words.TOTAL) for text in (cell, *parts[:1], *parts[-1:]))


def leave_out_sums(sheet: Sheet, listed: Sequence[Row], mark: str | None) -> None:
    """`listed` has the rows that their status leaves out too, since a sum may be of all."""
    sums = _Sums(sheet, listed, mark)
    sheet.leave_out(lambda row: "a sum of other rows" if sums.is_one(row) else None)
    if sums.doubted:
        sheet.faults.doubt(
            f"{sheet.place}: {rows_text(sums.doubted)} may be a sum of other rows, but is made as an order; "
            "if it is a sum, remove it, and if not, move it to the top"
        )


class _Sums:
    def __init__(self, sheet: Sheet, listed: Sequence[Row], mark: str | None) -> None:
        self._sheet = sheet
        self.doubted: list[int] = []
        self._with_ids = any(sheet.cell(row, "id") != "" for row in sheet.rows)
        self._candidates = {row.number for row in listed if self._may_be_one(row)}
        self._of_all, self._of_counting = _Runs(), _Runs()
        self._of_product: defaultdict[object, _Runs] = defaultdict(_Runs)
        self._ordered_above: dict[int, Decimal] = {}
        counting, ordered = {row.number for row in sheet.rows}, Decimal()
        if not self._candidates & counting:
            return
        for row in listed:
            product, quantity = self._product(row), self._quantity(row, mark) or Decimal()
            summed = [self._of_all, self._of_product[product]]
            if row.number in counting:
                summed.append(self._of_counting)
            for runs in summed:
                if row.number in self._candidates:
                    runs.mark(row)
                else:
                    runs.add(quantity)
            self._ordered_above[row.number] = ordered
            ordered += quantity if product else 0

    def is_one(self, row: Row) -> bool:
        if row.number not in self._candidates:
            return False
        quantities = {quantity for mark in ".," if (quantity := self._quantity(row, mark)) is not None}
        return self._with_a_product(row, quantities) if self._product(row) else self._without(row, quantities)

    def _without(self, row: Row, quantities: set[Decimal]) -> bool:
        both = [(runs, quantity) for runs in (self._of_all, self._of_counting) for quantity in quantities]
        above = max((runs.above(row, quantity) for runs, quantity in both), default=0)
        if not _is_labelled(row):
            # After a single row, it may as well be an order whose product was forgotten.
            return above > (0 if self._with_ids else 1)
        cell, ordered = self._sheet.cell(row, "quantity"), self._ordered_above[row.number]
        if above or ordered in quantities or any(runs.below(row, quantity) for runs, quantity in both):
            return True
        if cell == "" or says_total(cell, in_a_phrase=True):
            return True
        if total := any(map(says_total, row.cells[:WIDEST])):
            # This is a fault of the whole file, and not of its row.
            sheet = self._sheet
            sheet.faults.add(
                f"{sheet.place}: row {row.number}, {sheet.header.describe(sheet.columns['quantity'])}: the "
                f"total is {shown(cell)}, but the rows above add up to {ordered}; see whether rows are "
                "missing, or remove it"
            )
        return total

    def _with_a_product(self, row: Row, quantities: set[Decimal]) -> bool:
        """Release 1.0.0 made such a row, so it is left out only where its label and its sum both say so."""
        alike, mixed = (
            max((runs.above(row, quantity) for quantity in quantities), default=0)
            for runs in (self._of_product[self._product(row)], self._of_all)
        )
        labels = [
            cell for cell in row.cells[:WIDEST] if says_total(cell) and not self._sheet.layout.meaning(cell)
        ]
        # A customer may be called Total.
        plainly = self._sheet.cell(row, "id") != "" or any(is_word(cell, words.SUBTOTAL) for cell in labels)
        if plainly and (alike or mixed > 1):
            return True
        if (plainly and mixed) or alike > (0 if labels else 1) or (labels and mixed > 1):
            self.doubted.append(row.number)
        return False

    def _may_be_one(self, row: Row) -> bool:
        product, order = (self._sheet.cell(row, key) for key in ("product", "id"))
        if not self._product(row):
            return product == order == "" or _is_labelled(row)
        if order != "":
            return says_total(order, in_a_phrase=True)
        others = [cell for cell in row.cells[:WIDEST] if cell not in ("", product)]
        bare = self._with_ids and all(number_in(cell, ".") is not None for cell in others)
        return bare or any(map(says_total, others))

    def _product(self, row: Row) -> object:
        return self._sheet.layout.meaning(self._sheet.cell(row, "product"))

    def _quantity(self, row: Row, mark: str | None) -> Decimal | None:
        return number_in(without_pieces(self._sheet.cell(row, "quantity")), mark)


def _is_labelled(row: Row) -> bool:
    first = next((str(cell) for cell in row.cells if cell != ""), "")
    titled = re.fullmatch(rf"{words.GROUP_TITLE}|\*+", first[:200])
    return bool(titled) or any(says_total(cell, in_a_phrase=True) for cell in row.cells[:WIDEST])
