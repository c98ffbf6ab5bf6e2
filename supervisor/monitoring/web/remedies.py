"""Each alarm as the page shows it: a title, its cause, and a remedy that needs no shell."""

from typing import Any, NamedTuple

from supervisor.model.alarms import Alarm, AlarmKind
from supervisor.model.snapshot import Status


class Advice(NamedTuple):
    title: str
    remedy: str = ""
    """In place of the alarm's own, where that is missing or names a command."""


ADVICE: dict[AlarmKind, Advice] = {
    "in_doubt": Advice("Part in doubt", "look at the part, and say what became of it"),
    "unexpected_start": Advice(
        "Unexpected start", "find out who started it, and take that part off the line"
    ),
    "journal": Advice("Journal", "mend that on the line's PC, and work resumes by itself"),
    "no_plan": Advice("No plan", "undo the last change to the orders or the maintenance, and then resume"),
    "caught": Advice("Part caught", "bring the machine back, or take the part off and scrap it"),
    "deadlock": Advice("Deadlock", "lift this part out of the cell, and scrap it"),
    "lifted_out": Advice("Part lifted out", "put it back and say where, or scrap it"),
    "fault": Advice("Fault", "clear it at the machine, or close the machine for the repair"),
    "link_down": Advice("Link lost", "check the PLC's power and cable; the link returns by itself"),
    "not_accepted": Advice("Start not accepted", "have the PLC's program and its tags checked"),
    "stalled": Advice("Stalled"),
    "rejects": Advice("Rejects"),
    "unclaimed": Advice("Counted without an operation"),
    "setup_late": Advice("Set-up is late", "send a setter, and confirm it once it is done"),
    "crew": Advice("No crew"),
    "overdue": Advice("Overdue"),
    "overrun": Advice("Ran into a window"),
    "late": Advice("Late order", "see what holds it back"),
    "unplanned": Advice("Not in the plan"),
    "backlog": Advice("Backlog"),
    "reload": Advice("File refused", "mend the file on the line's PC"),
    "planner": Advice("Planner", "nothing, unless it lasts: then read the daemon's log"),
    "file": Advice("File in doubt", "settle it in the plant file"),
}
_OF_A_MOVE = {"done": "arrived", "repeat": "stayed"}


def advised(status: Status) -> list[dict[str, Any]]:
    carriers = {machine.name for machine in status.machines if machine.kind == "carrier"}
    return [_shown(alarm, is_move=alarm.machine in carriers) for alarm in status.alarms]


def _advice(alarm: Alarm, *, is_move: bool) -> Advice:
    if alarm.kind == "in_doubt" and is_move:
        return Advice("Move in doubt", "put the part at one end of its move, and say at which")
    if alarm.kind == "overdue" and "station" in alarm.actions:
        return Advice("Overdue", "if it is finished, confirm it")
    if alarm.kind == "stalled" and alarm.order:
        return Advice("Waiting for a release")
    if alarm.good_between:
        return Advice("Lot in doubt", "count its good pieces at this step")
    return ADVICE[alarm.kind]


def _shown(alarm: Alarm, *, is_move: bool) -> dict[str, Any]:
    title, remedy = _advice(alarm, is_move=is_move)
    actions = [_OF_A_MOVE.get(action, action) if is_move else action for action in alarm.actions]
    if alarm.kind == "late" and alarm.order:
        actions.insert(0, "why")
    remedy = remedy or alarm.remedy
    return vars(alarm) | {
        "title": title,
        "actions": actions,
        "remedy": remedy and f"{remedy[:1].upper()}{remedy[1:]}.",
        "stops_work": alarm.stops_work,
    }
