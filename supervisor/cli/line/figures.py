"""Status and shift reports, as text."""

from collections import defaultdict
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


def report_lines(report: dict[str, Any]) -> Iterator[str]:
    name = f"shift {report['number']} ({report['shift']})" if report["shift"] else f"batch {report['number']}"
    began = f", from {clock(report['time_zero'])}" if report["time_zero"] else ""
    yield f"{name}{began}; times in units of {report['time_unit_seconds']:g} s"
    yield ""
    sides = (report["planned"], report["real"])
    yield from table(
        ("", "planned", "real"),
        ([key, *(number(side[key]) for side in sides)] for key in ("parts", "makespan")),
    )
    jobs: defaultdict[str, list[str]] = defaultdict(list)
    for part in report["not_made"]:
        jobs[part["outcome"]].append(part["job"])
    for outcome, names in jobs.items():
        more = f" and {len(names) - _NAMED} more (--json names all)" if len(names) > _NAMED else ""
        yield f"{outcome}: {', '.join(names[:_NAMED])}{more}"
    if report["waits"]:
        yield ""
        waits = ((wait["machine"], wait["cause"], number(wait["time"])) for wait in report["waits"])
        yield from table(("machine", "waited for", "time"), waits)
    if report["cycle_times"]:
        yield ""
        times = ("file", "planned", "mean", "shortest", "longest")
        yield from table(
            ("machine", "product", "count", "in the file", "planned", "real mean", "shortest", "longest"),
            (
                (cycle["machine"], cycle["product"], cycle["count"], *(number(cycle[key]) for key in times))
                for cycle in report["cycle_times"]
            ),
        )
    if report["learnt_times"]:
        yield ""
        yield from table(
            ("machine", "product", "in the file", "now planned with", "guarded with"),
            (
                (
                    row["machine"],
                    row["product"],
                    *(number(row[key]) for key in ("file", "planned", "guarded")),
                )
                for row in report["learnt_times"]
            ),
        )
    if report["changes"]:
        yield ""
        yield from table(
            ("at", "by", "change"), ((clock(c["at"]), c["by"], c["what"]) for c in report["changes"])
        )
