"""How many of each resource are present, how many are busy, and for how long."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from supervisor.control.dispatch.guards import tools
from supervisor.control.dispatch.state.view import LineView
from supervisor.control.maintenance.slots import MaintenanceView
from supervisor.control.records import Used
from supervisor.model.shop.resources import Absence, Resource, during
from supervisor.model.ticks import DAY, HOUR, Instant, Ticks


@dataclass
class _Meter:
    resource: Resource
    absent: Sequence[Absence]
    unavailable: Sequence[Absence]
    """The absent ones, and those at maintenance, who are present and busy."""
    in_use: int = 0
    counted: Ticks = 0
    """On the clock, since it was last stored."""
    present: Ticks = 0
    busy: Ticks = 0
    all_busy: Ticks = 0

    def count(self, since: Instant, until: Instant) -> None:
        near = (*during(self.absent, since, until), *during(self.unavailable, since, until))
        edges = {edge for one in near for edge in (one.start, one.end) if since < edge < until}
        for start, end in pairwise(sorted({since, until, *edges})):
            absent = _away_at(self.absent, start)
            busy = self.in_use + max(0, _away_at(self.unavailable, start) - absent)
            # One that should be away is still there until it is given back.
            present = max(busy, self.resource.count - absent)
            self.present += present * (end - start)
            self.busy += busy * (end - start)
            if 0 < busy == present:
                self.all_busy += end - start
        self.counted += until - since


def _away_at(absences: Sequence[Absence], moment: Instant) -> int:
    return sum(one.away for one in during(absences, moment, moment + 1))


class Usage:
    def __init__(self, view: LineView, now: Instant) -> None:
        self._view, self._counted_at = view, now
        self._meters: list[_Meter] = []
        self._is_paused = False
        self._looked_at: int | None = None
        """The outbox's serial then. Nothing is taken or given back without a record."""
        self._laid_out_for: tuple[MaintenanceView, Instant | None] | None = None
        self._laid_out_at = now

    def pause(self, is_paused: bool, now: Instant) -> None:
        """While the whole plant stands, nothing counts."""
        self._count(now)
        self._is_paused = is_paused

    def note(self, now: Instant) -> None:
        view, site = self._view, self._view.site
        if not (self._meters or site.line.resources):
            self._counted_at = now
            return
        if self._is_outdated(now):
            self.store(now)
            self._lay_out(now)
        if self._looked_at != site.outbox.serial:
            self._count(now)
            self._looked_at = site.outbox.serial
            for tool, meter in enumerate(self._meters, view.parts.marking.table.first_tool):
                meter.in_use = len(tools.users(view, tool))

    def store(self, now: Instant, idle_after: Ticks = 0) -> None:
        """A resource that has not been busy is left until it has counted for so long."""
        site = self._view.site
        self._count(now)
        for meter in self._meters:
            if meter.busy or meter.counted > idle_after:
                name = meter.resource.name
                site.outbox.save(Used(site.period.number, name, meter.present, meter.busy, meter.all_busy))
                meter.counted = meter.present = meter.busy = meter.all_busy = 0

    def _count(self, now: Instant) -> None:
        since, until = self._view.site.within_shift(self._counted_at, now)
        self._counted_at = max(self._counted_at, until)
        if since < until and not self._is_paused:
            for meter in self._meters:
                meter.count(since, until)

    def _is_outdated(self, now: Instant) -> bool:
        maintenance, zero = self._laid_out_for or (None, None)
        is_edited = maintenance is not self._view.maintenance.view or zero != self._view.site.period.zero
        return is_edited or now > self._laid_out_at + HOUR

    def _lay_out(self, now: Instant) -> None:
        site, keeper = self._view.site, self._view.maintenance
        self._laid_out_for, self._laid_out_at, self._looked_at = (keeper.view, site.period.zero), now, None
        without_crews = {number: replace(entry, needs=()) for number, entry in keeper.view.entries.items()}
        zero = site.zero_or(now)
        rows = replace(keeper.view, entries=without_crews).absences(zero, now - zero - HOUR, now - zero + DAY)
        self._meters = [
            _Meter(
                resource,
                [one._replace(start=one.start + zero, end=one.end + zero) for one in rows[index]],
                keeper.absences(index, now),
            )
            for index, resource in enumerate(site.line.resources)
        ]
