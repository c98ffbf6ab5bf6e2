"""The rows of a maintenance file."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from supervisor.files.faults import Faults
from supervisor.files.sheets.contents import MaintenanceSheet
from supervisor.files.sheets.grid import Cell, Row
from supervisor.files.sheets.layout import SheetLayout
from supervisor.files.sheets.maintenance.edges import DAY_KEYS, KEYS_OF, TIME_KEYS, clock_in, edges_of
from supervisor.files.sheets.maintenance.lengths import doubt_bare_lengths, end_after, parse_length
from supervisor.files.sheets.maintenance.lost_formats import doubt_numbers, refusals
from supervisor.files.sheets.maintenance.proposal import propose
from supervisor.files.sheets.maintenance.recurrence import with_days
from supervisor.files.sheets.maintenance.unread import doubt_columns
from supervisor.files.sheets.notation import has_dates, in_row, is_understood, order_in, unit_in, zone_in
from supervisor.files.sheets.orders.sums import says_total
from supervisor.files.sheets.readings import readings_of
from supervisor.files.sheets.sheet import Sheet, Sourced
from supervisor.files.sheets.statuses import leave_out_by_status
from supervisor.files.sheets.vocabulary import maintenance as words
from supervisor.files.sheets.vocabulary import statuses
from supervisor.files.toml.columns import ColumnMap
from supervisor.files.toml.schema import MaintenanceTable
from supervisor.files.values.dates import date_order_of
from supervisor.files.values.fields import names_closed, parse_closed, parse_flag
from supervisor.files.values.numbers import decimal_mark_of
from supervisor.files.values.scope import Scope
from supervisor.files.values.times import Notation
from supervisor.model.errors import InputError
from supervisor.model.limits import MAX_WINDOWS
from supervisor.model.shop.calendar import Basis, Maintenance
from supervisor.model.shortages import fault_in


def read_maintenance(
    path: Path,
    mapping: ColumnMap,
    scope: Scope,
    faults: Faults,
    windows_before: int,
    before: MaintenanceSheet | None,
) -> MaintenanceSheet:
    """`before` is what the file said last, which stands in for a row with a fault."""
    sheet = Sheet(path, _layout(mapping, scope), faults)
    if not scope.resources.all():
        sheet.guesses = {key: found for key, found in sheet.guesses.items() if key not in ("needs", "count")}
    _drop_needless_halves(sheet, scope.notation)
    notation = _notation(sheet, scope.notation)
    refused = list(refusals(sheet, notation))
    faults.add(*refused)
    leave_out_by_status(sheet)
    sheet.leave_out(partial(_total, sheet))
    if windows_before + len(sheet.rows) > MAX_WINDOWS:
        raise InputError(
            f"{sheet.place}: has more than the limit of {MAX_WINDOWS:,} windows; take out the past ones"
        )
    sheet.offer_column_of_names()
    windows: list[tuple[Row, Maintenance]] = []
    for row in sheet.rows:
        scope.notation = in_row(sheet, row, notation)
        sources = _sources(sheet, row, scope.notation)
        entry = sheet.read(MaintenanceTable, row, sources, scope)
        if entry and scope.line and (fault := fault_in(entry.window(), scope.line)):
            sheet.reject(row, sources[fault[0]]._replace(guessed=False), fault[1])
        if entry and sheet.is_sound(row):
            windows.append((row, entry.window()))
    sheet.report_lapses()
    from_zero = [row for row, window in windows if window.basis is Basis.ZERO]
    if not refused:
        doubt_numbers(sheet, from_zero, notation)
    if not from_zero:
        doubt_bare_lengths(sheet, notation)
    doubt_columns(sheet, windows, notation)
    sound = [window for _, window in windows]
    bad = () if before is None else sheet.faults_of_rows()
    kept = _stand_ins(sheet, sound, before.maintenance) if before and bad else []
    if windows_before + len(sound) + len(kept) > MAX_WINDOWS:
        bad = ()
    return MaintenanceSheet((*sound, *kept), faults.take_doubts(), readings_of(sheet), bad)


def _stand_ins(
    sheet: Sheet, sound: Sequence[Maintenance], before: Sequence[Maintenance]
) -> list[Maintenance]:
    """A window has no id, so a bad row may be any that its machines have lost."""
    named = {
        None if row.flaw else sheet.layout.meaning(sheet.cell(row, "machine"))
        for row in sheet.bad_rows.values()
    }
    lost = (Counter(before) - Counter(sound)).elements()
    return [window for window in lost if None in named or frozenset(window.machines) in named]


def _layout(mapping: ColumnMap, scope: Scope) -> SheetLayout:
    @cache
    def meaning(cell: Cell) -> object:
        with suppress(ValueError):
            return frozenset(parse_closed(cell, scope)) if names_closed(cell, scope) else None
        return None

    return SheetLayout(
        kind="maintenance",
        mapping=mapping,
        headings=words.HEADINGS | {"status": statuses.HEADINGS},
        core=("machine", *TIME_KEYS, *filter(mapping.headings.get, DAY_KEYS)),
        lacking=_lacking,
        names=scope.machines,
        meaning=meaning,
        fits=lambda key, _header, _column, cells: key != "date" or has_dates(cells),
        propose=partial(propose, meaning=meaning),
        accented=("début", "équipement"),
    )


def _lacking(keys: Collection[str], mapping: ColumnMap) -> list[str]:
    missing = [edge for edge, halves in KEYS_OF.items() if not any(key in keys for key in halves)]
    # Days alone close the machine for the whole of them, which takes a mapping.
    if len(missing) == len(KEYS_OF) and any(map(mapping.headings.get, ("date", *DAY_KEYS))):
        missing = []
    elif mapping.headings.get("length"):
        missing = [edge for edge in missing if edge != "end"]
    return missing if "machine" in keys else ["machine", *missing]


def _drop_needless_halves(sheet: Sheet, notation: Notation) -> None:
    """A mapped start or end takes from a guessed column only the half that it lacks."""
    for edge, (date_key, _, time_key) in KEYS_OF.items():
        if edge in sheet.header.mapped:
            cells = sheet.filled(sheet.columns[edge])
            needless = [date_key, "date"] if edge == "start" else [date_key]
            if any(clock_in(cell, notation) is not None for cell in cells):
                needless = [time_key]
            elif not has_dates(cells) or any(":" in str(cell) for cell in cells):
                needless.append(time_key)
            for key in needless:
                if key not in sheet.header.mapped:
                    sheet.columns.pop(key, None)


def _notation(sheet: Sheet, plant: Notation) -> Notation:
    """The plant file's settings, and what this file's headings and values add to them."""
    header, keys = sheet.header, [key for key in sheet.layout.headings if key in TIME_KEYS]
    columns = {key: sheet.columns[key] for key in keys if key in sheet.columns}
    for key, column in columns.items():
        if key not in header.mapped and not is_understood(header, column, plant.zone):
            sheet.refuse_note(key, "it means no unit and no time zone")
    units = {unit: column for column in columns.values() if (unit := unit_in(header, column))}
    zones = {zone: column for column in columns.values() if (zone := zone_in(header, column, plant.zone))}
    for kind, stated in (("unit", list(units.values())), ("zone", list(zones.values()))):
        if len(stated) > 1:
            both = " and ".join(map(header.describe, stated))
            raise InputError(
                f"{sheet.place}: row {header.row.number}: {both} differ in their {kind}; "
                "take it out of the headings, and write it with each value"
            )
    values = list(dict.fromkeys(sheet.values(*TIME_KEYS)))
    days = [column for key in DAY_KEYS for column in sheet.columns_for(key)]
    orders = (
        plant.date_order,
        *(order_in(header, column) for column in columns.values()),
        date_order_of(values),
        *(order_in(header, column) for column in days),
        date_order_of([*values, *sheet.values(*DAY_KEYS)]),
    )
    return replace(
        plant,
        time_unit=next(iter(units), sheet.mapping.time_unit or plant.time_unit),
        written_in=next(iter(zones), None),
        date_order=next(filter(None, orders), None),
        decimal_mark=sheet.mapping.decimal_mark
        or decimal_mark_of([*values, *sheet.values("length", "duration")]),
        hours_on_clock=any(isinstance(v, str) and re.fullmatch(r"\d\d? ?[hH] ?\d\d", v) for v in values),
    )


def _total(sheet: Sheet, row: Row) -> str | None:
    if sheet.layout.meaning(sheet.cell(row, "machine")):
        return None
    cells = [sheet.cell(row, key) for key in ("machine", *TIME_KEYS)]
    labelled = all(cell == "" or says_total(cell, in_a_phrase=True) for cell in cells) and any(cells)
    return "a sum of other rows" if labelled else None


def _sources(sheet: Sheet, row: Row, notation: Notation) -> dict[str, Sourced]:
    edges = edges_of(sheet, row, notation)
    if "length" in sheet.columns:
        edges["end"] = end_after(sheet, row, edges["start"], notation)
    sources = {"machine": Sourced("machine", sheet.columns["machine"], sheet.cell(row, "machine"))}
    sources |= with_days(sheet, row, edges, notation)
    if sheet.optional(row, "pause", lambda source: parse_flag(source.value)):
        sources["pause"] = sheet.sources(row, "pause")[0]
    for key in ("duration", "notice"):
        ticks = sheet.optional(row, key, lambda s: parse_length(sheet.header, s.column, s.value, notation))
        if ticks is not None:
            sources[key] = sheet.sources(row, key)[0]._replace(value=f"{ticks}us")
    for key in ("needs", "count", "reason"):
        # To read the row without it would send all away, take no crew, or excuse a loss.
        if found := sheet.sources(row, key):
            sources[key] = found[0]._replace(guessed=False)
    return sources
