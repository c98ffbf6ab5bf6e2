"""What a SCADA client takes for granted, because the standard says so."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest
import pytest_asyncio
from asyncua import ua
from cryptography import x509

from supervisor.monitoring.opcua.identity import server_identity
from tests.monitoring.rig import free_port, listens, monitored, until
from tests.monitoring.scenes import enim, long_shift
from tests.monitoring.test_opcua import Heard, node, session, stage

pytestmark = pytest.mark.asyncio(loop_scope="module")
SEQUENCE, NAME = ua.NodeId("Line.Sequence", 2), ua.NodeId("Line.Name", 2)
LINE = ua.NodeId("Line", 2)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def rig(tmp_path_factory):
    async with monitored(tmp_path_factory.mktemp("opcua"), enim().at(0), opcua_port=free_port()) as rig:
        await until(lambda: listens(rig.opcua_port))
        yield rig


def outcome(data):
    return data.Value.Value if data.StatusCode.is_good() else data.StatusCode.name


def item(path, queue, index_range=None, handle=1):
    return ua.MonitoredItemCreateRequest(
        ua.ReadValueId(path, ua.AttributeIds.Value, index_range),
        ua.MonitoringMode.Reporting,
        ua.MonitoringParameters(ClientHandle=handle, QueueSize=queue, DiscardOldest=True),
    )


async def test_a_read_with_an_index_range_gets_that_part(rig):
    scene = enim().at(0)
    parts = [part.id for part in scene.schedule.parts]
    cases = {
        (SEQUENCE, None): parts,
        (SEQUENCE, ""): parts,
        (SEQUENCE, "1"): parts[1:2],
        (SEQUENCE, "1:99"): parts[1:],
        (SEQUENCE, "0:1,0:1"): [part[:2] for part in parts[:2]],
        (NAME, "1:2"): "ni",
        (SEQUENCE, "3"): "BadIndexRangeNoData",
        (SEQUENCE, "0,0,0"): "BadIndexRangeNoData",
        (ua.NodeId("Line.PartsDone", 2), "0"): "BadIndexRangeNoData",
        (ua.NodeId("Line.Nothing", 2), "0"): "BadNodeIdUnknown",
        **{
            (SEQUENCE, text): "BadIndexRangeInvalid" for text in ("2:1", "1:1", "-1", "1: 2", "a", "9" * 5000)
        },
    }
    async with session(rig) as client:
        await stage(rig, client, scene)
        wanted = [ua.ReadValueId(path, ua.AttributeIds.Value, text) for path, text in cases]
        found = await client.uaclient.read(ua.ReadParameters(NodesToRead=wanted))
    assert dict(zip(cases, map(outcome, found), strict=True)) == cases


async def test_a_panel_may_read_the_first_parts_of_a_long_plan_many_times_over(rig):
    async with session(rig) as client:
        await stage(rig, client, long_shift(5000, machines=2).at(0))
        wanted = [ua.ReadValueId(SEQUENCE, ua.AttributeIds.Value, "0:9")] * 100
        found = await client.uaclient.read(ua.ReadParameters(NodesToRead=wanted))
    assert {len(outcome(data)) for data in found} == {10}


async def test_a_subscription_with_an_index_range_hears_that_part(rig):
    scene, heard = enim().at(0), Heard()
    async with session(rig) as client:
        await stage(rig, client, scene)
        subscription = await client.create_subscription(50, heard)
        good, bad = await subscription.create_monitored_items(
            [item(SEQUENCE, 1, "1"), item(SEQUENCE, 1, "2:1", handle=2)]
        )
        await until(lambda: heard.values)
    assert (isinstance(good, int), bad.name) == (True, "BadIndexRangeInvalid")
    assert heard.values == [([scene.schedule.parts[1].id], "Good")]


async def test_a_queue_of_0_is_one_of_1_for_a_value_and_the_longest_for_events(rig):
    async with session(rig) as client:
        subscription = await client.create_subscription(50, Heard())
        asked = ua.CreateMonitoredItemsParameters(
            subscription.subscription_id, ItemsToCreate=[item(NAME, size) for size in (0, 1, 7, 5000)]
        )
        made = await client.uaclient.create_monitored_items(asked)
        assert [result.RevisedQueueSize for result in made] == [1, 1, 7, 1000]
        events = await subscription.subscribe_events(node(client, "Line"))
        changes = [
            ua.MonitoredItemModifyRequest(number, ua.MonitoringParameters(QueueSize=0))
            for number in (made[2].MonitoredItemId, events, 99_999)
        ]
        changed = await client.uaclient.modify_monitored_items(
            ua.ModifyMonitoredItemsParameters(subscription.subscription_id, ItemsToModify=changes)
        )
    assert [result.RevisedQueueSize for result in changed[:2]] == [1, 1000]
    assert changed[2].StatusCode.name == "BadMonitoredItemIdInvalid"


async def browse(client, most, *nodes):
    wanted = [ua.BrowseDescription(NodeId=each, ResultMask=ua.BrowseResultMask.All) for each in nodes]
    return await client.uaclient.browse(
        ua.BrowseParameters(RequestedMaxReferencesPerNode=most, NodesToBrowse=wanted)
    )


async def go_on(client, page, release=False):
    return (await client.uaclient.browse_next(ua.BrowseNextParameters(release, [page.ContinuationPoint])))[0]


async def test_a_browse_with_a_maximum_comes_in_pages(rig):
    async with session(rig) as client:
        (whole,), pages = await browse(client, 0, LINE), await browse(client, 5, LINE)
        while pages[-1].ContinuationPoint:
            pages.append(await go_on(client, pages[-1]))
        assert {len(page.References) for page in pages[:-1]} == {5}
        assert [reference for page in pages for reference in page.References] == whole.References
        assert (await go_on(client, pages[0])).StatusCode.name == "BadContinuationPointInvalid"
        (unknown,) = await browse(client, 5, ua.NodeId("Line.Nothing", 2))
        assert unknown.StatusCode.name == "BadNodeIdUnknown"


async def test_continuation_points_are_a_sessions_own_can_be_released_and_are_limited(rig):
    async with session(rig) as client, session(rig) as other:
        (page,) = await browse(client, 1, LINE)
        assert (await go_on(other, page)).StatusCode.name == "BadContinuationPointInvalid"
        assert not (await go_on(client, page, release=True)).References
        assert (await go_on(client, page)).StatusCode.name == "BadContinuationPointInvalid"
        limit = client.get_node(ua.ObjectIds.Server_ServerCapabilities_MaxBrowseContinuationPoints)
        await browse(client, 1, LINE)
        *granted, refused = await browse(client, 1, *[LINE] * (await limit.read_value() + 1))
        assert refused.StatusCode.name == "BadNoContinuationPoints"
        assert (await go_on(client, granted[0])).References


async def test_it_advertises_the_2_mb_that_it_takes(rig):
    async with session(rig) as client:
        await client.close_session()
        assert (await client.create_session()).MaxRequestMessageSize == 2 << 20
        await client.activate_session()
        long_names = [ua.ReadValueId(ua.NodeId("x" * 2000, 2), ua.AttributeIds.Value)] * 1000
        assert len(await client.uaclient.read(ua.ReadParameters(NodesToRead=long_names))) == 1000


async def test_a_small_clients_limits_are_those_of_its_replies_and_not_of_the_server(rig):
    hello = ua.Hello(ReceiveBufferSize=8192, SendBufferSize=16384, MaxMessageSize=65536, MaxChunkCount=8)
    reader, writer = await asyncio.open_connection("127.0.0.1", rig.opcua_port)
    writer.write(ua.ua_binary.uatcp_to_binary(ua.MessageType.Hello, hello))
    ack = ua.ua_binary.struct_from_binary(ua.Acknowledge, ua.utils.Buffer((await reader.readexactly(28))[8:]))
    writer.transport.abort()
    assert (ack.ReceiveBufferSize, ack.SendBufferSize, ack.MaxMessageSize) == (16384, 8192, 2 << 20)
    assert ack.MaxChunkCount * ack.ReceiveBufferSize > ack.MaxMessageSize


async def test_its_certificate_is_no_authority_and_holds_for_a_client_whose_clock_is_behind(tmp_path):
    certificate = server_identity(tmp_path, "127.0.0.1").certificate
    assert not certificate.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    assert certificate.not_valid_before_utc < datetime.now(UTC) - timedelta(days=300)
