"""The status in the words that the page shows."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from itertools import islice
from typing import Any

from supervisor.model.plans.set_ups import set_ups_in
from supervisor.model.shop.windows import Window
from supervisor.model.snapshot import MachineStatus, MoveStatus, SetUpStatus, Status
from supervisor.model.ticks import DAY, MINUTE, SECOND, Ticks, duration_text, to_datetime, units_text
from supervisor.monitoring.chart.axis import DATE, day_form
from supervisor.monitoring.chart.closed import Closed, named, unnamed
from supervisor.monitoring.feed import ShownPlan
from supervisor.monitoring.web.remedies import advised

_SET_UPS_AHEAD = 50
_NAMED_UP_TO = 8 * DAY
_CLOSED_STATES = {"window": "maintenance", "pause": "break", "break": "break", "closed": "closed"}


def summary(status: Status, plan: ShownPlan) -> dict[str, Any]:
    holders = f"held by {', '.join(status.held_by)}" if status.held_by else ""
    notes = [
        status.held and (holders or (status.state != "held" and "held")),
        status.held and status.hold_reason,
        status.draining and status.state not in ("draining", "drained") and "draining",
        status.shift and f"{status.shift} shift",
        status.simulated and ("simulated" if status.speed == 1 else f"simulated at {status.speed:g}×"),
    ]
    late, now = status.parts_past_shift_end, status.now
    instant = plan.zero if status.zero is None else status.zero + (now or 0)
    wall, closed = to_datetime(instant, status.zone), _next_closed(status, plan)
    return {
        "line": status.line,
        "state": status.state,
        "held": status.held,
        "held_by": status.held_by,
        "hold_number": status.hold_number,
        "draining": status.draining,
        "notes": " · ".join(note for note in notes if note),
        "date": wall.strftime(DATE),
        "clock": "" if now is None else _clock(status, now, seconds=True),
        "today": f"{wall:%Y-%m-%d}",
        "now": None if now is None else instant / SECOND,
        "speed": status.speed,
        "unit": status.time_unit / SECOND,
        "alarms": advised(status),
        "done": status.parts_done,
        "total": status.parts_total,
        "late": f"{late:,} after this shift" if late else "",
        **_outlook(status),
        "dated": sum(order.due is not None for order in plan.orders),
        "tardy": sum(order.late > 0 for order in plan.orders),
        "next_due": _next_due(status, plan),
        "machines": [_machine(status, plan, *pair) for pair in zip(status.machines, closed, strict=True)],
        "resources": [asdict(resource) for resource in status.resources],
        "setters": list(dict.fromkeys(m.setup_by for m in status.machines if m.setup_by)),
        "setups": list(islice(_coming_set_ups(status, plan), _SET_UPS_AHEAD)),
        "reasons": [reason.name for reason in status.reasons],
        "lifted_out": [part._asdict() for part in status.lifted_out],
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
    makespan = status.makespan
    if makespan is None or not status.parts_total:
        return {
            "finish": "–",
            "left": "no plan yet" if makespan is None else "nothing to make",
            "quality": "",
        }
    quality = "no plan is better" if status.optimal and status.lower_bound == makespan else ""
    if status.parts_done == status.parts_total:
        left = "all parts are made"
    elif status.now is None:
        left = f"{duration_text(makespan)} after the start"
    elif status.held or status.draining or status.state == "attention":
        left = "at the earliest"
    else:
        left = f"in {duration_text(max(0, makespan - status.now))}"
    return {
        "finish": "–" if status.zero is None else _clock(status, makespan),
        "left": left,
        "quality": quality,
    }


def _next_due(status: Status, plan: ShownPlan) -> dict[str, Any] | None:
    dated = (order for order in plan.orders if order.due is not None and order.end > (status.now or 0))
    order = min(dated, key=lambda order: order.due or 0, default=None)
    if order is None or status.parts_done == status.parts_total:
        return None
    return {
        "order": order.id,
        "name": order.id or order.product,
        "due": _clock(replace(status, zero=plan.zero), order.due or 0),
        "late": duration_text(order.late) if order.late else "",
    }


def _next_closed(status: Status, plan: ShownPlan) -> Iterator[Closed | None]:
    """For each machine, the window that is open now or else the next, with its cause."""
    now = status.now or 0
    ahead = [machine.next_window for machine in status.machines]
    first = max(now, min((window.start for window in ahead if window), default=now))
    last = max(first, max((window.start for window in ahead if window), default=now))
    stated: Sequence[Sequence[Closed]] | None = None
    if plan.closures and last - first < _NAMED_UP_TO:
        stated = plan.closures.within(Window(first, last + 1), len(ahead))
    for position, window in enumerate(ahead):
        if window is None:
            yield None
            continue
        slots = [slot for slot in plan.timetable.slots if slot.machine == position]
        causes = [Closed(start, end, "window", "maintenance") for _, start, end in slots]
        pieces = named([window], sorted([*causes, *stated[position]])) if stated else unnamed([window])
        piece = next((piece for piece in pieces if piece.end > now), None)
        yield piece and piece._replace(end=window.end)


def _machine(
    status: Status, plan: ShownPlan, machine: MachineStatus, closed: Closed | None
) -> dict[str, Any]:
    state: str = machine.state
    label, window = "set-up" if state == "setup" else state.replace("_", " "), ""
    if closed and status.now is not None and closed.start <= status.now:
        window = f"{closed.words} until {_clock(status, closed.end)}"
        if state == "maintenance" and closed.words != "window":
            state, label = _CLOSED_STATES[closed.style], closed.words
    elif closed:
        window = f"{closed.words} {_clock(status, closed.start)} – {_clock(status, closed.end)}"
    # An alarm has the doubt's cause, and a set-up and a window have their own words.
    is_explained = machine.state in ("in_doubt", "setup", "maintenance")
    lot = machine.progress if machine.progress and machine.progress.pieces > 1 else None
    return {
        "name": machine.name,
        "stage": machine.stage_name,
        "kind": machine.kind,
        "served": machine.served,
        "places": machine.places,
        "parts": [part._asdict() for part in machine.parts],
        "move": machine.move and _move(status, machine.move),
        "state": state,
        "label": f"{label} {machine.fault_code}" if label == "fault" and machine.fault_code else label,
        "work": _present_work(plan, machine),
        "next": _work(plan, machine.next_job, machine.next_step, machine.next_step_name, machine.next_pieces),
        "waiting": "" if is_explained else machine.waiting_for or "",
        "window": window[:1].upper() + window[1:],
        "link": "" if machine.link == "up" else f"Link {machine.link}",
        "failed_over": machine.failed_over,
        "manual": machine.protocol == "manual",
        "lot": lot and {"pieces": lot.pieces, "good": lot.good, "scrap": lot.scrap},
        "set_up_for": machine.set_up_for or "",
        "setup": machine.setup and _set_up(status, plan, machine.setup),
        "confirmed": machine.confirmed and machine.confirmed._asdict(),
    }


def _move(status: Status, move: MoveStatus) -> dict[str, Any]:
    stores = {machine.name for machine in status.machines if machine.kind == "store"}
    return {
        "from": move.source,
        "to": move.target,
        "from_position": move.source_position if move.source in stores else None,
        "to_position": move.target_position if move.target in stores else None,
    }


def _present_work(plan: ShownPlan, machine: MachineStatus) -> dict[str, Any] | None:
    if machine.move is None:
        return _work(plan, machine.job, machine.step, machine.step_name, None)
    carried = _work(plan, machine.move.job or "", None, None, None)
    return carried and carried | {"to": machine.move.target}


def _work(
    plan: ShownPlan, job: str | None, step: int | None, step_name: str | None, pieces: int | None
) -> dict[str, Any] | None:
    if job is None:
        return None
    part, count = plan.part_named.get(job), f"{pieces:,} × " if pieces and pieces > 1 else ""
    what = count + part.product if part else ""
    return {
        "job": job,
        "order": part and part.order,
        "what": what,
        "step": step,
        "step_name": step_name or "",
    }


def _set_up(status: Status, plan: ShownPlan, task: SetUpStatus) -> dict[str, Any]:
    part = plan.part_named.get(task.job)
    return {
        "product": task.product,
        "job": task.job,
        "order": part and part.order,
        "by": task.by,
        "due": _clock(status, task.due),
        "late": status.now is not None and status.now > task.due,
    }


def _coming_set_ups(status: Status, plan: ShownPlan) -> Iterator[dict[str, Any]]:
    """The plan can trail the status, and still hold one that has begun."""
    machines = {machine.name: machine for machine in status.machines}
    for position, start, end, part in set_ups_in(plan.timetable):
        machine = machines.get(plan.machines[position])
        if machine and part.id not in (machine.job, machine.setup and machine.setup.job):
            names = {"machine": machine.name, "product": part.product, "job": part.id, "by": machine.setup_by}
            yield names | {"start": _clock(status, start), "end": _clock(status, end)}


def _clock(status: Status, moment: Ticks, *, seconds: bool = False) -> str:
    """In the plant's time zone, whatever the viewer's."""
    if status.zero is None:
        return units_text(moment, status.time_unit)
    at, today = (to_datetime(status.zero + ticks, status.zone) for ticks in (moment, status.now or 0))
    seconds = seconds or (status.makespan or 0) < 30 * MINUTE
    return at.strftime(day_form((at.date() - today.date()).days) + ("%H:%M:%S" if seconds else "%H:%M"))
