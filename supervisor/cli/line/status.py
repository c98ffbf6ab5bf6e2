"""A line's status, as text.

After an upgrade the daemon that answers may still be the old one, so fields that it lacks are optional.
"""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from supervisor.cli.asking import clock, number, table
from supervisor.model.ticks import SECOND, duration_text

_NAMED, _HOLDERS = 12, 4


def status_lines(status: dict[str, Any]) -> Iterator[str]:
    notes = [
        *(["simulated"] if status["simulated"] else []),
        *([f"shift {status['shift']}"] if status["shift"] else []),
        *(["held"] if status["held"] and status["state"] != "held" else []),
        *(["draining"] if status.get("draining") and not status["state"].startswith("drain") else []),
    ]
    yield f"{status['line']}: {status['state']}" + (f" ({', '.join(notes)})" if notes else "")
    if holders := status.get("held_by"):
        yield f"held by {', '.join(holders)}"
    yield from (f"ALARM  {alarm['message']}" for alarm in status["alarms"])
    proof = "proven optimal" if status["optimal"] else f"lower bound {number(status['lower_bound'])}"
    late = f"tardiness {number(status['tardiness'])}, " if status.get("tardiness") else ""
    yield f"{status['parts_done']} of {status['parts_total']} parts made"
    yield f"plan {status['plan_revision']}: {late}makespan {number(status['makespan'])}, {proof}"
    if status["expected_finish"]:
        yield f"time {number(status['now'])}; finish at {clock(status['expected_finish'])}"
    if status["parts_past_shift_end"]:
        yield f"{status['parts_past_shift_end']} parts will not fit in this shift"
    for section in (_orders, _slots, _resources, _machines, _places):
        if lines := section(status):
            yield from ("", *lines)


def _orders(status: dict[str, Any]) -> list[str]:
    dated = [order for order in status.get("orders", ()) if order["due"] is not None]
    dated.sort(key=lambda order: (not order["late"], order["due"]))
    unit = status["time_unit_seconds"] * SECOND
    rows = [
        (
            *(order["id"] or "standing", order["product"]),
            *(_moment(status, order[key]) for key in ("end", "due")),
            duration_text(round(order["late"] * unit)) if order["late"] else "-",
        )
        for order in dated[:_NAMED]
    ]
    return _first_rows(("order", "product", "finish", "due", "late"), rows, len(dated), "fms order list")


def _slots(status: dict[str, Any]) -> list[str]:
    coming = [slot for slot in status.get("slots", ()) if slot["end"] > (status["now"] or 0)]
    coming.sort(key=lambda slot: slot["start"])
    rows = [(s["machine"], _moment(status, s["start"]), _moment(status, s["end"])) for s in coming[:_NAMED]]
    return _first_rows(("slot on", "start", "end"), rows, len(coming), "fms maintenance list")


def _resources(status: dict[str, Any]) -> list[str]:
    rows = []
    for one in status.get("resources", ()):
        holders = list(dict.fromkeys(one["holders"]))
        more = f" and {len(holders) - _HOLDERS} more" if len(holders) > _HOLDERS else ""
        here = f"{one['present']} of {one['count']}"
        rows.append((one["name"], here, one["in_use"], ", ".join(holders[:_HOLDERS]) + more))
    return table(("resource", "here", "in use", "by"), rows) if rows else []


def _machines(status: dict[str, Any]) -> list[str]:
    machines = [machine for machine in status["machines"] if machine.get("kind") != "store"]
    staged = len({machine.get("stage", machine["name"]) for machine in machines}) < len(machines)
    has_lots = any((machine.get("pieces") or 0) > 1 for machine in machines)
    rows = (
        (
            *(m["name"], *([m["stage"]] if staged else [])),
            m["state"] + (", failed over" if m.get("failed_over") else ""),
            _move(m["move"]) if m.get("move") else _work(m["job"], m.get("step_name")),
            *([_progress(m)] if has_lots else []),
            _work(m["next_job"], m.get("next_step_name")),
            m["waiting_for"] or "",
        )
        for m in machines
    )
    stage = ["stage"] if staged else []
    pieces = ["pieces"] if has_lots else []
    return table(("machine", *stage, "state", "job", *pieces, "next", "waiting for"), rows)


def _places(status: dict[str, Any]) -> list[str]:
    rows = []
    for machine in (machine for machine in status["machines"] if machine.get("served")):
        parts = [_lying(part) for part in machine["parts"]]
        more = f" and {len(parts) - _NAMED} more" if len(parts) > _NAMED else ""
        room = f"{len(parts)} of {machine['places']}" if machine["places"] else str(len(parts))
        rows.append((machine["name"], room, ", ".join(parts[:_NAMED]) + more))
    return table(("place", "holds", "parts"), rows) if rows else []


def _lying(part: dict[str, Any]) -> str:
    position = f" at {part['position']}" if part["position"] else ""
    return f"{part['job']}{position}" + (f" for {part['next']}" if part["next"] else "")


def _move(move: dict[str, Any]) -> str:
    return (
        f"{move['job'] or 'scrap'} from {move['from']} to {move['to']}"
        if move["from"]
        else f"empty to {move['to']}"
    )


def _work(job: str | None, step: str | None) -> str:
    return f"{job} ({step})" if step else job or "-"


def _progress(machine: dict[str, Any]) -> str:
    if not machine["pieces"]:
        return "-"
    scrap = f", {machine['scrap']:,} scrap" if machine["scrap"] else ""
    return f"{machine['good']:,} of {machine['pieces']:,}{scrap}"


def _first_rows(
    header: tuple[str, ...], rows: Sequence[Sequence[str]], count: int, command: str
) -> list[str]:
    more = [f"and {count - len(rows)} more: see `{command}`"] if count > len(rows) else []
    return table(header, rows) + more if rows else []


def _moment(status: dict[str, Any], time: float) -> str:
    """On the plant's clock, once there is a time zero. A plant that names no zone has this PC's."""
    if not status["time_zero"]:
        return number(time)
    zero = datetime.fromisoformat(status["time_zero"]).astimezone(UTC)
    moment = zero + timedelta(seconds=time * status["time_unit_seconds"])
    return clock(moment.astimezone(ZoneInfo(status["timezone"]) if status["timezone"] else None).isoformat())
