"""A plan's moves and empty runs, as they are shown."""

from typing import NamedTuple

from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.orders import Part
from supervisor.model.ticks import Ticks


class Run(NamedTuple):
    """The carrier, the source and the target are positions among the line's machines."""

    carrier: int
    part: Part | None
    """None for an empty run."""
    source: int
    target: int
    start: Ticks
    end: Ticks


def runs_in(schedule: Schedule) -> list[Run]:
    """By their starts. Those that start together are in the plan's order."""
    runs = []
    for operation, carrier, source, target, start, end, is_empty in schedule.moves:
        part = None if is_empty else schedule.parts[schedule.position_of[operation]]
        runs.append(Run(carrier, part, source, target, start, end))
    return sorted(runs, key=lambda run: run.start)
