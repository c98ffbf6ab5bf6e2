"""How much of an order its file reports as made."""

import re

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Row
from supervisor.files.sheets.header import Header, is_word, simplified
from supervisor.files.sheets.notation import has_dates, number_in
from supervisor.files.sheets.sheet import Sheet, Source
from supervisor.files.sheets.vocabulary import orders as words
from supervisor.files.sheets.vocabulary.statuses import NO, YES
from supervisor.files.values.fields import Scope, parse_quantity

_KEYS = ("done", "remaining")


def counts_parts(header: Header, column: int) -> bool:
    """Not "Qty (kg)", nor "Done %"."""
    return bool(re.fullmatch(words.PLAIN_NOTE, header.note(column))) and "%" not in header.heading(column)


def drop_other_than_counts(sheet: Sheet) -> None:
    """A column that is headed "Done" may hold ticks, dates or percentages."""
    for key in _KEYS:
        if key in sheet.guesses:
            sheet.guesses[key] = [
                column for column in sheet.guesses[key] if _holds_counts(sheet, key, column)
            ]


def done_in(sheet: Sheet, row: Row, quantity: int, scope: Scope) -> int | None:
    """None if the file does not say."""

    def from_remaining(source: Source) -> int:
        # More was made than was ordered.
        if (number := number_in(source.value, scope.notation.decimal_mark)) is not None and number < 0:
            return quantity
        if (left := parse_quantity(source.value, scope)) > quantity:
            raise ValueError(
                f"{shown(source.value)} is more than the quantity, {quantity}; correct one of them"
            )
        return quantity - left

    done = sheet.optional(row, "done", lambda source: parse_quantity(source.value, scope))
    implied = sheet.optional(row, "remaining", from_remaining)
    if done is not None and implied is not None and min(done, quantity) != implied:
        sheet.disagree(row, sheet.sources(row, "done")[0], sheet.sources(row, "remaining")[0])
    if sheet.lapsed(row, *_KEYS):
        return None
    if done is None and implied is None:
        return 0 if sheet.columns_for("done") else None
    return implied if done is None else done


def _holds_counts(sheet: Sheet, key: str, column: int) -> bool:
    header, cells = sheet.header, sheet.filled(column)
    (tier,) = words.HEADINGS[key]
    named_by_note = not re.fullmatch(tier.pattern, simplified(header.heading(column)))
    ticks = any(is_word(cell, f"{YES}|{NO}") and number_in(cell, ".") is None for cell in cells[:20])
    numbers = any(number_in(cell, ".") is not None for cell in cells)
    return (named_by_note or counts_parts(header, column)) and (
        numbers or not (ticks or has_dates(cells[:20]))
    )
