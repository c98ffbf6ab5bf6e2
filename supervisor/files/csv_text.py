"""CSV for a spreadsheet, in which no text is taken for a formula."""

import csv
import io
import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

# Where the list separator is a semicolon, a spreadsheet splits at it even inside a comma-separated row.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[-=+@\uff1d\uff0b\uff0d\uff20])')


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    return bytes_of_cells(map(cell, row) for row in rows)


def bytes_of_cells(rows: Iterable[Iterable[str]]) -> bytes:
    """For rows whose values have each been through `cell`."""
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    # Without the mark, Excel reads UTF-8 as its own code page.
    return text.getvalue().encode("utf-8-sig")


def cell(value: object) -> str:
    """True and false are 1 and 0, and no number has an exponent."""
    if isinstance(value, str):
        return _as_text(value)
    if value is None:
        return ""
    if isinstance(value, int):
        return str(int(value))
    return f"{Decimal(str(value)):f}" if isinstance(value, float | Decimal) else str(value)


@lru_cache(maxsize=1024)
def _as_text(text: str) -> str:
    return _FORMULA.sub(r"\1'", text) if _FORMULA.search(text) else text
