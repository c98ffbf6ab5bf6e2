"""The start and the end of a window, in a file that may give day and time in separate columns."""

from contextlib import suppress
from datetime import timedelta

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Cell, Row, Unreadable
from supervisor.files.sheets.sheet import Sheet
from supervisor.files.values.dates import parse_clock, parse_date
from supervisor.files.values.times import Notation
from supervisor.model.ticks import DAY

_EACH_DAY = ("daily", "each day", "every day")


def edges_of(sheet: Sheet, row: Row, notation: Notation) -> dict[str, tuple[str, Cell]]:
    """For "start" and "end": the key of the column that a fault belongs to, and the value."""
    edges: dict[str, tuple[str, Cell]] = {}
    stated = {
        edge: [key for key in (f"{edge}_date", edge, f"{edge}_time") if key in sheet.columns]
        for edge in ("start", "end")
    }
    whole_days = all(sheet.cell(row, keys[-1]) == "" for keys in stated.values())
    for edge, keys in stated.items():
        time_key = keys[-1]
        edges[edge] = (time_key, sheet.cell(row, time_key))
        if edges[edge][1] == "" and not whole_days:
            continue
        shared: list[str] = [k for k in ("date", "start_date") if k in sheet.columns and k != time_key]
        if edge == "end" and "start_time" in sheet.columns and "start" in sheet.columns:
            shared.append("start")
        own = [key for key in keys[:-1] if sheet.cell(row, key) != ""]
        if day_keys := own or shared or keys[:-1]:
            earliest = _clock(sheet.cell(row, stated["start"][-1])) if edge == "end" and not own else None
            edges[edge] = _joined(sheet, row, day_keys[0], time_key, earliest, notation)
    return edges


def _joined(
    sheet: Sheet, row: Row, day_key: str, time_key: str, earliest: int | None, notation: Notation
) -> tuple[str, Cell]:
    """A time of day before `earliest` is on the next day."""
    day, value = sheet.cell(row, day_key), sheet.cell(row, time_key)
    clock = _clock(value)
    if isinstance(day, Unreadable):
        return day_key, day
    if str(day).lower() in _EACH_DAY or (clock is None and value != "" and day == ""):
        return time_key, value
    try:
        dated = parse_date(str(day), notation.date_order)
        if dated is None:
            cause = "is empty" if day == "" else f"{shown(day)} is not a date"
            raise ValueError(f'{cause}; write a date such as 2027-03-24, or "daily"')
    except ValueError as error:
        return day_key, Unreadable(str(error))
    if value == "":
        return day_key, day if dated.clock else str(dated.day)
    if clock is None:
        with suppress(ValueError):
            if isinstance(value, Unreadable) or parse_date(str(value), notation.date_order):
                return time_key, value
        return time_key, Unreadable(f'{shown(value)} is not a time of day; write one such as "14:30"')
    overnight = earliest is not None and clock < earliest % DAY
    return time_key, f"{dated.day + timedelta(days=overnight)} {value}"


def _clock(value: Cell) -> int | None:
    with suppress(ValueError):
        return parse_clock(value, certain=True) if isinstance(value, str) else None
    return None
