"""How much of an order its file reports as made."""

import re

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Row
from supervisor.files.sheets.header import Header, is_word, simplified
from supervisor.files.sheets.notation import has_dates, number_in
from supervisor.files.sheets.sheet import Sheet, Sourced, is_blank, rows_text
from supervisor.files.sheets.vocabulary import orders as words
from supervisor.files.sheets.vocabulary.statuses import NO, YES
from supervisor.files.values.fields import parse_quantity
from supervisor.files.values.scope import Scope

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

    def from_remaining(source: Sourced) -> int:
        # More was made than was ordered.
        if (number := number_in(source.value, scope.notation.decimal_mark)) is not None and number < 0:
            return quantity
        if (left := parse_quantity(source.value, scope)) > quantity:
            raise ValueError(
                f"{shown(source.value)} is more than the quantity, {quantity}; correct one of them"
            )
        return quantity - left

    done = sheet.optional(row, "done", lambda source: parse_quantity(source.value, scope))
    lost = sheet.optional(row, "lost", lambda source: parse_quantity(source.value, scope)) or 0
    implied = sheet.optional(row, "remaining", from_remaining)
    if done is not None and implied not in (None, min(done, quantity), min(done + lost, quantity)):
        sheet.disagree(row, sheet.sources(row, "done")[0], sheet.sources(row, "remaining")[0])
    if sheet.lapsed(row, *_KEYS):
        return None
    if done is None and implied is not None:
        return implied
    return (done or 0) + lost if sheet.columns_for("done") or "lost" in sheet.columns else None


def is_all_made(sheet: Sheet, row: Row, mark: str | None) -> bool:
    """By its numbers alone, which need not be whole."""
    done, left = ([number_in(s.value, mark) for s in sheet.sources(row, key)] for key in _KEYS)
    quantity = number_in(sheet.cell(row, "quantity"), mark) if done or left else None
    if quantity is None or quantity <= 0:
        return False
    return all(n is not None and n >= quantity for n in done) and all(n is not None and n <= 0 for n in left)


def doubt_unread_loss(sheet: Sheet, column: int, mark: str | None) -> bool:
    """For an unread column that seems to count lost parts, which one ERP orders again and another does not.

    Tells whether it does.
    """
    if not sheet.columns_for("done") or sheet.columns_for("remaining") or sheet.mapping.settles("lost"):
        return False
    if not counts_parts(sheet.header, column):
        return False
    losses: dict[int, bool] = {}
    whole_without = False
    for row in sheet.rows:
        cells = sheet.cell(row, "quantity"), row.cell(sheet.columns_for("done")[0]), row.cell(column)
        if not is_blank(cells[2]) and number_in(cells[2], mark) is None:
            return False
        quantity, done, lost = (number_in(cell, mark) or 0 for cell in cells)
        if lost and done < quantity:
            losses[row.number] = done > 0 and lost == quantity - done
        whole_without |= not lost and done < quantity
    # A column of what remains fills the gap too, but in every row.
    fills_gaps = whole_without and all(losses.values())
    fills_gaps |= sheet.header.says(column, words.LIKE_SCRAP) and any(losses.values())
    if not losses or not (fills_gaps or sheet.header.says(column, words.LIKE_A_LOSS)):
        return False
    consequence = f"what it counts in {rows_text(losses)} is made again (as `lost`, it would not be)"
    sheet.doubt_unread(column, consequence, {"lost": sheet.header.heading(column)})
    return True


def _holds_counts(sheet: Sheet, key: str, column: int) -> bool:
    header, cells = sheet.header, sheet.filled(column)
    (tier,) = words.HEADINGS[key]
    named_by_note = not re.fullmatch(tier.pattern, simplified(header.heading(column)))
    ticks = any(is_word(cell, f"{YES}|{NO}") and number_in(cell, ".") is None for cell in cells[:20])
    numbers = any(number_in(cell, ".") is not None for cell in cells)
    return (named_by_note or counts_parts(header, column)) and (
        numbers or not (ticks or has_dates(cells[:20]))
    )
