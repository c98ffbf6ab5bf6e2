"""The best order of kinds and the best bound so far, which the serial searches share."""

import threading
from collections.abc import Sequence

from supervisor.planning.serial.reduced import Reduced

_UNTIMED = 2**200


class BestOrder:
    """Times are those of the reduced problem. The first offer must be the order given."""

    def __init__(self, reduced: Reduced) -> None:
        self.order: Sequence[int] = reduced.given
        self.makespan = _UNTIMED
        self.bound = reduced.free[-1] + sum(reduced.times[kind][-1] for kind in reduced.given)
        self._lock = threading.Lock()

    def offer(self, order: Sequence[int], makespan: int) -> bool:
        """Keeps the order if it is strictly better, so that a tie never reshuffles a line."""
        with self._lock:
            better = makespan < self.makespan
            if better:
                self.order, self.makespan = order, makespan
            return better

    def prove(self, bound: int) -> None:
        with self._lock:
            self.bound = max(self.bound, bound)

    def read(self) -> tuple[Sequence[int], int, int]:
        """The order, its makespan and the bound, all of one moment."""
        with self._lock:
            return self.order, self.makespan, self.bound

    @property
    def proven(self) -> bool:
        return self.bound >= self.makespan
