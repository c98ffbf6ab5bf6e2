"""What each machine waits for, and for how long by cause."""

from collections import Counter

from supervisor.control.dispatch.losses import breakdowns
from supervisor.control.dispatch.losses.stops import Stops
from supervisor.control.dispatch.losses.usage import Usage
from supervisor.control.dispatch.state.view import LineView, Wait
from supervisor.control.records import Spent, Stored, Waited, WaitedFor
from supervisor.model.shop.windows import next_window
from supervisor.model.ticks import MINUTE, Instant

_TOLD_ELSEWHERE = ("doubt", "link", "fault", "journal", "hold", "setup")
_AT_RISK = MINUTE
"""The most of a machine's busy time, in real time, that a crash may leave unrecorded."""
_NOT_BUSY = (None, "no_work", "closed", "maintenance", "pause")
_STANDING = ("closed", "maintenance", "pause")


class Waits:
    def __init__(self, view: LineView, stored: Stored, now: Instant) -> None:
        self._view, count = view, len(view.machines)
        self.current: list[Wait | None] = [None] * count
        self.since = [now] * count
        """When each machine last began to spend its time in another way."""
        self.spent_on: list[Spent | None] = [None] * count
        """None before time zero."""
        self._booked_as: list[Spent | None] = [None] * count
        self._counted_at = [now] * count
        self._ticks: list[Counter[Spent]] = [Counter() for _ in range(count)]
        self._ticks_by_resource: list[Counter[str]] = [Counter() for _ in range(count)]
        self._usage = Usage(view, now)
        self.stops = Stops(view, stored)

    def note(self, machine: int, wait: Wait | None, now: Instant) -> None:
        outbox, before = self._view.site.outbox, self.current[machine]
        self._count(machine, now)
        if (spent_on := self._spent_on(machine, wait, now)) != self.spent_on[machine]:
            self.spent_on[machine], self.since[machine] = spent_on, now
            self._usage.pause("pause" in self.spent_on and set(self.spent_on).issubset(_STANDING), now)
        self._book(machine, spent_on, now)
        self._usage.note(now)
        if wait == before:
            return
        self.current[machine], outbox.needs_dispatch = wait, True
        if wait and wait.cause not in _TOLD_ELSEWHERE and (before is None or before.reason != wait.reason):
            outbox.tell(f"{self._view.machines[machine].name} waits: {wait.reason}")

    def store(self, machine: int, now: Instant) -> None:
        self._store(machine, now)
        self._usage.store(now, idle_after=self._view.site.real(_AT_RISK))

    def store_all(self, now: Instant) -> None:
        for machine in range(len(self.current)):
            self._store(machine, now)
        self._usage.store(now)

    def _store(self, machine: int, now: Instant) -> None:
        site, name = self._view.site, self._view.machines[machine].name
        self._count(machine, now)
        for cause, ticks in self._ticks[machine].items():
            site.outbox.save(Waited(site.period.number, name, cause, ticks))
        for resource, ticks in self._ticks_by_resource[machine].items():
            site.outbox.save(WaitedFor(site.period.number, name, resource, ticks))
        self.stops.store(machine, now)
        self._ticks[machine].clear()
        self._ticks_by_resource[machine].clear()

    def _spent_on(self, machine: int, wait: Wait | None, now: Instant) -> Spent | None:
        view, zero = self._view, self._view.site.period.zero
        has_work = view.next_part(machine) is not None
        if zero is None or now < zero:
            return None
        window = next_window(view.maintenance.windows(machine, now), now)
        is_open = window is not None and window.start <= now
        if window and is_open and window.pause:
            return "pause"
        if view.machines[machine].record.set_up and not is_open:
            return "setup"
        if has_work and wait is None:
            return "working"
        # A machine in maintenance is often switched off or in manual mode. The window is the cause.
        if is_open:
            return "maintenance" if has_work else "closed"
        return wait.cause if wait and has_work else "no_work"

    def _book(self, machine: int, spent_on: Spent | None, now: Instant) -> None:
        view, before = self._view, self._booked_as[machine]
        breakdowns.follow(view, machine, spent_on, now)
        self._booked_as[machine] = spent_on and breakdowns.booked_as(view, machine, spent_on, now)
        is_at_risk = before not in _NOT_BUSY and self._ticks[machine].total() >= view.site.real(_AT_RISK)
        has_ended = self.stops.follow(machine, self._booked_as[machine], now)
        if is_at_risk or has_ended or (before == "setup") != (self._booked_as[machine] == "setup"):
            self.store(machine, now)

    def _count(self, machine: int, now: Instant) -> None:
        since, until = self._view.site.within_shift(self._counted_at[machine], now)
        self._counted_at[machine] = max(self._counted_at[machine], until)
        if (booked_as := self._booked_as[machine]) and until > since:
            self._ticks[machine][booked_as] += until - since
            self.stops.count(machine, booked_as, until - since)
            wait = self.current[machine]
            if booked_as == "resource" and wait and wait.resource:
                self._ticks_by_resource[machine][wait.resource] += until - since
