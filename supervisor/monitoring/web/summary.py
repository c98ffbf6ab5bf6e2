"""The status in the words that the page shows."""

from typing import Any

from supervisor.model.snapshot import MachineStatus, Status
from supervisor.model.ticks import MINUTE, SECOND, Ticks, to_datetime, units_text

_ALARM_TITLES = {
    "in_doubt": "Part in doubt",
    "unexpected_start": "Unexpected start",
    "journal": "Journal",
    "fault": "Fault",
    "link_down": "Link lost",
    "not_accepted": "Start not accepted",
    "reload": "Plant file",
    "planner": "Planner",
}
"""The most urgent first."""


def summary(status: Status) -> dict[str, Any]:
    rank = {kind: position for position, kind in enumerate(_ALARM_TITLES)}
    alarms = sorted(status.alarms, key=lambda alarm: rank.get(alarm.kind, len(rank)))
    notes = [
        status.shift and f"shift {status.shift}",
        status.held and status.state != "held" and "held",
        status.simulated and ("simulated" if status.speed == 1 else f"simulated at {status.speed:g}×"),
    ]
    late = status.parts_past_shift_end
    return {
        "line": status.line,
        "state": status.state,
        "notes": " · ".join(note for note in notes if note),
        "clock": "" if status.now is None else _clock(status, status.now, seconds=True),
        "now": None if status.now is None else status.now / SECOND,
        "speed": status.speed,
        "alarms": [{"title": _ALARM_TITLES.get(a.kind, "Alarm"), "message": a.message} for a in alarms],
        "done": status.parts_done,
        "total": status.parts_total,
        "late": f"{late} will not fit in this shift" if late else "",
        **_outlook(status),
        "machines": [_machine(status, machine) for machine in status.machines],
    }


def _duration(ticks: Ticks) -> str:
    minutes, seconds = divmod(round(ticks / SECOND), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


def _outlook(status: Status) -> dict[str, str]:
    makespan, bound = status.makespan, status.lower_bound
    if makespan is None or not status.parts_total:
        quality = "no plan yet" if makespan is None else "nothing to make"
        return {"finish": "–", "left": "", "makespan": "–", "quality": quality, "revision": ""}
    if bound == makespan:
        quality = "proven optimal"
    elif bound is None or makespan <= 0:
        quality = "not proven optimal"
    else:
        # Rounded up: a plan that is not proven must never show a gap of nothing.
        quality = f"gap at most {-(-1000 * (makespan - bound) // makespan) / 10:g}%"
    if status.parts_done == status.parts_total:
        left = "all parts are made"
    elif status.held or status.state == "attention":
        left = "at the earliest: the line is waiting"
    else:
        left = "" if status.now is None else f"in {_duration(max(0, makespan - status.now))}"
    return {
        "finish": "–" if status.zero is None else _clock(status, makespan),
        "left": left,
        "makespan": _duration(makespan),
        "quality": quality,
        "revision": f"plan {status.plan_revision}",
    }


def _machine(status: Status, machine: MachineStatus) -> dict[str, str]:
    window, closed = machine.next_window, ""
    if window and status.now is not None and window.start <= status.now:
        closed = f"Window until {_clock(status, window.end)}"
    elif window:
        closed = f"Window {_clock(status, window.start)} – {_clock(status, window.end)}"
    label = machine.state.replace("_", " ")
    return {
        "name": machine.name,
        "state": machine.state,
        "label": f"{label} {machine.fault_code}" if label == "fault" and machine.fault_code else label,
        "job": machine.job or "",
        "waiting": machine.waiting_for or "",
        "next": f"Next: {machine.next_job}" if machine.next_job else "",
        "window": closed,
        "link": "" if machine.link == "up" else f"Link {machine.link}",
    }


def _clock(status: Status, moment: Ticks, *, seconds: bool = False) -> str:
    """In the plant's time zone, whatever the viewer's."""
    if status.zero is None:
        return units_text(moment, status.time_unit)
    at, today = (to_datetime(status.zero + ticks, status.zone) for ticks in (moment, status.now or 0))
    seconds = seconds or (status.makespan or 0) < 30 * MINUTE
    days = abs((at.date() - today.date()).days)
    day = "" if days == 0 else "%a " if days < 7 else "%d %b "
    return at.strftime(day + ("%H:%M:%S" if seconds else "%H:%M"))
