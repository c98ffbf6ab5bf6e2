"""The variables of the line and of a machine: name, type, meaning, and where the value comes from."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from asyncua.ua import VariantType as Type

from supervisor.model.plans.schedule import Slot
from supervisor.model.plans.set_ups import SetUp, set_ups_in
from supervisor.model.snapshot import MachineStatus, Progress, Status
from supervisor.model.ticks import SECOND, Ticks, in_units, to_datetime
from supervisor.monitoring.chart.bars import Queue, queue_of
from supervisor.monitoring.feed import ShownPlan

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

    @property
    def lot(self) -> Progress | None:
        return self.status.progress


class LinePlan(NamedTuple):
    line: Status
    plan: ShownPlan


@dataclass(frozen=True)
class MachinePlan:
    line: Status
    plan: ShownPlan
    position: int

    @cached_property
    def queue(self) -> Queue:
        return queue_of(self.plan.timetable, self.position)

    @cached_property
    def set_ups(self) -> list[SetUp]:
        return [one for one in set_ups_in(self.plan.timetable) if one.machine == self.position]

    @property
    def slots(self) -> list[Slot]:
        return sorted(slot for slot in self.plan.timetable.slots if slot.machine == self.position)


def _units(status: Status, ticks: Ticks | None) -> float | None:
    return None if ticks is None else float(in_units(ticks, status.time_unit))


def _moment(status: Status, ticks: Ticks | None) -> datetime | None:
    return None if ticks is None or status.zero is None else to_datetime(status.zero + ticks, UTC)


def _times(status: Status, times: Iterable[Ticks | None]) -> list[float]:
    """An array has no nulls, so NaN stands for them."""
    return [math.nan if ticks is None else ticks / status.time_unit for ticks in times]


def _column(machine: MachinePlan, times: Sequence[Ticks]) -> list[float]:
    """By part. Of one that comes more than once, its first visit."""
    line, plan, position = machine.line, machine.plan, machine.position
    column: list[Ticks | None] = [None] * len(plan.timetable.parts)
    for operation in reversed(plan.timetable.queue(position)):
        column[plan.timetable.position_of[operation]] = times[operation]
    return _times(line, column)


def _steps(machine: MachinePlan) -> list[int]:
    queue = machine.queue
    return [part.skipped + nth + 1 for part, nth in zip(queue.parts, queue.steps, strict=True)]


LINE: tuple[Variable[Status], ...] = (
    Variable("Name", Type.String, "The line's name in the plant file", lambda s: s.line),
    Variable(
        "State",
        Type.String,
        "starting, idle, running, held, draining, drained, attention or finished",
        lambda s: s.state,
    ),
    Variable("Held", Type.Boolean, "Nothing starts until the line is resumed", lambda s: s.held),
    Variable("Draining", Type.Boolean, "No new part enters the line", lambda s: s.draining),
    Variable("Simulated", Type.Boolean, "The PLCs are simulated", lambda s: s.simulated),
    Variable("Shift", Type.String, "The shift's name, if the line has shifts", lambda s: s.shift),
    Variable("TimeUnit", Type.Double, "Seconds in one unit of plan time", lambda s: s.time_unit / SECOND),
    Variable("TimeZero", Type.DateTime, "The moment that plan time counts from", lambda s: _moment(s, 0)),
    Variable("Makespan", Type.Double, "The plan's end, in plan time", lambda s: _units(s, s.makespan)),
    Variable(
        "LowerBound",
        Type.Double,
        "No plan that is at most as tardy ends sooner",
        lambda s: _units(s, s.lower_bound),
    ),
    Variable(
        "Optimal",
        Type.Boolean,
        "It is proven that no plan is less tardy, or as tardy and ends sooner",
        lambda s: s.optimal,
    ),
    Variable(
        "Tardiness",
        Type.Double,
        "The sum of weight times lateness, in plan time",
        lambda s: _units(s, s.tardiness),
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
    Variable(
        "Resources", Type.String, "People, tools and pallets", lambda s: [r.name for r in s.resources], True
    ),
    Variable(
        "ResourcesPresent",
        Type.UInt32,
        "How many of each are not away",
        lambda s: [r.present for r in s.resources],
        True,
    ),
    Variable(
        "ResourcesInUse",
        Type.UInt32,
        "How many of each are taken",
        lambda s: [len(r.holders) for r in s.resources],
        True,
    ),
    Variable(
        "ResourceHolders",
        Type.String,
        "Who has each, in words",
        lambda s: [", ".join(dict.fromkeys(r.holders)) for r in s.resources],
        True,
    ),
)
LINE_PLAN: tuple[Variable[LinePlan], ...] = (
    Variable(
        "Sequence",
        Type.String,
        "Part ids in the order of their first starts, the finished ones too",
        lambda p: [part.id for part in p.plan.timetable.parts],
        is_array=True,
    ),
    Variable(
        "Orders",
        Type.String,
        "The ids of the plan's orders; empty for a standing order",
        lambda p: [order.id or "" for order in p.plan.orders],
        is_array=True,
    ),
    Variable(
        "OrderProducts",
        Type.String,
        "The product of each of Line.Orders",
        lambda p: [order.product for order in p.plan.orders],
        is_array=True,
    ),
    Variable(
        "OrderEnds",
        Type.Double,
        "When each of Line.Orders ends, in plan time",
        lambda p: _times(p.line, (order.end for order in p.plan.orders)),
        is_array=True,
    ),
    Variable(
        "OrderDues",
        Type.Double,
        "When each of Line.Orders is due, in plan time; NaN without a due time",
        lambda p: _times(p.line, (order.due for order in p.plan.orders)),
        is_array=True,
    ),
    Variable(
        "OrderLateness",
        Type.Double,
        "By how much each of Line.Orders is late, in plan time",
        lambda p: _times(p.line, (order.late for order in p.plan.orders)),
        is_array=True,
    ),
)
STALE: Variable[bool] = Variable(
    "Stale", Type.Boolean, "The daemon is not reporting, so the other values are old", bool
)
MACHINE: tuple[Variable[MachineNow], ...] = (
    Variable(
        "State",
        Type.String,
        "offline, idle, running, maintenance, fault, not_ready, in_doubt, attention or setup",
        lambda m: m.status.state,
    ),
    Variable(
        "Stage",
        Type.String,
        "Its stage, which parallel machines share",
        lambda m: m.status.stage_name or m.status.name,
    ),
    Variable(
        "FailedOver",
        Type.Boolean,
        "It is out, and the plan does without it where it can",
        lambda m: m.status.failed_over,
    ),
    Variable("Job", Type.String, "The part on the machine, if any", lambda m: m.status.job),
    Variable("NextJob", Type.String, "The part that it takes next, if any", lambda m: m.status.next_job),
    Variable("Step", Type.UInt32, "The step of Job, from 1", lambda m: m.status.step),
    Variable("StepName", Type.String, "Its name, for a product with a route", lambda m: m.status.step_name),
    Variable("NextStep", Type.UInt32, "The step of NextJob, from 1", lambda m: m.status.next_step),
    Variable("NextStepName", Type.String, "Its name, likewise", lambda m: m.status.next_step_name),
    Variable("Pieces", Type.UInt32, "How many Job came here with", lambda m: m.lot and m.lot.pieces),
    Variable("Good", Type.UInt32, "Its good pieces here so far", lambda m: m.lot and m.lot.good),
    Variable("Scrap", Type.UInt32, "Its scrap here so far", lambda m: m.lot and m.lot.scrap),
    Variable("NextPieces", Type.UInt32, "How many NextJob has", lambda m: m.status.next_pieces),
    Variable("SetUpFor", Type.String, "The product that it is set up for", lambda m: m.status.set_up_for),
    Variable(
        "SetUpProduct",
        Type.String,
        "In the state setup: what for",
        lambda m: m.status.setup and m.status.setup.product,
    ),
    Variable(
        "SetUpDue",
        Type.Double,
        "When that set-up should end, in plan time",
        lambda m: _units(m.line, m.status.setup.due if m.status.setup else None),
    ),
    Variable("Kind", Type.String, "machine, store or carrier", lambda m: m.status.kind),
    Variable(
        "Parts",
        Type.String,
        "The parts in a served machine, a store or a gripper",
        lambda m: [part.job for part in m.status.parts],
        is_array=True,
    ),
    Variable(
        "MoveFrom",
        Type.String,
        "Where a carrier's move began; empty for an empty run",
        lambda m: m.status.move and m.status.move.source,
    ),
    Variable("MoveTo", Type.String, "Where it ends", lambda m: m.status.move and m.status.move.target),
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
        "When each part of Line.Sequence starts its first visit here, in plan time; NaN if it makes none",
        lambda machine: _column(machine, machine.plan.timetable.start_of),
        is_array=True,
    ),
    Variable(
        "Ends",
        Type.Double,
        "When each part of Line.Sequence ends its first visit here, in plan time; NaN if it makes none",
        lambda machine: _column(machine, machine.plan.timetable.end_of),
        is_array=True,
    ),
    Variable(
        "QueueJobs",
        Type.String,
        "The part of each operation here, in this machine's order, the finished ones too",
        lambda machine: [part.id for part in machine.queue.parts],
        is_array=True,
    ),
    Variable("QueueSteps", Type.UInt32, "The step of each of QueueJobs, from 1", _steps, is_array=True),
    Variable(
        "QueuePieces",
        Type.UInt32,
        "The pieces of each of QueueJobs",
        lambda machine: [part.pieces for part in machine.queue.parts],
        is_array=True,
    ),
    Variable(
        "QueueStarts",
        Type.Double,
        "When each of QueueJobs starts, in plan time",
        lambda machine: _times(machine.line, machine.queue.starts),
        is_array=True,
    ),
    Variable(
        "QueueEnds",
        Type.Double,
        "When each of QueueJobs ends, in plan time",
        lambda machine: _times(machine.line, machine.queue.ends),
        is_array=True,
    ),
    Variable(
        "SetUpProducts",
        Type.String,
        "What people are planned to set it up for, in its order",
        lambda plan: [one.part.product for one in plan.set_ups],
        is_array=True,
    ),
    Variable(
        "SetUpStarts",
        Type.Double,
        "When each of those starts, in plan time",
        lambda plan: _times(plan.line, (one.start for one in plan.set_ups)),
        is_array=True,
    ),
    Variable(
        "SetUpEnds",
        Type.Double,
        "When each of those ends, in plan time",
        lambda plan: _times(plan.line, (one.end for one in plan.set_ups)),
        is_array=True,
    ),
    Variable(
        "SlotStarts",
        Type.Double,
        "The starts of the slots chosen for its maintenance, in plan time",
        lambda plan: _times(plan.line, (slot.start for slot in plan.slots)),
        is_array=True,
    ),
    Variable(
        "SlotEnds",
        Type.Double,
        "The ends of those slots, in plan time",
        lambda plan: _times(plan.line, (slot.end for slot in plan.slots)),
        is_array=True,
    ),
)
