"""How long a window or its work lasts."""

import re
from dataclasses import replace

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Cell, Row, Unreadable
from supervisor.files.sheets.header import Header
from supervisor.files.sheets.notation import number_in, unit_in
from supervisor.files.sheets.sheet import Sheet, Sourced
from supervisor.files.sheets.vocabulary.columns import TIME_UNITS
from supervisor.files.values.times import Notation, unit_text
from supervisor.model.shop.calendar import Basis
from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND, Ticks, to_datetime

_HOURS_AND_MINUTES = re.compile(r"([0-9]{1,4}) ?[:h] ?([0-5][0-9])(?::([0-5][0-9]))?")
_SHORT = 12 * MINUTE
"""Beside times on the clock, a file with nothing longer more likely counts in hours."""


def unit_of(header: Header, column: int) -> Ticks | None:
    """From "Duration (h)", "Estimated Hours" or "duration_min"."""
    words = re.findall(r"[^\W\d_]+", header.heading(column).lower())
    return unit_in(header, column) or next((TIME_UNITS[w] for w in words[::-1] if w in TIME_UNITS), None)


def parse_length(header: Header, column: int, value: Cell, notation: Notation) -> Ticks:
    unit = unit_of(header, column)
    if isinstance(value, str):
        if found := _HOURS_AND_MINUTES.fullmatch(value.lower()):
            if ":" in value and not found[3] and (unit == MINUTE or header.note(column) == "mm:ss"):
                raise ValueError(f'{shown(value)} could be hours or minutes; write it as "1h 30min" or "90s"')
            return int(found[1]) * HOUR + int(found[2]) * MINUTE + int(found[3] or 0) * SECOND
        if (found := re.fullmatch(r"([0-9.,]+) ?([^\W\d]+)\.?", value.lower())) and found[2] in TIME_UNITS:
            value, unit = found[1], TIME_UNITS[found[2]]
    return replace(notation, time_unit=unit or notation.time_unit).duration(value)


def end_after(sheet: Sheet, row: Row, start: Sourced, notation: Notation) -> Sourced:
    """The end of a window that is given by its length."""
    source = Sourced("length", sheet.columns["length"], sheet.cell(row, "length"))
    if source.value == "" or isinstance(source.value, Unreadable):
        return source
    try:
        basis, begins = notation.moment(start.value)
    except ValueError:
        return start
    try:
        length = parse_length(sheet.header, source.column, source.value, notation)
        if not length:
            raise ValueError("is 0; give the window's length, or remove the row")
        if basis is Basis.DAILY and length >= DAY and (begins, length) != (0, DAY):
            raise ValueError(f"{shown(source.value)} is a day or more; give such a window a date")
    except ValueError as error:
        return source._replace(value=Unreadable(str(error)))
    if basis is Basis.DAILY:
        return source._replace(value=clock_text((begins + length) % DAY or DAY))
    end = begins + length
    return source._replace(
        value=f"{end}us" if basis is Basis.ZERO else to_datetime(end, notation.zone).isoformat()
    )


def clock_text(ticks: Ticks) -> str:
    seconds = f":{ticks % MINUTE / SECOND:09.6f}" if ticks % MINUTE else ""
    return f"{ticks // HOUR:02}:{ticks % HOUR // MINUTE:02}{seconds}"


def doubt_bare_lengths(sheet: Sheet, notation: Notation) -> None:
    """Maintenance systems count in hours. Read in the plant's unit, the machine would open too soon."""
    for key in ("length", "duration"):
        column = sheet.columns.get(key)
        if column is None or sheet.mapping.time_unit or unit_of(sheet.header, column):
            continue
        numbers = [n for cell in sheet.filled(column) if (n := number_in(cell, notation.decimal_mark))]
        if numbers and max(numbers) <= _SHORT // notation.time_unit:
            own = unit_text(notation.time_unit)
            sentence = f"gives no unit, so {numbers[0]} is read as {numbers[0]} times {own}"
            sheet.doubt(column, sentence, {"times_in": "1h"}, {"times_in": own})
