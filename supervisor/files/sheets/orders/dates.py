"""When orders are due, and when they are released."""

import re
from dataclasses import replace
from functools import cache

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Cell, Row
from supervisor.files.sheets.notation import (
    has_dates,
    in_row,
    is_understood,
    number_in,
    order_in,
    serial_day,
    unit_in,
    with_date_format,
    zone_in,
)
from supervisor.files.sheets.sheet import Sheet, Sourced
from supervisor.files.sheets.vocabulary.columns import NO_DATE
from supervisor.files.sheets.vocabulary.orders import LIKE_A_DAY
from supervisor.files.values.dates import date_order_of
from supervisor.files.values.numbers import decimal_mark_of
from supervisor.files.values.times import Notation
from supervisor.model.shop.calendar import Basis, Moment

_KEYS = ("due", "release")


class OrderDates:
    def __init__(self, sheet: Sheet, plant: Notation) -> None:
        self._sheet = sheet
        columns = [column for key in _KEYS for column in sheet.columns_for(key)]
        # The dates in columns that are not read show the order of day and month just as well.
        first = sheet.all_rows[:20]
        dated = [c for c in range(sheet.header.width) if columns and has_dates(r.cell(c) for r in first)]
        order = date_order_of(sheet.values(*_KEYS)) or date_order_of(
            row.cell(column) for column in {*columns, *dated} for row in sheet.all_rows
        )
        self._notations = {
            column: replace(
                plant,
                time_unit=unit_in(sheet.header, column) or sheet.mapping.time_unit or plant.time_unit,
                written_in=zone_in(sheet.header, column, plant.zone),
                date_order=plant.date_order or order_in(sheet.header, column) or order,
                decimal_mark=sheet.mapping.decimal_mark or decimal_mark_of(sheet.values(*_KEYS)),
            )
            for column in columns
        }
        self._of_dates = {
            c for c in columns if sheet.header.says(c, LIKE_A_DAY) or has_dates(sheet.filled(c))
        }
        self._moment = cache(self._parse)

    def of(self, row: Row, key: str) -> Moment | None:
        def parse(source: Sourced) -> Moment | None:
            notation = in_row(self._sheet, row, self._notations[source.column])
            return self._moment(source, notation)

        return self._sheet.optional(row, key, parse)

    def _parse(self, source: Sourced, notation: Notation) -> Moment | None:
        header = self._sheet.header
        if source.column in self._of_dates and not unit_in(header, source.column):
            source = with_date_format(source, notation.decimal_mark)
        value = source.value
        if str(value).lower() in NO_DATE:
            return None
        if source.guessed and not is_understood(header, source.column, notation.zone):
            raise ValueError(
                f"{shown(header.note(source.column))} in its heading cannot be applied; take it out"
            )
        moment = notation.due(value) if source.key == "due" else notation.moment(value)
        if moment.basis is Basis.ZERO and not (
            unit_in(header, source.column) or self._sheet.mapping.time_unit
        ):
            self._refuse_lost_format(value, source.column, notation)
        return moment

    def _refuse_lost_format(self, value: Cell, column: int, notation: Notation) -> None:
        number = number_in(value, notation.decimal_mark)
        if number is not None and (day := serial_day(number)):
            raise ValueError(
                f"{shown(value)} looks like {day} without its format; format it as a date, or give its unit"
            )
        if (number is not None and column in self._of_dates) or re.fullmatch("[0-9]{8}", str(value)):
            raise ValueError(
                f"{shown(value)} is a bare number; write a date such as 2027-03-24, or give its unit"
            )
