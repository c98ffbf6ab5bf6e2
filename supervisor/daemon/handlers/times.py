"""Reads the times of a command, and says how they were read.

An answer's `read` has `words`, `warnings`, and `confirm`: the fields with which a later request means the
very same times, however long the person has thought about it.
"""

import re
from collections.abc import Callable, Iterator
from datetime import date, datetime

from supervisor.control.maintenance.spans import is_time_of_day
from supervisor.control.maintenance.stated import FromNow, Span, span_words
from supervisor.control.records import Account
from supervisor.daemon.handlers.call import Answer, Call, read
from supervisor.files.values.dates import parse_clock
from supervisor.files.values.days import days_text
from supervisor.files.values.scope import Scope
from supervisor.model.errors import InputError
from supervisor.model.plant import Plant
from supervisor.model.shop.calendar import EVERY_DAY, Basis, Maintenance, Moment
from supervisor.model.ticks import (
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    Instant,
    Ticks,
    duration_text,
    shown_twice,
    span_between,
    to_datetime,
)
from supervisor.remote import commands

_LIKE_A_CLOCK = re.compile(r"([01]?[0-9]|2[0-3])\.[0-5][0-9]")
_A_NIGHT = 12 * HOUR


def time_in(scope: Scope, flag: str, value: object, parse: Callable[[object], Moment]) -> Moment | FromNow:
    text = value.strip() if isinstance(value, str) else ""
    try:
        if text.lower() == "now":
            return FromNow(0)
        return FromNow(scope.notation.duration(text[1:])) if text.startswith("+") else parse(value)
    except ValueError as error:
        raise InputError(f"{flag}: {error}; `now` and `+10min` also work") from None


def span_in(scope: Scope, start: object, end: object, *, on_the_clock: bool) -> Span:
    """`on_the_clock`: the sender has said whether it repeats, so "14.30" and "14h" are times of day."""

    def moment(value: object) -> Moment:
        if (
            on_the_clock
            and isinstance(value, str)
            and (clock := parse_clock(value, certain=True)) is not None
        ):
            return Moment(Basis.DAILY, clock)
        found = scope.notation.moment(value)
        if on_the_clock and found.basis is Basis.ZERO:
            raise ValueError(f'{value!r} is no time on the clock; write "14:30" or "2027-03-24 14:30"')
        return found

    def time(flag: str, value: object) -> Moment | FromNow:
        return value if isinstance(value, Moment) else time_in(scope, flag, value, moment)

    first, day = time("--start", start), read("--end", lambda: scope.notation.date_alone(end))
    if day is None:
        return first, time("--end", end)
    midnight, last = (scope.notation.moment(f"{day} {clock}") for clock in ("00:00", "24:00"))
    is_that_day = isinstance(first, Moment) and first.basis is Basis.DATED and first.ticks >= midnight.ticks
    return first, last if is_that_day else midnight


def window_reading(call: Call, window: Maintenance, changes: commands.WindowChanges, span: Span) -> Answer:
    """`window` is what has come of `changes`, whose times were read as `span`."""
    plant, now = call.core.site.plant, call.now + call.core.site.skew
    warnings = list(_like_a_clock(changes.start, changes.end)) if changes.repeats is None else []
    confirm: Answer = {}
    if window.basis is Basis.DATED:
        start, end = (_exactly(plant, instant) for instant in (window.start, window.end))
        confirm = {"start": start, "end": end, "repeats": False}
        if changes.start is not None and window.start < now - MINUTE:
            warnings.append("its start has passed, so it begins at once")
    elif window.basis is Basis.DAILY:
        confirm = typed(plant, window) | {"repeats": True}
        if window.first_day:
            confirm["first_day"] = window.first_day.isoformat()
    first, last = _days(plant, window)
    if changes.end is not None and is_time_of_day(span[1]) and first != last and _length(window) > _A_NIGHT:
        warnings.append(f"it ends on the next day, and so lasts {duration_text(_length(window))}")
    return {"words": window_words(plant, window), "warnings": warnings, "confirm": confirm}


def order_reading(call: Call, terms: commands.OrderTerms, account: Account) -> Answer:
    """`account` is what has come of `terms`."""
    plant, now = call.core.site.plant, call.now + call.core.site.skew
    words, confirm, warnings = [], {}, list(_like_a_clock(terms.due, terms.release))
    for name, verb, time in (("due", "due", account.due), ("release", "released", account.release)):
        if time is not None and time.at is not None:
            words.append(f"{verb} {_moment_words(plant, time.at)}")
            confirm[name] = _exactly(plant, time.at)
        elif time is not None:
            words.append(f"{verb} {duration_text(time.stated.ticks)} after the line starts")
    due, release = (time and time.at for time in (account.due, account.release))
    if due and due < now - SECOND:
        warnings.append("its due time is in the past")
    elif due and release and release >= due:
        warnings.append("it is due before it is released")
    return {"words": ", ".join(words), "warnings": warnings, "confirm": confirm}


def window_words(plant: Plant, window: Maintenance) -> str:
    length = duration_text(_length(window))
    if window.basis is Basis.ZERO:
        origin = "into each shift" if plant.calendar.shifts else "after the line starts"
        return f"{duration_text(window.start)} to {duration_text(window.end)} {origin}"
    if window.basis is Basis.DATED:
        first, last = _days(plant, window)
        end = _clock(to_datetime(window.end, plant.calendar.zone))
        end = end if first == last else _moment_words(plant, window.end)
        return f"{_moment_words(plant, window.start)} to {end} ({length}), once"
    days = "day" if window.days == EVERY_DAY else days_text(window.days).title()
    words = "{start} to {end}".format_map(typed(plant, window)) + f" ({length}), each {days}"
    words += f" from {_day_words(window.first_day)}" if window.first_day else ""
    return words + (f" until {_day_words(window.last_day)}" if window.last_day else "")


def typed(plant: Plant, window: Maintenance) -> dict[str, str]:
    """Its times as a person would type them."""
    start, end = span_words(plant, window)
    if window.basis is Basis.ZERO:
        start, end = _typed_duration(window.start), _typed_duration(window.end)
    elif window.basis is Basis.DATED:
        moments = (to_datetime(instant, plant.calendar.zone) for instant in (window.start, window.end))
        start, end = (f"{moment:%Y-%m-%d} {_clock(moment)}" for moment in moments)
    elif window.end == DAY:
        end = "24:00"
    return {"start": start, "end": end}


def _like_a_clock(*values: object) -> Iterator[str]:
    for value in values:
        text = value.strip() if isinstance(value, str) else ""
        if _LIKE_A_CLOCK.fullmatch(text):
            clock = text.replace(".", ":")
            yield f"{text} is read as a number, counted from time zero; for the time of day write {clock}"


def _length(window: Maintenance) -> Ticks:
    return span_between(window.start, window.end)


def _days(plant: Plant, window: Maintenance) -> tuple[int, int]:
    """The numbers of the days on which it starts and ends."""
    if window.basis is not Basis.DATED:
        return 0, int(window.end < window.start)
    zone = plant.calendar.zone
    return to_datetime(window.start, zone).toordinal(), to_datetime(window.end, zone).toordinal()


def _exactly(plant: Plant, instant: Instant) -> str:
    return to_datetime(instant, plant.calendar.zone).isoformat()


def _moment_words(plant: Plant, instant: Instant) -> str:
    moment = to_datetime(instant, plant.calendar.zone)
    return f"{_day_words(moment)} {_clock(moment)}"


def _day_words(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b %Y}"


def _clock(moment: datetime) -> str:
    """With its offset in the hour that comes twice."""
    text = moment.isoformat(timespec="seconds" if moment.second else "minutes").partition("T")[2]
    return text if shown_twice(moment) else re.split("[+-]", text)[0]


def _typed_duration(ticks: Ticks) -> str:
    hours, rest = divmod(ticks, HOUR)
    minutes, rest = divmod(rest, MINUTE)
    seconds = f"{rest / SECOND:f}".rstrip("0").rstrip(".")
    terms = [f"{count}{unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count]
    return " ".join([*terms, f"{seconds}s"] if rest or not terms else terms)
