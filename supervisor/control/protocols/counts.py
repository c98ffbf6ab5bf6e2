"""What a change of a machine's counter means. A counter may wrap, and people and restarts reset it."""

from typing import NamedTuple

_TOPS = sorted([2**bits - 1 for bits in (7, 8, 15, 16, 31, 32)] + [10**digits - 1 for digits in range(2, 10)])
"""After these a counter may wrap."""
_BURST = 4
"""Between two readings a count may rise by this many times the most that it has been seen to."""
_JUMP = 1000
"""And by this many times that, it has been set by hand."""
_NEAR_THE_TOP = 1000
"""A fall that nobody saw is taken for a wrap only from the last such share of a counter's range."""
_SO = ", so it has made "


class Rise(NamedTuple):
    least: int
    most: int | None
    """None if the counter sets no limit."""

    @property
    def is_known(self) -> bool:
        return self.least == self.most


def wrapped(before: int, rise: int) -> set[int]:
    """What a counter may show if this rise wraps it: on from 0, from 1, or from its lowest negative value."""
    past = [(top, before + rise - top - 1) for top in _TOPS if before <= top < before + rise]
    return {shown for top, rest in past for shown in (rest, rest + 1, rest - top - 1)}


def unsigned(value: int, highest: int) -> int:
    """A signed counter goes on below 0. `highest` is the most that it has shown."""
    if value >= 0:
        return value
    bits = next((bits for bits in (8, 16, 32) if -value <= 2 ** (bits - 1) and highest < 2**bits), 64)
    return value + (1 << bits)


def rise_between_readings(before: int, now: int, highest: int, stride: int) -> Rise:
    """Over a link that has held. `stride` is the most that the count has risen between two readings."""
    if now >= before:
        return Rise(now - before, now - before) if now - before <= _JUMP * stride else Rise(0, now - before)
    top = _top(highest)
    by_wrap = top + 1 - before + now
    if before == top and now == stride == 1:
        return Rise(1, 1)  # It goes on from 1.
    if by_wrap <= stride or (now and by_wrap <= _BURST * stride):
        return Rise(by_wrap, by_wrap)
    if by_wrap <= _BURST * stride:
        return Rise(0, by_wrap)
    return Rise(now, now) if now <= stride else Rise(0, None)


def rise_over_a_break(before: int, now: int, highest: int) -> Rise:
    """After a crash or a lost link. Pieces may have been made before a reset, and after it."""
    if now >= before:
        return Rise(now - before, now - before)
    top = _top(highest)
    if now and top - before < top // _NEAR_THE_TOP:
        return Rise(top + 1 - before + now, top + 1 - before + now)
    return Rise(now, None)


def _top(highest: int) -> int:
    return next((top for top in _TOPS if top >= highest), 2**64 - 1)


def between(doubt: str, least: int, most: int) -> str:
    """The doubt's words, with these numbers in place of any earlier ones."""
    cause = doubt.partition(_SO)[0]
    pieces = "piece" if most == 1 else "pieces"
    return f"{cause}{_SO}{most if least == most else f'between {least} and {most}'} {pieces}"
