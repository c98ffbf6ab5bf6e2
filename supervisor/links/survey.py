"""What a look at a PLC has found. A survey only reads."""

import asyncio
import statistics
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import TypeVar

from supervisor.model.wiring.links import Reading, TagMap
from supervisor.model.wiring.tags import COUNTER_MAX, PlcState, Tags

T = TypeVar("T")
_WATCH_S = 1.5
"""Three times as long as `alive` may stand still."""


@dataclass
class TagRow:
    tag: str
    place: str
    type: str = ""
    access: str = ""
    value: int | None = None


@dataclass
class Survey:
    reachable: bool = False
    rows: list[TagRow] = field(default_factory=list)
    alive: bool | None = None
    """Whether it changes. None when it could not be read."""
    round_trip_ms: float | None = None
    """The median time to read all tags."""
    faults: list[str] = field(default_factory=list)

    async def watch(self, read: Callable[[], Awaitable[T]], alive: Callable[[T], object]) -> list[T]:
        """Read until `alive` has changed twice, or should have. `alive` gives None where there is none."""
        readings: list[T] = []
        seconds: list[float] = []
        changes, deadline = 0, time.monotonic() + _WATCH_S
        while len(readings) < 5 or (
            changes < 2 and alive(readings[-1]) is not None and time.monotonic() < deadline
        ):
            # An odd pace, so as not to fall in step with a value that toggles.
            await asyncio.sleep(0.023)
            began = time.monotonic()
            readings.append(await read())
            seconds.append(time.monotonic() - began)
            if len(readings) > 1 and alive(readings[-1]) != alive(readings[-2]):
                changes += 1
        self.alive = None if alive(readings[-1]) is None else changes >= 2
        self.round_trip_ms = 1000 * statistics.median(seconds)
        return readings

    def decode_bcd(self, link: TagMap) -> None:
        """Call once the values have proved to be BCD."""
        for row in self.rows:
            if row.tag in link.bcd and row.value is not None:
                row.type, row.value = f"{row.type}, BCD", link.meant(row.tag, row.value)

    def judge(self, tags: Reading, other_cause: str = "") -> None:
        if not isinstance(tags, Tags):
            return
        if self.alive is False:
            self.faults.append(
                "`alive` does not change; check that the PLC is in RUN and calls the handshake in each scan"
                + other_cause
            )
        if tags.state not in tuple(PlcState):
            self.faults.append(f"`state` is {tags.state}, but only 0 to 3 have a meaning; check its address")
        for tag in ("accepted", "done"):
            if not 0 <= getattr(tags, tag) <= COUNTER_MAX:
                self.faults.append(
                    f"`{tag}` is {getattr(tags, tag)}, but counters wrap from {COUNTER_MAX} to 1; "
                    "check its address, and the PLC's program"
                )
