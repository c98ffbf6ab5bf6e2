"""Numbers that pass for times after time zero, but more likely mean the clock or the calendar."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Cell, Row
from supervisor.files.sheets.header import simplified
from supervisor.files.sheets.maintenance.edges import KEYS_OF, TIME_KEYS
from supervisor.files.sheets.notation import SERIAL_DATES, number_in, serial_day, unit_in
from supervisor.files.sheets.sheet import Sheet, rows_text
from supervisor.files.sheets.vocabulary.maintenance import LIKE_A_CLOCK
from supervisor.files.values.numbers import parse_number
from supervisor.files.values.times import Notation, unit_text
from supervisor.model.ticks import MINUTE, SECOND

_WHOLE_HOUR = re.compile(r"(?:1?[0-9]|2[0-4]) ?[hH]")
_WITH_A_POINT = re.compile(r"(?:[01]?[0-9]|2[0-4])[.,][0-5][05]")
_WITHOUT_A_COLON = re.compile(r"(?:[5-9]|1[0-9]|2[0-4])[0-5][05]")


def refusals(sheet: Sheet, notation: Notation) -> Iterator[str]:
    """Files in which every time is such a number."""
    values = [value for value in sheet.values(*TIME_KEYS) if value != ""]
    if not values or sheet.mapping.time_unit:
        return
    opening = f"{sheet.place}: row {sheet.all_rows[0].number}: {shown(values[0])} and the other times"
    if all(isinstance(value, str) and _WHOLE_HOUR.fullmatch(value) for value in values):
        yield f'{opening} could be times of day, or hours after time zero; write "14:00", or "14 hours"'
    try:
        numbers = [parse_number(value, notation.decimal_mark) for value in values]
    except ValueError:
        return
    low, high = min(numbers), max(numbers)
    fractions = 0 <= low <= high < SERIAL_DATES[1] and any(number % 1 for number in numbers)
    days = SERIAL_DATES[0] <= low <= high < SERIAL_DATES[1] and (fractions or high - low < 60)
    if days or (fractions and high < 1 and notation.time_unit <= SECOND):
        yield (
            f"{opening} look like dates or times of day that have lost their format; "
            "format them so, or write their unit after them"
        )


def doubt_numbers(sheet: Sheet, rows: Sequence[Row], notation: Notation) -> None:
    """`rows` are those that count from time zero. Release 1.0.0 read them so, and that stays."""
    columns = [sheet.columns[key] for keys in KEYS_OF.values() for key in keys if key in sheet.columns]
    if sheet.mapping.time_unit or any(unit_in(sheet.header, column) for column in columns):
        return
    cells = {row.number: [row.cell(c) for c in columns if row.cell(c) != ""] for row in rows}
    numbers = {row: [number_in(cell, notation.decimal_mark) for cell in cells[row]] for row in cells}
    bare = {row: [n for n in found if n is not None] for row, found in numbers.items() if None not in found}
    hours = [row for row in cells if all(_WHOLE_HOUR.fullmatch(str(cell)) for cell in cells[row])]
    on_the_clock = len(rows) < len(sheet.rows)
    headings = "".join(simplified(sheet.header.heading(column), with_note=True) for column in columns)
    if dates := [row for row in bare if _are_serial_dates(bare[row], on_the_clock)]:
        suspects, likeness = dates, f"{serial_day(bare[dates[0]][0])} without its format"
    elif bare and _are_clock_times([cells[row] for row in bare], list(bare.values()), headings, notation):
        suspects, likeness = list(bare), 'a time of day, which is written as "14:30"'
    elif hours and on_the_clock:
        suspects, likeness = hours, 'a time of day, which is written as "14:00"'
    else:
        return
    sheet.doubt(
        columns[0],
        f"has {shown(cells[suspects[0]][0])}, which looks like {likeness}, but counts from time zero in "
        f"{rows_text(suspects)}",
        {"times_in": unit_text(notation.time_unit)},
        first="correct it, or if that is meant, ",
    )


def _are_serial_dates(numbers: list[Decimal], on_the_clock: bool) -> bool:
    return all(map(serial_day, numbers)) and (on_the_clock or any(number % 1 for number in numbers))


def _are_clock_times(
    cells: list[list[Cell]], numbers: list[list[Decimal]], headings: str, notation: Notation
) -> bool:
    """Only if every bare number is like that: 14.30, 1430, or a fraction of a day."""
    every = [number for row in numbers for number in row]
    texts = [str(cell) for row in cells for cell in row]
    if all(map(_WITH_A_POINT.fullmatch, texts)) or (re.search(LIKE_A_CLOCK, headings) and max(every) <= 24):
        return True
    if all(map(_WITHOUT_A_COLON.fullmatch, texts)):
        return notation.time_unit >= MINUTE or any(number % 60 for number in every)
    return max(every) < 1 and notation.time_unit <= MINUTE
