"""Dates and times of day, as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import date, timedelta, timezone
from typing import Literal, NamedTuple, TypeAlias

from supervisor.files.faults import shown
from supervisor.files.values.numbers import tidy
from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND, Ticks

DateOrder: TypeAlias = Literal["day_first", "month_first"]

_YEARS = range(1970, 2200)
_MONTHS = (
    "january janvier januar enero",
    "february février fevrier februar febrero",
    "march mars märz mrz marzo",
    "april avril abril",
    "may mai mayo",
    "june juin juni junio",
    "july juillet juli julio",
    "august août aout agosto",
    "september septembre septiembre",
    "october octobre oktober octubre",
    "november novembre noviembre",
    "december décembre dezember diciembre",
)
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:(?::| ?h ?)(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<part>\d{1,9}))?)?)?"
    r"(?: ?(?P<half>[ap])\.? ?m\.?| ?(?P<word>h|uhr))?",
    re.ASCII,
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_REST = r"(?:(?:t|,? (?:at |à |um |- )?)(?P<rest>\d.*))?"
_WORD = r"(?P<word>[^\W\d_]{3,10})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_NUMERIC = re.compile(rf"{_WEEKDAY}(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?{_YEAR}{_REST}")
_FORMS = (
    re.compile(rf"{_WEEKDAY}(?P<year>\d{{4}})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_REST}"),
    re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)[t ](?P<rest>\d\d:?\d\d.*)"),
    re.compile(rf"{_WEEKDAY}(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?[-/ ]?{_WORD},?[-/ ]?{_YEAR}{_REST}"),
    re.compile(rf"{_WEEKDAY}{_WORD}[- ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[- ](?P<year>\d{{4}}){_REST}"),
    _NUMERIC,
)
_OFFSET = re.compile(
    r" ?(?:z|utc|gmt|(?:utc|gmt)?(?P<sign>[+-])(?P<hours>[01]\d)(?::?(?P<minutes>[0-5]\d))?)$"
)


class Dated(NamedTuple):
    day: date
    clock: Ticks | None
    """None for a date alone."""
    offset: timezone | None


def parse_clock(text: str, *, certain: bool = False) -> Ticks | None:
    """The time after midnight, or None when `text` is no time of day.

    "14h" is also a duration and "14.30" a number: they count only where a time of day is `certain`.
    """
    spelt = tidy(text).lower()
    if certain or spelt.endswith(("m", "m.", "uhr")):
        spelt = re.sub(r"^(\d\d?)\.(\d\d)\b", r"\1:\2", spelt)
    found = _CLOCK.fullmatch(spelt)
    if not found or not (
        found["minute"] or found["half"] or found["word"] == "uhr" or (certain and found["word"])
    ):
        return None
    hour, minute, second = (int(found[key] or 0) for key in ("hour", "minute", "second"))
    valid = minute < 60 and second < 60
    if found["half"]:
        valid = valid and 1 <= hour <= 12
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    ticks = hour * HOUR + minute * MINUTE + second * SECOND + int((found["part"] or "").ljust(6, "0")[:6])
    if not valid or ticks > DAY:
        raise ValueError(
            f'{shown(text)} is not a time of day; write one from "00:00" to "24:00", or "2:30 PM"'
        )
    return ticks


def parse_date(text: str, order: DateOrder | None) -> Dated | None:
    """The date with any time of day after it, or None when `text` is no date."""
    spelt = tidy(text).lower()
    found = next(filter(None, (form.fullmatch(spelt) for form in _FORMS)), None)
    if found is None:
        return None
    fields = found.groupdict()
    year = int(found["year"]) + (2000 if len(found["year"]) == 2 else 0)
    if "word" in fields and not _month(found["word"]):
        return None
    if "a" in fields:
        day, month = _day_and_month(text, found, order)
    else:
        day, month = int(found["day"]), int(fields.get("month") or _month(found["word"]))
    if year not in _YEARS:
        raise ValueError(f"{shown(text)} is not between {_YEARS[0]} and {_YEARS[-1]}; check the year")
    try:
        when = date(year, month, day)
    except ValueError:
        read = f" when it is read {order.replace('_', ' ')}" if order and "a" in fields else ""
        raise ValueError(f"{shown(text)} is no day of the calendar{read}; write it as 2027-03-24") from None
    return Dated(when, *_clock_and_offset(text, found["rest"])) if found["rest"] else Dated(when, None, None)


def date_order_of(values: Iterable[object]) -> DateOrder | None:
    """The order that these dates show beyond doubt, if they agree on one."""
    orders: set[DateOrder] = set()
    for text in {value for value in values if isinstance(value, str)}:
        if found := _NUMERIC.fullmatch(tidy(text).lower()):
            first, second = int(found["a"]), int(found["b"])
            if min(first, second) <= 12 < max(first, second) <= 31:
                orders.add("day_first" if first > 12 else "month_first")
    return orders.pop() if len(orders) == 1 else None


def _day_and_month(text: str, found: re.Match[str], order: DateOrder | None) -> tuple[int, int]:
    first, second, year = int(found["a"]), int(found["b"]), int(found["year"])
    if first >= 20 and (year < 20 or (year <= 31 and found["mark"] == "-")):
        raise ValueError(f"{shown(text)} could begin or end with its year; write the year with four digits")
    if order is None:
        if second > 12:
            order = "month_first"
        elif first <= 12 and first != second and found["mark"] != ".":
            raise ValueError(
                f"{shown(text)} could be day first or month first; write the year first, as in 2027-03-24, "
                'or set date_order = "day_first" or "month_first" in the plant file'
            )
    return (second, first) if order == "month_first" else (first, second)


def _month(word: str) -> int:
    fitting = [k + 1 for k, names in enumerate(_MONTHS) if any(n.startswith(word) for n in names.split())]
    return fitting[0] if len(fitting) == 1 else 0


def _clock_and_offset(text: str, rest: str) -> tuple[Ticks, timezone | None]:
    offset = None
    if found := _OFFSET.search(rest):
        ahead = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
        offset, rest = timezone(-ahead if found["sign"] == "-" else ahead), rest[: found.start()]
    if compact := re.fullmatch(r"(\d\d)(\d\d)(\d\d)?", rest):
        rest = ":".join(filter(None, compact.groups()))
    clock = parse_clock(rest, certain=True)
    # "14:00-15:00" is a span of time, not a clock fifteen hours behind.
    if clock is None or (offset and not -12 <= offset.utcoffset(None) / timedelta(hours=1) <= 14):
        raise ValueError(f'{shown(text)} has no time of day after its date; write it as "2027-03-24 14:30"')
    return clock, offset
