"""The arrays that describe a line to the kernels, and the timing rule on them."""

from dataclasses import dataclass

from supervisor.planning.compiled.bundle import Bundle
from supervisor.planning.compiled.compiling import Array, inline, inner, kernel
from supervisor.planning.compiled.lanes import Lanes, bits, larger, spread, where

NEVER_64 = 2**61
NEVER_32 = 2**29
"""Later than any time, in arrays of that many bits."""


@dataclass(frozen=True)
class SerialShop(Bundle):
    """A reduced problem. Its mirror has the machines in reverse and time negated, and so runs backward."""

    times: Array
    """By kind and machine."""
    pairs: Array
    """By kind before and kind after: the row of `changeovers`. Row 0 holds zeros."""
    changeovers: Array
    free: Array
    depths: Array
    """For each machine, how many places ahead the part is that must have moved on; 0 for none."""
    lags: Array
    releases: Array
    first_release: Array
    opens: Array
    """The starts of all windows, machine by machine, each machine's between two sentinels."""
    closes: Array
    closed: Array
    """The closed time before each window. A time less the closed time before it is called open time."""
    first_window: Array


@dataclass(frozen=True)
class OrderTimes(Bundle):
    """Room for the times of one order. Row k + 1 is position k; row 0 of `ends` is the free times."""

    starts: Array
    ends: Array
    cursors: Array
    """For each machine, a window near the time that was last looked up."""


@inline
def seek(shop: SerialShop, cursor: int, moment: int) -> int:
    """The first window that has not ended at this moment."""
    while shop.closes[cursor] <= moment:
        cursor += 1
    while shop.closes[cursor - 1] > moment:
        cursor -= 1
    return cursor


@inline
def fit(shop: SerialShop, cursors: Array, j: int, start: int, length: int) -> int:
    """The earliest start that avoids the windows. It leaves the cursor at the window after it."""
    cursor = seek(shop, cursors[j], start)
    while start + length > shop.opens[cursor]:
        start = shop.closes[cursor]
        cursor += 1
    cursors[j] = cursor
    return start


@inline
def fit_backward(shop: SerialShop, cursors: Array, j: int, end: int, length: int) -> int:
    """The latest start that avoids the windows, for an operation that must be over by `end`."""
    cursor = seek(shop, cursors[j], end)
    end = min(end, shop.opens[cursor])
    while end - length < shop.closes[cursor - 1]:
        cursor -= 1
        end = shop.opens[cursor]
    cursors[j] = cursor
    return end - length


@inline
def fit_lanes(shop: SerialShop, cursor: int, start: Lanes, length: Lanes) -> Lanes:
    while True:
        clash = start + length > spread(shop.opens[cursor])
        if bits(clash) == 0:
            return start
        start = where(clash, larger(start, spread(shop.closes[cursor])), start)
        cursor += 1


@inline
def release(shop: SerialShop, starts: Array, position: int, j: int) -> int:
    """When the buffer after machine j, which must be limited, has room for the part in this position."""
    ahead = position - shop.depths[j]
    moment: int = (
        shop.releases[shop.first_release[j] + position]
        if ahead < 0
        else starts[ahead + 1, j + 1] + shop.lags[j]
    )
    return moment


@inline
def _time_row(shop: SerialShop, sheet: OrderTimes, position: int, before: int, kind: int) -> None:
    pair, ready = shop.pairs[before, kind], -NEVER_64
    for j in range(len(shop.free)):
        start = max(ready, sheet.ends[position, j])
        if shop.depths[j]:
            start = max(start, release(shop, sheet.starts, position, j))
        length = shop.times[kind, j] + shop.changeovers[pair, j]
        start = fit(shop, sheet.cursors, j, start, length)
        ready = start + length
        sheet.starts[position + 1, j], sheet.ends[position + 1, j] = start, ready


@inner
def time_order(shop: SerialShop, sheet: OrderTimes, order: Array, size: int) -> int:
    """The makespan of the first `size` parts."""
    before = len(shop.times)
    for position in range(size):
        _time_row(shop, sheet, position, before, order[position])
        before = order[position]
    end: int = sheet.ends[size, len(shop.free) - 1]
    return end


@kernel
def makespan_of(shop: SerialShop, sheet: OrderTimes, order: Array) -> int:
    return time_order(shop, sheet, order, len(order))
