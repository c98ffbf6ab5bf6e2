"""Loads the standard's six thousand nodes in less memory than asyncua takes for them."""

import sys
from typing import Any

from asyncua import ua
from asyncua.server.address_space import AddressSpace, AttributeValue, NodeData, NodeManagementService
from asyncua.ua.attribute_ids import AttributeIds

_BUILDERS = "asyncua.server.standard_address_space"


class _SharingAttributes(NodeManagementService):
    """Only values are ever written here, so nodes can share any other attribute that is equal."""

    def __init__(self, space: AddressSpace) -> None:
        super().__init__(space)
        self._seen: dict[tuple[str, str], AttributeValue] = {}

    def _add_node_attr(self, attributes: Any, nodedata: NodeData, name: str, *rest: Any, **more: Any) -> None:
        if name == "Value" or not attributes.SpecifiedAttributes & ua.NodeAttributesMask[name]:
            super()._add_node_attr(attributes, nodedata, name, *rest, **more)
            return
        key, slot = (name, repr(getattr(attributes, name))), AttributeIds[name]
        if key not in self._seen:
            super()._add_node_attr(attributes, nodedata, name, *rest, **more)
            self._seen[key] = nodedata.attributes[slot]
        nodedata.attributes[slot] = self._seen[key]


def load_standard_nodes(space: AddressSpace) -> None:
    from asyncua.server.standard_address_space.standard_address_space import fill_address_space

    fill_address_space(_SharingAttributes(space))  # type: ignore[no-untyped-call]
    # The code that built them is large, and this process never runs it again.
    for name in [name for name in sys.modules if name.startswith(f"{_BUILDERS}.")]:
        vars(sys.modules.pop(name)).clear()
