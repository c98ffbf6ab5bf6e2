"""Counts the starts that a machine has not taken, in a row."""

from supervisor.model.ticks import MINUTE, Instant

_TROUBLING = 3
SECOND_CHANCE = 5 * MINUTE
"""Real time. A machine that refuses is failed over and offered nothing, so only a new try shows that it is
well again."""


class Refusals:
    def __init__(self, speed: float) -> None:
        self._count, self._latest = 0, 0
        self._second_chance = round(SECOND_CHANCE * speed)

    @property
    def troubling(self) -> bool:
        return self._count >= _TROUBLING

    def add(self, now: Instant) -> None:
        self._count, self._latest = self._count + 1, now

    def clear(self) -> None:
        self._count = 0

    def age(self, now: Instant) -> None:
        if now - self._latest > self._second_chance:
            self._count = min(self._count, _TROUBLING - 1)
