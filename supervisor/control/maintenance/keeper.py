"""Owns the maintenance entries and the slots, and tells the guards which windows are near."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence

from supervisor.control.maintenance import entries as rules
from supervisor.control.maintenance.slots import LiveSlot, MaintenanceView, StatedWindow
from supervisor.control.records import MaintenanceEntries, MaintenanceEntry, PlacedSlot, SlotKey, Slots
from supervisor.control.site import Site
from supervisor.model.plans.schedule import Slot
from supervisor.model.shop.calendar import Maintenance
from supervisor.model.shop.resources import Absence, Absences
from supervisor.model.shop.windows import LineWindows, Window, end_of_work, first_open_after, fit
from supervisor.model.ticks import DAY, HOUR, Instant, Ticks
from supervisor.net.timed.timing import with_slots

_KEPT_SLOTS = 8 * DAY
_OPEN = 6 * HOUR
"""The near windows are laid out again when less than this is left of them."""


class MaintenanceKeeper:
    def __init__(self, site: Site, entries: MaintenanceEntries, slots: Slots) -> None:
        self._site, self.entries, self._placed = site, entries, slots.placed
        self._view: MaintenanceView | None = None
        self._near: LineWindows = ()
        self._near_absences: Absences = ()
        self._near_until = 0
        self._stated: list[StatedWindow] = []
        self._stated_until = 0

    @property
    def view(self) -> MaintenanceView:
        if self._view is None:
            self._view = self.view_with(self.entries)
        return self._view

    def view_with(self, entries: MaintenanceEntries) -> MaintenanceView:
        site = self._site
        windows = rules.in_force(entries, site.skew)
        return MaintenanceView(
            site.plant.calendar, site.line, windows, self._placed, site.skew, site.period.number
        )

    def refresh(self) -> None:
        """Call when the plant, the period or the clock has changed."""
        self._view, self._near_until, self._stated_until = None, 0, 0

    def follow_plant(self, old_machines: Sequence[str], now: Instant) -> None:
        site = self._site
        for entry in rules.overruled(self.entries, site.plant.maintenance, now + site.skew):
            site.outbox.tell(
                f"window {entry.id} was moved by a command, and its line in the file is now edited, so that "
                "line takes its place",
                "warning",
            )
        entries = rules.follow_files(self.entries, site.plant.maintenance, now, site.skew)
        self._store(rules.for_line(entries, old_machines, site.line))

    def edit(self, entry: MaintenanceEntry, now: Instant) -> None:
        """The entry's slots are placed afresh, except those that have begun in an entry that recurs."""
        recurs = entry.window is not None and self._site.plant.calendar.repeats(entry.window)
        self._store_slots(
            {
                k: slot
                for k, slot in self._placed.items()
                if k.entry != entry.id or (recurs and slot.start <= now)
            }
        )
        self._store(rules.with_entry(self.entries, entry))

    def listed(self, now: Instant) -> list[tuple[MaintenanceEntry, Maintenance]]:
        """Each entry in force, with its window on the wall clock."""
        windows, skew = self.view.entries, self._site.skew
        return [
            (e, windows[e.id])
            for e in self.entries.entries
            if e.id in windows and not rules.is_past(e, now, skew)
        ]

    def slots(self, now: Instant, until: Instant) -> list[LiveSlot]:
        return list(self.view.slots(self._site.zero_or(now), now, now - DAY, until))

    def may_place(self, starts: Mapping[SlotKey, Instant], now: Instant) -> bool:
        """False if a plan moves a slot that has come to stay put while the plan was made."""
        moved = {
            key for key, start in starts.items() if key in self._placed and self._placed[key].start != start
        }
        if not moved:
            return True
        until = max(self._placed[key].start for key in moved) + 1
        return not any(
            s.key in moved and s.announced and s.earliest == s.latest for s in self.slots(now, until)
        )

    def place(self, starts: Mapping[SlotKey, Instant], now: Instant, *, searched: bool) -> None:
        """Put a plan's slots in force. Those of later shifts are announced only when theirs is planned."""
        site, entries = self._site, self.view.entries
        if site.period.zero is None:
            return
        placed = {key: slot for key, slot in self._placed.items() if slot.start > now - _KEPT_SLOTS}
        for key, start in starts.items():
            if entry := entries.get(key.entry):
                old = placed.get(key)
                ours = (
                    site.shift_end is None or start < site.shift_end or not site.plant.calendar.repeats(entry)
                )
                announced = bool(old and old.announced) or (searched and ours)
                # A slot that was planned for "now" must not lose the time that the planning took.
                late = announced and not (old and old.announced) and start < now <= start + site.grace
                # One with a crew stays, as that crew may be due at another as soon as it ends.
                moves = late and not entry.needs and self._fits(key, now)
                placed[key] = PlacedSlot(now if moves else start, announced)
        self._store_slots(placed)

    def windows(self, machine: int, now: Instant, until: Instant = 0) -> Sequence[Window]:
        """With the slots, on the line's clock. They are complete from a day ago to `until`, and some hours
        on."""
        self._lay_out(now, until)
        return self._near[machine]

    def absences(self, resource: int, now: Instant, until: Instant = 0) -> Sequence[Absence]:
        """As `windows` are."""
        self._lay_out(now, until)
        return self._near_absences[resource]

    def stated_window(self, machine: int, now: Instant) -> Maintenance | None:
        """What closes this machine now, unless only its shifts do. One with a reason comes first."""
        if now >= self._stated_until:
            self._stated_until = now + HOUR
            self._stated = self.view.stated(self._site.zero_or(now), now, self._stated_until)
        open_now = [
            one.entry for one in self._stated if one.start <= now < one.end and machine in one.machines
        ]
        return min(open_now, key=lambda entry: entry.reason is None, default=None)

    def _lay_out(self, now: Instant, until: Instant) -> None:
        if max(now, until) + _OPEN <= self._near_until:
            return
        zero, self._near_until = self._site.zero_or(now), max(now, until) + DAY
        span, slots = (zero, now - zero - DAY, self._near_until - zero), self.slots(now, self._near_until)
        fixed = self.view.windows(*span)
        moved = {id(row): tuple(Window(a + zero, b + zero, pause) for a, b, pause in row) for row in fixed}
        closed = [Slot(slot.machine, slot.start, slot.start + slot.duration) for slot in slots]
        self._near = with_slots(tuple(moved[id(row)] for row in fixed), closed)
        self._near_absences = tuple(
            tuple(one._replace(start=one.start + zero, end=one.end + zero) for one in row)
            for row in self.view.with_crews(self.view.absences(*span), slots, zero)
        )

    def obstacle(
        self, machine: int, now: Instant, length: Ticks, graces: Mapping[Instant, Ticks]
    ) -> Window | None:
        """The window that forbids a start now. `graces` is by the start of a window."""
        until = now + length
        while True:
            windows = self.windows(machine, now, until)
            if (end := end_of_work(windows, now, length)) <= self._near_until:
                break
            until = end
        near = windows[first_open_after(windows, now) : bisect_left(windows, (end,))]
        for count, window in enumerate(near, 1):
            if fit(near[:count], now, length, lambda window: graces.get(window.start, 0))[0] > now:
                return window
        return None

    def _fits(self, key: SlotKey, now: Instant) -> bool:
        return any(slot.key == key and now <= slot.latest for slot in self.slots(now, now + 1))

    def _store(self, entries: MaintenanceEntries) -> None:
        if entries != self.entries:
            self.entries = entries
            self._site.outbox.save(entries)
        self.refresh()

    def _store_slots(self, placed: Mapping[SlotKey, PlacedSlot]) -> None:
        if placed != self._placed:
            self._placed = placed
            self._site.outbox.save(Slots(placed))
            self.refresh()
