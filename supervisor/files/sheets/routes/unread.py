"""Doubts about the columns of a routing sheet that are not read, though they seem to matter."""

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Cell
from supervisor.files.sheets.notation import number_in
from supervisor.files.sheets.sheet import Sheet
from supervisor.files.sheets.statuses import doubt_unread_status
from supervisor.files.sheets.vocabulary import routes as words
from supervisor.files.values.names import Names

_KEY_FOR = (
    (words.LIKE_A_SET_UP, ["setup"], "no time is planned for it", 0),
    (words.LIKE_A_WAIT, ["transfer"], "no part waits for it", 0),
    (words.LIKE_A_BATCH, ["per", "per_cycle"], "each time counts for one piece", 1),
    (words.LIKE_A_PROGRAM, ["recipe"], "it is not what a PLC is told", 0),
)
"""A heading, the keys that would read it, what follows without, and a value that is harmless."""


def doubt_columns(sheet: Sheet, resources: Names) -> None:
    for key in ("machine", "time"):
        for column in sheet.rivals(key):
            if any(_differs(cell, 0) for cell in sheet.filled(column)):
                sheet.doubt_rival(key, column)
    for column in sheet.suspects(words.HARMLESS):
        if sheet.header.says(column, words.LIKE_A_TOOL) and any(map(resources.knows, sheet.filled(column))):
            choices = [{key: sheet.header.heading(column)} for key in ("needs", "holds")]
            sheet.doubt_unread(column, "no step waits for what it names", *choices)
        elif not (doubt_unread_status(sheet, column) or _doubt_versions(sheet, column)):
            _doubt(sheet, column)


def _doubt(sheet: Sheet, column: int) -> None:
    heading = sheet.header.heading(column)
    for pattern, keys, consequence, harmless in _KEY_FOR:
        if sheet.header.says(column, pattern) and not sheet.header.says(column, "unit(?:e|of|$)|einheit"):
            if any(_differs(cell, harmless) for cell in sheet.filled(column)):
                choices = [{key: heading} for key in keys if key not in sheet.columns]
                sheet.doubt_unread(column, consequence, *choices)
            return


def _doubt_versions(sheet: Sheet, column: int) -> bool:
    if not sheet.header.says(column, words.LIKE_A_VERSION):
        return False
    versions: dict[Cell, Cell] = {}
    for row in sheet.rows:
        product = sheet.cell(row, "product")
        if (first := versions.setdefault(product, row.cell(column))) != row.cell(column):
            choice = {"status": sheet.header.heading(column), "statuses": [str(first)]}
            sheet.doubt_unread(column, f"all versions of {shown(product)} are taken as one route", choice)
            return True
    return False


def _differs(cell: Cell, harmless: int) -> bool:
    return not any(number_in(cell, mark) in (0, harmless) for mark in ".,")
