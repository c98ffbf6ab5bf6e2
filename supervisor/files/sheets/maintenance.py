"""The rows of a maintenance file."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from supervisor.files.faults import Faults, shown
from supervisor.files.plant.schema import MaintenanceTable
from supervisor.files.sheets.edges import edges_of
from supervisor.files.sheets.grid import Cell
from supervisor.files.sheets.header import Layout
from supervisor.files.sheets.sheet import Sheet
from supervisor.files.values.dates import DateOrder, date_order_of
from supervisor.files.values.fields import Scope
from supervisor.files.values.numbers import decimal_mark_of, parse_number
from supervisor.files.values.times import UNITS, Notation
from supervisor.model.errors import InputError
from supervisor.model.limits import MAX_WINDOWS
from supervisor.model.ticks import SECOND

_MACHINE = (
    "(?:machines?|maschine|maquina|station|resource|ressource|equipment|equipement|workcent(?:er|re)"
    "|workstation|asset|poste|anlage|arbeitsplatz)"
)
_PLANNED = "(?:planned|scheduled|window|maintenance|downtime)?"
_EDGES = {
    "start": f"{_PLANNED}(?:starts?|begins?|beginning|from|debut|beginn|von|anfang|inicio)",
    "end": f"{_PLANNED}(?:ends?|finish|stop|to|until|till|fin|ende|bis)",
}
_HALVES = {"date": "(?:date|day|datum)", "time": "(?:time|hour|heure|zeit|uhrzeit)"}
_HEADINGS = {
    "machine": ("machine", f"{_MACHINE}(?:name|id|no|nr|number|code)?"),
    "date": ("date", f"{_PLANNED}date|days?|weekdays?|datum|jour|fecha"),
    **{key: (key, f"{edge}(?:at|datetime|dateandtime|timestamp)?") for key, edge in _EDGES.items()},
    **{
        f"{key}_{half}": (f"{edge}{word}|{word}(?:de)?{edge}",)
        for key, edge in _EDGES.items()
        for half, word in _HALVES.items()
    },
}
_TIME_KEYS = tuple(key for key in _HEADINGS if key != "machine")
_FORMAT_NOTE = re.compile(
    r"(?:[dmyjat]+[-/. ]?){0,3}(?:h+[:h]m+(?::s+)?)?|local(?: time)?|24 ?h|optional|required"
)
# The years 2020 to 2049, as a spreadsheet counts days.
_SERIAL_DATES = (43_831, 54_789)


def maintenance_rows(
    path: Path, scope: Scope, faults: Faults, windows_before: int
) -> Iterator[MaintenanceTable]:
    layout = Layout(
        kind="maintenance",
        headings=_HEADINGS,
        needed={"machine": ("machine",)} | {key: (key, f"{key}_date", f"{key}_time") for key in _EDGES},
        names=scope.machines,
        most_rows=MAX_WINDOWS,
        limit=f"{MAX_WINDOWS:,} windows",
        accented=("début", "équipement"),
    )
    sheet = Sheet(path, layout, faults)
    if windows_before + len(sheet.rows) > MAX_WINDOWS:
        raise InputError(layout.too_long(sheet.place))
    scope = replace(scope, notation=_notation(sheet, scope.notation))
    faults.add(*_doubts(sheet, scope.notation))
    sheet.warn_of_unread(
        "^(?:time)?(?:zone|unit)$|^tz$|repeat|recur|frequency",
        "it does not change the times; write them in full",
    )
    if not sheet.columns.keys() & {"date", "start_date"} and any(
        map(_is_time_of_day, sheet.values("start", "start_time"))
    ):
        sheet.warn_of_unread(
            "(?<!up)date|datum", "times of day come each day; if it holds their day, rename it to 'date'"
        )
    for row in sheet.sound_rows():
        cells = {"machine": ("machine", sheet.cell(row, "machine")), **edges_of(sheet, row, scope.notation)}
        if entry := sheet.read(MaintenanceTable, row, cells, scope):
            yield entry


def _notation(sheet: Sheet, plant: Notation) -> Notation:
    """The plant file's settings, and what this file's headings and values add to them."""
    units, order = set(), plant.date_order
    for key in (key for key in _TIME_KEYS if key in sheet.columns):
        note = sheet.header.note(sheet.columns[key])
        if note in UNITS:
            units.add(UNITS[note])
        if len(units) > 1 or not (note in UNITS or _FORMAT_NOTE.fullmatch(note)):
            sheet.refuse_note(key, "write any unit or UTC offset with each value")
        order = order or _order_in(note)
    values = list(dict.fromkeys(sheet.values(*_TIME_KEYS)))
    return replace(
        plant,
        time_unit=units.pop() if units else plant.time_unit,
        date_order=order or date_order_of(values),
        decimal_mark=decimal_mark_of(values),
        hours_on_clock=any(isinstance(v, str) and re.fullmatch(r"\d\d? ?[hH] ?\d\d", v) for v in values),
    )


def _is_time_of_day(value: Cell) -> bool:
    return isinstance(value, str) and bool(re.match(r"\d\d? ?[:h] ?\d\d", value))


def _order_in(note: str) -> DateOrder | None:
    if re.match("[djt]+[-/.]m", note):
        return "day_first"
    return "month_first" if re.match("m+[-/.]d", note) else None


def _doubts(sheet: Sheet, notation: Notation) -> Iterator[str]:
    """Files whose every time would pass for one after time zero, but more likely means the clock."""
    values = [value for value in sheet.values(*_TIME_KEYS) if value != ""]
    if not values:
        return
    opening = f"{sheet.place}: row {sheet.rows[0].number}: {shown(values[0])} and the other times"
    if all(isinstance(value, str) and re.fullmatch(r"(?:1?[0-9]|2[0-4]) ?[hH]", value) for value in values):
        yield f'{opening} could be times of day, or hours after time zero; write "14:00", or "14 hours"'
    try:
        numbers = [parse_number(value, notation.decimal_mark) for value in values]
    except ValueError:
        return
    low, high = min(numbers), max(numbers)
    fractions = high < _SERIAL_DATES[1] and any(number % 1 for number in numbers)
    days = _SERIAL_DATES[0] <= low <= high < _SERIAL_DATES[1] and (fractions or high - low < 60)
    if days or (fractions and high < 1 and notation.time_unit <= SECOND):
        yield (
            f"{opening} look like dates or times of day that have lost their format; "
            "format them so, or write their unit after them"
        )
