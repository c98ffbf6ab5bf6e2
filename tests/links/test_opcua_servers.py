"""What the standard allows a server to do, and most servers do not."""

import asyncio
from dataclasses import replace

import pytest
from asyncua import ua

from supervisor.links.certificates import own_identity
from supervisor.model.wiring.links import OpcUaAccess, OpcUaLink, nodes_from
from tests.links.rigs import LONG, SHORT, failure, plant_of, reading, rig, stations_of

OPEN = OpcUaLink(url="opc.tcp://127.0.0.1:1", timeout=LONG)
SECURE = replace(OPEN, access=OpcUaAccess(security="Basic256Sha256"))
BY_PATH = replace(OPEN, nodes=nodes_from("/Line/{tag}"))


@pytest.fixture(scope="module")
def state_dir(tmp_path_factory):
    return tmp_path_factory.mktemp("state")


def pinned_by_file(plant, **changes):
    (link,) = plant.links
    file = own_identity(plant._certificates, "fms-simulator").path
    return replace(
        link, access=replace(link.access, server_fingerprint=None, server_certificate=file), **changes
    )


async def make_renewal_due(station):
    (await station.connection()).client.secure_channel_timeout = 1
    await asyncio.sleep(0.002)


async def test_a_gateway_that_queues_a_write_has_not_written_until_it_reads_back():
    async with rig(OPEN) as (plant, station):
        plant.inject("a:queued-writes=0.05")
        await station.read()
        await station.write({"job": 4, "recipe": 5})
        assert plant.devices["a"].read()[:2] == (4, 5)


async def test_a_queued_write_that_does_not_show_in_time_may_still_arrive():
    async with rig(replace(OPEN, timeout=SHORT)) as (plant, station):
        await reading(station)
        plant.inject("a:queued-writes=600")
        error = await failure(station.write({"command": 1}))
        assert error.unanswered
        assert "GoodCompletesAsynchronously" in str(error)


async def test_a_value_that_the_server_clamps_is_not_written():
    async with rig(replace(OPEN, timeout=SHORT)) as (plant, station):
        await reading(station)
        plant.servers["a"].space._write = lambda item: ua.StatusCodes.GoodClamped
        assert "GoodClamped" in str(await failure(station.write({"recipe": 500})))


async def test_a_command_never_waits_for_a_renewal_of_its_own():
    async with rig(OPEN) as (plant, station):
        await station.read()
        plant.inject("a:slow-renewal=600")
        await make_renewal_due(station)
        await station.write({"command": 1})
        assert plant.devices["a"].read().command == 1


@pytest.mark.parametrize(("waiting", "sent"), [(0, True), (7, False)])
async def test_behind_a_neighbours_renewal_only_what_could_start_a_machine_is_held_back(
    waiting, sent, state_dir
):
    link = replace(SECURE, timeout=SHORT)
    async with rig(link, replace(link, nodes=BY_PATH.nodes), state_dir=state_dir) as (plant, one, two):
        await asyncio.gather(reading(one), reading(two))
        await two.write({"command": waiting})
        plant.inject("a:slow-renewal=0.6")
        await make_renewal_due(one)
        await asyncio.gather(one.read(), two.write({"heartbeat": 9}), return_exceptions=True)
        assert (plant.devices["b"].read().heartbeat == 9) == sent


async def test_each_page_of_a_long_folder_has_the_whole_timeout():
    async with rig(replace(BY_PATH, timeout=1_000_000)) as (plant, station):
        await station.connection()
        plant.inject("a:pages=1")
        plant.inject("a:late=0.11")
        assert (await station.read()).alive


@pytest.mark.parametrize("status", ["BadUserAccessDenied", "BadNoContinuationPoints"])
async def test_a_folder_that_cannot_be_listed_is_not_a_missing_tag(status):
    async with rig(BY_PATH) as (plant, station):
        refused = ua.BrowseResult(StatusCode=ua.StatusCode(getattr(ua.StatusCodes, status)))
        plant.servers["a"].space.browse = lambda params: [refused]
        message = str(await failure(station.read()))
        assert (status in message, "not found" in message) == (True, False)


async def test_nor_is_one_whose_second_page_is_refused():
    async with rig(BY_PATH) as (plant, station):
        plant.inject("a:pages=3")
        pages = plant.servers["a"].space.pages
        turn = pages.next
        pages.next = lambda request: pages._rest.clear() or turn(request)
        assert "BadContinuationPointInvalid" in str(await failure(station.read()))


async def test_nor_is_a_list_of_namespaces_that_cannot_be_read():
    async with rig(OPEN) as (plant, station):
        del plant.servers["a"].space._nodes[ua.NodeId(ua.ObjectIds.Server_NamespaceArray)]
        message = str(await failure(station.read()))
        assert ("BadNodeIdUnknown" in message, "has no namespace" in message) == (True, False)


async def test_a_server_without_discovery_is_dialled_securely_at_once(state_dir):
    async with plant_of(SECURE) as plant:
        plant.inject("a:no-discovery")
        async with stations_of([pinned_by_file(plant)], state_dir) as (station,):
            assert (await station.read()).alive
        assert plant.servers["a"].listener.connections == 1
        async with stations_of(plant.links, state_dir) as (by_fingerprint,):
            assert "name that file in `server_certificate`" in str(await failure(by_fingerprint.read()))


async def test_an_open_server_needs_no_discovery_either():
    async with rig(OPEN) as (plant, station):
        plant.inject("a:no-discovery")
        assert (await station.read()).alive


async def test_without_discovery_an_old_session_is_still_ended_after_a_long_outage(state_dir):
    async with (
        plant_of(SECURE) as plant,
        stations_of([pinned_by_file(plant, timeout=SHORT)], state_dir) as (station,),
    ):
        plant.inject("a:no-discovery")
        plant.inject("a:clients=1")
        plant.servers["a"].min_session_timeout_ms = 600_000
        await reading(station)
        plant.inject("a:silent")
        for _ in range(2):
            await failure(station.read())
        plant.inject("a:silent,end")
        assert (await reading(station)).alive


async def test_a_pinned_server_with_another_policy_is_still_told_apart(state_dir):
    async with plant_of(SECURE) as plant:
        link = pinned_by_file(plant)
        other = replace(link, access=replace(link.access, security="Aes256_Sha256_RsaPss"))
        async with stations_of([other], state_dir) as (station,):
            assert "does not offer security" in str(await failure(station.read()))
