import asyncio
import stat
from dataclasses import replace

import pytest
from asyncua import Client, ua

from supervisor.links.certificates import own_identity
from supervisor.model.wiring.links import OpcUaAccess, OpcUaLink, Secret, nodes_from
from tests.links.rigs import LONG, SHORT, failure, plant_of, reading, rig, stations_of

OPEN = OpcUaLink(url="opc.tcp://127.0.0.1:1", timeout=LONG)
SECURE = replace(OPEN, access=OpcUaAccess(security="Basic256Sha256"))


def with_access(link, **changes):
    return replace(link, access=replace(link.access, **changes))


@pytest.fixture(scope="module")
def state_dir(tmp_path_factory):
    return tmp_path_factory.mktemp("state")


@pytest.mark.parametrize("kind", ["Int32", "UInt32", "Int64"])
async def test_each_tag_is_written_in_its_own_type(kind):
    async with rig(OPEN) as (plant, station):
        plant.inject(f"a:type={kind}")
        await station.read()
        await station.write({"job": 70_000, "recipe": 3})
        assert (await station.read())[:2] == (70_000, 3)


@pytest.mark.parametrize("kind", ["Int16", "UInt16"])
async def test_a_narrow_job_is_refused_by_name(kind):
    async with rig(OPEN) as (plant, station):
        plant.inject(f"a:type={kind}")
        message = str(await failure(station.read()))
        assert "tags job, accepted_job (" in message
        assert f"{kind}, which is too narrow" in message


async def test_the_simulator_refuses_what_a_careless_client_writes():
    async with (
        plant_of(replace(OPEN, nodes=nodes_from("ns=2;s={tag}"))) as plant,
        Client(plant.links[0].url, 60) as client,
    ):
        with pytest.raises(ua.uaerrors.BadWriteNotSupported):
            await client.get_node("ns=2;s=command").write_value(1, ua.VariantType.Int16)


@pytest.mark.parametrize("pattern", ['nsu=urn:x;s="DB 1"."{tag}"', "/PLC/3:A&/B/{tag}", "ns=7;s={tag}"])
async def test_nodes_are_found_again_after_a_download(pattern):
    async with rig(replace(OPEN, nodes=nodes_from(pattern))) as (plant, station):
        await station.read()
        await station.write({"job": 4, "recipe": 5})
        plant.inject("a:download")
        assert (await reading(station))[:4] == (4, 5, 0, 0)


@pytest.mark.parametrize(
    ("served", "asked", "words"),
    [
        ("ns=2;s={tag}", "ns=2;s=X.{tag}", "are not found; check the id"),
        ("nsu=urn:plc;s={tag}", "nsu=urn:pcl;s={tag}", "no namespace urn:pcl; choose from"),
        ("/Line/{tag}", "/Lime/{tag}", "did you mean 'Line'?"),
    ],
)
async def test_missing_nodes_are_named(served, asked, words):
    async with (
        plant_of(replace(OPEN, nodes=nodes_from(served))) as plant,
        stations_of([replace(plant.links[0], nodes=nodes_from(asked))]) as (station,),
    ):
        assert words in str(await failure(station.read()))


async def test_a_tag_that_the_supervisor_cannot_write_is_named():
    job, recipe, command, heartbeat, accepted, *rest = OPEN.nodes
    async with plant_of(OPEN) as plant:
        crossed = replace(plant.links[0], nodes=(job, recipe, accepted, heartbeat, command, *rest))
        async with stations_of([crossed]) as (station,):
            assert f"tag command ({accepted}) is read-only" in str(await failure(station.read()))


@pytest.mark.parametrize("most", [1, 6])
async def test_a_limit_that_the_server_keeps_secret_is_found(most):
    async with rig(OPEN) as (plant, station):
        plant.inject(f"a:max-nodes={most}")
        await station.read()
        await station.write({"job": 4, "recipe": 5})
        assert (await station.read())[:2] == (4, 5)


async def test_a_value_is_not_trusted_once_its_type_or_quality_changes():
    async with rig(OPEN) as (plant, station):
        await station.read()
        plant.inject("a:type=UInt32")
        assert "new type" in str(await failure(station.read()))
        await station.read()
        space = plant.servers["a"].space
        good, doubtful = space.read, ua.StatusCode(ua.StatusCodes.UncertainLastUsableValue)
        space.read = lambda params: [replace(value, StatusCode=doubtful) for value in good(params)]
        assert "UncertainLastUsableValue" in str(await failure(station.read()))


async def test_two_stations_share_the_only_session_and_end_it_after_a_break():
    link = replace(OPEN, timeout=SHORT)
    async with rig(link, replace(link, nodes=nodes_from("/B/{tag}"))) as (plant, one, two):
        plant.inject("a:clients=1")
        plant.servers["a"].min_session_timeout_ms = 600_000
        await asyncio.gather(reading(one), reading(two))
        plant.inject("a:lost-reply")
        await failure(one.write({"command": 1}))
        assert not (await failure(two.write({"command": 1}))).unanswered
        assert [tags.command for tags in await asyncio.gather(reading(one), reading(two))] == [1, 0]


async def test_an_old_session_is_still_ended_when_the_outage_outlasts_an_attempt():
    async with rig(replace(OPEN, timeout=SHORT)) as (plant, station):
        plant.inject("a:clients=1")
        plant.servers["a"].min_session_timeout_ms = 600_000
        await reading(station)
        plant.inject("a:silent")
        for _ in range(2):
            await failure(station.read())
        plant.inject("a:silent,end")
        assert (await reading(station)).alive


async def test_the_session_is_short_and_is_closed():
    async with plant_of(replace(OPEN, timeout=1_000_000)) as plant:
        async with stations_of(plant.links) as (station,):
            await reading(station)
        session = plant.servers["a"].sessions[-1]
        assert (session.session_timeout, session.is_activated()) == (3, False)


@pytest.mark.parametrize("policy", ["Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"])
async def test_an_encrypted_channel_is_renewed_whatever_the_server_advertises(policy, state_dir):
    async with rig(with_access(OPEN, security=policy), state_dir=state_dir) as (plant, station):
        plant.inject("a:other-address")
        plant.inject("a:clock=-7")
        await station.read()
        client = (await station.connection()).client
        for beat in (1, 2, 3):
            client.secure_channel_timeout = 1
            await asyncio.sleep(0.002)
            await station.write({"heartbeat": beat})
            assert (await station.read()).heartbeat == beat
        assert plant.servers["a"].connections[-1].processor._connection.security_token.TokenId > 13


async def test_the_server_is_trusted_only_on_purpose(state_dir, tmp_path):
    stranger = own_identity(tmp_path, "stranger").path
    async with plant_of(SECURE) as plant:
        (link,) = plant.links
        for changes, words in [
            ({}, "is not trusted yet"),
            ({"server_fingerprint": "0" * 64}, "is not the pinned one"),
            ({"server_certificate": stranger}, "is not the pinned one"),
        ]:
            asked = with_access(link, **{"server_fingerprint": None} | changes)
            async with stations_of([asked], state_dir) as (station,):
                message = str(await failure(station.read()))
            assert words in message
            assert f'server_fingerprint = "{link.access.server_fingerprint}"' in message
        async with stations_of([replace(link, access=OpcUaAccess())]) as (station,):
            assert 'does not offer security = "none", but Basic256Sha256' in str(
                await failure(station.read())
            )
        assert plant.servers["a"].sessions == []


def test_our_certificate_is_made_once_and_its_key_is_private(tmp_path):
    first = own_identity(tmp_path / "new", "us")
    first.path.unlink()
    assert own_identity(tmp_path / "new", "us").certificate == first.certificate
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in (tmp_path / "new").iterdir()}
    assert modes == {"us.key.pem": 0o600, "us.der": 0o644}


async def test_a_certificate_of_the_plants_own(state_dir, tmp_path):
    ours, _ = own_identity(tmp_path, "ours"), own_identity(tmp_path, "other")
    async with plant_of(SECURE) as plant:
        good, bad = (
            with_access(plant.links[0], client_certificate=ours.path, client_key=tmp_path / f"{name}.key.pem")
            for name in ("ours", "other")
        )
        async with stations_of([good], tmp_path / "unused") as (station,):
            assert (await station.read()).alive
        async with stations_of([bad], tmp_path / "unused") as (station,):
            assert "is not the RSA key of" in str(await failure(station.read()))
    assert not (tmp_path / "unused").exists()


@pytest.mark.parametrize("source", ["file", "env", "credential"])
async def test_a_password_is_read_at_each_login_and_never_shown(
    source, state_dir, tmp_path, monkeypatch, caplog
):
    def keep(password):
        (tmp_path / "PLC_PASSWORD").write_text(f"{password}\r\n", encoding="utf-8-sig")
        monkeypatch.setenv("PLC_PASSWORD", password)

    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    secret = Secret(source, str(tmp_path / "PLC_PASSWORD") if source == "file" else "PLC_PASSWORD")
    keep("sésame right")
    async with rig(with_access(SECURE, user="line", password=secret), state_dir=state_dir) as (
        plant,
        station,
    ):
        keep("sésame wrong")
        refused = str(await failure(station.read()))
        keep("")
        missing = str(await failure(station.read()))
        keep("sésame right")
        assert (await station.read()).alive
        assert "refuses the login" in refused
        assert "PLC_PASSWORD" in missing
        assert "same" not in refused + repr(plant.links) + caplog.text
