"""Virtual time. A process is a generator that yields how long it sleeps."""

from collections.abc import Generator
from heapq import heappop, heappush
from itertools import count
from typing import TypeAlias

from supervisor.model.ticks import FOREVER, Instant, Ticks

Process: TypeAlias = Generator[Ticks, None, None]


class Timeline:
    def __init__(self, now: Instant) -> None:
        self.now = now
        self._queue: list[tuple[Instant, int, Process]] = []
        self._turns = count()

    def spawn(self, process: Process, delay: Ticks = 0) -> None:
        heappush(self._queue, (self.now + delay, next(self._turns), process))

    @property
    def next_at(self) -> Instant:
        return self._queue[0][0] if self._queue else FOREVER

    def run(self, span: Ticks) -> None:
        queue, until = self._queue, self.now + span
        while queue and queue[0][0] <= until:
            self.now, _, process = heappop(queue)
            if (delay := next(process, None)) is not None:
                heappush(queue, (self.now + delay, next(self._turns), process))
        self.now = until
