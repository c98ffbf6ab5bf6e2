"""Decides which alarms people are told of, and when they are told that one has cleared. It is pure."""

import json
from collections.abc import Collection, Sequence
from typing import NamedTuple

from supervisor.model.alarms import STOPPING, Alarm
from supervisor.model.snapshot import Status
from supervisor.model.ticks import to_datetime

_SETTLE_S = 5.0
"""An alarm that is back this soon has not cleared."""
_FROM_SIGNALS = ("fault", "link_down", "not_accepted", "unexpected_start", "stalled", "overdue", "unclaimed")
_LONGEST = 1000


class Notice(NamedTuple):
    title: str
    body: str
    state: str
    """"stop", "warning" or "cleared"."""


class Told(NamedTuple):
    """An alarm that people know of."""

    kind: str
    machine: str | None
    job: str | None
    subject: str
    cause: str


class Watch:
    def __init__(self, kinds: Collection[str], after_s: float, told: dict[str, Told]) -> None:
        self.told = told
        self._kinds, self._after_s = kinds, after_s
        self._standing_since: dict[str, float] = {}
        self._gone_since: dict[str, float] = {}

    def look(self, status: Status, now_s: float) -> list[Notice]:
        """`now_s` is real time on any clock that is never stepped."""
        standing = {_identity(alarm): alarm for alarm in reversed(status.alarms)}
        self._standing_since = {key: self._standing_since.get(key, now_s) for key in standing}
        self._gone_since = {
            key: self._gone_since.get(key, now_s)
            for key, told in self.told.items()
            if key not in standing and not _cannot_be_seen(told, status)
        }
        notices = []
        for key, since in self._gone_since.items():
            if now_s - since >= min(self._after_s, _SETTLE_S):
                notices.append(_cleared(status, self.told.pop(key)))
        for key, alarm in reversed(standing.items()):
            is_due = alarm.kind in self._kinds and now_s - self._standing_since[key] >= self._after_s
            if is_due and key not in self.told:
                self.told[key] = Told(
                    alarm.kind, alarm.machine, alarm.job, _subject(alarm), alarm.cause[:_LONGEST]
                )
                notices.append(_raised(status, alarm))
        return notices


def joined(notices: Sequence[Notice]) -> Notice:
    """Several of one state as one message: a switch that fails takes many links with it."""
    first = notices[0]
    if len(notices) == 1:
        return first
    body = "\n\n".join(notice.body for notice in notices)
    return Notice(f"{first.title}, and {len(notices) - 1} more", body, first.state)


def _identity(alarm: Alarm) -> str:
    """An alarm's wording may change while it stands, and so may the part on its machine."""
    part = (None, None) if alarm.kind in _FROM_SIGNALS else (alarm.job, alarm.order)
    return json.dumps([alarm.kind, alarm.machine, *part])


def _cannot_be_seen(told: Told, status: Status) -> bool:
    """A fault is not over because its link is lost, or because the daemon has only just started."""
    machine = next((machine for machine in status.machines if machine.name == told.machine), None)
    if machine is None:
        return False
    # These two take a while to come back after a restart.
    if told.kind == "caught":
        return machine.job == told.job and machine.state in ("offline", "fault", "not_ready")
    if told.kind == "stalled" and machine.state == "not_ready":
        return True
    if told.kind == "link_down":
        return machine.link != "up"
    return told.kind in _FROM_SIGNALS and machine.state == "offline"


def _subject(alarm: Alarm) -> str:
    of_order = f" of order {alarm.order}" if alarm.order else ""
    place = f" on {alarm.machine}" if alarm.machine else of_order
    return alarm.kind.replace("_", " ") + place


def _raised(status: Status, alarm: Alarm) -> Notice:
    state = "stop" if alarm.kind in STOPPING else "warning"
    return Notice(f"{_line(status)}: {_subject(alarm)}", _clock(status) + alarm.message[:_LONGEST], state)


def _cleared(status: Status, told: Told) -> Notice:
    body = f"{_clock(status)}this alarm has cleared: {told.cause}"
    return Notice(f"{_line(status)}: cleared: {told.subject}", body, "cleared")


def _line(status: Status) -> str:
    return f"{status.line} (simulated)" if status.simulated else status.line


def _clock(status: Status) -> str:
    """A message can arrive long after it was written."""
    if status.zero is None or status.now is None:
        return ""
    return f"{to_datetime(status.zero + status.now, status.zone):%a %d %b %H:%M}: "
