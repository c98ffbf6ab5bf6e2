"""The days on which a window comes."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import partial

from supervisor.files.faults import shown
from supervisor.files.sheets.grid import Cell, Row
from supervisor.files.sheets.header import is_word
from supervisor.files.sheets.maintenance.lengths import clock_text
from supervisor.files.sheets.notation import with_date_format
from supervisor.files.sheets.sheet import Sheet, Sourced
from supervisor.files.sheets.vocabulary import maintenance as words
from supervisor.files.values.days import DAY_NAMES, are_days, days_text, parse_day, parse_days
from supervisor.files.values.times import Notation
from supervisor.model.shop.calendar import EVERY_DAY, Basis, Maintenance
from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND, to_datetime


def with_days(sheet: Sheet, row: Row, edges: dict[str, Sourced], notation: Notation) -> dict[str, Sourced]:
    """The edges, and "days", "first_day" and "last_day" where the row has them."""
    sources = dict(edges)
    for key in ("first_day", "last_day"):
        if day := sheet.optional(row, key, partial(_day, notation=notation)):
            sources[key] = sheet.sources(row, key)[0]._replace(value=str(day))
    days = _days(sheet, row)
    if days is None:
        return sources
    with suppress(ValueError):
        start, end = (notation.moment(edges[edge].value) for edge in ("start", "end"))
        if start.basis is end.basis is Basis.DATED:
            first, last = (to_datetime(moment.ticks, notation.zone) for moment in (start, end))
            return _from_a_date(sheet, row, sources, days, first, last)
    return sources if is_word(days.value, words.EACH_DAY) else sources | {"days": days}


def is_news(cell: Cell, window: Maintenance, notation: Notation) -> bool:
    """Whether a cell about recurrence says something else than how the window is read."""
    if is_word(cell, words.ONCE):
        return window.basis is Basis.DAILY
    if are_days(cell) and window.basis is Basis.DATED:
        return not _is_its_weekday(cell, to_datetime(window.start, notation.zone))
    if window.basis is not Basis.DAILY:
        return True
    if is_word(cell, words.EACH_DAY):
        return False
    if is_word(cell, words.EACH_WEEK):
        return window.days == EVERY_DAY
    return parse_days(cell) != window.days if are_days(cell) else not is_word(cell, words.EVERY_TIME)


def _day(source: Sourced, notation: Notation) -> date:
    return parse_day(with_date_format(source, notation.decimal_mark).value, notation.date_order)


def _days(sheet: Sheet, row: Row) -> Sourced | None:
    def parse(source: Sourced) -> object:
        if is_word(source.value, f"{words.ONCE}|{words.EACH_DAY}|{words.EACH_WEEK}"):
            return source.value
        if is_word(source.value, words.LESS_OFTEN):
            raise ValueError(
                f"{shown(source.value)} is neither daily nor weekly; give each time a row and a date"
            )
        return parse_days(source.value)

    if sheet.optional(row, "days", parse):
        source = sheet.sources(row, "days")[0]
        if not is_word(source.value, words.ONCE):
            return source
    day = sheet.cell(row, "date")
    if not (are_days(day) or is_word(day, f"{words.EACH_DAY}|{words.LESS_OFTEN}")):
        return None
    source = Sourced("date", sheet.columns["date"], day, guessed="date" not in sheet.header.mapped)
    try:
        parse(source)
    except ValueError as error:
        # Without a date of its own, the row is refused for the lack of one.
        if sheet.cell(row, "start_date") != "":
            sheet.reject(row, source, str(error))
        return None
    return source


def _from_a_date(
    sheet: Sheet, row: Row, sources: dict[str, Sourced], days: Sourced, first: datetime, last: datetime
) -> dict[str, Sourced]:
    """A dated window with days: they only name its weekday, or else make it recur from that date on."""
    season = last - first > timedelta(days=1) or (last.date() - first.date()).days > 1
    if _is_its_weekday(days.value, first) and "last_day" not in sources and (last - first).days < 7:
        return sources
    # Within one week, "Fri-Mon" may only describe a window that runs through.
    plain = season if is_word(days.value, words.EACH_DAY) else (last - first).days >= 7
    if days.guessed and not (plain and not _is_its_weekday(days.value, first)):
        cause = f"{shown(days.value)} would make a dated window recur"
        sheet.reject(row, days, cause, [{"days": sheet.header.heading(days.column)}, sheet.without(days)])
        return sources
    if is_word(days.value, words.EACH_WEEK):
        days = days._replace(value=DAY_NAMES[first.weekday()])
    elif is_word(days.value, words.EACH_DAY):
        days = days._replace(value=days_text(EVERY_DAY))
    start, end = sources["start"], sources["end"]
    begins, ends = (at.hour * HOUR + at.minute * MINUTE + at.second * SECOND for at in (first, last))
    bounds = {"first_day": start._replace(value=str(first.date()))}
    if season:
        last_day = last.date() - timedelta(days=str(end.value).endswith("24:00"))
        bounds["last_day"] = end._replace(value=str(last_day))
    times = {
        "start": start._replace(value=clock_text(begins)),
        "end": end._replace(value=clock_text(ends or DAY)),
    }
    return bounds | sources | times | {"days": days}


def _is_its_weekday(cell: Cell, start: datetime) -> bool:
    return are_days(cell) and str(cell).rstrip(".").isalpha() and parse_days(cell) == {start.weekday()}
