"""Tells a workbook from text."""

from pathlib import Path

from supervisor.files.sheets.formats.delimited import read_delimited
from supervisor.files.sheets.formats.workbook import read_workbook
from supervisor.files.sheets.header import Grid
from supervisor.files.sheets.layout import SheetLayout
from supervisor.files.values.text import read_bytes
from supervisor.model.errors import InputError

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_grid(path: Path, layout: SheetLayout) -> Grid:
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{path}: is an old xls workbook, or has a password; save it as plain xlsx or CSV")
    return (read_workbook if data.startswith((b"PK\x03", b"PK\x05")) else read_delimited)(data, path, layout)
