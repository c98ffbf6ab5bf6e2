"""The start and the end of a window, in a file that may give day and time in separate columns."""

from contextlib import suppress
from datetime import timedelta

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Cell, Row, Unreadable
from supervisor.files.sheets.header import is_word
from supervisor.files.sheets.notation import with_date_format
from supervisor.files.sheets.sheet import Sheet, Sourced
from supervisor.files.sheets.vocabulary.maintenance import EACH_DAY, HEADINGS
from supervisor.files.values.dates import parse_clock, parse_date
from supervisor.files.values.days import are_days
from supervisor.files.values.times import Notation
from supervisor.files.values.zones import split_zone
from supervisor.model.ticks import DAY

KEYS_OF = {edge: (f"{edge}_date", edge, f"{edge}_time") for edge in ("start", "end")}
TIME_KEYS = ("date", *KEYS_OF["start"], *KEYS_OF["end"])
DAY_KEYS = ("days", "first_day", "last_day")


def edges_of(sheet: Sheet, row: Row, notation: Notation) -> dict[str, Sourced]:
    """For "start" and "end". In a file with lengths, the end is left to those."""
    stated = {edge: [key for key in keys if key in sheet.columns] for edge, keys in KEYS_OF.items()}
    whole_days = all(sheet.cell(row, keys[-1]) == "" for keys in stated.values() if keys)
    if whole_days and (source := _recurring_days(sheet, row)):
        return {"start": source._replace(value="00:00"), "end": source._replace(value="24:00")}
    if not stated["start"]:
        source = _source(sheet, row, next(key for key in ("date", *DAY_KEYS) if key in sheet.columns))
        return {"start": source, "end": source}
    edges = {}
    for edge, keys in stated.items():
        if not keys:
            continue
        time_key = keys[-1]
        edges[edge] = _source(sheet, row, time_key)
        if edges[edge].value == "" and not whole_days:
            continue
        shared: list[str] = [k for k in ("date", "start_date") if k in sheet.columns and k != time_key]
        if edge == "end" and "start_time" in sheet.columns and "start" in sheet.columns:
            shared.append("start")
        own = [key for key in keys[:-1] if sheet.cell(row, key) != ""]
        if day_keys := own or shared or keys[:-1]:
            start = sheet.cell(row, stated["start"][-1])
            earliest = clock_in(start, notation) if edge == "end" and not own else None
            day = with_date_format(_source(sheet, row, day_keys[0]), notation.decimal_mark)
            if not _recurs(sheet, row, day):
                edges[edge] = _joined(day, edges[edge], earliest, notation)
    return edges


def clock_in(value: Cell, notation: Notation) -> int | None:
    with suppress(ValueError):
        return (
            parse_clock(split_zone(value, notation.zone)[0], certain=True) if isinstance(value, str) else None
        )
    return None


def _source(sheet: Sheet, row: Row, key: str) -> Sourced:
    return Sourced(key, sheet.columns[key], sheet.cell(row, key))


def _recurring_days(sheet: Sheet, row: Row) -> Sourced | None:
    """What names the days of a row that has no times, unless that is one date."""
    if any(sheet.cell(row, key) != "" for key in ("start_date", "start", "end_date", "end")):
        return None
    if (day := sheet.cell(row, "date")) != "":
        return _source(sheet, row, "date") if are_days(day) and not is_word(day, EACH_DAY) else None
    # Only a mapped column, or a cell that could not be read would close the machine for good.
    keys = [key for key in DAY_KEYS if sheet.cell(row, key) != ""]
    return _source(sheet, row, keys[0]) if keys else None


def _recurs(sheet: Sheet, row: Row, day: Sourced) -> bool:
    if is_word(day.value, EACH_DAY) or (day.key == "date" and are_days(day.value)):
        return True
    of_days = is_word(sheet.header.heading(day.column), HEADINGS["days"][0].pattern)
    return day.value == "" and (of_days or any(sheet.sources(row, key) for key in DAY_KEYS))


def _joined(day: Sourced, time: Sourced, earliest: int | None, notation: Notation) -> Sourced:
    """A time of day before `earliest` is on the next day."""
    value, clock = time.value, clock_in(time.value, notation)
    if isinstance(day.value, Unreadable):
        return day
    if clock is None and value != "" and day.value == "":
        return time
    try:
        dated = parse_date(split_zone(str(day.value), notation.zone)[0], notation.date_order)
        if dated is None:
            cause = "is empty" if day.value == "" else f"{shown(day.value)} is not a date"
            raise ValueError(f'{cause}; write a date such as 2027-03-24, days such as "mon-fri", or "daily"')
    except ValueError as error:
        return day._replace(value=Unreadable(str(error)))
    if value == "":
        return day if dated.clock else day._replace(value=str(dated.day))
    if clock is None:
        with suppress(ValueError):
            text = split_zone(str(value), notation.zone)[0]
            if isinstance(value, Unreadable) or parse_date(text, notation.date_order):
                return time
        return time._replace(
            value=Unreadable(f'{shown(value)} is not a time of day; write one such as "14:30"')
        )
    overnight = earliest is not None and clock < earliest % DAY
    return time._replace(value=f"{dated.day + timedelta(days=overnight)} {value}")
