"""Adds nodes to the product's namespace. A node's id is its path, with dots."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, cast

from asyncua import ua
from asyncua.server.internal_server import InternalServer
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds as Standard

from supervisor.monitoring.opcua.variables import Variable

NAMESPACE = "urn:fms-supervisor"
INDEX = 2
"""It follows the standard's namespace and the server's own."""

Ref = str | int
"""A path of ours, or the number of a standard node."""


def node_id(node: Ref) -> ua.NodeId:
    return ua.NodeId(ua.String(node), ua.Int16(INDEX)) if isinstance(node, str) else ua.NodeId(ua.Int32(node))


def status_code(number: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(number))


class Space:
    def __init__(self, server: InternalServer) -> None:
        self._nodes, self._service = server.aspace, server.node_mgt_service

    def __contains__(self, path: str) -> bool:
        return node_id(path) in self._nodes

    def add_type(self, name: str, base: Ref, description: str) -> None:
        attributes = ua.ObjectTypeAttributes(IsAbstract=False)
        self._add(
            base, Standard.HasSubtype, name, ua.NodeClass.ObjectType, attributes, description, path=name
        )

    def add_object(
        self, parent: Ref, name: str, type_: Ref, description: str, *, events: bool = False
    ) -> str:
        attributes = ua.ObjectAttributes(EventNotifier=ua.Byte(events))
        link = Standard.HasComponent if type_ == Standard.FolderType else Standard.Organizes
        return self._add(parent, link, name, ua.NodeClass.Object, attributes, description, type_)

    def add_variable(self, parent: str, variable: Variable[Any], *, is_property: bool = False) -> str:
        attributes = _variable(variable.type.value, ua.Variant(), variable.is_array)
        link, type_ = Standard.HasComponent, Standard.BaseDataVariableType
        if is_property:
            link, type_ = Standard.HasProperty, Standard.PropertyType
        return self._add(
            parent, link, variable.name, ua.NodeClass.Variable, attributes, variable.description, type_
        )

    def add_method(
        self,
        parent: str,
        name: str,
        description: str,
        takes: Sequence[ua.Argument],
        gives: Sequence[ua.Argument],
    ) -> str:
        attributes = ua.MethodAttributes(Executable=True, UserExecutable=False)
        method = self._add(parent, Standard.HasComponent, name, ua.NodeClass.Method, attributes, description)
        for label, arguments in (("InputArguments", takes), ("OutputArguments", gives)):
            if arguments:
                value = _variable(
                    Standard.Argument, ua.Variant(list(arguments), ua.VariantType.ExtensionObject), True
                )
                kind = ua.NodeClass.Variable
                self._add(
                    method, Standard.HasProperty, label, kind, value, label, Standard.PropertyType, index=0
                )
        return method

    def declare(self, path: str) -> None:
        """Says that every instance of the type has this member."""
        self.link(path, Standard.HasModellingRule, Standard.ModellingRule_Mandatory)

    def link(self, source: Ref, kind: int, target: Ref) -> None:
        item = ua.AddReferencesItem(node_id(source), node_id(kind), True, TargetNodeId=node_id(target))
        item.TargetNodeClass = ua.NodeClass.Unspecified
        self._service.add_references([item])[0].check()

    def organize(self, folder: str, members: Sequence[str]) -> None:
        """Makes these the folder's members, in this order."""
        node, kind = self._nodes[node_id(folder)], node_id(Standard.Organizes)
        node.references = [link for link in node.references if link.ReferenceTypeId != kind]
        for member in members:
            self.link(folder, Standard.Organizes, member)

    async def write(self, path: str, value: ua.Variant, quality: int) -> None:
        node, now = node_id(path), cast(ua.DateTime, datetime.now(UTC))
        # asyncua wants each value to have the type of the one before, which rules out a null.
        self._nodes[node].attributes[AttributeIds.Value].value = None
        data = ua.DataValue(value, status_code(quality), SourceTimestamp=now, ServerTimestamp=now)
        await self._nodes.write_attribute_value(node, AttributeIds.Value, data)

    def _add(
        self,
        parent: Ref,
        link: int,
        name: str,
        node_class: ua.NodeClass,
        attributes: Any,
        description: str,
        type_: Ref = 0,
        *,
        path: str | None = None,
        index: int = INDEX,
    ) -> str:
        path = path or (f"{parent}.{name}" if isinstance(parent, str) else name)
        attributes.DisplayName, attributes.Description = ua.LocalizedText(name), ua.LocalizedText(description)
        item = ua.AddNodesItem(
            ParentNodeId=node_id(parent),
            ReferenceTypeId=node_id(link),
            RequestedNewNodeId=node_id(path),
            BrowseName=ua.QualifiedName(name, index),
            NodeClass=node_class,
            NodeAttributes=attributes,
            TypeDefinition=node_id(type_),
        )
        self._service.add_nodes([item])[0].StatusCode.check()
        return path


def _variable(data_type: int, value: ua.Variant, is_array: bool) -> ua.VariableAttributes:
    readable = ua.AccessLevel.CurrentRead.mask
    return ua.VariableAttributes(
        Value=value,
        DataType=node_id(data_type),
        ValueRank=ua.ValueRank.OneDimension if is_array else ua.ValueRank.Scalar,
        ArrayDimensions=[0] if is_array else [],
        AccessLevel=readable,
        UserAccessLevel=readable,
    )
