"""The address space of a simulated PLC: its tags, the folders above them, and what a client needs to log in.

asyncua's standard address space takes seconds to load, and a PLC's handshake needs none of it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from supervisor.model.wiring.links import WIDE_TAGS, OpcUaLink
from supervisor.model.wiring.node_ids import NodeId, PathStep, parse_place
from supervisor.model.wiring.signals import COUNTS
from supervisor.model.wiring.tags import WRITTEN_TAGS
from supervisor.monitoring.opcua.pages import Pages
from supervisor.simulation.servers.device import Device

APPLICATION_URI = "urn:fms-supervisor:simulator"


@dataclass(eq=False)
class _Node:
    id: ua.NodeId
    name: ua.QualifiedName
    children: list["_Node"] = field(default_factory=list)
    constant: ua.Variant | None = None
    device: Device[OpcUaLink] | None = None
    tag: str = ""
    """Of an array, the widest: it gives the type."""
    tags: dict[int | None, tuple[Device[OpcUaLink], str]] = field(default_factory=dict)
    """By element, or under None in a scalar."""

    @property
    def kind(self) -> ua.NodeClass:
        return ua.NodeClass.Object if self.constant is None and not self.tag else ua.NodeClass.Variable

    @property
    def writable(self) -> bool:
        return any(tag in WRITTEN_TAGS for _, tag in self.tags.values())

    def hold(self, device: Device[OpcUaLink], tag: str, element: int | None) -> None:
        self.tags[element] = device, tag
        self.device, self.tag = max(
            self.tags.values(), key=lambda held: (held[1] in WIDE_TAGS, not held[0].link.is_bit(held[1]))
        )

    def value(self, numbers: dict[int | None, int], wanted: str | None) -> ua.Variant | int:
        """`numbers` are by element, and `wanted` is an index range."""
        if None in numbers:
            return ua.Variant(_as_type(numbers[None], self.type), self.type)
        elements = range(max(element or 0 for element in numbers) + 1)
        if wanted:
            elements = elements[int(wanted) :][:1] if wanted.isdecimal() else range(0)
        if not elements:
            return StatusCodes.BadIndexRangeNoData
        return ua.Variant([_as_type(numbers.get(element, 0), self.type) for element in elements], self.type)

    @property
    def type(self) -> ua.VariantType:
        if self.device is None:
            return self.constant.VariantType if self.constant else ua.VariantType.Null
        narrow = "UInt16" if self.tag in COUNTS else "Int16"
        usual = "Int32" if self.tag in WIDE_TAGS else narrow
        if self.device.link.is_bit(self.tag):
            usual = "Boolean"
        return ua.VariantType[self.device.faults.get("type", usual)]


class SimulatedSpace:
    """Stands in for asyncua's attribute and view services."""

    def __init__(self, devices: Sequence[Device[OpcUaLink]], fault: Callable[[str], Any]) -> None:
        self._devices, self._fault = devices, fault
        self._downloads = 0
        self.pages = Pages()
        self.keep_quiet = False
        """The reply to the last write is to be lost."""
        self._build()

    def download(self) -> None:
        """Namespace indexes move, and so do the numeric ids of nodes that are named by browse path."""
        self._downloads += 1
        self._build()

    def _build(self) -> None:
        self._nodes: dict[ua.NodeId, _Node] = {}
        root = self._add(None, ObjectIds.RootFolder, 0, "Root")
        objects = self._add(root, ObjectIds.ObjectsFolder, 0, "Objects")
        server = self._add(objects, ObjectIds.Server, 0, "Server")
        places = [(d, tag, *parse_place(text)) for d in self._devices for tag, text in d.link.all_nodes()]
        named = [place.namespace for _, _, place, _ in places if isinstance(place, NodeId)]
        # URIs come after every index that the file names, so that the two kinds cannot meet.
        spare = max([1, *(n for n in named if isinstance(n, int))]) + self._downloads
        uris = [
            "http://opcfoundation.org/UA/",
            APPLICATION_URI,
            *(f"{APPLICATION_URI}:{index}" for index in range(2, spare + 1)),
            *dict.fromkeys(n for n in named if isinstance(n, str)),
            f"{APPLICATION_URI}:folders",
        ]
        self._add(server, ObjectIds.Server_NamespaceArray, 0, "NamespaceArray").constant = ua.Variant(
            uris, ua.VariantType.String
        )
        self._add(server, ObjectIds.Server_ServerStatus_State, 0, "State").constant = ua.Variant(
            0, ua.VariantType.Int32
        )
        for device, tag, place, element in places:
            if isinstance(place, NodeId):
                index = uris.index(place.namespace) if isinstance(place.namespace, str) else place.namespace
                folder = self._descend(objects, [PathStep(None, device.name)], len(uris) - 1)
                identifier: Any = place.identifier
                known = (
                    self._nodes.get(ua.NodeId(identifier, ua.Int16(index))) if element is not None else None
                )
                node = known or self._add(folder, identifier, index, tag)
            else:
                node = self._descend(objects, place, len(uris) - 1)
            node.hold(device, tag, element)

    def _add(self, parent: _Node | None, identifier: Any, namespace: Any, name: str) -> _Node:
        node = _Node(ua.NodeId(identifier, namespace), ua.QualifiedName(name, namespace))
        self._nodes[node.id] = node
        if parent is not None:
            parent.children.append(node)
        return node

    def _descend(self, node: _Node, path: Sequence[PathStep], namespace: int) -> _Node:
        for step in path:
            child = next((child for child in node.children if child.name.Name == step.name), None)
            if child is None:
                child = self._add(node, len(self._nodes) + 3 * self._downloads, namespace, step.name)
                child.name = ua.QualifiedName(
                    step.name, namespace if step.namespace is None else step.namespace
                )
            node = child
        return node

    def _admit(self, items: Sequence[object]) -> None:
        if self._fault("busy"):
            raise ServiceError(StatusCodes.BadTcpServerTooBusy)
        if len(items) > (self._fault("max-nodes") or len(items)):
            raise ServiceError(StatusCodes.BadTooManyOperations)

    def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        self._admit(params.NodesToRead)
        stamp: Any = None
        if (hours := self._fault("clock")) or params.TimestampsToReturn != ua.TimestampsToReturn.Neither:
            stamp = datetime.now(UTC) + timedelta(hours=hours or 0)
        readings: dict[Device[OpcUaLink], dict[str, int]] = {}
        results = []
        for item in params.NodesToRead:
            node = self._nodes.get(item.NodeId)
            if node is not None and node.device is not None and item.AttributeId == AttributeIds.Value:
                for device, _ in node.tags.values():
                    if device not in readings:
                        readings[device] = device.values()
                numbers = {element: readings[device][tag] for element, (device, tag) in node.tags.items()}
                found: Any = node.value(numbers, None if self._fault("no-ranges") else item.IndexRange)
            else:
                found = StatusCodes.BadNodeIdUnknown if node is None else _attribute(node, item.AttributeId)
            if isinstance(found, int):
                results.append(ua.DataValue(StatusCode=ua.StatusCode(ua.UInt32(found))))
            else:
                results.append(ua.DataValue(found, StatusCode=None, SourceTimestamp=stamp))
        return results

    async def write(self, params: ua.WriteParameters, user: object = None) -> list[ua.StatusCode]:
        self._admit(params.NodesToWrite)
        return [ua.StatusCode(self._write(item)) for item in params.NodesToWrite]

    def _write(self, item: ua.WriteValue) -> Any:
        node, given = self._nodes.get(item.NodeId), item.Value
        if node is None:
            return StatusCodes.BadNodeIdUnknown
        element = int(item.IndexRange) if item.IndexRange and item.IndexRange.isdecimal() else None
        device, tag = node.tags.get(element, (None, ""))
        if device is None or tag not in WRITTEN_TAGS or item.AttributeId != AttributeIds.Value:
            return StatusCodes.BadNotWritable
        if given.SourceTimestamp or given.ServerTimestamp:
            return StatusCodes.BadWriteNotSupported
        if given.Value is None or given.Value.VariantType != node.type:
            return StatusCodes.BadTypeMismatch
        value = given.Value.Value
        if element is not None:
            value = value[0] if isinstance(value, list) and len(value) == 1 else None
        if not isinstance(value, int | float) or value % 1 != 0:
            return StatusCodes.BadTypeMismatch
        if delay_s := device.faults.get("queued-writes"):
            device.write_later(delay_s, {tag: int(value)})
            return StatusCodes.GoodCompletesAsynchronously
        self.keep_quiet |= device.write({tag: int(value)}) == "keep quiet"
        return StatusCodes.Good

    def browse(self, params: ua.BrowseParameters) -> list[ua.BrowseResult]:
        results = []
        for wanted in params.NodesToBrowse:
            result = ua.BrowseResult()
            if (node := self._nodes.get(wanted.NodeId)) is None:
                result.StatusCode = ua.StatusCode(ua.UInt32(StatusCodes.BadNodeIdUnknown))
            elif wanted.BrowseDirection != ua.BrowseDirection.Inverse:
                result.References = [_reference(child) for child in node.children]
            results.append(result)
        return self.pages.first(results, self._fault("pages") or params.RequestedMaxReferencesPerNode)

    def translate_browsepaths_to_nodeids(self, paths: list[ua.BrowsePath]) -> list[ua.BrowsePathResult]:
        raise ServiceError(StatusCodes.BadServiceUnsupported)


def _as_type(value: int, kind: ua.VariantType) -> float:
    if kind in (ua.VariantType.Float, ua.VariantType.Double):
        return float(value)
    if kind is ua.VariantType.Boolean:
        return bool(value)
    if "Byte" in kind.name:
        return value % 128
    return value % 0x10000 if value < 0 and kind.name.startswith("U") else value


def _attribute(node: _Node, attribute: int) -> ua.Variant | int:
    found: dict[int, ua.Variant] = {
        AttributeIds.NodeId: ua.Variant(node.id),
        AttributeIds.NodeClass: ua.Variant(node.kind, ua.VariantType.Int32),
        AttributeIds.BrowseName: ua.Variant(node.name),
        AttributeIds.DisplayName: ua.Variant(ua.LocalizedText(node.name.Name)),
    }
    if node.kind == ua.NodeClass.Variable:
        level = ua.Variant(3 if node.writable else 1, ua.VariantType.Byte)
        found[AttributeIds.AccessLevel] = found[AttributeIds.UserAccessLevel] = level
        found[AttributeIds.DataType] = ua.Variant(ua.NodeId(ua.Int32(node.type.value)))
    if node.constant is not None:
        found[AttributeIds.Value] = node.constant
    return found.get(attribute, StatusCodes.BadAttributeIdInvalid)


def _reference(node: _Node) -> ua.ReferenceDescription:
    reference = ua.ReferenceDescription()
    reference.ReferenceTypeId = ua.NodeId(ua.Int32(ObjectIds.Organizes))
    reference.IsForward = True
    reference.NodeId = ua.ExpandedNodeId(node.id.Identifier, node.id.NamespaceIndex)
    reference.BrowseName = node.name
    reference.DisplayName = ua.LocalizedText(node.name.Name)
    reference.NodeClass = node.kind
    return reference
