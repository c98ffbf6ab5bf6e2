"""The signals of a machine without the handshake block, and how it is wired."""

from typing import NamedTuple


class Signals(NamedTuple):
    """One reading. A signal that is not mapped keeps its default."""

    start: int = 0
    busy: int = 0
    done: int = 0
    count: int = 0  # type: ignore[assignment]
    ready: int = 1
    fault: int = 0
    """1 from a bit. From a whole register or a number, the machine's own code."""
    reject: int = 0
    recipe: int = 0
    job: int = 0
    scrap_count: int = 0


BITS = ("start", "busy", "done", "ready", "fault", "reject")
"""The other signals are numbers."""
COUNTS = ("count", "scrap_count")
NUMBERS = ("job", "recipe")
"""The numbers that are written before a start."""


class Wiring(NamedTuple):
    mapped: frozenset[str]
    level: bool = False
    """The machine starts whenever `start` is high, and not only when it rises."""
    held: bool = False
    """`start` stays high until `done`."""
    unread: frozenset[str] = frozenset()
    """Written signals that the PLC does not show. They read as 0."""
    run: bool = False
    """The machine makes one cycle after another for as long as `start` is high."""
    counts_pieces: bool = False
    """A cycle raises `count` by its pieces, and not by one."""

    @property
    def is_watched(self) -> bool:
        """People start the machine, and nothing is written to it."""
        return "start" not in self.mapped

    @property
    def is_open_ended(self) -> bool:
        """Only its count says how many cycles the machine makes."""
        return self.run or self.is_watched

    def count_step(self, per_cycle: int) -> int:
        """By how much one cycle raises `count`."""
        return per_cycle if self.counts_pieces else 1

    @property
    def keeps_proof(self) -> bool:
        """An end leaves a trace that can be read later. A held start's lasts only while it is high."""
        return "count" in self.mapped or self.held

    @property
    def shows_restart(self) -> bool:
        """We write a number before each start, which a PLC that loses its memory no longer has."""
        return not (self.mapped - self.unread).isdisjoint(NUMBERS)
