"""Doubts about the columns of a maintenance file that are not read, though they seem to matter."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Row
from supervisor.files.sheets.header import is_word
from supervisor.files.sheets.maintenance.edges import DAY_KEYS, TIME_KEYS, clock_in
from supervisor.files.sheets.maintenance.lengths import parse_length, unit_of
from supervisor.files.sheets.maintenance.recurrence import is_news
from supervisor.files.sheets.notation import are_dates, doubt_unread_zone, has_dates, number_in
from supervisor.files.sheets.sheet import Sheet, is_blank, rows_text
from supervisor.files.sheets.statuses import doubt_unread_status
from supervisor.files.sheets.vocabulary import maintenance as words
from supervisor.files.sheets.vocabulary.columns import TIME_UNITS
from supervisor.files.toml.columns import ColumnKeys
from supervisor.files.values.days import are_days, names_days
from supervisor.files.values.times import Notation, unit_text
from supervisor.model.shop.calendar import EVERY_DAY, Basis, Maintenance
from supervisor.model.ticks import HOUR, MINUTE, Ticks, span_between, to_datetime

Windows: TypeAlias = Sequence[tuple[Row, Maintenance]]
_SAMPLE = 50
_RECURRING = f"{words.EACH_DAY}|{words.EACH_WEEK}|{words.LESS_OFTEN}"


def doubt_columns(sheet: Sheet, windows: Windows, notation: Notation) -> None:
    for key in ("machine", *TIME_KEYS):
        for column in sheet.rivals(key):
            sheet.doubt_rival(key, column)
    header, suspects = sheet.header, list(sheet.suspects(words.HARMLESS))
    recurrences = [column for column in suspects if _tells_recurrence(sheet, column)]
    _doubt_recurrences(sheet, recurrences, windows, notation)
    ticked = [column for column in suspects if are_days(header.heading(column)) and column not in recurrences]
    if ticked:
        sheet.doubt(
            ticked[0],
            "is not read, nor is the column of any other day",
            {"ignore": [*sheet.mapping.ignore, *map(header.heading, ticked)]},
            first='name the days in one column, headed "days", or ',
        )
    for column in suspects:
        if column in (*recurrences, *ticked) or doubt_unread_zone(sheet, column, notation):
            continue
        if not doubt_unread_status(sheet, column):
            _doubt(sheet, column, [(r, w) for r, w in windows if not is_blank(r.cell(column))], notation)


def _doubt(sheet: Sheet, column: int, windows: Windows, notation: Notation) -> None:
    """`windows` are those whose rows say something in this column."""
    header, heading, cells = sheet.header, sheet.header.heading(column), sheet.filled(column)[:_SAMPLE]
    halves = [key for key in TIME_KEYS if column in header.matches.get(key, {}) and key not in sheet.columns]
    if header.says(column, words.LIKE_A_UNIT):
        units = {TIME_UNITS.get(str(cell).lower()) for cell in cells}
        if units != {notation.time_unit}:
            choices: list[ColumnKeys] = [{"times_in": unit_text(u)} for u in units if u and len(units) == 1]
            sheet.doubt_unread(column, f"bare numbers count in {unit_text(notation.time_unit)}", *choices)
    elif header.says(column, words.LIKE_A_LENGTH) and not halves:
        _doubt_length(sheet, column, windows, notation)
    elif has_dates(cells) or header.says(column, words.LIKE_A_DAY):
        if undated := [row.number for row, window in windows if _is_undated(window)]:
            key = halves[0] if halves else "date"
            usable = (
                are_dates(cells)
                and key not in sheet.columns
                and all(w.basis is not Basis.ZERO for _, w in windows)
            )
            consequence = f"the window has no date, and comes again and again, in {rows_text(undated)}"
            choices = [{key: heading}] if usable else []
            sheet.doubt_unread(column, consequence, *choices)
        elif halves:
            sheet.doubt_unread(column, "it does not change the times", {halves[0]: heading})
    elif all(clock_in(cell, notation) is not None and number_in(cell, ".") is None for cell in cells) and (
        halves or any(_is_whole_days(window, notation) for _, window in windows)
    ):
        sheet.doubt_unread(column, "it does not change the times", *({key: heading} for key in halves))


def _is_undated(window: Maintenance) -> bool:
    return window.basis is not Basis.DATED and not (window.first_day or window.last_day)


def _is_whole_days(window: Maintenance, notation: Notation) -> bool:
    if window.basis is Basis.DATED:
        return f"{to_datetime(window.start, notation.zone):%H%M}" == "0000"
    return window.basis is Basis.DAILY and window.start == 0


def _tells_recurrence(sheet: Sheet, column: int) -> bool:
    cells = sheet.filled(column)[:_SAMPLE]
    if sheet.header.says(column, words.LIKE_A_RECURRENCE):
        return True
    return any(is_word(cell, _RECURRING) or names_days(cell) for cell in cells)


def _doubt_recurrences(sheet: Sheet, columns: list[int], windows: Windows, notation: Notation) -> None:
    headed = [column for column in columns if sheet.header.says(column, words.LIKE_A_RECURRENCE)]
    # Odoo fills in an interval even where a request is not recurrent.
    windows = [
        (row, window)
        for row, window in windows
        if window.basis is Basis.DAILY or not any(is_word(row.cell(c), words.ONCE) for c in headed)
    ]
    for column in columns:
        rows = [
            (row, window)
            for row, window in windows
            if not is_blank(cell := row.cell(column))
            and (column in headed or is_word(cell, _RECURRING) or names_days(cell))
            and is_news(cell, window, notation)
        ]
        if rows:
            (row, window), numbers = rows[0], rows_text([row.number for row, _ in rows])
            choices = (
                [{"days": sheet.header.heading(column)}] if _could_be_days(sheet, column, windows) else []
            )
            consequence = (
                f"the window comes {_how_often(window)} in {numbers}, in spite of {shown(row.cell(column))}"
            )
            sheet.doubt_unread(column, consequence, *choices)


def _could_be_days(sheet: Sheet, column: int, windows: Windows) -> bool:
    def fits(row: Row, window: Maintenance) -> bool:
        if is_blank(cell := row.cell(column)):
            return True
        if window.basis is Basis.DATED:
            return are_days(cell) or is_word(cell, f"{words.EACH_DAY}|{words.EACH_WEEK}|{words.ONCE}")
        return window.basis is Basis.DAILY and are_days(cell) and window.days == EVERY_DAY

    return not sheet.mapping.settles(DAY_KEYS[0]) and all(fits(row, window) for row, window in windows)


def _how_often(window: Maintenance) -> str:
    if window.basis is Basis.DAILY:
        return "each day" if window.days == EVERY_DAY else "each week"
    return "once" if window.basis is Basis.DATED else "after each time zero"


def _doubt_length(sheet: Sheet, column: int, windows: Windows, notation: Notation) -> None:
    """A length that only repeats the start and the end says nothing new."""
    if sheet.mapping.settles("duration") or not windows:
        return
    spans = [span_between(window.start, window.end) for _, window in windows]
    for unit in (notation.time_unit, MINUTE, HOUR):
        lengths = _lengths(sheet, column, windows, notation, unit)
        if lengths and all(
            abs(a - b) <= min(unit // 100, b // 20) for a, b in zip(lengths, spans, strict=True)
        ):
            return
    lengths = _lengths(sheet, column, windows, notation, notation.time_unit)
    usable = bool(lengths) and all(0 < a <= b for a, b in zip(lengths, spans, strict=True))
    choice: ColumnKeys = {"duration": sheet.header.heading(column)}
    if not unit_of(sheet.header, column) and any(number_in(cell, ".") for cell in sheet.filled(column)):
        choice = {**choice, "times_in": unit_text(notation.time_unit)}
    choices = [choice] if usable else []
    sheet.doubt_unread(column, "each window lasts from its start to its end", *choices)


def _lengths(sheet: Sheet, column: int, windows: Windows, notation: Notation, unit: Ticks) -> list[Ticks]:
    notation = replace(notation, time_unit=unit, decimal_mark=notation.decimal_mark or ".")
    with suppress(ValueError):
        return [parse_length(sheet.header, column, row.cell(column), notation) for row, _ in windows]
    return []
