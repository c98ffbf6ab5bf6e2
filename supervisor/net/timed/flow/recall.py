"""Spares a flow line's timer the parts that an earlier timing has shown it.

A line with limited buffers soon forgets a delay: some way down the sequence, all its moments are those of
the plan before, and only later by one amount. From equal moments, equal parts get equal times, as long as
they meet no window and wait for no release.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Part
from supervisor.model.shop.windows import next_window
from supervisor.model.ticks import Ticks
from supervisor.net.timed.played import Played
from supervisor.net.timed.set_ups import SetUpState
from supervisor.net.timed.timer import Moments, Timer

_PARTS_A_SECTION = 50
"""On average."""


class _State(NamedTuple):
    """A timer between two parts. Its moments count from the last entry."""

    moments: Moments
    set_ups: SetUpState


class Section(NamedTuple):
    """Consecutive parts, as they were timed."""

    parts: Sequence[Part]
    before: _State
    after: _State
    origin: Ticks
    """The last entry before them."""
    last_entry: Ticks
    end: Ticks
    """Both from that origin."""
    played: Played
    operations: slice
    """Where their times are found."""


@dataclass
class Recall:
    """A timing reads it, and then leaves its own sections in it. It changes no time, only the effort."""

    line: Line | None = None
    sections: Mapping[int, Section] = field(default_factory=dict)
    """By the number of the first part."""
    _last_entry: Ticks = 0
    _behind_all: _State | None = None

    def same_as(self, line: Line) -> Line:
        """An equal line that was timed before has its routes and changeovers worked out."""
        return self.line if self.line is not None and self.line == line else line

    def time(self, timer: Timer, first: int, machines: Sequence[int]) -> None:
        """The parts from this position on. `machines` holds one for every operation, or for none."""
        recaller = _Recaller(timer, machines, self.sections if self.line == timer.line else {})
        for section in _sections(timer.parts, first):
            recaller.time(section)
        self.sections = recaller.sections

    def note_end(self, timer: Timer) -> None:
        """It has timed all its parts."""
        self.line, self._last_entry, self._behind_all = timer.line, timer.last_entry, _state_of(timer)

    def resume(self, timer: Timer) -> None:
        """Puts a new timer for the same line where the last one ended."""
        assert self._behind_all is not None
        _restore(timer, self._behind_all, self._last_entry)


def _restore(timer: Timer, state: _State, last_entry: Ticks) -> None:
    timer.set_moments(state.moments, last_entry)
    timer.set_ups.restore(state.set_ups)


def _state_of(timer: Timer) -> _State:
    return _State(timer.moments(timer.last_entry), timer.set_ups.state())


def _sections(parts: Sequence[Part], first: int) -> Iterator[range]:
    """The cuts go by the parts' numbers, so that they stay where they are as parts leave."""
    for position in range(first, len(parts)):
        if position + 1 == len(parts) or parts[position].number % _PARTS_A_SECTION == 0:
            yield range(first, position + 1)
            first = position + 1


class _Recaller:
    def __init__(self, timer: Timer, machines: Sequence[int], earlier: Mapping[int, Section]) -> None:
        self._timer, self._machines, self._earlier = timer, machines, earlier
        self.sections: dict[int, Section] = {}

    def time(self, positions: range) -> None:
        timer, origin = self._timer, self._timer.last_entry
        parts, before = timer.parts[positions.start : positions.stop], _state_of(timer)
        operations = slice(timer.firsts[positions.start], timer.firsts[positions.stop])
        is_released = max(timer.ready[positions.start : positions.stop]) <= origin
        old = self._earlier.get(parts[0].number) if is_released else None
        if (
            old
            and (old.parts, old.before) == (parts, before)
            and self._is_open(origin, origin + old.end)
            and old.played.machines[old.operations] == self._machines[operations]
        ):
            timer.played.copy(operations, old.played, old.operations, origin - old.origin)
            _restore(timer, old.after, origin + old.last_entry)
        else:
            timer.place_parts(positions, self._machines)
        end = max(timer.free)
        if is_released and self._is_open(origin, end):
            last_entry = timer.last_entry - origin
            self.sections[parts[0].number] = Section(
                parts, before, _state_of(timer), origin, last_entry, end - origin, timer.played, operations
            )

    def _is_open(self, since: Ticks, until: Ticks) -> bool:
        windows = (next_window(row, since) for row in self._timer.gaps.windows)
        return all(window is None or until < window.start for window in windows)
