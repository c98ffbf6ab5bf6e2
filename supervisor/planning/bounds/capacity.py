"""When machines could have done an amount of work, if it could be cut anywhere and shared out freely."""

from collections.abc import Iterator, Sequence
from heapq import merge
from typing import NamedTuple

from supervisor.model.shop.windows import Window, first_open_after
from supervisor.model.ticks import Ticks


class Source(NamedTuple):
    """A machine that does `speed` units of work in each open tick from `start` on."""

    windows: Sequence[Window]
    start: Ticks
    speed: int = 1


class Capacity:
    def __init__(self, sources: Sequence[Source]) -> None:
        self._changes = merge(*map(_changes, sources))
        self._time, self._speed = next(self._changes)
        self._next = next(self._changes, None)
        self._done = 0

    def end_of(self, work: int) -> Ticks:
        """`work` is above zero, and never less than in the call before."""
        while self._next and (done := self._done + self._speed * (self._next[0] - self._time)) < work:
            self._done, self._time, self._speed = done, self._next[0], self._speed + self._next[1]
            self._next = next(self._changes, None)
        return self._time - (self._done - work) // self._speed


def _changes(source: Source) -> Iterator[tuple[Ticks, int]]:
    windows, start, speed = source
    for index in range(first_open_after(windows, start), len(windows)):
        window = windows[index]
        if start < window.start:
            yield start, speed
            yield window.start, -speed
        start = window.end
    yield start, speed
