"""The variables of the line and of a machine: name, type, meaning, and where the value comes from."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Generic, NamedTuple, TypeVar

from asyncua.ua import VariantType as Type

from supervisor.model.schedule import Schedule
from supervisor.model.snapshot import MachineStatus, Status
from supervisor.model.ticks import SECOND, Ticks, in_units, to_datetime

Source = TypeVar("Source")


@dataclass(frozen=True)
class Variable(Generic[Source]):
    name: str
    type: Type
    description: str
    value: Callable[[Source], Any]
    is_array: bool = False


class MachineNow(NamedTuple):
    line: Status
    status: MachineStatus


class MachinePlan(NamedTuple):
    line: Status
    timetable: Schedule
    position: int


def _units(status: Status, ticks: Ticks | None) -> float | None:
    return None if ticks is None else float(in_units(ticks, status.time_unit))


def _moment(status: Status, ticks: Ticks | None) -> datetime | None:
    return None if ticks is None or status.zero is None else to_datetime(status.zero + ticks, UTC)


def _column(plan: MachinePlan, rows: tuple[tuple[Ticks, ...], ...]) -> list[float]:
    return [row[plan.position] / plan.line.time_unit for row in rows]


LINE: tuple[Variable[Status], ...] = (
    Variable("Name", Type.String, "The line's name in the plant file", lambda s: s.line),
    Variable("State", Type.String, "starting, idle, running, held, attention or finished", lambda s: s.state),
    Variable("Held", Type.Boolean, "Nothing starts until the line is resumed", lambda s: s.held),
    Variable("Simulated", Type.Boolean, "The PLCs are simulated", lambda s: s.simulated),
    Variable("Shift", Type.String, "The shift's name, if the line has shifts", lambda s: s.shift),
    Variable("TimeUnit", Type.Double, "Seconds in one unit of plan time", lambda s: s.time_unit / SECOND),
    Variable("TimeZero", Type.DateTime, "The moment that plan time counts from", lambda s: _moment(s, 0)),
    Variable("Makespan", Type.Double, "The plan's end, in plan time", lambda s: _units(s, s.makespan)),
    Variable("LowerBound", Type.Double, "No plan ends sooner than this", lambda s: _units(s, s.lower_bound)),
    Variable(
        "Optimal",
        Type.Boolean,
        "It is proven that no plan ends sooner",
        lambda s: s.makespan is not None and s.makespan == s.lower_bound,
    ),
    Variable("ExpectedFinish", Type.DateTime, "The plan's end", lambda s: _moment(s, s.makespan)),
    Variable("PlanRevision", Type.UInt32, "Rises whenever the plan changes", lambda s: s.plan_revision),
    Variable("PartsDone", Type.UInt32, "Parts of the plan that are finished", lambda s: s.parts_done),
    Variable("PartsTotal", Type.UInt32, "Parts in the plan, finished or not", lambda s: s.parts_total),
    Variable(
        "PartsPastShiftEnd",
        Type.UInt32,
        "Parts that are planned to end after the shift",
        lambda s: s.parts_past_shift_end,
    ),
    Variable("InDoubt", Type.String, "Parts that wait for fms resolve", lambda s: list(s.in_doubt), True),
    Variable("Alarms", Type.String, "The alarms that stand", lambda s: [a.message for a in s.alarms], True),
)
SEQUENCE: Variable[Schedule] = Variable(
    "Sequence",
    Type.String,
    "Part ids in the plan's order, the finished ones first",
    lambda timetable: [part.id for part in timetable.parts],
    is_array=True,
)
STALE: Variable[bool] = Variable(
    "Stale", Type.Boolean, "The daemon is not reporting, so the other values are old", bool
)
MACHINE: tuple[Variable[MachineNow], ...] = (
    Variable(
        "State",
        Type.String,
        "offline, idle, running, maintenance, fault, not_ready, in_doubt or attention",
        lambda m: m.status.state,
    ),
    Variable("Job", Type.String, "The part on the machine, if any", lambda m: m.status.job),
    Variable("NextJob", Type.String, "The part that it takes next, if any", lambda m: m.status.next_job),
    Variable("WaitingFor", Type.String, "Why it does not start, in words", lambda m: m.status.waiting_for),
    Variable("Link", Type.String, "The link to its PLC: connecting, up or down", lambda m: m.status.link),
    Variable("FaultCode", Type.Int64, "The PLC's own fault number", lambda m: m.status.fault_code),
    Variable(
        "NextWindowStart",
        Type.Double,
        "The start of the window that is open or comes next, in plan time",
        lambda m: _units(m.line, m.status.next_window.start if m.status.next_window else None),
    ),
    Variable(
        "NextWindowEnd",
        Type.Double,
        "The end of that window, in plan time",
        lambda m: _units(m.line, m.status.next_window.end if m.status.next_window else None),
    ),
)
MACHINE_PLAN: tuple[Variable[MachinePlan], ...] = (
    Variable(
        "Starts",
        Type.Double,
        "When each part of Line.Sequence starts here, in plan time",
        lambda plan: _column(plan, plan.timetable.starts),
        is_array=True,
    ),
    Variable(
        "Ends",
        Type.Double,
        "When each part of Line.Sequence ends here, in plan time",
        lambda plan: _column(plan, plan.timetable.ends),
        is_array=True,
    ),
)
