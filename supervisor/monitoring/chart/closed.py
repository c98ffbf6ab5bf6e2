"""Why a machine is closed. The plan's windows are merged, and no longer say it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from supervisor.model.shop.calendar import Calendar, Maintenance
from supervisor.model.shop.line import EVERY_MACHINE
from supervisor.model.shop.windows import Window
from supervisor.model.ticks import Instant, Ticks


class Closed(NamedTuple):
    start: Ticks
    end: Ticks
    style: Literal["window", "pause", "break", "closed"]
    words: str


class Closures(NamedTuple):
    """The stated windows that have fixed times, each with the positions of its machines."""

    calendar: Calendar
    entries: Sequence[tuple[Maintenance, Sequence[int]]]
    zero: Instant

    def within(self, view: Window, machines: int) -> list[list[Closed]]:
        """By machine. Whatever else closes it is the time between its shifts."""
        rows: list[list[Closed]] = [[] for _ in range(machines)]
        for entry, positions in self.entries:
            found = self._occurrences(entry, view)
            # A reload may have taken machines away since the plan was made.
            for position in positions:
                if position < machines:
                    rows[position] += found
        return [sorted(row) for row in rows]

    def _occurrences(self, entry: Maintenance, view: Window) -> list[Closed]:
        zero = self.zero
        kind = Closed(0, 0, "window", "maintenance")
        if entry.machines == (EVERY_MACHINE,) and self.calendar.repeats(entry) and not entry.needs:
            kind = Closed(0, 0, "break", "break")
        if entry.pause:
            kind = Closed(0, 0, "pause", "pause")
        spans = self.calendar.occurrences(entry, zero, zero + view.start, zero + view.end)
        return [
            Closed(start - zero, end - zero, kind.style, entry.reason or kind.words)
            for start, end, _ in spans
            if start < zero + view.end
        ]


def unnamed(windows: Iterable[Window]) -> Iterator[Closed]:
    for start, end, pause in windows:
        yield Closed(start, end, "pause", "pause") if pause else Closed(start, end, "window", "window")


def named(windows: Iterable[Window], stated: Sequence[Closed]) -> Iterator[Closed]:
    """The plan's windows, each cut where its cause changes. `stated` is in order of its starts."""
    for window in windows:
        at = window.start
        for one in stated:
            start, end = max(one.start, at), min(one.end, window.end)
            if start >= window.end:
                break
            if start < end:
                yield from _off_shift(at, start, window)
                yield one._replace(start=start, end=end)
                at = end
        yield from _off_shift(at, window.end, window)


def _off_shift(start: Ticks, end: Ticks, window: Window) -> Iterator[Closed]:
    if start < end:
        yield Closed(start, end, "pause" if window.pause else "closed", "no shift")
