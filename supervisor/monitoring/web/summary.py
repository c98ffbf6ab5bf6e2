"""The status in the words that the page shows."""

import re
from collections.abc import Iterator
from dataclasses import asdict
from itertools import islice
from typing import Any

from supervisor.model.set_ups import set_ups_in
from supervisor.model.snapshot import MachineStatus, SetUpStatus, Status
from supervisor.model.ticks import MINUTE, SECOND, Ticks, duration_text, to_datetime, units_text
from supervisor.monitoring.chart.axis import day_form
from supervisor.monitoring.feed import ShownPlan
from supervisor.monitoring.web.remedies import advised

_NAMES_A_COMMAND = re.compile(r"; [^;]*`fms .*")
_SET_UPS_AHEAD = 50


def summary(status: Status, plan: ShownPlan) -> dict[str, Any]:
    holders = f"held by {', '.join(status.held_by)}" if status.held_by else ""
    notes = [
        status.shift and f"shift {status.shift}",
        status.held and (holders or (status.state != "held" and "held")),
        status.draining and status.state not in ("draining", "drained") and "draining",
        status.simulated and ("simulated" if status.speed == 1 else f"simulated at {status.speed:g}×"),
    ]
    late, now = status.parts_past_shift_end, status.now
    wall = to_datetime(plan.zero if status.zero is None else status.zero + (now or 0), status.zone)
    return {
        "line": status.line,
        "state": status.state,
        "held": status.held,
        "held_by": status.held_by,
        "hold_number": status.hold_number,
        "draining": status.draining,
        "notes": " · ".join(note for note in notes if note),
        "clock": "" if now is None else _clock(status, now, seconds=True),
        "today": f"{wall:%Y-%m-%d}",
        "time": f"{wall:%H:%M:%S}",
        "now": None if now is None else now / SECOND,
        "speed": status.speed,
        "unit": status.time_unit / SECOND,
        "alarms": advised(status),
        "done": status.parts_done,
        "total": status.parts_total,
        "late": f"{late} will not fit in this shift" if late else "",
        **_outlook(status),
        "dated": sum(order.due is not None for order in plan.orders),
        "tardy": sum(order.late > 0 for order in plan.orders),
        "machines": [_machine(status, plan, machine) for machine in status.machines],
        "resources": [asdict(resource) for resource in status.resources],
        "setters": list(dict.fromkeys(m.setup_by for m in status.machines if m.setup_by)),
        "setups": list(islice(_coming_set_ups(status, plan), _SET_UPS_AHEAD)),
    }


def catalogue(status: Status, plan: ShownPlan) -> dict[str, Any]:
    """What can be ordered, and the orders that the API does not list, as they have no id."""

    def moment(ticks: Ticks | None) -> str | None:
        return None if ticks is None else to_datetime(plan.zero + ticks, status.zone).isoformat()

    standing = [
        {"product": o.product, "expected_finish": moment(o.end), "due": moment(o.due)}
        | {"late": o.late / status.time_unit}
        for o in plan.orders
        if o.id is None
    ]
    return {"products": plan.products, "standing": standing}


def _outlook(status: Status) -> dict[str, str]:
    makespan, bound = status.makespan, status.lower_bound
    if makespan is None or not status.parts_total:
        quality = "no plan yet" if makespan is None else "nothing to make"
        return {"finish": "–", "left": "", "makespan": "–", "quality": quality, "revision": ""}
    if status.optimal and bound == makespan:
        quality = "proven optimal"
    elif bound is None or bound == makespan or makespan <= 0:
        quality = "not proven optimal"
    else:
        # Rounded up: a plan that is not proven must never show a gap of nothing.
        quality = f"gap at most {-(-1000 * (makespan - bound) // makespan) / 10:g}%"
    if status.parts_done == status.parts_total:
        left = "all parts are made"
    elif status.held or status.draining or status.state == "attention":
        left = "at the earliest"
    else:
        left = "" if status.now is None else f"in {duration_text(max(0, makespan - status.now))}"
    return {
        "finish": "–" if status.zero is None else _clock(status, makespan),
        "left": left,
        "makespan": duration_text(makespan),
        "quality": quality,
        "revision": f"plan {status.plan_revision}",
    }


def _machine(status: Status, plan: ShownPlan, machine: MachineStatus) -> dict[str, Any]:
    window, closed = machine.next_window, ""
    kind = "Pause" if window and window.pause else "Window"
    if window and status.now is not None and window.start <= status.now:
        closed = f"{kind} until {_clock(status, window.end)}"
    elif window:
        closed = f"{kind} {_clock(status, window.start)} – {_clock(status, window.end)}"
    label = "set-up" if machine.state == "setup" else machine.state.replace("_", " ")
    # An alarm has the doubt's cause, a set-up has its own words, and the page has buttons for the commands.
    waiting = (
        "" if machine.state in ("in_doubt", "setup") else _NAMES_A_COMMAND.sub("", machine.waiting_for or "")
    )
    lot = machine.progress if machine.progress and machine.progress.pieces > 1 else None
    return {
        "name": machine.name,
        "stage": machine.stage_name,
        "state": machine.state,
        "label": f"{label} {machine.fault_code}" if label == "fault" and machine.fault_code else label,
        "job": machine.job or "",
        "step": machine.step,
        "step_name": machine.step_name or "",
        "waiting": waiting,
        "next": machine.next_job or "",
        "next_step_name": machine.next_step_name or "",
        "window": closed,
        "link": "" if machine.link == "up" else f"Link {machine.link}",
        "failed_over": machine.failed_over,
        "manual": machine.protocol == "manual",
        "about": _about(plan, machine.job, None),
        "about_next": _about(plan, machine.next_job, machine.next_pieces),
        "lot": lot and {"pieces": lot.pieces, "good": lot.good, "scrap": lot.scrap},
        "set_up_for": machine.set_up_for or "",
        "setup": machine.setup and _set_up(status, machine.setup),
    }


def _set_up(status: Status, task: SetUpStatus) -> dict[str, Any]:
    is_late = status.now is not None and status.now > task.due
    return {
        "product": task.product,
        "job": task.job,
        "by": task.by,
        "due": _clock(status, task.due),
        "late": is_late,
    }


def _coming_set_ups(status: Status, plan: ShownPlan) -> Iterator[dict[str, Any]]:
    """The plan can trail the status, and still hold one that has begun."""
    machines = {machine.name: machine for machine in status.machines}
    for position, start, end, part in set_ups_in(plan.timetable):
        machine = machines.get(plan.machines[position])
        if machine and part.id not in (machine.job, machine.setup and machine.setup.job):
            names = {"machine": machine.name, "product": part.product, "job": part.id, "by": machine.setup_by}
            yield names | {"start": _clock(status, start), "end": _clock(status, end)}


def _about(plan: ShownPlan, job: str | None, pieces: int | None) -> str:
    part = plan.part_named.get(job) if job else None
    if part is None:
        return ""
    count = f"{pieces:,} × " if pieces and pieces > 1 else ""
    return count + part.product + (f" · order {part.order}" if part.order else "")


def _clock(status: Status, moment: Ticks, *, seconds: bool = False) -> str:
    """In the plant's time zone, whatever the viewer's."""
    if status.zero is None:
        return units_text(moment, status.time_unit)
    at, today = (to_datetime(status.zero + ticks, status.zone) for ticks in (moment, status.now or 0))
    seconds = seconds or (status.makespan or 0) < 30 * MINUTE
    return at.strftime(day_form((at.date() - today.date()).days) + ("%H:%M:%S" if seconds else "%H:%M"))
