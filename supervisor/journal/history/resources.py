"""How busy the people, tools and pallets were in a shift, and which machines waited for them."""

import json
from collections import Counter
from dataclasses import dataclass, field
from sqlite3 import Connection

from supervisor.journal.history.shifts import IN_PERIODS
from supervisor.model.names import fold
from supervisor.model.ticks import Ticks


@dataclass
class ResourceFigures:
    name: str
    present: Ticks = 0
    """Summed over all of it, as is the next: two setters are present for two hours in one."""
    busy: Ticks = 0
    all_busy: Ticks = 0
    """On the clock: some were present, and none was free."""
    waits: Counter[str] = field(default_factory=Counter)
    """By machine."""

    @property
    def busy_share(self) -> float | None:
        return self.busy / self.present if self.present else None


def resources_in(db: Connection, periods: list[int]) -> list[ResourceFigures]:
    """The one that machines waited for longest comes first."""
    found: dict[str, ResourceFigures] = {}
    numbers = (json.dumps(periods),)

    def figures(name: str) -> ResourceFigures:
        return found.setdefault(fold(name), ResourceFigures(name))

    for name, present, busy, all_busy in db.execute(
        f"SELECT resource, present, busy, all_busy FROM resource_use WHERE period {IN_PERIODS}", numbers
    ):
        resource = figures(name)
        resource.present += present
        resource.busy += busy
        resource.all_busy += all_busy
    for name, machine, ticks in db.execute(
        f"SELECT resource, machine, ticks FROM resource_waits WHERE period {IN_PERIODS}", numbers
    ):
        figures(name).waits[machine] += ticks
    return sorted(found.values(), key=lambda one: (-one.waits.total(), -(one.busy_share or 0), one.name))
