"""Finds each tag's node, its type and its access. Done at each connect, since a download may move them."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, NamedTuple, Protocol

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds

from supervisor.model.wiring.links import WIDE_TAGS, OpcUaLink
from supervisor.model.wiring.node_ids import BrowsePath, NodeId, parse_place
from supervisor.model.wiring.tags import COUNTER_MAX, WRITTEN_TAGS

LARGEST = {
    ua.VariantType.Boolean: 1,
    ua.VariantType.SByte: 2**7 - 1,
    ua.VariantType.Byte: 2**8 - 1,
    ua.VariantType.Int16: 2**15 - 1,
    ua.VariantType.UInt16: 2**16 - 1,
    ua.VariantType.Int32: 2**31 - 1,
    ua.VariantType.UInt32: 2**32 - 1,
    ua.VariantType.Int64: 2**63 - 1,
    ua.VariantType.UInt64: 2**64 - 1,
    ua.VariantType.Float: 2**24,
    ua.VariantType.Double: 2**53,
}
"""Each type holds every whole number from 0 to this."""
_AS_TYPE = {ua.VariantType.Boolean: bool, ua.VariantType.Float: float, ua.VariantType.Double: float}
_NEEDED = {**dict.fromkeys(WIDE_TAGS, 2**31 - 1), "state": 3, "fault_code": 1, "alive": 127}
_READ, _WRITE = 1, 2


class Listing(NamedTuple):
    children: list[ua.ReferenceDescription]
    status: ua.StatusCode
    """Unless it is good, there may be more of them."""


class AddressSpace(Protocol):
    async def attributes(
        self, wanted: Sequence[tuple[ua.NodeId, int]]
    ) -> list[ua.Variant | ua.StatusCode]: ...

    async def element(self, node: ua.NodeId, index: int) -> ua.Variant | ua.StatusCode: ...

    async def children(self, parent: ua.NodeId) -> Listing: ...


@dataclass(eq=False)
class Node:
    tag: str
    text: str
    """As in the plant file."""
    id: ua.NodeId
    element: int | None = None
    is_read: bool = True
    is_written: bool = False
    type: ua.VariantType | None = None
    access: str = ""
    fault: str | None = None
    """The rest of a sentence that starts with the tag."""

    def number(self, found: ua.Variant | ua.StatusCode) -> int | None:
        """None unless a reading has a whole number of the node's type for it."""
        if not isinstance(found, ua.Variant) or found.VariantType is not self.type:
            return None
        value = self._picked(found)
        is_whole = isinstance(value, int) or (isinstance(value, float) and value.is_integer())
        return int(value) if is_whole else None

    def why_no_number(self, found: ua.Variant | ua.StatusCode) -> str:
        """The rest of a sentence that starts with the tag."""
        if isinstance(found, ua.StatusCode):
            return unreadable(found)
        if found.VariantType is not self.type:
            return "of a new type since the login"
        value, is_array = self._picked(found), isinstance(found.Value, list)
        if self.element is None and is_array:
            return "an array; write `element 0 of`, or another number, in front of the node"
        if self.element is not None and not is_array:
            return f"no array; remove `element {self.element} of`"
        if isinstance(value, list):
            return "in an array of several dimensions; publish it as a node of its own"
        if value is None and is_array:
            return f"past the end of an array of {len(found.Value)}; elements count from 0"
        return f"{value}, which is no whole number; check that it is the right node"

    def variant(self, number: int) -> ua.Variant:
        assert self.type is not None
        value = _AS_TYPE.get(self.type, int)(number)
        return ua.Variant(value if self.element is None else [value], self.type)

    def _picked(self, found: ua.Variant) -> Any:
        if self.element is None:
            return found.Value
        fits = isinstance(found.Value, list) and self.element < len(found.Value)
        return found.Value[self.element] if fits else None


async def resolve(space: AddressSpace, link: OpcUaLink) -> list[Node]:
    (namespaces,) = await space.attributes(
        [(ua.NodeId(ua.Int32(ObjectIds.Server_NamespaceArray)), AttributeIds.Value)]
    )
    listings: dict[ua.NodeId, Listing] = {}
    nodes = []
    not_read = link.unread | dict(link.read_back).keys()
    for position, (tag, text) in enumerate(link.all_nodes()):
        place, element = parse_place(text)
        is_own = position < len(link.tags)
        node = Node(tag, text, ua.NodeId(), element)
        node.is_read, node.is_written = not (is_own and tag in not_read), is_own and tag in WRITTEN_TAGS
        nodes.append(node)
        try:
            node.id = (
                _by_id(place, namespaces)
                if isinstance(place, NodeId)
                else await _by_path(place, space, listings)
            )
        except LookupError as error:
            node.fault = str(error)
    placed = [node for node in nodes if node.fault is None]
    values = await space.attributes([(node.id, AttributeIds.Value) for node in placed])
    levels = await space.attributes([(node.id, AttributeIds.UserAccessLevel) for node in placed])
    for node, value, level in zip(placed, values, levels, strict=True):
        node.fault = _examine(node, value, level, link) or await _ranges_fault(node, space)
    return nodes


async def _ranges_fault(node: Node, space: AddressSpace) -> str | None:
    """A server that ignores index ranges would take the write of one element for the whole array."""
    if node.element is None or not node.is_written:
        return None
    found = await space.element(node.id, node.element)
    if isinstance(found, ua.Variant) and isinstance(found.Value, list) and len(found.Value) == 1:
        return None
    return "in an array whose elements the server does not serve one by one; publish it as a node of its own"


def _by_id(place: NodeId, array: ua.Variant | ua.StatusCode) -> ua.NodeId:
    if isinstance(place.namespace, str) and isinstance(array, ua.StatusCode):
        raise LookupError(
            f"out of reach: the server does not give its list of namespaces ({array.name}); allow this user "
            "to read it, or write the namespace's index, as in ns=3"
        )
    namespaces = list(array.Value or ()) if isinstance(array, ua.Variant) else []
    if isinstance(place.namespace, str) and place.namespace not in namespaces:
        raise LookupError(
            f"not found: the server has no namespace {place.namespace}; choose from "
            f"{', '.join(map(str, namespaces[1:])) or 'those in its manual'}"
        )
    index: Any = namespaces.index(place.namespace) if isinstance(place.namespace, str) else place.namespace
    identifier: Any = place.identifier
    return ua.NodeId(identifier, index)


async def _by_path(path: BrowsePath, space: AddressSpace, listings: dict[ua.NodeId, Listing]) -> ua.NodeId:
    here, parent = ua.NodeId(ua.Int32(ObjectIds.ObjectsFolder)), "Objects"
    for step in path:
        if here not in listings:
            listings[here] = await space.children(here)
        children, status = listings[here]
        matches = {
            ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
            for child in children
            if child.BrowseName.Name == step.name
            and step.namespace in (None, child.BrowseName.NamespaceIndex)
        }
        if len(matches) > 1:
            raise LookupError(
                f"ambiguous: {parent} holds several {step.name!r}; write it as INDEX:{step.name}"
            )
        if not matches and not status.is_good():
            raise LookupError(
                f"out of reach: the server does not list all of {parent} ({status.name}); allow this user to "
                "browse it, or name the tags by their node ids"
            )
        if not matches:
            names = [child.BrowseName.Name or "" for child in children]
            nearest = get_close_matches(step.name, [name for name in names if name != step.name], 1)
            remedy = (
                f"did you mean {nearest[0]!r}?"
                if nearest
                else "check the path, and that the PLC publishes it"
            )
            raise LookupError(f"not found: {parent} holds no {step.name!r}; {remedy}")
        here, parent = matches.pop(), step.name
    return here


def _examine(
    node: Node, value: ua.Variant | ua.StatusCode, level: ua.Variant | ua.StatusCode, link: OpcUaLink
) -> str | None:
    if isinstance(value, ua.StatusCode):
        return unreadable(value)
    node.type = value.VariantType
    bits = level.Value if isinstance(level, ua.Variant) and isinstance(level.Value, int) else None
    if bits is not None:
        node.access = ", ".join(word for word, bit in (("read", _READ), ("write", _WRITE)) if bits & bit)
    wanted = "Int32 (DINT)" if node.tag in WIDE_TAGS else "Int16 (INT)"
    is_bit, wanted_kind = link.is_bit(node.tag), "one whole number"
    # A machine that may not be changed has its count and recipe in whatever type it has.
    needed = 127 if link.has_bits and node.tag != "job" else _NEEDED.get(node.tag, COUNTER_MAX)
    if is_bit:
        needed, wanted, wanted_kind = 1, "Boolean (BOOL)", "a bit or a whole number"
    if node.type not in LARGEST or (node.type is ua.VariantType.Boolean and not is_bit):
        return f"of type {node.type.name}, not {wanted_kind}; declare as {wanted}"
    if node.number(value) is None:
        return node.why_no_number(value)
    if LARGEST[node.type] < needed:
        return f"of type {node.type.name}, which is too narrow; declare as {wanted} or wider"
    if node.is_written and bits is not None and not bits & _WRITE:
        return "read-only; allow writing from OPC UA, for this user"
    return None


def unreadable(status: ua.StatusCode) -> str:
    if status.name in ("BadNodeIdUnknown", "BadNodeIdInvalid"):
        return "not found; check the id with its quotes and namespace, and that the PLC publishes it"
    if status.name in ("BadNotReadable", "BadUserAccessDenied"):
        return f"not readable ({status.name}); allow reading from OPC UA, for this user"
    return f"without a good value ({status.name}); check that the PLC's program runs"


def faults_of(nodes: Sequence[Node]) -> list[str]:
    """One sentence for each kind of fault, which names its tags."""
    alike: dict[str, list[Node]] = {}
    for node in nodes:
        if node.fault is not None:
            alike.setdefault(node.fault, []).append(node)
    return [
        f"tag {group[0].tag} ({group[0].text}) is {fault}"
        if len(group) == 1
        else f"tags {', '.join(node.tag for node in group)} (as in {group[0].text}) are {fault}"
        for fault, group in alike.items()
    ]
