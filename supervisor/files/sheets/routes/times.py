"""The times of a routing sheet, with their units."""

import re
from dataclasses import replace
from decimal import Decimal

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Cell, Row
from supervisor.files.sheets.header import simplified
from supervisor.files.sheets.maintenance.lengths import parse_length, unit_of
from supervisor.files.sheets.notation import number_in
from supervisor.files.sheets.sheet import Sheet, Sourced, is_blank
from supervisor.files.sheets.vocabulary.columns import TIME_UNITS
from supervisor.files.values.numbers import decimal_mark_of
from supervisor.files.values.times import LONGEST, Notation, unit_text
from supervisor.model.ticks import HOUR, MINUTE, SECOND, Ticks

TIME_KEYS = ("time", "transfer", "setup")
_ON_A_CLOCK = re.compile("([0-9]{1,5}):([0-5][0-9])")
_LIKE_A_UNIT = "unit|uom|einheit|^un$|^me$"


class Times:
    def __init__(self, sheet: Sheet, notation: Notation) -> None:
        self._sheet = sheet
        self._known: dict[tuple[Sourced, Cell], Ticks] = {}
        mark = sheet.mapping.decimal_mark or decimal_mark_of(sheet.values(*TIME_KEYS, "per"))
        self.notation = replace(notation, decimal_mark=mark)
        free = [c for c in sheet.unread() if sheet.header.says(c, _LIKE_A_UNIT) and self._has_units(c)]
        for key in TIME_KEYS:
            found = self._units_for(key, free) if key in sheet.columns else []
            if found and not sheet.mapping.settles(f"{key}_unit"):
                sheet.columns[f"{key}_unit"] = found[0]

    def of(self, row: Row, source: Sourced) -> Ticks:
        """Raises ValueError with the cause and the remedy."""
        stated = source, self._sheet.cell(row, f"{source.key}_unit")
        if stated not in self._known:
            self._known[stated] = self._parse(row, source)
        return self._known[stated]

    def _parse(self, row: Row, source: Sourced) -> Ticks:
        header, value = self._sheet.header, source.value
        stated = self._unit_in(row, source.key) or unit_of(header, source.column)
        stated = stated or self._sheet.mapping.time_unit
        if isinstance(value, str) and (found := _ON_A_CLOCK.fullmatch(value)):
            unit = {"mm:ss": MINUTE, "hh:mm": HOUR, "h:mm": HOUR}.get(header.note(source.column), stated)
            if unit is None or unit not in (MINUTE, HOUR):
                advice = self._sheet.mapping.advice([{"times_in": "1min"}, {"times_in": "1h"}])
                raise ValueError(f"{shown(value)} could be minutes or hours; {advice}")
            value, stated = Decimal(int(found[1]) * 60 + int(found[2])), unit // 60
        notation = replace(self.notation, time_unit=stated or self.notation.time_unit)
        number = number_in(value, notation.decimal_mark)
        if number is not None and 0 < number <= Decimal(LONGEST) / notation.time_unit:
            # A third of an hour is exported as 0.333333333333.
            return max(1, round(number * notation.time_unit))
        return parse_length(header, source.column, value, notation)

    def doubt_bare_numbers(self) -> None:
        """No ERP counts in seconds unless it says so."""
        sheet = self._sheet
        column = sheet.columns["time"]
        is_stated = sheet.mapping.time_unit or "time_unit" in sheet.columns or unit_of(sheet.header, column)
        if (
            is_stated
            or self.notation.time_unit > SECOND
            or simplified(sheet.header.heading(column)) == "time"
        ):
            return
        numbers = (number_in(cell, self.notation.decimal_mark) for cell in sheet.filled(column))
        if number := next(filter(None, numbers), None):
            own = unit_text(self.notation.time_unit)
            sentence = f"gives no unit, so {number} is read as {number} times {own}"
            sheet.doubt(column, sentence, {"times_in": "1min"}, {"times_in": "1h"}, {"times_in": own})

    def _unit_in(self, row: Row, key: str) -> Ticks | None:
        cell = self._sheet.cell(row, f"{key}_unit")
        if is_blank(cell):
            return None
        if unit := _unit(cell):
            return unit
        raise ValueError(f"its unit, {shown(cell)}, is no unit of time; write s, min, h or d")

    def _has_units(self, column: int) -> bool:
        return any(map(_unit, self._sheet.filled(column)))

    def _units_for(self, key: str, free: list[int]) -> list[int]:
        """A unit stands under its time's heading with more words, or beside its time, or alone."""
        header, column = self._sheet.header, self._sheet.columns[key]
        named = [
            c for c in free if simplified(header.heading(c)).startswith(simplified(header.heading(column)))
        ]
        plain = [c for c in free if header.says(c, f"^(?:time|zeit)?(?:{_LIKE_A_UNIT})")]
        return named or [c for c in plain if c == column + 1] or (plain if len(plain) == 1 else [])


def _unit(cell: Cell) -> Ticks | None:
    return TIME_UNITS.get(str(cell).lower().replace("(s)", "").rstrip("."))
