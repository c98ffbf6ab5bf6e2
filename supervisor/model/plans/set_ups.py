"""A plan's set-ups by people, as they are shown."""

from collections.abc import Iterator
from typing import NamedTuple

from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.orders import Part
from supervisor.model.ticks import Ticks


class SetUp(NamedTuple):
    machine: int
    start: Ticks
    end: Ticks
    part: Part
    """The one that it is for."""


def set_ups_in(schedule: Schedule) -> Iterator[SetUp]:
    """By their starts."""
    for operation, machine, start, end in schedule.task_of.values():
        yield SetUp(machine, start, end, schedule.parts[schedule.position_of[operation]])
