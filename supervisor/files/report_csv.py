"""A shift's report for a spreadsheet: one row for each figure, so that shifts stack into one pivot table."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from supervisor.files.plan_csv import csv_bytes

_HEAD = ("number", "shift", "time_zero")
_SUBJECTS = {
    "machine": "machine",
    "product": "product",
    "id": "item",
    "job": "item",
    "cause": "item",
    "resource": "item",
    "at": "item",
    "step": "item",
    "step_name": "item",
}
"""The fields that say what a row of the report is about, each with its column."""
_COLUMNS = ("machine", "product", "item")


def report_csv(report: Mapping[str, Any]) -> bytes:
    return csv_bytes(tuple(map(_cell, row)) for row in _rows(report))


def _rows(report: Mapping[str, Any]) -> Iterator[tuple[object, ...]]:
    yield (*_HEAD, "table", *_COLUMNS, "figure", "value")
    tables = {name: value for name, value in report.items() if isinstance(value, list)}
    whole = {name: value for name, value in report.items() if name not in tables and name not in _HEAD}
    for table, records in {"shift": [whole], **tables}.items():
        for record in records:
            about = {column: record[name] for name, column in _SUBJECTS.items() if name in record}
            for figure in _figures(record):
                yield (*(report[name] for name in _HEAD), table, *map(about.get, _COLUMNS), *figure)


def _figures(record: Mapping[str, Any]) -> Iterator[tuple[str, object]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from ((f"{name}.{inner}", figure) for inner, figure in value.items())
        elif name not in _SUBJECTS:
            yield name, value


def _cell(value: object) -> str | Decimal:
    if isinstance(value, int | float):
        return Decimal(str(value + 0))
    return "" if value is None else str(value)
