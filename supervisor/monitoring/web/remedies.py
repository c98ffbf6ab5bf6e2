"""Each alarm as the page shows it: a title, its cause, a remedy, and the buttons for that."""

from typing import Any, Literal, NamedTuple

from supervisor.model.snapshot import Alarm, AlarmKind, Status

Action = Literal[
    "done", "repeat", "count", "scrap", "hold", "drain", "window", "maintenance", "order", "station", "setups"
]


class Advice(NamedTuple):
    title: str
    remedy: str = ""
    """In place of the alarm's own, where that is missing or names a command."""
    actions: tuple[Action, ...] = ()
    stops_work: bool = True


ADVICE: dict[AlarmKind, Advice] = {
    "in_doubt": Advice(
        "Part in doubt", "look at the part, and say what became of it", ("done", "repeat", "scrap")
    ),
    "unexpected_start": Advice(
        "Unexpected start", "find out who started it, and take that part off the line", ("hold",)
    ),
    "journal": Advice("Journal", "mend that on the line's PC, and work resumes by itself"),
    "no_plan": Advice("No plan", "undo the last change to the orders or the maintenance, and then resume"),
    "caught": Advice("Part caught", "bring the machine back, or take the part off and scrap it", ("scrap",)),
    "deadlock": Advice("Deadlock", "lift this part out of the cell, and scrap it", ("scrap",)),
    "fault": Advice("Fault", "clear it at the machine, or close the machine for the repair", ("window",)),
    "link_down": Advice("Link lost", "check the PLC's power and cable; the link returns by itself"),
    "not_accepted": Advice("Start not accepted", "have the PLC's program and its tags checked"),
    "stalled": Advice("Stalled", actions=("window",)),
    "rejects": Advice("Rejects", actions=("hold",)),
    "unclaimed": Advice("Counted without an operation", stops_work=False),
    "setup_late": Advice("Set-up is late", "send a setter, and confirm it once it is done", ("setups",)),
    "crew": Advice("No crew", actions=("maintenance",), stops_work=False),
    "overdue": Advice("Overdue", actions=("hold",), stops_work=False),
    "overrun": Advice("Ran into a window", actions=("maintenance",), stops_work=False),
    "late": Advice("Late order", "give it a later due time, more weight, or more hours", ("order",), False),
    "unplanned": Advice("Not in the plan", stops_work=False),
    "backlog": Advice("Backlog", actions=("drain",), stops_work=False),
    "reload": Advice("File refused", "mend the file on the line's PC", stops_work=False),
    "planner": Advice("Planner", "nothing, unless it lasts: then read the daemon's log", stops_work=False),
    "file": Advice("File in doubt", "settle it in the plant file", stops_work=False),
}
"""The most urgent first."""
_RANK = {kind: position for position, kind in enumerate(ADVICE)}
_AT_A_STATION = Advice("Overdue", "if the part is finished, confirm it", ("station",), stops_work=False)
_OF_A_LOT = Advice("Lot in doubt", "count its good pieces at this step", ("count", "scrap"))
_FOR_A_RELEASE = Advice("Waiting for a release", actions=("order",))


def advised(status: Status) -> list[dict[str, Any]]:
    stations = {machine.name for machine in status.machines if machine.protocol == "manual"}

    def shown(alarm: Alarm) -> dict[str, Any]:
        advice = ADVICE[alarm.kind]
        if alarm.kind == "overdue" and alarm.machine in stations:
            advice = _AT_A_STATION
        elif alarm.kind == "stalled" and alarm.order:
            advice = _FOR_A_RELEASE
        elif alarm.good_between:
            advice = _OF_A_LOT
        remedy = advice.remedy or alarm.remedy
        return advice._asdict() | {
            "kind": alarm.kind,
            "cause": alarm.cause,
            "remedy": f"{remedy[:1].upper()}{remedy[1:]}.",
            "machine": alarm.machine,
            "job": alarm.job,
            "order": alarm.order,
            "step": alarm.step,
            "window": None,
            "good_between": alarm.good_between,
        }

    return [shown(alarm) for alarm in sorted(status.alarms, key=lambda alarm: _RANK[alarm.kind])]
