"""The plant file's mappings, such as [orders_columns], and the lines that messages offer for them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal, TypeAlias

from pydantic import PlainValidator

from supervisor.files.faults import shown
from supervisor.files.toml.document import Document
from supervisor.files.toml.schema import TomlTable, parse_time_unit
from supervisor.files.values.fields import MAX_QUANTITY
from supervisor.files.values.numbers import parse_count
from supervisor.files.values.scope import Scope
from supervisor.model.ticks import Ticks

ColumnKeys: TypeAlias = Mapping[str, str | Sequence[str] | Mapping[str, int]]
"""Keys of such a table, with their values."""

_END_KEYS = ("end", "end_date", "end_time")
# A mapping of the key on the left leaves nothing to guess for those on the right.
_IN_PLACE_OF = {"done": ("remaining",), "remaining": ("done",), "length": _END_KEYS}
_NEEDED = ("product", "quantity", "machine", "time")
_NO_HEADINGS = ("statuses", "ignore", "decimal_mark", "times_in", "units")


def _heading(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f'{shown(value)} is not a heading; write one in quotes, or "" for none')
    return " ".join(value.split())


def _words(value: object) -> tuple[str, ...]:
    items = value if isinstance(value, list) else [value]
    if any(isinstance(item, bool) or not isinstance(item, str | int) for item in items):
        raise ValueError('is not a list of words; write one such as ["Open", "In progress"]')
    return tuple(" ".join(str(item).split()) for item in items)


def _units(value: object) -> dict[str, int]:
    if not isinstance(value, dict):
        raise ValueError('is not a table of units; write one such as { Dozens = 12, "Pack of 4" = 4 }')
    return {unit: parse_count(size, None, least=1, most=MAX_QUANTITY) for unit, size in value.items()}


def _time_unit(value: object) -> str:
    parse_time_unit(value)
    return str(value)


Heading = Annotated[str | None, PlainValidator(_heading)]
Words = Annotated[tuple[str, ...] | None, PlainValidator(_words)]


class _Columns(TomlTable):
    status: Heading = None
    statuses: Words = None
    ignore: Words = None
    decimal_mark: Literal[".", ","] | None = None
    times_in: Annotated[str | None, PlainValidator(_time_unit)] = None


class OrdersColumns(_Columns):
    zone: Heading = None
    id: Heading = None
    product: Heading = None
    quantity: Heading = None
    done: Heading = None
    remaining: Heading = None
    due: Heading = None
    release: Heading = None
    weight: Heading = None
    from_step: Heading = None
    lost: Heading = None
    unit: Heading = None
    units: Annotated[dict[str, int] | None, PlainValidator(_units)] = None


class MaintenanceColumns(_Columns):
    zone: Heading = None
    machine: Heading = None
    date: Heading = None
    start: Heading = None
    start_date: Heading = None
    start_time: Heading = None
    end: Heading = None
    end_date: Heading = None
    end_time: Heading = None
    length: Heading = None
    days: Heading = None
    first_day: Heading = None
    last_day: Heading = None
    pause: Heading = None
    duration: Heading = None
    notice: Heading = None
    needs: Heading = None
    count: Heading = None
    reason: Heading = None


class RoutesColumns(_Columns):
    product: Heading = None
    step: Heading = None
    machine: Heading = None
    alternatives: Heading = None
    time: Heading = None
    time_unit: Heading = None
    per: Heading = None
    name: Heading = None
    recipe: Heading = None
    transfer: Heading = None
    transfer_unit: Heading = None
    per_cycle: Heading = None
    setup: Heading = None
    setup_unit: Heading = None
    split: Heading = None
    needs: Heading = None
    holds: Heading = None


_MODELS: Mapping[str, type[_Columns]] = {
    "orders_columns": OrdersColumns,
    "maintenance_columns": MaintenanceColumns,
    "routes_columns": RoutesColumns,
}


@dataclass(frozen=True)
class ColumnMap:
    table: str
    stated: ColumnKeys = field(default_factory=dict)

    @property
    def headings(self) -> dict[str, str]:
        """An empty heading says that the file has no column for its key."""
        return {key: str(value) for key, value in self.stated.items() if key not in _NO_HEADINGS}

    @property
    def statuses(self) -> Sequence[str] | None:
        return list(self.stated["statuses"]) if "statuses" in self.stated else None

    @property
    def ignore(self) -> Sequence[str]:
        return list(self.stated.get("ignore", ()))

    @property
    def units(self) -> Mapping[str, int]:
        """How many parts each holds."""
        units = self.stated.get("units")
        return units if isinstance(units, Mapping) else {}

    @property
    def decimal_mark(self) -> str | None:
        return str(self.stated.get("decimal_mark", "")) or None

    @property
    def time_unit(self) -> Ticks | None:
        return parse_time_unit(self.stated["times_in"]) if "times_in" in self.stated else None

    def settles(self, key: str) -> bool:
        """Whether no column is to be guessed for this key. `done = ""` says that nothing is done."""
        return key in self.stated or any(
            key in others and (self.stated.get(other) or (other == "done" and other in self.stated))
            for other, others in _IN_PLACE_OF.items()
        )

    def advice(self, choices: Sequence[ColumnKeys]) -> str:
        """For a doubt, which is one sentence."""
        written = ", or ".join(" and ".join(_lines(choice)) for choice in choices)
        return f"write {written} under [{self.table}] in the plant file"

    def offer(
        self,
        cause: str,
        settings: ColumnKeys,
        remarks: Sequence[str] = (),
        condition: str = "this mapping is right",
    ) -> Iterator[str]:
        """For a refusal: its sentence, and then a whole table, line by line."""
        where = f"in place of its [{self.table}]" if self.stated else "at its end"
        yield f"{cause}; if {condition}, paste these lines into the plant file, {where}:"
        yield f"[{self.table}]"
        yield from _lines({**self.stated, **settings})
        yield from (f"# {remark}" for remark in remarks)


def read_columns(document: Document, table: str, scope: Scope) -> ColumnMap | None:
    """None if the table has a fault: its spreadsheet would then only show false ones."""
    stated = document.top.get(table, {})
    if not isinstance(stated, dict):
        document.fault(
            (table,), f"{shown(stated)} is not a table; begin it with [{table}], in single brackets"
        )
        return None
    model = _MODELS[table]
    entry = document.read(model, (table,), stated, scope) if stated else None
    if entry is None or not stated.keys() <= model.model_fields.keys():
        return None if stated else ColumnMap(table)
    settings = {key: getattr(entry, key) for key in stated}
    contradictions = list(_contradictions(settings))
    for key, sentence in contradictions:
        document.fault((table, key), sentence)
    return None if contradictions else ColumnMap(table, settings)


def _contradictions(settings: ColumnKeys) -> Iterator[tuple[str, str]]:
    for key in _NEEDED:
        if settings.get(key) == "":
            yield key, "is empty, but each row needs one; give its heading, or leave the key out"
    for key, other in (("remaining", "done"), *(("length", end) for end in _END_KEYS)):
        if settings.get(key) and settings.get(other):
            yield key, f"is in place of {other}; keep one of them"
    if "units" in settings and not settings.get("unit"):
        yield "units", 'needs the column that holds them; add its heading, as in unit = "Unit of Measure"'
    if settings.get("statuses") == ():
        yield "statuses", "is empty, so no row would count; list those that do, or leave the key out"
    elif "statuses" in settings and settings.get("status") == "":
        yield "statuses", 'cannot go with status = ""; give the heading of the status, or leave one out'


def _lines(settings: ColumnKeys) -> Iterator[str]:
    """JSON with = is TOML too. What cannot be printed is escaped as TOML does it."""
    for key, value in settings.items():
        text = json.dumps(value, ensure_ascii=False, separators=(", ", " = "))
        yield f"{key} = " + "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in text)
