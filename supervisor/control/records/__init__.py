"""What must survive a crash. The core writes these in order, and is rebuilt from `Stored`.

Instants are on the line's clock, which never steps, unless a field says that it is on the wall clock.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from supervisor.control.records.exchanges import Answered, Change, ProductionEvent
from supervisor.control.records.line import Accepted, Anchor, LineRecord, Period, PeriodClosed
from supervisor.control.records.losses import (
    WINDOW_CAUSES,
    Cause,
    Produced,
    Spent,
    Stop,
    StopCause,
    StopExplained,
    Stopped,
    Used,
    Waited,
    WaitedFor,
)
from supervisor.control.records.machines import Breakdown, Confirmation, MachineRecord, OpenSetUp, Stays, Trip
from supervisor.control.records.maintenance import (
    MaintenanceEntries,
    MaintenanceEntry,
    PlacedSlot,
    SlotKey,
    Slots,
)
from supervisor.control.records.orders import Account, Given, IssuedParts, Pinned, Served, Steering
from supervisor.control.records.parts import (
    MoveRecord,
    OperationRecord,
    Outcome,
    PartMoved,
    PartOnLine,
    PartRouted,
    PartsClosed,
    PartsNamed,
    Retired,
    Ruled,
    SerialGiven,
)
from supervisor.control.records.plan import Grace, Learnt, PlanRecord, Samples
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Route

__all__ = [
    "WINDOW_CAUSES",
    "Accepted",
    "Account",
    "Anchor",
    "Answered",
    "AnyRecord",
    "Breakdown",
    "Cause",
    "Change",
    "Confirmation",
    "Given",
    "Grace",
    "IssuedParts",
    "Learnt",
    "LineRecord",
    "MachineRecord",
    "MaintenanceEntries",
    "MaintenanceEntry",
    "MoveRecord",
    "OpenSetUp",
    "OperationRecord",
    "Outcome",
    "PartMoved",
    "PartOnLine",
    "PartRouted",
    "PartsClosed",
    "PartsNamed",
    "Period",
    "PeriodClosed",
    "Pinned",
    "PlacedSlot",
    "PlanRecord",
    "Produced",
    "ProductionEvent",
    "Retired",
    "Ruled",
    "Samples",
    "SerialGiven",
    "Served",
    "SlotKey",
    "Slots",
    "Spent",
    "Stays",
    "Steering",
    "Stop",
    "StopCause",
    "StopExplained",
    "Stopped",
    "Stored",
    "Trip",
    "Used",
    "Waited",
    "WaitedFor",
]

AnyRecord: TypeAlias = (
    LineRecord
    | Anchor
    | Accepted
    | Period
    | PeriodClosed
    | Retired
    | IssuedParts
    | Account
    | MachineRecord
    | PlanRecord
    | MaintenanceEntries
    | Slots
    | Samples
    | Learnt
    | PartsNamed
    | PartRouted
    | PartMoved
    | PartsClosed
    | OperationRecord
    | MoveRecord
    | Produced
    | Stays
    | Waited
    | WaitedFor
    | Used
    | Stop
    | Stopped
    | StopExplained
    | Ruled
    | SerialGiven
    | Change
    | ProductionEvent
    | Answered
)


@dataclass(frozen=True)
class Stored:
    """The default is a new state directory."""

    line: LineRecord = field(default_factory=LineRecord)
    anchor: Anchor | None = None
    accepted: Accepted = field(default_factory=Accepted)
    period: Period | None = None
    ledger: IssuedParts = field(default_factory=IssuedParts)
    accounts: tuple[Account, ...] = ()
    machines: tuple[MachineRecord, ...] = ()
    plan: PlanRecord = field(default_factory=PlanRecord)
    entries: MaintenanceEntries = field(default_factory=MaintenanceEntries)
    slots: Slots = field(default_factory=Slots)
    samples: tuple[Samples, ...] = ()
    waiting: tuple[Part, ...] = ()
    on_line: tuple[PartOnLine, ...] = ()
    finished: tuple[PartOnLine, ...] = ()
    """Those that are not retired. Machines count as in `line`."""
    routes: Mapping[int, Route] = field(default_factory=dict)
    """By the number of an open part. Those that entered under release 1.1.0 or before have none."""
    stays: Stays = field(default_factory=Stays)
    stops: tuple[Stop, ...] = ()
    """Those that are not over."""
    last_stop: int = 0
