"""Days of the week, and days of the calendar."""

import re
from datetime import date, timedelta

from supervisor.files.faults import shown
from supervisor.files.values.dates import DateOrder, parse_date
from supervisor.model.errors import InputError

DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_LANGUAGES = (
    (DAY_NAMES, 2),
    (("montags", "dienstags", "mittwochs", "donnerstags", "freitags", "samstags", "sonntags"), 2),
    (("lundis", "mardis", "mercredis", "jeudis", "vendredis", "samedis", "dimanches"), 3),
)
"""The names, and how many letters of one are needed: "di" is a Tuesday in German, and a Sunday in French."""
_LONGEST_HOLIDAY = 366
_GROUPS = {
    **dict.fromkeys(("daily", "täglich", "quotidien"), "mon-sun"),
    "weekdays": "mon-fri",
    **dict.fromkeys(("weekend", "weekends", "week-end", "wochenende"), "sat-sun"),
}
_FILLERS = (
    "every",
    "each",
    "on",
    "only",
    "and",
    "chaque",
    "le",
    "les",
    "tous",
    "du",
    "et",
    "jeden",
    "nur",
    "und",
)
_REMEDY = 'write names and ranges, such as "mon-fri" or ["sat", "sun"]'


def parse_days(value: object) -> frozenset[int]:
    days: set[int] = set()
    for item in value if isinstance(value, list) else [value]:
        if not isinstance(item, str):
            # Some count from Sunday and some from Monday, some from 0 and some from 1.
            raise ValueError(f"{shown(item)} is not the name of a day; {_REMEDY}")
        for span in _spans(item):
            first, dash, last = _GROUPS.get(span, span).partition("-")
            start = _day(first)
            length = (_day(last) - start) % 7 if dash else 0
            days.update((start + offset) % 7 for offset in range(length + 1))
    if not days:
        raise ValueError(f"is empty; {_REMEDY}, or leave it out for every day")
    return frozenset(days)


def are_days(value: object) -> bool:
    try:
        return isinstance(value, str) and value[:1].isalpha() and bool(parse_days(value))
    except ValueError:
        return False


def names_days(value: object) -> bool:
    """Beyond doubt: "Sam" and "Mo" are people too."""
    return are_days(value) and len(str(value)) > 4


def days_text(days: frozenset[int]) -> str:
    """As `parse_days` takes them."""
    return ", ".join(DAY_NAMES[day][:3] for day in sorted(days))


def parse_day(value: object, order: DateOrder | None) -> date:
    """A date with no time of day."""
    dated = parse_date(str(value), order) if isinstance(value, str | date) else None
    if dated is None or dated.clock:
        raise ValueError(f"{shown(value)} is not a date alone; write one such as 2027-03-24")
    return dated.day


def parse_span(first: str | None, last: str | None) -> tuple[date | None, date | None]:
    """The days of `--from` and `--to`. Raises InputError."""
    days = []
    for flag, value in (("--from", first), ("--to", last)):
        try:
            days.append(None if value is None else parse_day(value, None))
        except ValueError as error:
            raise InputError(f"{flag}: {error}") from None
    since, until = days
    if since and until and until < since:
        raise InputError(f"--to: {until} is before the first day, {since}; swap them")
    return since, until


def ends_of(value: object) -> list[object]:
    """The first and the last day of a range, or the one day."""
    found = (
        re.fullmatch(r"(.+?) *(?:\.\.+|–| to | - ) *([^.].*)", value.strip()[:100])
        if isinstance(value, str)
        else None
    )
    return list(found.groups()) if found else [value]


def parse_holidays(value: object, order: DateOrder | None) -> list[date]:
    """One day, or a range of which both ends count."""
    ends = ends_of(value)
    first, last = parse_day(ends[0], order), parse_day(ends[-1], order)
    if not 0 <= (last - first).days < _LONGEST_HOLIDAY:
        cause = "ends before it starts" if last < first else "is longer than a year"
        raise ValueError(f'{shown(value)} {cause}; write a range such as "2027-12-24..2027-12-31"')
    return [first + timedelta(offset) for offset in range((last - first).days + 1)]


def _spans(text: str) -> list[str]:
    text = re.sub(r" ?(?:-|–|\.\.| (?:to|bis|au|à) ) ?", "-", " ".join(text.lower().split()))
    return [span for span in re.split("[,;/&+ ]", text) if span and span not in _FILLERS]


def _day(word: str) -> int:
    short = word.rstrip(".")
    for names, least in _LANGUAGES:
        for number, name in enumerate(names):
            if len(short) >= least and (name.startswith(short) or short == f"{name}s"):
                return number
    raise ValueError(f"{shown(word)} is not the name of a day; {_REMEDY}")
