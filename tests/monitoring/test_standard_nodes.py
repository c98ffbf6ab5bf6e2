from asyncua import ua
from asyncua.server.address_space import AddressSpace

from supervisor.monitoring.opcua.standard import load_standard_nodes


async def test_each_standard_node_is_there_when_it_is_asked_for():
    space = AddressSpace()
    await load_standard_nodes(space)
    assert not space.keys()
    found, waiting = set(), [ua.NodeId(ua.ObjectIds.RootFolder)]
    while waiting:
        if (node_id := waiting.pop()) not in found:
            found.add(node_id)
            waiting += (reference.NodeId for reference in space[node_id].references)
    assert len(found) > 5000


async def test_a_standard_node_keeps_its_changes_and_shares_its_number_with_no_other_namespace():
    space, server = AddressSpace(), ua.NodeId(ua.ObjectIds.Server)
    await load_standard_nodes(space)
    assert space.get(ua.NodeId(server.Identifier, 2)) is None
    assert space.get(server) is space[server]
    del space[server]
    assert server not in space
