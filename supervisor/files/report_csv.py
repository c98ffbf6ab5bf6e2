"""Reports for a spreadsheet. One row for each figure lets several of them stack into one pivot table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from supervisor.files.plan_csv import csv_bytes

_SUBJECTS = {
    "machine": "machine",
    "product": "product",
    "id": "item",
    "job": "item",
    "cause": "item",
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
    return _bytes(_rows(report, ("number", "shift", "time_zero"), "shift"))


def summary_csv(summary: Mapping[str, Any]) -> bytes:
    return _bytes(_rows(summary, ("from", "to"), "summary"))


def losses_csv(report: Mapping[str, Any]) -> bytes:
    """Of a shift's report, or of a summary."""
    return _bytes(_plain_rows(report, "losses", _LOSS))


def stops_csv(listed: Mapping[str, Any]) -> bytes:
    return _bytes(_plain_rows(listed, "stops", _STOP))


def _bytes(rows: Iterable[Sequence[object]]) -> bytes:
    return csv_bytes(tuple(map(_cell, row)) for row in rows)


def _plain_rows(
    document: Mapping[str, Any], table: str, columns: Sequence[str]
) -> Iterator[Sequence[object]]:
    yield (*columns, "time_unit_seconds")
    for record in document[table]:
        yield (*(record[name] for name in columns), document["time_unit_seconds"])


def _rows(report: Mapping[str, Any], head: Sequence[str], rest: str) -> Iterator[Sequence[object]]:
    yield (*head, "table", *_COLUMNS, "figure", "value")
    tables = {name: value for name, value in report.items() if isinstance(value, list)}
    whole = {name: value for name, value in report.items() if name not in tables and name not in head}
    for table, records in {rest: [whole], **tables}.items():
        for record in records:
            about = {column: record[name] for name, column in _SUBJECTS.items() if name in record}
            if "reason" in record:
                words = (record.get("cause"), record.get("fault_code"), record["reason"])
                about["item"] = ", ".join(str(word) for word in words if word)
            for figure in _figures(record):
                yield (*(report[name] for name in head), table, *map(about.get, _COLUMNS), *figure)


def _figures(record: Mapping[str, Any]) -> Iterator[tuple[str, object]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from ((f"{name}.{inner}", figure) for inner, figure in value.items())
        elif name not in _SUBJECTS and name not in ("fault_code", "reason"):
            yield name, value


def _cell(value: object) -> str | Decimal:
    if isinstance(value, int | float):
        return Decimal(str(value + 0))
    return "" if value is None else str(value)
