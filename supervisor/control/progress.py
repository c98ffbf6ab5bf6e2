"""How far the sequence has come. These firings are the controlled net's marking."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from supervisor.control.records import Stored
from supervisor.model.orders import Part
from supervisor.model.ticks import Instant


@dataclass
class Progress:
    parts: tuple[Part, ...]
    starts: list[list[Instant]]
    """For each machine, the real starts of the first parts."""
    ends: list[list[Instant]]

    @classmethod
    def restore(cls, stored: Stored, machines: Sequence[str]) -> "Progress":
        rows = [[stored.operations.get((part.number, name)) for part in stored.parts] for name in machines]
        return cls(
            stored.parts,
            [[op.start for op in row if op is not None and op.start is not None] for row in rows],
            [[op.end for op in row if op is not None and op.end is not None] for row in rows],
        )

    @property
    def done(self) -> int:
        return len(self.ends[-1])

    def head(self, machine: int) -> Part | None:
        """The part that this machine is making, or must make next."""
        position = len(self.ends[machine])
        return self.parts[position] if position < len(self.parts) else None

    def running(self, machine: int) -> bool:
        return len(self.starts[machine]) > len(self.ends[machine])

    def remove(self, numbers: Collection[int]) -> None:
        keep = [part.number not in numbers for part in self.parts]
        self.parts = tuple(part for part, kept in zip(self.parts, keep, strict=True) if kept)
        for times in (*self.starts, *self.ends):
            times[:] = [time for time, kept in zip(times, keep, strict=False) if kept]
