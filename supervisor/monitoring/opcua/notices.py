"""The line's events as OPC UA events."""

from datetime import UTC, datetime
from typing import Any, NamedTuple
from uuid import uuid4

from asyncua import ua
from asyncua.common.event_objects import BaseEvent
from asyncua.ua.object_ids import ObjectIds as Standard

from supervisor.monitoring.events import LineEvent
from supervisor.monitoring.opcua.space import Space, node_id
from supervisor.monitoring.opcua.variables import Variable


class _Kind(NamedTuple):
    type: str
    severity: int
    description: str


_BASE = "LineEventType"
_KINDS = {
    "new_plan": _Kind("NewPlanEventType", 200, "A new plan is in force"),
    "part_finished": _Kind("PartFinishedEventType", 100, "A part has left the last machine"),
    "fault": _Kind("FaultEventType", 700, "A machine reports a fault"),
    "link_down": _Kind("LinkLostEventType", 700, "A PLC has stopped answering"),
    "in_doubt": _Kind("PartInDoubtEventType", 900, "It is not known whether an operation was made"),
}
_OTHER = _Kind("OtherAlarmEventType", 600, "Any other alarm; Kind says which")
_TYPES = (*_KINDS.values(), _OTHER)
_FIELDS: tuple[Variable[LineEvent], ...] = (
    Variable("Kind", ua.VariantType.String, "new_plan, part_finished, or the alarm's kind", lambda e: e.kind),
    Variable("Machine", ua.VariantType.String, "The machine, if it concerns one", lambda e: e.machine),
    Variable("Job", ua.VariantType.String, "The part, if it concerns one", lambda e: e.job),
    Variable("Order", ua.VariantType.String, "The order's id, if it concerns one", lambda e: e.order),
    Variable("PlanRevision", ua.VariantType.UInt32, "The plan in force", lambda e: e.plan_revision),
)


def add_event_types(space: Space) -> None:
    space.add_type(_BASE, Standard.BaseEventType, "Something happened on the line")
    space.link("LineType", Standard.GeneratesEvent, _BASE)
    for field in _FIELDS:
        space.declare(space.add_variable(_BASE, field, is_property=True))
    for kind in _TYPES:
        space.add_type(kind.type, _BASE, kind.description)


def notices(event: LineEvent, source: str) -> list[Any]:
    """The same event twice: clients listen at the line or at the Server object."""
    kind, event_id, now = _KINDS.get(event.kind, _OTHER), uuid4().bytes, datetime.now(UTC)
    copies = []
    for notifier in ("Line", Standard.Server):
        notice: Any = BaseEvent(node_id(source), event.message, kind.severity)  # type: ignore[no-untyped-call]
        notice.emitting_node = node_id(notifier)
        notice.EventType = node_id(kind.type)
        notice.EventId = event_id
        notice.SourceName, notice.LocalTime = event.machine or "Line", None
        notice.Time = notice.ReceiveTime = now
        for field in _FIELDS:
            notice.add_property(field.name, field.value(event), field.type)
        copies.append(notice)
    return copies


def include_subtypes(event_filter: ua.EventFilter) -> None:
    """asyncua's OfType matches no subtype, so a filter for a base type would let nothing through."""
    for element in event_filter.WhereClause.Elements or []:
        if element.FilterOperator != ua.FilterOperator.OfType or not element.FilterOperands:
            continue
        wanted = element.FilterOperands[0]
        if wanted in [_literal(base) for base in (_BASE, Standard.BaseEventType)]:
            event_type = ua.SimpleAttributeOperand(BrowsePath=[ua.QualifiedName("EventType")])
            element.FilterOperator = ua.FilterOperator.InList
            element.FilterOperands = [event_type, *(_literal(kind.type) for kind in _TYPES)]


def _literal(node: str | int) -> Any:
    return ua.LiteralOperand(ua.Variant(node_id(node), ua.VariantType.NodeId))
