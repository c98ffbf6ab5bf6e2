"""A mapping for a maintenance file whose headings are not known, from what stands below them."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress

from supervisor.files.sheets.choice import cells_of
from supervisor.files.sheets.grid import Cell
from supervisor.files.sheets.header import Header, is_word
from supervisor.files.sheets.maintenance.edges import KEYS_OF, clock_in
from supervisor.files.sheets.maintenance.lengths import unit_of
from supervisor.files.sheets.notation import has_dates, number_in
from supervisor.files.sheets.sheet import is_blank
from supervisor.files.sheets.vocabulary import columns
from supervisor.files.sheets.vocabulary import maintenance as words
from supervisor.files.toml.columns import ColumnKeys
from supervisor.files.values.days import are_days
from supervisor.files.values.times import Notation
from supervisor.model.shop.calendar import Basis

_HOURS_AT_MOST = 24


def propose(header: Header, meaning: Callable[[Cell], object]) -> tuple[ColumnKeys, list[str]]:
    free = {
        column: cells
        for column in range(header.width)
        if header.heading(column) and column not in header.ignored
        if (cells := [cell for cell in cells_of(header.sample, column) if not is_blank(cell)])
    }
    if not free:
        return {}, []
    named = max(free, key=lambda column: sum(meaning(cell) is not None for cell in free[column]))
    machine = header.columns.get("machine", [named])[0]
    chosen = {"machine": machine}
    kinds = defaultdict(list)
    if set(header.missing) - {"machine"}:
        for column, cells in sorted(free.items(), key=lambda item: _lateness(header, *item)):
            if column != machine and not header.says(column, f"{columns.HARMLESS}|{words.HARMLESS}"):
                kinds[_kind(header, column, cells)].append(column)
        chosen |= _times(header, kinds)
    settings = {key: header.heading(column) for key, column in chosen.items()}
    remarks = []
    if "duration" in chosen:
        remarks.append("The file has no time of day, so the planner places the work within its day.")
    length = chosen.get("length", chosen.get("duration"))
    if length is not None and not unit_of(header, length) and chosen.get("start") not in kinds["number"]:
        numbers = [number for cell in free[length] if (number := number_in(cell, ".")) is not None]
        if numbers:
            settings["times_in"] = "1h" if max(numbers) <= _HOURS_AT_MOST else "1min"
            remarks.append(f"Check that unit: the file does not say what its {free[length][0]} counts.")
    return settings, remarks


def _lateness(header: Header, column: int, cells: list[Cell]) -> tuple[int, int]:
    """A start comes before its end: by its heading, or else by its date, or else by its place."""
    start, end = (any(column in header.matches.get(key, ()) for key in keys) for keys in KEYS_OF.values())
    with suppress(ValueError):
        if (first := Notation(date_order="day_first").moment(cells[0])).basis is Basis.DATED:
            return end - start, first.ticks
    return end - start, 0


def _kind(header: Header, column: int, cells: list[Cell]) -> str:
    if has_dates(cells):
        return "moment" if any(re.search(r"[0-9][:h][0-9]", str(cell)) for cell in cells) else "date"
    if all(are_days(cell) and not is_word(cell, words.EACH_DAY) for cell in cells):
        return "days"
    edge = any(column in header.matches.get(key, {}) for keys in KEYS_OF.values() for key in keys)
    if header.says(column, words.LIKE_A_RECURRENCE):
        return "other"
    if header.says(column, words.LIKE_A_LENGTH) and not edge:
        return "length"
    if all(number_in(cell, ".") is not None for cell in cells):
        return "number"
    if all(clock_in(cell, Notation()) is not None for cell in cells):
        return "clock"
    return "length" if all(re.fullmatch(r"[0-9.,]+ ?(?:h|min)", str(cell)) for cell in cells) else "other"


def _times(header: Header, kinds: Mapping[str, list[int]]) -> dict[str, int]:
    ends = {column for key in KEYS_OF["end"] for column in header.matches.get(key, ())}
    times = kinds["moment"] or kinds["clock"]
    dates, days, lengths = kinds["date"], kinds["days"], kinds["length"]
    if not times and not dates and not days:
        times = kinds["number"]
    elif times:
        lengths = lengths or kinds["number"]
    chosen = dict(zip(("start", "end"), times, strict=False))
    if len(times) == 1:
        if not lengths or times[0] in ends:
            return {}
        chosen["length"] = lengths[0]
    if kinds["moment"]:
        return chosen
    if (days and (len(dates) != 1 or not times)) or (len(dates) > 1 and not times):
        chosen |= dict(zip(("days",), days, strict=False))
        chosen |= dict(zip(("first_day", "last_day"), dates, strict=False))
    elif len(dates) > 1 and "length" not in chosen:
        return chosen | {"start_date": dates[0], "end_date": dates[1]}
    elif dates:
        chosen["date"] = dates[0]
    if lengths and not times and (days or len(dates) == 1):
        chosen["duration"] = lengths[0]
    return chosen
