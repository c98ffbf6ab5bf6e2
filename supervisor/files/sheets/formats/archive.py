"""What an xlsx file's raw parts show in an instant, before openpyxl spends seconds and memory on them."""

import io
import re
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from supervisor.model.errors import InputError
from supervisor.model.limits import MAX_UNPACKED_BYTES

_LAST_ROW = 1_048_576
_VALUE_END = re.compile(rb"</(?:\w+:)?[vtf]>(?<!></v>)")
_ROW = re.compile(rb"<(?:\w+:)?row\s[^>]*?\br=[\"']([0-9]{1,7})")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"mergeCell ref=\"([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})\"")
_TO_CALCULATE = re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)|calcCompleted=[\"'](?:0|false)")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")


class WorksheetSurvey(NamedTuple):
    """One worksheet."""

    too_long: bool
    last_row: int
    """Below it there is only formatting."""
    has_formulas: bool
    merged: list[tuple[str, int, int]]
    """Cells that are merged downward: their column's letters, their first row and their last."""
    uncalculated: bool = False
    """Its writer leaves the formulas to whoever opens it, and stores 0 for each."""


def survey(data: bytes, place: str, most_rows: int) -> dict[str, WorksheetSurvey]:
    """Each worksheet, by the name of its part. A damaged archive raises whatever zipfile does."""
    with ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{place}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB; "
                "copy the rows that are needed into a new workbook"
            )
        if not any(part.filename.endswith("workbook.xml") for part in parts):
            raise InputError(f"{place}: is an archive, but no xlsx workbook; save it as xlsx or CSV")
        surveys, uncalculated = {}, False
        for part in parts:
            if part.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
                raise BadZipFile(part.filename)
            # A part may understate its size. Read no further than it states, and its checksum then fails.
            with archive.open(part) as file:
                xml = file.read(part.file_size + 1)
            if b"sheetData" in xml[:1_000_000]:
                surveys[part.filename] = _survey(xml, most_rows)
            uncalculated |= part.filename.endswith("workbook.xml") and bool(_TO_CALCULATE.search(xml))
        return {name: found._replace(uncalculated=uncalculated) for name, found in surveys.items()}


def in_usual_form(data: bytes) -> bytes:
    """Strict Open XML differs in its namespaces, which openpyxl does not know. Call `survey` first."""
    with ZipFile(io.BytesIO(data)) as archive:
        if not any(_STRICT.search(archive.read(n)) for n in archive.namelist() if n.endswith("workbook.xml")):
            return data
        usual = io.BytesIO()
        with ZipFile(usual, "w") as copy:
            for name in dict.fromkeys(archive.namelist()):
                xml = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name))
                copy.writestr(name, xml)
    return usual.getvalue()


def _survey(xml: bytes, most_rows: int) -> WorksheetSurvey:
    filled = at = last_value = 0
    while value := _VALUE_END.search(xml, at):
        end = xml.find(b"row>", value.end())
        if end < 0:
            break
        at, last_value = end, value.start()
        # A formula that was filled down past the data gives empty text, and makes no row.
        filled += not value[0].endswith(b"f>") or _has_result(xml, value.end(), end)
        if filled > most_rows:
            return WorksheetSurvey(True, _LAST_ROW, False, [])
    row = _ROW.search(xml, max(0, xml.rfind(b"row>", 0, last_value)), last_value)
    merged = [(a.decode(), int(b), int(c)) for a, b, c in _MERGED.findall(xml, at) if b != c]
    return WorksheetSurvey(
        False, int(row[1]) if row else _LAST_ROW, bool(_FORMULA.search(xml, 0, at)), merged
    )


def _has_result(xml: bytes, start: int, end: int) -> bool:
    return any(not value[0].endswith(b"f>") for value in _VALUE_END.finditer(xml, start, end))
