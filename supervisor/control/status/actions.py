"""What a person can do about an alarm. An action that the daemon would refuse just now is left out."""

from dataclasses import replace

from supervisor.control.core import Core
from supervisor.control.protocols.interface import Condition, Runs
from supervisor.model.alarms import Action, Alarm, AlarmKind

_BY_KIND: dict[AlarmKind, tuple[Action, ...]] = {
    "caught": ("maintenance", "scrap"),
    "deadlock": ("scrap",),
    "lifted_out": ("moved", "scrap"),
    "unexpected_start": ("hold",),
    "rejects": ("hold",),
    "setup_late": ("setups",),
    "crew": ("maintenance",),
    "overrun": ("maintenance",),
    "late": ("first", "order"),
    "unplanned": ("maintenance", "order"),
    "backlog": ("drain",),
}


def with_actions(core: Core, alarm: Alarm) -> Alarm:
    return replace(alarm, actions=tuple(action for action in _of(core, alarm) if _works(core, alarm, action)))


def _of(core: Core, alarm: Alarm) -> tuple[Action, ...]:
    match alarm.kind:
        case "in_doubt":
            return ("count", "scrap") if alarm.good_between else ("done", "repeat", "scrap")
        case "overdue":
            machine = core.machines[core.site.line.position_of[alarm.machine or ""]]
            return ("station",) if machine.protocol.runs is Runs.REPORTED else ("hold",)
        case "fault" | "stalled":
            return ("order",) if alarm.order else ("window",)
        case _:
            return _BY_KIND.get(alarm.kind, ())


def _works(core: Core, alarm: Alarm, action: Action) -> bool:
    match action:
        case "done" | "repeat" | "count":
            machine = core.machines[core.site.line.position_of[alarm.machine or ""]]
            return machine.protocol.condition is not Condition.RUNNING
        case "hold":
            return not core.site.record.held
        case "drain":
            return not core.site.record.draining
        case "maintenance":
            return alarm.window is not None
        case "order":
            account = core.demand.account(alarm.order) if alarm.order else None
            return account is not None and account.source == "command" and not account.withdrawn
        case "first":
            return alarm.order is not None and _could_go_first(core, alarm.order)
        case _:
            return True


def _could_go_first(core: Core, order: str) -> bool:
    """The order has a part that has not entered, and is not ahead of all others already."""
    steering = core.demand.steering
    foremost = max((one.first for one in steering.values()), default=0)
    if order in steering and 0 < steering[order].first == foremost:
        return False
    return any(number in core.parts.waiting for number in core.parts.of_order.get(order, ()))
