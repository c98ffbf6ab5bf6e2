"""Times parts in their sequence, and skips through the steady stretches of their batches.

In a batch of equal parts, each of the timer's moments soon grows by a fixed amount from part to part. Every
start is the latest of some such moments, so as a function of the part's number it is convex. A convex
function that meets a straight line at two neighbours and at a third point follows it all the way between.
So the timer times only those three parts, and the others are filled in. Nothing here knows why a part waits.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter, sub

from supervisor.model.plans.problem import ANY
from supervisor.model.shop.orders import Part
from supervisor.model.shop.windows import LineWindows, next_window
from supervisor.model.ticks import Ticks
from supervisor.net.timed.timer import Moments, Timer

_LEAST_BATCH = 12
"""With fewer parts left, finding a stretch costs more than it saves."""
_GROWTH = 4
"""Of the search's stride. It is also the first stride, and the last."""
_KIND = attrgetter("product", "order", "entry", "pieces")


def time_parts(timer: Timer, machines: Sequence[int], windows: LineWindows, positions: range) -> None:
    """On a flow line without overtaking, each part finds room once those before it are timed."""
    # A choice between parallel machines takes the earliest of some moments, which is not convex.
    has_choices = len(timer.line.stages) < len(timer.line.machines)
    for batch in batches(timer.parts, positions):
        left = batch
        if len(batch) > _LEAST_BATCH and timer.parts[batch.start].pieces == 1 and not has_choices:
            left = range(_time_batch(timer, batch, windows), batch.stop)
        for position in left:
            _time_part(timer, position, machines)


def batches(parts: Sequence[Part], positions: range) -> Iterator[range]:
    first = positions.start
    for _, alike in groupby(parts[first : positions.stop], key=_KIND):
        stop = first + len(list(alike))
        yield range(first, stop)
        first = stop


def _time_part(timer: Timer, position: int, machines: Sequence[int] = ()) -> None:
    for operation in range(timer.firsts[position] + timer.reached[position], timer.firsts[position + 1]):
        timer.place(position, machines[operation] if machines else ANY)


def _time_batch(timer: Timer, batch: range, windows: LineWindows) -> int:
    """All but its last few parts. Gives the position of the first of those."""
    position, last_gains = batch.start, None
    while batch.stop - position > _LEAST_BATCH:
        free, is_new = timer.free.copy(), not timer.reached[position]
        _time_part(timer, position)
        gains = list(map(sub, timer.free, free)) if is_new else None
        position += 1
        if gains and gains == last_gains:
            position, gains = _skip(timer, range(position, batch.stop), windows), None
        last_gains = gains
    return position


def _skip(timer: Timer, parts: range, windows: LineWindows) -> int:
    """Times the first two of these parts, and as many more as keep their pace. Gives the next position."""
    free, before = timer.free.copy(), timer.moments()
    _time_part(timer, parts[0])
    gains, between = list(map(sub, timer.free, free)), timer.moments()
    _time_part(timer, parts[1])
    after = timer.moments()
    growth = list(map(sub, between.times, before.times))
    is_straight = list(map(sub, after.times, between.times)) == growth
    if not (is_straight and before.counts == between.counts == after.counts):
        return parts[2]
    stretch = _Stretch(timer, parts[1], after, growth)
    count = stretch.length(_before_a_window(windows, free, gains, len(parts)) - 2)
    timer.played.continue_part(parts[1], count, gains)
    timer.set_moments(stretch.moments_after(count))
    return parts[2] + count


def _before_a_window(windows: LineWindows, free: Sequence[Ticks], gains: Sequence[Ticks], most: int) -> int:
    """How many parts, of `most`, are over at this pace before any machine meets its next window."""
    for row, since, gain in zip(windows, free, gains, strict=True):
        if window := next_window(row, since):
            most = min(most, (window.start - 1 - since) // max(1, gain))
    return most


class _Stretch:
    """The parts behind the one at `position`, if each moment went on growing by its gain."""

    def __init__(self, timer: Timer, position: int, moments: Moments, gains: Sequence[Ticks]) -> None:
        self._timer, self._position, self._moments, self._gains = timer, position, moments, gains

    def moments_after(self, count: int) -> Moments:
        times = [time + count * gain for time, gain in zip(self._moments.times, self._gains, strict=True)]
        return Moments(times, self._moments.counts)

    def length(self, most: int) -> int:
        """How many parts the timer agrees with, by galloping search."""
        agreed, stride = 0, _GROWTH
        while agreed < most:
            tried = min(agreed + stride, most)
            if not self._agrees(tried):
                return self._bisected(agreed, tried)
            agreed, stride = tried, stride * _GROWTH
        return agreed

    def _bisected(self, agreed: int, refused: int) -> int:
        while refused - agreed > _GROWTH:
            middle = (agreed + refused) // 2
            agreed, refused = (middle, refused) if self._agrees(middle) else (agreed, middle)
        return agreed

    def _agrees(self, count: int) -> bool:
        timer, position = self._timer, self._position + count
        release = timer.ready[position]
        timer.set_moments(self.moments_after(count - 1))
        _time_part(timer, position)
        timer.reached[position], timer.ready[position] = 0, release
        return timer.moments() == self.moments_after(count)
