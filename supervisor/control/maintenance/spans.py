"""Two times as a person gives them, with what the person says of repeating, as a span of one kind."""

from dataclasses import replace
from datetime import date, timedelta

from supervisor.control.maintenance.stated import FromNow, Span
from supervisor.model.errors import InputError
from supervisor.model.shop.calendar import Basis, Calendar, Maintenance, Moment
from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND, Instant, to_datetime


def is_time_of_day(time: Moment | FromNow) -> bool:
    return isinstance(time, Moment) and time.basis is Basis.DAILY


def once(span: Span, calendar: Calendar, now: Instant) -> Span:
    """A time of day starts today, or tomorrow if today's span is over. It never starts yesterday."""
    end, today = span[1], to_datetime(now, calendar.zone).date()
    start = on_day(span, calendar, today)[0]
    if isinstance(start, FromNow) or not is_time_of_day(span[0]):
        return span
    if isinstance(end, Moment) and end.basis is Basis.DAILY:
        is_over = calendar.instant(end, now, start.ticks + 1) <= now
        return on_day(span, calendar, today + timedelta(days=is_over))
    return start, end


def on_day(span: Span, calendar: Calendar, day: date) -> Span:
    """A start that is a time of day gets this date. The end then follows from the start."""
    start, end = span
    if isinstance(start, FromNow) or start.basis is not Basis.DAILY:
        return span
    if start == end:
        raise InputError("the window does not end after it starts; give a later --end")
    return Moment(Basis.DATED, calendar.on_day(day, start.ticks)), end


def each_day(window: Maintenance, span: Span, calendar: Calendar, now: Instant) -> tuple[Maintenance, Span]:
    """A moment stands for its time of day. One in the future is also the window's first day."""
    # Nobody wants a break at 14:03:27 each day.
    minute = now - now % MINUTE
    first, last = (_instant(time, minute) for time in span)
    if first is not None and last is not None and not 0 < last - first < DAY:
        raise InputError(
            "a window that repeats must end after it starts, and within a day; give another --end, or let "
            "it come once"
        )
    if first is not None and first > now and window.first_day is None:
        window = replace(window, first_day=to_datetime(first, calendar.zone).date())
    start = span[0] if first is None else _time_of_day(first, calendar)
    end = span[1] if last is None else _time_of_day(last, calendar)
    return window, (start, end)


def _instant(time: Moment | FromNow, now: Instant) -> Instant | None:
    if isinstance(time, FromNow):
        return now + time.ticks
    if time.basis is Basis.ZERO:
        raise InputError("this window counts from time zero; to repeat it daily, give --start and --end anew")
    return time.ticks if time.basis is Basis.DATED else None


def _time_of_day(instant: Instant, calendar: Calendar) -> Moment:
    clock = to_datetime(instant, calendar.zone)
    return Moment(Basis.DAILY, clock.hour * HOUR + clock.minute * MINUTE + clock.second * SECOND)
