"""The standard's six thousand nodes. Clients ask for few of them, so each stays packed until its first use.

To build them takes seconds, and 30 MB that Python never gives back. So a child process does that, once,
and the packed nodes are kept in the cache.
"""

import gc
import os
import pickle
import sys
import zlib
from pathlib import Path
from typing import Any

import asyncua
from asyncua import ua
from asyncua.server.address_space import AddressSpace, NodeData, NodeManagementService
from asyncua.ua.object_ids import ObjectIds

from supervisor import cache
from supervisor.children import end_child, end_with_the_parent, start_child


class _Nodes(dict[ua.NodeId, NodeData]):
    """An address space's nodes. It lists only the unpacked: no other can refer to one of ours."""

    def __init__(self, packed: bytes) -> None:
        super().__init__()
        self._sample: bytes
        self._packed: dict[Any, bytes]
        self._sample, self._packed = pickle.loads(packed)

    def __contains__(self, node_id: object) -> bool:
        return super().__contains__(node_id) or self._is_packed(node_id)

    def __missing__(self, node_id: ua.NodeId) -> NodeData:
        if not self._is_packed(node_id):
            raise KeyError(node_id)
        pickled = zlib.decompressobj(zdict=self._sample).decompress(self._packed.pop(node_id.Identifier))
        node: NodeData = pickle.loads(pickled)
        self[node.nodeid] = node
        return node

    def get(self, node_id: ua.NodeId, default: Any = None) -> Any:
        return self[node_id] if node_id in self else default  # noqa: SIM401 (this is `get`)

    def _is_packed(self, node_id: object) -> bool:
        return (
            isinstance(node_id, ua.NodeId)
            and not node_id.NamespaceIndex
            and node_id.Identifier in self._packed
        )


async def load_standard_nodes(space: AddressSpace) -> None:
    version = cache.digest(asyncua.__version__.encode() + Path(__file__).read_bytes())
    folder = cache.cache_folder("nodes", version, os.environ)
    packed = cache.read(folder / "standard") if folder else None
    if packed is None:
        packed = await _pack_in_a_child()
        if folder:
            cache.write(folder / "standard", packed)
    space._nodes = _Nodes(packed)


async def _pack_in_a_child() -> bytes:
    child = await start_child(__name__)
    assert child.stdout is not None
    try:
        packed = await child.stdout.read()
        if await child.wait():
            raise RuntimeError(
                f"the process that builds OPC UA's standard nodes ended with {child.returncode}"
            )
    finally:
        await end_child(child)
    return packed


def _pack() -> bytes:
    from asyncua.server.standard_address_space.standard_address_space import fill_address_space

    space = AddressSpace()
    fill_address_space(NodeManagementService(space))  # type: ignore[no-untyped-call]
    pickled: dict[Any, bytes] = {
        node_id.Identifier: pickle.dumps(node) for node_id, node in space._nodes.items()
    }
    # Nodes are small and much alike, so each is compressed against one of them.
    sample = pickled[ObjectIds.Server_ServerStatus]
    return pickle.dumps((sample, {number: _compress(node, sample) for number, node in pickled.items()}))


def _compress(data: bytes, sample: bytes) -> bytes:
    compressor = zlib.compressobj(zdict=sample)
    return compressor.compress(data) + compressor.flush()


if __name__ == "__main__":
    end_with_the_parent()
    gc.disable()
    sys.stdout.buffer.write(_pack())
    sys.stdout.flush()
    os._exit(0)  # To free the nodes one by one would take a second.
