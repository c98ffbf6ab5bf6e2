"""Lays a reduced problem out as arrays for the kernels."""

import random
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from supervisor.planning.changeovers import Changeovers
from supervisor.planning.compiled.compiling import Array
from supervisor.planning.serial.best import BestOrder
from supervisor.planning.serial.kernels.shop import NEVER_32, NEVER_64, OrderTimes, SerialShop, makespan_of
from supervisor.planning.serial.reduced import Reduced, Scale

_DEEPEST_IN_LANES = 32


class SerialArrays:
    def __init__(self, reduced: Reduced) -> None:
        self.reduced = reduced
        self.given = np.array(reduced.given, np.int64)
        self.counts = np.bincount(self.given)
        self.parts, self.kinds, self.machines = len(self.given), len(reduced.times), len(reduced.free)
        self.has_changeovers = reduced.changeovers.any
        self.has_buffers = any(reduced.releases)
        longest = max(map(sum, reduced.times)) + sum(reduced.lags)
        longest += self.machines * int(reduced.changeovers.times.max())
        self.most_work = self.parts * longest
        self.shop = _shop(reduced, reduced.windows, np.int64, NEVER_64)
        self.loads = self.counts @ self.shop.times
        self.typical = max(1, int(self.loads.mean() / self.parts))
        """The mean length of an operation."""

    @cached_property
    def mirror(self) -> SerialShop:
        return _mirror(self.shop)

    def narrow(self, horizon: int) -> tuple[SerialShop, SerialShop] | None:
        """The shop and its mirror in 32 bits, if lanes can take it. They are exact up to the horizon.

        Beyond it they are early rather than late, so a place that meets a target there may not really.
        """
        deep = self.shop.depths.max() > _DEEPEST_IN_LANES
        if self.has_changeovers or deep or 2 * (horizon + self.most_work) >= NEVER_32:
            return None
        windows = [
            [(max(start, -1), min(end, horizon + 1)) for start, end in row if start <= horizon]
            for row in self.reduced.windows
        ]
        shop = _shop(self.reduced, windows, np.int32, 3 * NEVER_32)
        return shop, _mirror(shop)

    def sheet(self) -> OrderTimes:
        starts, ends = (np.empty((self.parts + 1, self.machines), np.int64) for _ in range(2))
        ends[0] = self.shop.free
        return OrderTimes(starts, ends, self.shop.first_window.copy())

    def offer(self, best: BestOrder, sheet: OrderTimes, order: Array) -> int:
        """Times the order by the full rule, whatever found it, and gives its makespan."""
        makespan = makespan_of(self.shop, sheet, order)
        if makespan < best.makespan:
            best.offer(order.tolist(), makespan)
        return makespan

    @cached_property
    def keys(self) -> Array:
        """Summed over the parts placed, these hash a state."""
        rng = random.Random(0)
        return np.array([rng.getrandbits(63) for _ in range(self.kinds)], np.int64)


def _shop(
    reduced: Reduced, windows: Sequence[Sequence[tuple[int, int]]], dtype: type, never: int
) -> SerialShop:
    spans: Array = np.array(
        [span for row in windows for span in ((-never, -never), *row, (never, never))], dtype
    )
    first_window = np.cumsum([1, *(len(row) + 2 for row in windows[:-1])])
    before_each = np.cumsum(spans[:, 1] - spans[:, 0]) - (spans[:, 1] - spans[:, 0])
    closed = before_each - np.repeat(before_each[first_window], [len(row) + 2 for row in windows])
    depths = np.array([len(row) for row in reduced.releases], np.int64)
    return SerialShop(
        times=np.array(reduced.times, dtype),
        pairs=reduced.changeovers.pairs,
        changeovers=reduced.changeovers.times.astype(dtype),
        free=np.array(reduced.free, dtype),
        depths=depths,
        lags=np.array(reduced.lags, dtype),
        releases=np.array([time for row in reduced.releases for time in row], dtype),
        first_release=np.cumsum(depths) - depths,
        opens=spans[:, 0].copy(),
        closes=spans[:, 1].copy(),
        closed=closed.astype(dtype),
        first_window=first_window,
    )


def _mirror(shop: SerialShop) -> SerialShop:
    """It has no buffers and no changeovers, so it is a relaxation where the shop has any.

    Its open time at -t is minus the shop's at t. Its user sets its free times, from the target.
    """
    sizes = np.diff(shop.first_window, append=len(shop.opens) + 1)
    return replace(
        shop,
        times=shop.times[:, ::-1].copy(),
        pairs=np.zeros_like(shop.pairs),
        changeovers=shop.changeovers[:1].copy(),
        free=np.zeros_like(shop.free),
        depths=np.zeros_like(shop.depths),
        releases=shop.releases[:0].copy(),
        first_release=np.zeros_like(shop.first_release),
        opens=-shop.closes[::-1],
        closes=-shop.opens[::-1],
        closed=-(shop.closed + (shop.closes - shop.opens))[::-1],
        first_window=np.cumsum([1, *sizes[:0:-1]]),
    )


def sample() -> SerialArrays:
    """One part on one machine: its arrays have the types of every problem's."""
    none = Changeovers(np.zeros((2, 1), np.int32), np.zeros((1, 1), np.int64))
    return SerialArrays(Reduced((0,), ((1,),), none, (0,), ((),), (0,), ((),), Scale(0, 1, (0,))))
