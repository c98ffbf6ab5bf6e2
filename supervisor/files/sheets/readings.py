"""What was made of a spreadsheet, for `fms check`."""

from collections.abc import Iterator

from supervisor.files.sheets.sheet import Sheet, rows_text
from supervisor.model.text import counted, printable


def readings_of(sheet: Sheet, *remarks: str) -> tuple[str, ...]:
    return tuple(map(printable, (*_lines(sheet), *(f"  {remark}" for remark in remarks))))


def _lines(sheet: Sheet) -> Iterator[str]:
    left_out = sum(map(len, sheet.left_out.values()))
    read = counted(len(sheet.rows), "row")
    yield f"{sheet.place}: {read} read as {sheet.layout.kind}, {left_out:,} left out"
    if (above := sheet.header.row.number - 1) > 0:
        yield f"  the header is row {above + 1}; what stands above it is not read"
    used = sheet.used()
    for column in sorted({*used, *sheet.unread()}):
        keys = [f"{key} (mapped)" if key in sheet.header.mapped else key for key in used.get(column, ())]
        yield f"  {sheet.header.describe(column)}: {', '.join(keys) or 'not used'}"
    if sheet.header.ignored:
        yield f"  {counted(len(sheet.header.ignored), 'column')} ignored"
    for reason, numbers in sheet.left_out.items():
        yield f"  {counted(len(numbers), 'row')} left out: {reason} ({rows_text(numbers)})"
