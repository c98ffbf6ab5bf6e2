"""Adding, moving and removing maintenance. An edit is drawn up first, so that it can be checked or only
tried."""

from dataclasses import replace
from typing import NamedTuple

from supervisor.control.commands.line import recorded
from supervisor.control.core import Core
from supervisor.control.maintenance import spans
from supervisor.control.maintenance.entries import with_entry
from supervisor.control.maintenance.stated import FromNow, Span, in_words, stated
from supervisor.control.plan import ReplanInput
from supervisor.control.records import MaintenanceEntries, MaintenanceEntry
from supervisor.control.refusals import NotFoundError
from supervisor.model.errors import InputError
from supervisor.model.limits import MAX_WINDOWS
from supervisor.model.shop.calendar import EVERY_DAY, Basis, Maintenance
from supervisor.model.shop.windows import next_window
from supervisor.model.ticks import Instant, to_datetime


class Edit(NamedTuple):
    entry: MaintenanceEntry
    window: Maintenance
    """On the wall clock: as it will be, or as it was if it is removed."""
    verb: str
    entries: MaintenanceEntries
    """All of them, with this edit."""

    @property
    def needs_room(self) -> bool:
        """It recurs, so it could leave an operation no gap to fit in."""
        return self.entry.window is not None and self.window.basis is not Basis.DATED


def adding(core: Core, window: Maintenance, span: Span, now: Instant, repeats: bool | None = None) -> Edit:
    """`span` gives the window its times. Without `repeats`, their kind says whether it does."""
    entries, calendar = core.maintenance.entries, core.site.plant.calendar
    if len(entries.entries) >= 2 * MAX_WINDOWS or len(core.maintenance.view.entries) >= MAX_WINDOWS:
        raise InputError(f"the line already has the limit of {MAX_WINDOWS:,} windows; remove some")
    if repeats:
        window, span = spans.each_day(window, span, calendar, now + core.site.skew)
    elif repeats is not None:
        _require_no_days(window)
        span = spans.once(span, calendar, now + core.site.skew)
    return _restated(core, MaintenanceEntry(entries.last_id + 1, None), window, span, "added", now)


def moving(
    core: Core, number: int, changed: Maintenance, span: Span, now: Instant, repeats: bool | None = None
) -> Edit:
    """`span` gives the changed window its times. One that comes once stays on its day."""
    entry, window = numbered(core, number, now)
    calendar, wall = core.site.plant.calendar, now + core.site.skew
    if repeats:
        changed, span = spans.each_day(changed, span, calendar, wall)
    elif window.basis is Basis.DATED and not changed.has_days:
        span = spans.on_day(span, calendar, to_datetime(window.start, calendar.zone).date())
    elif repeats is not None:
        span = spans.once(span, calendar, wall)
    if window.basis is Basis.DAILY and not all(map(spans.is_time_of_day, span)):
        changed = replace(changed, days=EVERY_DAY, first_day=None, last_day=None)
    edit = _restated(core, entry, changed, span, "moved", now)
    if repeats is False and calendar.repeats(edit.window):
        raise InputError(f"window {number} comes in each shift; to have it once, give --start and --end anew")
    if repeats is None and calendar.repeats(window) and not calendar.repeats(edit.window):
        raise InputError(
            f"window {number} comes back each day or shift, and these times would end that; give times of "
            "the same kind to move it for good, or add a window for today"
        )
    return edit


def removing(core: Core, number: int, now: Instant) -> Edit:
    entry, window = numbered(core, number, now)
    entry = replace(entry, window=None)
    return Edit(entry, window, "removed", with_entry(core.maintenance.entries, entry))


def apply(core: Core, edit: Edit, by: str, now: Instant) -> str:
    core.maintenance.edit(edit.entry, now)
    core.replanner.changed(now)
    message = f"window {edit.entry.id} {in_words(core.site.plant, edit.window)} is {edit.verb}"
    if edit.entry.window is not None and not edit.window.duration:
        machines = core.site.line.machines_named(edit.window.machines)
        message += next(filter(None, (_overlap(core, machine, now) for machine in machines)), "")
    return recorded(core, by, now, message)


def tried(core: Core, edit: Edit, now: Instant) -> tuple[str, ReplanInput]:
    """For a dry run: the edit in words, and the state that it would make."""
    view = core.maintenance.view_with(edit.entries)
    view = replace(
        view, placed={key: slot for key, slot in view.placed.items() if key.entry != edit.entry.id}
    )
    which = "a window" if edit.verb == "added" else f"window {edit.entry.id}"
    message = f"{which} {in_words(core.site.plant, edit.window)} would be {edit.verb}"
    return message, replace(core.replanner.observed(now), maintenance=view)


def numbered(core: Core, number: int, now: Instant) -> tuple[MaintenanceEntry, Maintenance]:
    for entry, window in core.maintenance.listed(now):
        if entry.id == number:
            return entry, window
    raise NotFoundError(f"there is no window {number}; `fms maintenance list` shows the ids")


def _require_no_days(window: Maintenance) -> None:
    if window.has_days:
        raise InputError("--days, --first-day and --last-day go with a window that repeats; leave them out")


def _restated(
    core: Core, entry: MaintenanceEntry, window: Maintenance, span: Span, verb: str, now: Instant
) -> Edit:
    site = core.site
    on_line_clock = all(isinstance(time, FromNow) for time in span)
    window = stated(window, span, site.plant, now + site.skew, site.zero_or(now) + site.skew)
    by = site.skew if on_line_clock else 0
    entry = replace(
        entry,
        window=replace(window, start=window.start - by, end=window.end - by),
        on_line_clock=on_line_clock,
    )
    return Edit(entry, window, verb, with_entry(core.maintenance.entries, entry))


def _overlap(core: Core, position: int, now: Instant) -> str:
    machine, window = core.machines[position], next_window(core.maintenance.windows(position, now), now)
    end, part = core.dispatcher.expected_end(position), core.parts.part(machine.claimed or 0)
    if end is None or part is None or window is None or window.pause or end <= window.start:
        return ""
    return (
        f"; {part.describe()} is running on {machine.name} and is not interrupted, so the window begins when "
        f"that ends, at {core.site.when(end)}, and keeps its own end"
    )
