"""The pieces of one part, cycle by cycle."""

from dataclasses import dataclass

from supervisor.simulation.shop.operation import SimulatedOperation


@dataclass(slots=True)
class Lot:
    pieces: int | None = 1
    """The most that came to its present step. None if the floor cannot know."""
    good: int = 0
    scrap: int = 0
    """Both at that step."""
    is_counted: bool = False
    """The floor has seen all that was made of it there."""
    is_open_ended: bool = False
    """That step's machine may make more than the lot."""

    @property
    def rest(self) -> int | None:
        return None if self.pieces is None else max(0, self.pieces - self.good - self.scrap)

    @property
    def takes_another_cycle(self) -> bool:
        return self.is_open_ended or self.rest != 0

    @property
    def is_lost(self) -> bool:
        return self.scrap > 0 and not self.good and not self.takes_another_cycle

    def add(self, cycle: SimulatedOperation) -> None:
        """Counts a cycle that has ended."""
        if cycle.rejected:
            self.scrap += cycle.pieces
        elif not cycle.aborted:
            self.good += cycle.pieces

    def move_on(self, *, is_counted: bool, is_open_ended: bool) -> None:
        """The lot's next step begins."""
        if self.is_counted and self.good:
            self.pieces = self.good
        elif self.is_open_ended:
            self.pieces = None
        self.good = self.scrap = 0
        self.is_counted, self.is_open_ended = is_counted, is_open_ended
