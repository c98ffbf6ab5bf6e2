"""Maintenance as it was stated, and the slots that the planner has placed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from supervisor.model.shop.calendar import Maintenance
from supervisor.model.ticks import Instant


@dataclass(frozen=True)
class MaintenanceEntry:
    """One piece of maintenance: a file's, a command's, or a file's that a command has changed."""

    id: int
    window: Maintenance | None
    """None once a command has removed a window that the files still hold."""
    in_file: Maintenance | None = None
    on_line_clock: bool = False
    """It was stated from "now", so a step of the wall clock does not move it."""
    missing_since: Instant | None = None
    """The files no longer hold it. It is remembered for a while, in case they were wrong."""


@dataclass(frozen=True)
class MaintenanceEntries:
    entries: tuple[MaintenanceEntry, ...] = ()
    last_id: int = 0


class SlotKey(NamedTuple):
    entry: int
    machine: str
    """Folded."""
    occurrence: int


class PlacedSlot(NamedTuple):
    start: Instant
    announced: bool
    """A search has looked at it, so the crew may rely on it."""


@dataclass(frozen=True)
class Slots:
    placed: Mapping[SlotKey, PlacedSlot] = field(default_factory=dict)
