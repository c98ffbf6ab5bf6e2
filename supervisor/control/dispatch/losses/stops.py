"""Each stretch of time in which a machine stands for one cause, so that people can say why."""

from dataclasses import dataclass

from supervisor.control.dispatch.state.view import LineView
from supervisor.control.records import WINDOW_CAUSES, Spent, Stop, StopCause, StopExplained, Stopped, Stored
from supervisor.model.names import fold
from supervisor.model.reasons import reason_for_code, reason_named
from supervisor.model.ticks import SECOND, Instant, Ticks

_CAUSES: dict[Spent | None, StopCause] = {
    "fault": "fault",
    "not_ready": "not_ready",
    "link": "link",
    "doubt": "doubt",
    "journal": "journal",
    "hold": "hold",
    "maintenance": "maintenance",
    "closed": "maintenance",
    "pause": "pause",
}
_BREAKDOWNS = ("fault", "not_ready", "link", "doubt")
_NOT_MISSED = (None, "no_work", "closed", "maintenance", "pause")
_FLICKER = SECOND
"""Many a PLC is not ready for a moment between two cycles. For less than this real time, that is no stop."""


@dataclass
class _Open:
    stop: Stop
    """Its number is 0 until it has lasted long enough to be stored."""
    ticks: Ticks = 0
    """Those that are not stored yet."""
    is_watched: bool = True
    """False after a restart, until the machine is seen to stand still."""


class Stops:
    def __init__(self, view: LineView, stored: Stored) -> None:
        self._view, self._last_number = view, stored.last_stop
        self._open: dict[int, _Open] = {}
        positions = {fold(live.name): position for position, live in enumerate(view.machines)}
        for stop in stored.stops:
            if fold(stop.machine) in positions:
                self._open[positions[fold(stop.machine)]] = _Open(stop, is_watched=False)
            else:
                view.site.outbox.save(stop._replace(is_over=True))

    def of(self, machine: int) -> Stop | None:
        found = self._open.get(machine)
        return found.stop if found and found.stop.number else None

    def count(self, machine: int, booked_as: Spent, ticks: Ticks) -> None:
        found = self._open.get(machine)
        if found and found.stop.cause == _CAUSES.get(booked_as):
            found.ticks += ticks

    def follow(self, machine: int, booked_as: Spent | None, now: Instant) -> bool:
        """Begin or end the machine's stop. True if one has ended, and has stored its time."""
        found = self._open.get(machine)
        if (found is None and booked_as not in _CAUSES) or self._is_undecided(machine, booked_as):
            return False
        if found and self._is_suspended(machine, found.stop, booked_as):
            found.is_watched = True
            return False
        present = self._present(machine, booked_as, now)
        if found and present and _goes_on(found.stop, present):
            found.is_watched = True
            self._number(found, now)
            return False
        if found:
            self._save(self._open.pop(machine), now, is_over=True)
        if present:
            self._open[machine] = _Open(present)
            self._number(self._open[machine], now)
        return bool(found and found.stop.number)

    def store(self, machine: int, now: Instant) -> None:
        if found := self._open.get(machine):
            self._save(found, now, is_over=False)

    def explain(self, given: StopExplained) -> None:
        """The stop may be any that the journal holds."""
        for found in self._open.values():
            if found.stop.number == given.number:
                found.stop = found.stop._replace(reason=given.reason, planned=given.planned, by=given.by)
        self._view.site.outbox.save(given)

    def _is_undecided(self, machine: int, booked_as: Spent | None) -> bool:
        """What the daemon's own start and end do to a machine says nothing about it."""
        view = self._view
        link = view.machines[machine].protocol.link
        if view.site.stopping or (link == "connecting" and machine in self._open):
            return True
        return booked_as == "link" and link != "down"

    def _is_suspended(self, machine: int, stop: Stop, booked_as: Spent | None) -> bool:
        """A stop outlasts a break or a night, which are not counted to it."""
        if stop.cause == "hold":
            record = self._view.site.record
            return booked_as in (None, "pause") and (record.held or record.draining)
        return stop.cause in _BREAKDOWNS and booked_as in _NOT_MISSED and self._view.machines[machine].is_out

    def _present(self, machine: int, booked_as: Spent | None, now: Instant) -> Stop | None:
        """The stop that would begin now."""
        view, live, cause = self._view, self._view.machines[machine], _CAUSES.get(booked_as)
        if cause is None:
            return None
        reasons, code = view.site.plant.reasons, live.protocol.fault_code if cause == "fault" else 0
        name = view.site.record.hold_reason
        if cause != "hold":
            window = view.maintenance.stated_window(machine, now)
            name = window.reason if window else None
            # A shift that the machine does not work, and the daily break, need no explaining.
            if (cause == "maintenance" and window is None) or (cause == "pause" and name is None):
                return None
        reason = reason_for_code(reasons, code) or (reason_named(reasons, name) if name else None)
        wall = now + view.site.skew
        return Stop(
            number=0,
            machine=live.name,
            cause=cause,
            fault_code=code,
            start=wall,
            seen=wall,
            period=view.site.period.number,
            reason=reason.name if reason else name,
            planned=reason.planned if reason else cause in WINDOW_CAUSES,
        )

    def _number(self, found: _Open, now: Instant) -> None:
        site, stop = self._view.site, found.stop
        may_flicker = stop.cause == "not_ready" and now + site.skew - stop.start < site.real(_FLICKER)
        if not (stop.number or may_flicker):
            self._last_number += 1
            found.stop = stop._replace(number=self._last_number)
            site.outbox.save(found.stop)

    def _save(self, found: _Open, now: Instant, *, is_over: bool) -> None:
        site, ticks, found.ticks = self._view.site, found.ticks, 0
        if not found.stop.number:
            return
        if found.is_watched:
            seen = max(found.stop.start, now + site.skew)
            found.stop = found.stop._replace(seen=seen, period=site.period.number)
        site.outbox.save(found.stop._replace(is_over=is_over))
        if ticks:
            site.outbox.save(Stopped(found.stop.number, site.period.number, ticks))


def _goes_on(stop: Stop, present: Stop) -> bool:
    """A crew often clears a fault before the repair, so that its code and its reason vanish."""
    if present.cause != stop.cause or present.fault_code not in (0, stop.fault_code):
        return False
    if stop.by is not None or present.reason == stop.reason:
        return True
    return present.reason is None and stop.cause in _BREAKDOWNS
