"""Spans of time in which a machine takes no work, and how an operation fits between them."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from itertools import islice, takewhile
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from supervisor.model.ticks import Ticks


class Window(NamedTuple):
    """The span [start, end)."""

    start: Ticks
    end: Ticks
    pause: bool = False
    """The plant itself stands still, so an operation may span it. None starts inside."""


LineWindows: TypeAlias = tuple[tuple[Window, ...], ...]
"""For each machine, its windows as `merge` leaves them."""

_END = itemgetter(1)


def merge(windows: Iterable[Window]) -> tuple[Window, ...]:
    """The same closed time as sorted windows that do not overlap. An ordinary window wins over a pause."""
    ordered = sorted(window for window in windows if window.start < window.end)
    closed = _joined(window for window in ordered if not window.pause)
    pieces = []
    for start, end, _ in _joined(window for window in ordered if window.pause):
        for index in range(first_open_after(closed, start), len(closed)):
            if closed[index].start >= end:
                break
            if closed[index].start > start:
                pieces.append(Window(start, closed[index].start, pause=True))
            start = closed[index].end
        if start < end:
            pieces.append(Window(start, end, pause=True))
    return tuple(sorted(closed + pieces) if pieces else closed)


def _joined(ordered: Iterable[Window]) -> list[Window]:
    joined: list[Window] = []
    for window in ordered:
        if joined and window.start <= joined[-1].end:
            joined[-1] = joined[-1]._replace(end=max(joined[-1].end, window.end))
        else:
            joined.append(window)
    return joined


def first_open_after(windows: Sequence[Window], moment: Ticks) -> int:
    """The index of the first window that has not ended at `moment`; len(windows) if there is none."""
    return bisect_right(windows, moment, key=_END)


def next_window(windows: Sequence[Window], moment: Ticks) -> Window | None:
    """The window that is open at `moment`, or else the next one."""
    index = first_open_after(windows, moment)
    return windows[index] if index < len(windows) else None


def fit(
    windows: Sequence[Window], start: Ticks, length: Ticks, grace: Callable[[Window], Ticks] | None = None
) -> tuple[Ticks, Ticks]:
    """The earliest start from `start` on, and its end.

    `grace` says how far the operation may run into a window. It never lets a machine start inside one.
    """
    end = start + length
    for index in range(bisect_right(windows, start, key=_END), len(windows)):
        window = windows[index]
        # An operation of no length must not slip in where a pause and a window touch.
        touches = index and windows[index - 1].end == window.start
        if end <= window.start and not (touches and start == window.start):
            break
        ahead = start < window.start
        if ahead and window.pause:
            end += window.end - window.start
        elif not (grace and (ahead or not (length or touches)) and end <= window.start + grace(window)):
            start, end = window.end, window.end + length
    return start, end


def paused_time(windows: Sequence[Window], start: Ticks, end: Ticks) -> Ticks:
    """How much of this span the plant stands still."""
    paused = 0
    for index in range(first_open_after(windows, start), len(windows)):
        window = windows[index]
        if window.start >= end:
            break
        if window.pause:
            paused += min(end, window.end) - max(start, window.start)
    return paused


def closed_time(windows: Sequence[Window], start: Ticks, end: Ticks) -> Ticks:
    """How much of this span lies in a window of any kind."""
    met = takewhile(
        lambda window: window.start < end, islice(windows, first_open_after(windows, start), None)
    )
    return sum(min(end, window.end) - max(start, window.start) for window in met)


def end_of_work(windows: Sequence[Window], start: Ticks, length: Ticks) -> Ticks:
    """When an operation that has started ends. Only a pause holds it up."""
    end = start + length
    for index in range(first_open_after(windows, start), len(windows)):
        window = windows[index]
        if end <= window.start:
            break
        if window.pause:
            end += window.end - max(start, window.start)
    return end
