"""A machine that people start, and those people: they make what its screen says."""

from typing import NamedTuple

from supervisor.model.ticks import Ticks
from supervisor.model.wiring.signals import Wiring
from supervisor.simulation.plcs.bit_plc import BitPlc
from supervisor.simulation.plcs.plc import Asked, Mechanism


class Screen(NamedTuple):
    run: int
    """Tells two runs of one job apart."""
    job: int
    recipe: int
    pieces: int
    made: int = 0
    """People read this when they begin, and then count for themselves."""
    paused: bool = False


class WatchedPlc(BitPlc):
    def __init__(self, mechanism: Mechanism, wiring: Wiring, *, counter: int = 0) -> None:
        self._screen: Screen | None = None
        self._made = 0
        super().__init__(mechanism, wiring, counter=counter)

    def show(self, screen: Screen | None) -> None:
        if screen and (self._screen is None or self._screen.run != screen.run):
            self._made = screen.made
        self._screen = screen

    def abort(self, now: Ticks) -> None:
        if self.busy:
            self._made -= self._mechanism.pieces()
        super().abort(now)

    def _asked(self) -> Asked | None:
        screen = self._screen
        if screen and not screen.paused and self._made < screen.pieces:
            return 0, screen.job, screen.recipe
        return None

    def _begin(self, asked: Asked, now: Ticks) -> Ticks:
        length = super()._begin(asked, now)
        self._made += self._mechanism.pieces()
        return length
