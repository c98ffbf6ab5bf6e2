"""The one view of a running line that status, the page, the metrics and OPC UA all read."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import UTC, tzinfo
from typing import Any, Literal, NamedTuple, TypeAlias

from supervisor.model.alarms import Alarm
from supervisor.model.plans.plan import OrderEnd
from supervisor.model.plans.schedule import Schedule, Slot
from supervisor.model.reasons import Reason
from supervisor.model.shop.calendar import Calendar, Maintenance
from supervisor.model.shop.line import Line, Product
from supervisor.model.shop.orders import Part
from supervisor.model.shop.resources import Absences
from supervisor.model.shop.routes import Route
from supervisor.model.shop.windows import LineWindows, Window
from supervisor.model.ticks import Instant, Ticks, in_units, to_datetime

LineState: TypeAlias = Literal[
    "starting", "idle", "running", "held", "draining", "drained", "attention", "finished"
]
MachineState: TypeAlias = Literal[
    "offline", "idle", "running", "maintenance", "fault", "not_ready", "in_doubt", "attention", "setup"
]
MachineKind: TypeAlias = Literal["machine", "store", "carrier"]
PartState: TypeAlias = Literal["waiting", "running", "finished", "moving", "in_doubt", "lifted_out"]
LinkState: TypeAlias = Literal["connecting", "up", "down"]


class Progress(NamedTuple):
    """Of the lot on a machine, at its step there."""

    pieces: int
    good: int = 0
    scrap: int = 0
    order: str | None = None
    is_last_step: bool = False


class StopStatus(NamedTuple):
    """The stop that a machine is in now."""

    id: int
    cause: str
    reason: str | None


class SetUpStatus(NamedTuple):
    """A set-up that people are to do now."""

    product: str
    job: str
    by: str | None
    since: Ticks
    due: Ticks


class PartAt(NamedTuple):
    """A part in a served machine, a store or a gripper."""

    job: str
    order: str | None
    product: str
    state: PartState
    position: int | None
    """In a store."""
    next: str | None
    """Where the plan takes it from here. None if it stays, or is at its last step."""


class MoveStatus(NamedTuple):
    """What a carrier is making. An empty run has no job and no source."""

    job: str | None
    source: str | None
    target: str
    source_position: int
    target_position: int

    def document(self) -> dict[str, Any]:
        positions = {"from_position": self.source_position or None, "to_position": self.target_position}
        return {"job": self.job, "from": self.source, "to": self.target, **positions}


class LastConfirmed(NamedTuple):
    """What people last said of an operation at their station."""

    job: str
    step: int | None
    good: int
    scrap: int
    rejected: bool


class WindowSources(NamedTuple):
    """What a plan's windows follow from."""

    calendar: Calendar
    line: Line
    maintenance: Iterable[Maintenance]
    """On the wall clock."""


@dataclass(frozen=True)
class ResourceStatus:
    name: str
    count: int
    present: int
    holders: tuple[str, ...]
    """In words, once for each that is in use."""


@dataclass(frozen=True)
class MachineStatus:
    name: str
    state: MachineState
    job: str | None
    waiting_for: str | None
    link: LinkState
    next_job: str | None = None
    next_window: Window | None = None
    """The window that is open now, or else the next."""
    fault_code: int = 0
    started: int = 0
    """How many operations of its queue in the schedule, from the head, have started."""
    finished: int = 0
    stage: int = 0
    protocol: str = "counter"
    failed_over: bool = False
    """It has been out for so long that the plan does without it where it can."""
    stage_name: str = ""
    step: int | None = None
    """That of `job`: from 1, in its product's route."""
    step_name: str | None = None
    """None for a product with `times`."""
    next_step: int | None = None
    next_step_name: str | None = None
    progress: Progress | None = None
    next_pieces: int | None = None
    set_up_for: str | None = None
    setup: SetUpStatus | None = None
    setup_by: str | None = None
    kind: MachineKind = "machine"
    served: bool = False
    places: int | None = None
    """How many parts a served machine or a store holds. None is any number."""
    parts: tuple[PartAt, ...] = ()
    move: MoveStatus | None = None
    confirmed: LastConfirmed | None = None
    stop: StopStatus | None = None


@dataclass(frozen=True)
class Status:
    """Small: its size does not grow with the shift. Ticks count from time zero."""

    line: str
    state: LineState
    time_unit: Ticks
    machines: tuple[MachineStatus, ...]
    plan_revision: int = 0
    makespan: Ticks | None = None
    """None until there is a plan."""
    lower_bound: Ticks | None = None
    optimal: bool = False
    tardiness: Ticks = 0
    parts_done: int = 0
    parts_total: int = 0
    parts_past_shift_end: int = 0
    in_doubt: tuple[str, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    held: bool = False
    hold_number: int = 0
    """Changes with each hold, drain and resume."""
    held_by: tuple[str, ...] = ()
    draining: bool = False
    now: Ticks | None = None
    """None until time zero is set."""
    zero: Instant | None = None
    zone: tzinfo = UTC
    shift: str | None = None
    shift_end: Ticks | None = None
    simulated: bool = False
    speed: float = 1.0
    """Plant time per real time."""
    totals: Mapping[str, int] = field(default_factory=dict)
    """Since the daemon started: operations, moves, parts, scrapped, rejects, doubts, faults, link_losses,
    replans."""
    resources: tuple[ResourceStatus, ...] = ()
    lifted_out: tuple[PartAt, ...] = ()
    reasons: tuple[Reason, ...] = ()
    hold_reason: str | None = None

    def document(self) -> dict[str, Any]:
        """What `fms status --json` prints, but for the lists that grow with the shift."""

        def units(ticks: Ticks | None) -> int | float | None:
            return None if ticks is None else in_units(ticks, self.time_unit)

        def clock(ticks: Ticks | None) -> str | None:
            if ticks is None or self.zero is None:
                return None
            return to_datetime(self.zero + ticks, self.zone).isoformat(timespec="milliseconds")

        def window(span: Window | None) -> dict[str, Any] | None:
            return None if span is None else {"start": units(span.start), "end": units(span.end)}

        return {
            "line": self.line,
            "state": self.state,
            "held": self.held,
            "held_by": list(self.held_by),
            "hold_number": self.hold_number,
            "hold_reason": self.hold_reason,
            "reasons": [{"name": reason.name, "planned": reason.planned} for reason in self.reasons],
            "draining": self.draining,
            "simulated": self.simulated,
            "shift": self.shift,
            "time_unit_seconds": self.time_unit / 1e6,
            "timezone": getattr(self.zone, "key", None),
            "time_zero": clock(0),
            "now": units(self.now),
            "makespan": units(self.makespan),
            "lower_bound": units(self.lower_bound),
            "optimal": self.optimal,
            "tardiness": units(self.tardiness),
            "expected_finish": clock(self.makespan),
            "plan_revision": self.plan_revision,
            "parts_done": self.parts_done,
            "parts_total": self.parts_total,
            "parts_past_shift_end": self.parts_past_shift_end,
            "in_doubt": list(self.in_doubt),
            "alarms": [
                {
                    "kind": a.kind,
                    "machine": a.machine,
                    "job": a.job,
                    "order": a.order,
                    "message": a.message,
                    "step": a.step,
                    "good_between": a.good_between and list(a.good_between),
                    "window": a.window,
                    "stops_work": a.stops_work,
                    "actions": list(a.actions),
                }
                for a in self.alarms
            ],
            "machines": [
                {
                    "name": m.name,
                    "stage": m.stage_name,
                    "state": m.state,
                    "job": m.job,
                    "waiting_for": m.waiting_for,
                    "link": m.link,
                    "next_job": m.next_job,
                    "next_window": window(m.next_window),
                    "fault_code": m.fault_code,
                    "protocol": m.protocol,
                    "failed_over": m.failed_over,
                    "step": m.step,
                    "step_name": m.step_name,
                    "next_step": m.next_step,
                    "next_step_name": m.next_step_name,
                    "pieces": m.progress and m.progress.pieces,
                    "good": m.progress and m.progress.good,
                    "scrap": m.progress and m.progress.scrap,
                    "next_pieces": m.next_pieces,
                    "stop": m.stop and m.stop._asdict(),
                    "set_up_for": m.set_up_for,
                    "setup": m.setup
                    and m.setup._asdict() | {"since": units(m.setup.since), "due": units(m.setup.due)},
                    "kind": m.kind,
                    "served": m.served,
                    "places": m.places,
                    "parts": [part._asdict() for part in m.parts],
                    "move": m.move and m.move.document(),
                }
                for m in self.machines
            ],
            "lifted_out": [part._asdict() for part in self.lifted_out],
            "resources": [
                asdict(one) | {"in_use": len(one.holders), "holders": list(one.holders)}
                for one in self.resources
            ],
        }


@dataclass(frozen=True)
class Snapshot:
    status: Status
    schedule: Schedule
    """The plan in force, with this shift's finished parts and its slots. It, the windows and the orders are
    the same objects until `plan_revision` changes."""
    windows: LineWindows
    """The fixed ones."""
    orders: tuple[OrderEnd, ...] = ()
    lately_made: tuple[tuple[Part, int], ...] = ()
    """The last parts to be finished, each with its last machine."""
    plan_zero: Instant = 0
    """What the plan counts from, on the wall clock. It has one even before time zero is set."""
    products: tuple[Product, ...] = ()
    routes: Mapping[int, Route] = field(default_factory=dict)
    """As `Problem.routes`."""
    stated: WindowSources | None = None
    absences: Absences = ()
    changes: int = 0
    """How many changes of the problem the plan knows of."""

    def document(self) -> dict[str, Any]:
        """What `fms status --json` prints."""
        unit, machines = self.status.time_unit, [machine.name for machine in self.status.machines]
        return self.status.document() | {
            "orders": orders_document(self.orders, unit),
            "slots": slots_document(self.schedule.slots, machines, unit),
        }


def orders_document(orders: Iterable[OrderEnd], unit: Ticks) -> list[dict[str, Any]]:
    return [
        {
            "id": order.id,
            "product": order.product,
            "end": in_units(order.end, unit),
            "due": None if order.due is None else in_units(order.due, unit),
            "late": in_units(order.late, unit),
        }
        for order in orders
    ]


def slots_document(slots: Iterable[Slot], machines: Sequence[str], unit: Ticks) -> list[dict[str, Any]]:
    return [
        {"machine": machines[machine], "start": in_units(start, unit), "end": in_units(end, unit)}
        for machine, start, end in slots
    ]
