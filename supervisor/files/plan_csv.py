"""A plan as a table for a spreadsheet: one row for each operation, and then for each move."""

import io
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, TypeAlias

from supervisor.files.csv_text import csv_bytes
from supervisor.model.errors import InputError
from supervisor.model.plans.schedule import Operation, Schedule
from supervisor.model.plans.step_names import StepNames
from supervisor.model.plant import Plant
from supervisor.model.ticks import Instant, Ticks, in_units, shown_twice, to_datetime

_Value: TypeAlias = str | int | Decimal | datetime
_COLUMNS = ("position", "job", "product", "order", "machine", "start", "end")
_CLOCK_COLUMNS = ("start_time", "end_time", "start_moment", "end_moment")
_STEP_COLUMNS = ("step", "step_name")
_LOT_COLUMNS = ("pieces", "breaks")
_MOVE_COLUMNS = ("kind", "from", "to")


class _Entry(NamedTuple):
    """An operation, or what a carrier does towards it."""

    position: int
    operation: Operation
    machine: int
    span: tuple[Ticks, Ticks]
    kind: str = "operation"
    between: tuple[str, ...] = ("", "")


def write_plan_csv(path: Path, plant: Plant, timetable: Schedule, zero: Instant | None) -> None:
    """With `zero`, the plant's clock is given too. A path that ends in .xlsx gets a workbook."""
    path = Path(path)
    rows = _rows(plant, timetable, zero)
    try:
        if path.exists() and any(Path(source).exists() and path.samefile(source) for source in plant.sources):
            raise InputError(f"{path}: is a file that this plan was read from; write the plan to another")
        path.write_bytes(_workbook(rows) if path.suffix.lower() == ".xlsx" else csv_bytes(rows))
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another place") from None


def _rows(plant: Plant, timetable: Schedule, zero: Instant | None) -> Iterator[tuple[_Value, ...]]:
    routed, names = plant.line.has_routes, StepNames.of(plant.line.products)
    has_lots = any(product.lot != 1 for product in plant.line.products)
    has_moves = bool(plant.line.handling.carriers)
    yield (
        *_COLUMNS,
        *(_CLOCK_COLUMNS if zero is not None else ()),
        *(_STEP_COLUMNS if routed else ()),
        *(_LOT_COLUMNS if has_lots else ()),
        *(_MOVE_COLUMNS if has_moves else ()),
    )
    entries = list(_entries(plant, timetable))
    clocks = [[] if zero is None else [_on_clock(plant, zero + t) for t in one.span] for one in entries]
    # Spreadsheets know no zones. But when summer time ends the clock shows an hour twice, and there an
    # operation would seem to end before it starts.
    ambiguous = any(shown_twice(moment) for moments in clocks for moment in moments)
    for (position, operation, machine, span, kind, between), moments in zip(entries, clocks, strict=True):
        part, breaks = operation.part, _breaks(operation, plant.time_unit) if kind == "operation" else ""
        whose: tuple[_Value, ...] = (position + 1, part.id, part.product, part.order or "")
        more: tuple[_Value, ...] = (operation.step, names.of_operation(operation) or "") if routed else ()
        more += (part.pieces, breaks) if has_lots else ()
        if kind == "empty run":
            whose, more = ("",) * len(whose), ("",) * len(more)
        yield (
            *whose,
            plant.line.machines[machine].name,
            *(Decimal(str(in_units(ticks, plant.time_unit))) for ticks in span),
            *(moment.isoformat(" ") if ambiguous else moment.replace(tzinfo=None) for moment in moments),
            *(moment.isoformat() for moment in moments),
            *more,
            *((kind, *between) if has_moves else ()),
        )


def _entries(plant: Plant, timetable: Schedule) -> Iterator[_Entry]:
    operations, position_of = list(timetable.operations()), timetable.position_of
    for position, one in zip(position_of, operations, strict=True):
        yield _Entry(position, one, one.machine, (one.start, one.end))
    for move in sorted(timetable.moves, key=lambda move: move.start):
        between = tuple(plant.line.machines[place].name for place in (move.source, move.target))
        kind, span = "empty run" if move.is_empty else "move", (move.start, move.end)
        yield _Entry(
            position_of[move.operation], operations[move.operation], move.carrier, span, kind, between
        )


def _breaks(operation: Operation, unit: Ticks) -> str:
    """Not with a dash, which a spreadsheet would take for a date."""
    return ", ".join(f"{in_units(start, unit)} to {in_units(end, unit)}" for start, end in operation.breaks)


def _on_clock(plant: Plant, instant: Ticks) -> datetime:
    """Spreadsheets show a time with decimals as bare minutes and seconds."""
    return to_datetime(instant, plant.calendar.zone).replace(microsecond=0)


def _workbook(rows: Iterator[tuple[_Value, ...]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("plan")
    sheet.freeze_panes = "A2"
    for letter in "BCDEHIJK":
        sheet.column_dimensions[letter].width = 26 if letter in "HIJK" else 20
    for row in rows:
        cells = [WriteOnlyCell(sheet, value) for value in row]
        for cell, value in zip(cells, row, strict=True):
            if isinstance(value, str):
                cell.data_type = "s"
        sheet.append(cells)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
