"""Spans of time in which a machine takes no work."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from supervisor.model.ticks import Ticks


class Window(NamedTuple):
    """The span [start, end)."""

    start: Ticks
    end: Ticks


LineWindows: TypeAlias = tuple[tuple[Window, ...], ...]
"""For each machine, its windows as `merge` leaves them."""

_END = itemgetter(1)


def merge(windows: Iterable[Window]) -> tuple[Window, ...]:
    """The same closed time as sorted windows that neither overlap nor touch."""
    merged: list[Window] = []
    for window in sorted(windows):
        if window.end <= window.start:
            continue
        if merged and window.start <= merged[-1].end:
            merged[-1] = Window(merged[-1].start, max(merged[-1].end, window.end))
        else:
            merged.append(window)
    return tuple(merged)


def first_open_after(windows: Sequence[Window], moment: Ticks) -> int:
    """The index of the first window that has not ended at `moment`; len(windows) if there is none."""
    return bisect_right(windows, moment, key=_END)


def next_window(windows: Sequence[Window], moment: Ticks) -> Window | None:
    """The window that is open at `moment`, or else the next one."""
    index = first_open_after(windows, moment)
    return windows[index] if index < len(windows) else None
