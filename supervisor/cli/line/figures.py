"""The status, as text."""

from collections.abc import Iterator
from typing import Any

from supervisor.cli.asking import clock, number, table

_NAMED = 12


def status_lines(status: dict[str, Any]) -> Iterator[str]:
    notes = [
        *(["simulated"] if status["simulated"] else []),
        *([f"shift {status['shift']}"] if status["shift"] else []),
        *(["held"] if status["held"] and status["state"] != "held" else []),
    ]
    yield f"{status['line']}: {status['state']}" + (f" ({', '.join(notes)})" if notes else "")
    yield from (f"ALARM  {alarm['message']}" for alarm in status["alarms"])
    proof = "proven optimal" if status["optimal"] else f"lower bound {number(status['lower_bound'])}"
    yield f"{status['parts_done']} of {status['parts_total']} parts made"
    yield f"plan {status['plan_revision']}: makespan {number(status['makespan'])}, {proof}"
    if status["expected_finish"]:
        yield f"time {number(status['now'])}; finish at {clock(status['expected_finish'])}"
    if status["parts_past_shift_end"]:
        yield f"{status['parts_past_shift_end']} parts will not fit in this shift"
    if dated := [order for order in status["orders"] if order["due"] is not None]:
        dated.sort(key=lambda order: (not order["late"], order["due"]))
        more = f" (the first {_NAMED} of {len(dated)})" if len(dated) > _NAMED else ""
        yield from ("", f"tardiness {number(status['tardiness'])}{more}")
        yield from table(
            ("order", "product", "end", "due", "late"),
            (
                (
                    o["id"] or "standing",
                    o["product"],
                    number(o["end"]),
                    number(o["due"]),
                    number(o["late"] or None),
                )
                for o in dated[:_NAMED]
            ),
        )
    if coming := [slot for slot in status["slots"] if slot["end"] > (status["now"] or 0)]:
        coming.sort(key=lambda slot: slot["start"])
        yield ""
        yield from table(
            ("slot on", "start", "end"),
            ((s["machine"], number(s["start"]), number(s["end"])) for s in coming[:_NAMED]),
        )
    yield ""
    yield from table(
        ("machine", "state", "job", "next", "waiting for"),
        (
            (m["name"], m["state"], m["job"] or "-", m["next_job"] or "-", m["waiting_for"] or "")
            for m in status["machines"]
        ),
    )
