"""Reports for a spreadsheet. One row for each figure lets several of them stack into one pivot table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from supervisor.files.csv_text import bytes_of_cells, cell, csv_bytes

_SUBJECTS = {
    "machine": "machine",
    "product": "product",
    "id": "item",
    "job": "item",
    "cause": "item",
    "fault_code": "item",
    "reason": "item",
    "resource": "item",
    "at": "item",
    "day": "item",
    "step": "item",
    "step_name": "item",
}
"""The fields that say what a row of the report is about, each with its column."""
_COLUMNS = ("machine", "product", "item")
_LOSS = ("machine", "cause", "fault_code", "reason", "stops", "time")
_STOP = ("id", "machine", "start", "end", "time", "cause", "fault_code", "reason", "planned", "note", "by")


def report_csv(report: Mapping[str, Any]) -> bytes:
    return bytes_of_cells(_cells(report, ("number", "shift", "time_zero"), "shift"))


def summary_csv(summary: Mapping[str, Any]) -> bytes:
    return bytes_of_cells(_cells(summary, ("from", "to"), "summary"))


def losses_csv(report: Mapping[str, Any]) -> bytes:
    """Of a shift's report, or of a summary."""
    return csv_bytes(_plain_rows(report, "losses", _LOSS))


def stops_csv(listed: Mapping[str, Any]) -> bytes:
    return csv_bytes(_plain_rows(listed, "stops", _STOP))


def _plain_rows(
    document: Mapping[str, Any], table: str, columns: Sequence[str]
) -> Iterator[Sequence[object]]:
    yield (*columns, "time_unit_seconds")
    for record in document[table]:
        yield (*(record[name] for name in columns), document["time_unit_seconds"])


def _cells(report: Mapping[str, Any], head: Sequence[str], rest: str) -> Iterator[Sequence[str]]:
    yield (*head, "table", *_COLUMNS, "figure", "value")
    tables = {name: value for name, value in report.items() if isinstance(value, list)}
    whole = {name: value for name, value in report.items() if name not in tables and name not in head}
    start = [cell(report[name]) for name in head]
    for table, records in {rest: [whole], **tables}.items():
        for record in records:
            subject = (*start, table, *map(cell, _subject(record)))
            for name, value in _figures(record):
                yield (*subject, name, cell(value))


def _subject(record: Mapping[str, Any]) -> Iterator[object]:
    about = {column: record[name] for name, column in _SUBJECTS.items() if name in record}
    if "reason" in record:
        words = (record.get("cause"), record.get("fault_code"), record["reason"])
        about["item"] = ", ".join(str(word) for word in words if word)
    return map(about.get, _COLUMNS)


def _figures(record: Mapping[str, Any]) -> Iterator[tuple[str, object]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from ((f"{name}.{inner}", figure) for inner, figure in value.items())
        elif name not in _SUBJECTS:
            yield name, value
