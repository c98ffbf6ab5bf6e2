"""What a file's headings, its values and its mapping say about how it writes times."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from decimal import Decimal

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Cell, Row
from supervisor.files.sheets.header import Header
from supervisor.files.sheets.sheet import Sheet, Sourced
from supervisor.files.sheets.vocabulary.columns import FORMAT_NOTE, LIKE_A_ZONE, TIME_UNITS
from supervisor.files.values.dates import DateOrder, parse_date
from supervisor.files.values.numbers import parse_number
from supervisor.files.values.times import Notation
from supervisor.files.values.zones import same_clock, split_zone, stated_zone
from supervisor.model.ticks import Ticks

SERIAL_DATES = (43_831, 54_789)
"""The years 2020 to 2049, as a spreadsheet counts days."""


def unit_in(header: Header, column: int) -> Ticks | None:
    """From "Start (min)" or "Duration (in hours)"."""
    return TIME_UNITS.get(re.sub(r"^(?:in|en) |\.$", "", header.note(column)))


def zone_in(header: Header, column: int, home: tzinfo) -> tzinfo | None:
    """From "Start (UTC)" or "start_utc"."""
    heading = header.heading(column)
    words = re.findall(r"[(\[]([^()\[\]]*)[)\]]", heading) or re.findall(
        "(?i)(?:utc|gmt|[cm]es?[tz])$", heading
    )
    return stated_zone(words[0], home) if words else None


def order_in(header: Header, column: int) -> DateOrder | None:
    note = header.note(column)
    if re.match("[djt]+[-/.]m", note):
        return "day_first"
    return "month_first" if re.match("m+[-/.]d", note) else None


def is_understood(header: Header, column: int, home: tzinfo) -> bool:
    """What a heading says in brackets may change the meaning of every value below it."""
    return bool(
        re.fullmatch(FORMAT_NOTE, header.note(column))
        or unit_in(header, column)
        or zone_in(header, column, home)
    )


def in_row(sheet: Sheet, row: Row, notation: Notation) -> Notation:
    """With the zone that a mapped column gives this row."""

    def parse(source: Sourced) -> tzinfo:
        if zone := stated_zone(str(source.value), notation.zone):
            return zone
        raise ValueError(f'{shown(source.value)} is no time zone; write one such as "Europe/Paris" or "UTC"')

    zone = sheet.optional(row, "zone", parse) if "zone" in sheet.columns else None
    return replace(notation, written_in=zone) if zone else notation


def doubt_unread_zone(sheet: Sheet, column: int, notation: Notation) -> bool:
    """For an unread column that seems to hold time zones. Tells whether it does."""
    cells = sheet.filled(column)
    if not sheet.header.says(column, LIKE_A_ZONE) and not re.fullmatch(r"UTC|GMT|\w+/\w+", str(cells[0])):
        return False
    zones = [stated_zone(str(cell), notation.zone) for cell in cells[:20]]
    if not all(zones) and not sheet.header.says(column, LIKE_A_ZONE):
        return False
    read_in = notation.written_in or notation.zone
    if "zone" not in sheet.mapping.stated and not all(zone and same_clock(zone, read_in) for zone in zones):
        choices = [{"zone": sheet.header.heading(column)}] if all(zones) else []
        sheet.doubt_unread(column, f"the times are taken to be in {read_in}", *choices)
    return True


def number_in(cell: object, decimal_mark: str | None) -> Decimal | None:
    try:
        return parse_number(cell, decimal_mark)
    except ValueError:
        return None


def serial_day(number: Decimal) -> date | None:
    """The date that a spreadsheet would show for this number, if it is one of these years'."""
    inside = SERIAL_DATES[0] <= number < SERIAL_DATES[1]
    return date.fromordinal(date(1899, 12, 30).toordinal() + int(number)) if inside else None


def with_date_format(source: Sourced, decimal_mark: str | None) -> Sourced:
    """For a column that can only hold dates: 46470.25 is then 2027-03-24 06:00."""
    number = number_in(source.value, decimal_mark)
    if number is None or (day := serial_day(number)) is None:
        return source
    moment = datetime.combine(day, time()) + timedelta(minutes=round(number % 1 * 24 * 60))
    return source._replace(value=str(moment if number % 1 else day))


def are_dates(cells: Sequence[Cell]) -> bool:
    return bool(cells) and all(has_dates([cell]) for cell in cells)


def has_dates(cells: Iterable[Cell]) -> bool:
    """Dates whose day and month are in doubt count too."""
    return any(_is_date(cell, "day_first") or _is_date(cell, "month_first") for cell in cells)


def _is_date(cell: Cell, order: DateOrder) -> bool:
    try:
        return isinstance(cell, str) and bool(parse_date(split_zone(cell[:100], UTC)[0], order))
    except ValueError:
        return False
