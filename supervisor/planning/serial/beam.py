"""What the layered search and the filling beam share: the choice of children, and of the next width."""

import time
from collections.abc import Callable, Generator

import numpy as np

from supervisor.planning.compiled.compiling import Array
from supervisor.planning.turns import Budget

MEMORY_BYTES = 256 * 2**20
"""For each search."""
NO_CUTOFF = 2**63 - 1
ENTRY_BYTES = 16
"""For each child kept, since the list grows to twice that before it is cut."""


class Shortlist:
    """The best children of a layer. An entry holds a score in its high half and a pick in its low half."""

    def __init__(self, keep: int, most_children: int) -> None:
        self._keep = keep
        self._entries = np.empty(2 * keep + 2 * most_children + 256, np.int64)
        self._full = len(self._entries) - most_children
        self.dropped = False

    def gather(
        self, propose: Callable[[int, int, Array, int, int], tuple[int, int]], size: int
    ) -> Generator[None, None, Array]:
        """Calls `propose(state, size, entries, count, cutoff)` over all states. Gives the best, sorted."""
        entries, keep = self._entries, self._keep
        state, count, cutoff = 0, 0, NO_CUTOFF
        while True:
            state, count = propose(state, size, entries, count, cutoff)
            if count > keep and (state == size or count > self._full):
                entries[:count].partition(keep)
                count, cutoff, self.dropped = keep, int(entries[keep]), True
            if state == size:
                entries[:count].sort()
                return entries[:count]
            yield


def hash_table(room: Array, states: int) -> Array:
    """An empty table for this many states, cut from `table_room`."""
    table = room[: 2 << states.bit_length()]
    table.fill(-1)
    return table


def table_room(width: int) -> Array:
    return np.empty(2 << width.bit_length(), np.int32)


class Widths:
    """Each pass is wider than the one before, and the last is cut to end shortly before the deadline."""

    def __init__(self, budget: Budget, widest: int, *, growth: float) -> None:
        self._budget, self._widest, self._growth = budget, max(widest, 1), growth
        self.width = 1
        self._began = time.monotonic()

    def widen(self) -> bool:
        """False at the memory cap, or if no wider pass would end in time."""
        now = time.monotonic()
        took, self._began = max(now - self._began, 1e-6), now
        growth = self._growth
        # The steps of a pass do not grow with its width, so they cannot say what is affordable.
        if self._budget.iterations is None:
            affordable = 0.8 * self._budget.seconds_left() / took
            if affordable < growth * (1 + growth / 2):
                growth = affordable
        before, self.width = self.width, min(int(self.width * growth), self._widest)
        return self.width > before
