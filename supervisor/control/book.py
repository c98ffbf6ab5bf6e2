"""The maintenance book: the files' windows, and the changes made by command, which outlast reloads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from supervisor.control.records import Book, Entry
from supervisor.model.calendar import Basis, Calendar, Maintenance, Moment
from supervisor.model.errors import InputError
from supervisor.model.ticks import DAY, Instant, Ticks


@dataclass(frozen=True)
class FromNow:
    ticks: Ticks


Span: TypeAlias = tuple[Moment | FromNow, Moment | FromNow]


def follow_files(book: Book, in_files: Sequence[Maintenance], now: Instant, skew: Ticks) -> Book:
    """The book for these files. A command's one-off window is dropped a day after its end."""
    present = dict.fromkeys(in_files)
    entries = []
    for entry in book.entries:
        if entry.in_file in present:
            entries.append(entry)
        elif entry.window is not None and entry.window != entry.in_file:
            window = on_wall_clock(entry, entry.window, skew)
            if window.basis is not Basis.DATED or window.end > now + skew - DAY:
                entries.append(replace(entry, in_file=None))
    known = {entry.in_file for entry in entries}
    new = [window for window in present if window not in known]
    entries += (Entry(book.last_id + k, window, window) for k, window in enumerate(new, 1))
    return Book(tuple(entries), book.last_id + len(new))


def for_machines(book: Book, old: Sequence[str], new: Sequence[str]) -> Book:
    """A command's window stays with a machine that is renamed in place, and goes with one that is gone."""
    name_of = {name: name for name in new}
    if len(old) == len(new):
        name_of |= {a: b for a, b in zip(old, new, strict=True) if a not in new and b not in old}
    name_of |= {name: name for e in book.entries if e.window for name in e.window.machines if name not in old}
    entries = (
        replace(
            e,
            window=e.window
            and replace(e.window, machines=tuple(map(name_of.__getitem__, e.window.machines))),
        )
        for e in book.entries
        if e.window is None or name_of.keys() >= set(e.window.machines)
    )
    return replace(book, entries=tuple(entries))


def in_force(book: Book, skew: Ticks) -> tuple[Maintenance, ...]:
    return tuple(
        on_wall_clock(entry, entry.window, skew) for entry in book.entries if entry.window is not None
    )


def on_wall_clock(entry: Entry, window: Maintenance, skew: Ticks) -> Maintenance:
    return (
        replace(window, start=window.start + skew, end=window.end + skew) if entry.on_line_clock else window
    )


def with_entry(book: Book, entry: Entry) -> Book:
    """The book with this entry added, changed or removed."""
    entries = [other for other in book.entries if other.id != entry.id]
    if entry.window is not None or entry.in_file is not None:
        entries.append(entry)
    return Book(tuple(sorted(entries, key=lambda other: other.id)), max(book.last_id, entry.id))


def stated(machine: str, span: Span, calendar: Calendar, now: Instant, zero: Instant) -> Maintenance:
    """The window that a command states. `now` and `zero` are on the wall clock.

    Two times of one kind mean what they mean in the file. Any other pair is one window, once.
    """
    start, end = span
    if isinstance(start, Moment) and isinstance(end, Moment) and start.basis is end.basis:
        window = Maintenance((machine,), start.basis, start.ticks, end.ticks)
    else:
        first = _instant(start, calendar, now, zero, now)
        window = Maintenance((machine,), Basis.DATED, first, _instant(end, calendar, now, zero, first + 1))
    if window.end == window.start or (window.end < window.start and window.basis is not Basis.DAILY):
        raise InputError("the window does not end after it starts; give a later --end (+10min is from now)")
    if window.basis is Basis.DATED and window.end <= now:
        raise InputError("the window is already over; give an --end in the future")
    return window


def _instant(
    time: Moment | FromNow, calendar: Calendar, now: Instant, zero: Instant, after: Instant
) -> Instant:
    if isinstance(time, FromNow):
        return now + time.ticks
    return calendar.instant(time, zero, after)
