"""One server takes seconds to load, so these tests share it. Each sets the scene that it needs."""

import asyncio
import socket
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from math import nan

import pytest
import pytest_asyncio
from asyncua import Client, ua
from asyncua.crypto import security_policies as policies
from asyncua.ua import uaerrors as errors

from supervisor.model.alarms import Alarm
from supervisor.monitoring.access.certificates import ClientCertificates, thumbprint
from supervisor.monitoring.access.operators import Operators
from supervisor.remote.commands import COMMANDS
from tests.monitoring.clients import PASSWORD, URI, credentials
from tests.monitoring.rig import PATIENCE_S, control_socket, listens, monitored, until
from tests.monitoring.scenes import AWKWARD, Scene, a_cell, enim, long_shift, two_presses

pytestmark = pytest.mark.asyncio(loop_scope="module")
SESSIONS = 5
REVISIONS = iter(range(10, 1000))


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def rig(tmp_path_factory):
    folder = tmp_path_factory.mktemp("opcua")
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        port = squatter.getsockname()[1]
        async with monitored(folder, enim().at(0), opcua_port=port, opcua_max_sessions=SESSIONS) as rig:
            # The page works while OPC UA's port is busy, and OPC UA comes up once it is free.
            await until((folder / "monitoring/server/certificate.der").exists)
            await rig.shows("/healthz", status="ok")
            squatter.close()
            await until(lambda: listens(port))
            rig.panel = credentials(folder, "panel")
            ClientCertificates(folder).trust(str(rig.panel.certificate_file))
            Operators(folder).add("maria", PASSWORD)
            yield rig


@asynccontextmanager
async def session(
    rig, holder=None, user=None, password=PASSWORD, policy=policies.SecurityPolicyBasic256Sha256
):
    client = Client(rig.url, timeout=PATIENCE_S, watchdog_intervall=PATIENCE_S)
    client.application_uri = URI
    if holder:
        await client.set_security(policy, str(holder.certificate_file), str(holder.key_file))
    if user:
        client.set_user(user)
        client.set_password(password)
    async with client:
        yield client


def node(client, path):
    return client.get_node(ua.NodeId(path, 2))


async def read(client, path):
    return await node(client, f"Line.{path}").read_value()


async def call(client, method, *arguments):
    return await node(client, "Line").call_method(ua.NodeId(f"Line.{method}", 2), *arguments)


async def stage(rig, client, snapshot):
    """Publishes it as a new plan, and waits until the server has all of it."""
    revision = next(REVISIONS)
    rig.publish(replace(snapshot, status=replace(snapshot.status, plan_revision=revision)))

    async def arrived():
        paths = ("Line.PlanRevision", "Line.Sequence")
        values = await client.read_values([node(client, path) for path in paths])
        return values == [revision, [part.id for part in snapshot.schedule.parts]]

    await until(arrived)
    return revision


class Heard:
    def __init__(self):
        self.values, self.events = [], []

    def datachange_notification(self, _node, value, data):
        self.values.append((value, data.monitored_item.Value.StatusCode.name))

    def event_notification(self, event):
        self.events.append(event)


async def test_values_agree_with_the_status(rig):
    async with session(rig) as client:
        await stage(rig, client, enim(AWKWARD).at(12))
        assert await client.get_namespace_index("urn:fms-supervisor") == 2
        expected = {
            "State": "running",
            "Makespan": 21,
            "LowerBound": 21,
            "PartsDone": 0,
            "PartsTotal": 3,
            "ExpectedFinish": datetime(2024, 10, 4, 6, 0, 21, tzinfo=UTC),
            "Machines.engraving.Job": f"{AWKWARD}-1",
            "Machines.engraving.WaitingFor": None,
            "Machines.assembly.Starts": [6, 11, 15],
            "Machines.packaging.State": "maintenance",
            "Machines.packaging.Job": None,
            "Machines.packaging.WaitingFor": "blue-1 is not here yet",
            "Machines.packaging.NextWindowEnd": 13,
        }
        assert {path: await read(client, path) for path in expected} == expected


async def test_a_part_that_visits_a_machine_twice_or_never(rig):
    async with session(rig) as client:
        await stage(rig, client, a_cell())
        expected = {
            "Sequence": ["housing-1", "pin-1"],
            "Machines.mill.Starts": [0, nan],
            "Machines.mill.Ends": [2, nan],
            "Machines.mill.QueueJobs": ["housing-1", "housing-1"],
            "Machines.mill.QueueSteps": [1, 3],
            "Machines.mill.QueueStarts": [0, 3],
            "Machines.mill.QueueEnds": [2, 6],
            "Machines.mill.Step": 3,
            "Machines.mill.StepName": "step 3",
            "Machines.mill.Good": 0,
            "Machines.mill.Pieces": 1,
            "Machines.mill.QueuePieces": [1, 1],
            "Machines.wash.Pieces": None,
            "Machines.wash.Starts": [2, 0],
            "Machines.wash.QueueJobs": ["pin-1", "housing-1"],
            "Machines.wash.QueueSteps": [2, 2],
            "Machines.wash.Step": None,
        }
        for path, value in expected.items():
            assert await read(client, path) == pytest.approx(value, nan_ok=True), path


async def test_parallel_machines_orders_and_slots(rig):
    async with session(rig) as client:
        await stage(rig, client, two_presses())
        expected = {
            "Sequence": ["lid-1", "lid-2"],
            "Machines.press 1.Starts": [0, nan],
            "Machines.press 2.Ends": [nan, 5],
            "Machines.paint.Starts": [4, 6],
            "Machines.paint.SlotStarts": [1],
            "Machines.paint.SlotEnds": [3],
            "Machines.press 1.SlotEnds": [],
            "OrderEnds": [6, 8],
            "OrderDues": [nan, 5],
            "OrderLateness": [0, 3],
        }
        for path, values in expected.items():
            assert await read(client, path) == pytest.approx(values, nan_ok=True), path
        paths = ("Orders", "OrderProducts", "Tardiness", "Draining", "Machines.press 2.Stage")
        assert [await read(client, path) for path in paths] == [["", AWKWARD], ["lid"] * 2, 6, True, "press"]


async def test_every_node_is_typed_and_described_and_its_id_is_its_path(rig):
    async with session(rig) as client:
        await stage(rig, client, enim().at(0))
        line = await client.nodes.objects.get_child("2:Line")
        for instance, type_name in (
            (line, "LineType"),
            (await line.get_child(["2:Machines", "2:assembly"]), "MachineType"),
        ):
            assert await instance.read_type_definition() == ua.NodeId(type_name, 2)
            declared = await node(client, type_name).get_children_descriptions()
            members = await instance.get_children_descriptions()
            assert [m.BrowseName for m in members] == [m.BrowseName for m in declared]
            for member in members:
                assert member.NodeId.Identifier == f"{instance.nodeid.Identifier}.{member.BrowseName.Name}"
                assert (await client.get_node(member.NodeId).read_description()).Text


async def test_a_burst_of_snapshots_loses_no_finish_and_no_event(rig):
    line, heard = enim(), Heard()
    async with session(rig) as client:
        revision = await stage(rig, client, line.at(0))
        subscription = await client.create_subscription(0, heard)
        await subscription.subscribe_data_change(node(client, "Line.PartsDone"), queuesize=100)
        await subscription.subscribe_events(node(client, "Line"), node(client, "LineEventType"))
        for kind in ("fault", "link_down", "in_doubt", "journal"):
            rig.publish(line.at(1, plan_revision=revision, alarms=(Alarm(kind, AWKWARD, "assembly"),)))
        for second in (16, 18, 21):
            rig.publish(line.at(second, plan_revision=revision))
        rig.publish(line.at(21, plan_revision=next(REVISIONS)))
        await until(lambda: len(heard.events) >= 8 and len(heard.values) >= 4)
    assert [value for value, _ in heard.values] == [0, 1, 2, 3]
    assert [(e.EventType.Identifier.removesuffix("EventType"), e.Job) for e in heard.events] == [
        *((kind, None) for kind in ("Fault", "LinkLost", "PartInDoubt", "OtherAlarm")),
        *(("PartFinished", job) for job in ("blue-1", "green-1", "red-1")),
        ("NewPlan", None),
    ]
    fault = heard.events[0]
    assert (fault.Message.Text, fault.SourceNode.Identifier) == (AWKWARD, "Line.Machines.assembly")


async def test_a_filter_for_the_base_event_type_at_the_server_object_hears_the_line(rig):
    heard, wanted = Heard(), ua.EventFilter()
    wanted.SelectClauses = [
        ua.SimpleAttributeOperand(BrowsePath=[ua.QualifiedName("Kind", 2)], AttributeId=ua.AttributeIds.Value)
    ]
    base = ua.LiteralOperand(ua.Variant(ua.NodeId(ua.ObjectIds.BaseEventType)))
    wanted.WhereClause.Elements = [ua.ContentFilterElement(ua.FilterOperator.OfType, [base])]
    async with session(rig) as client:
        await (await client.create_subscription(50, heard)).subscribe_events(evfilter=wanted)
        await stage(rig, client, enim().at(0))
        assert (await until(lambda: heard.events))[0].Kind == "new_plan"


async def test_machines_follow_a_reload(rig):
    heard = Heard()
    async with session(rig) as client:
        await stage(rig, client, enim().at(8))
        subscription = await client.create_subscription(50, heard)
        await subscription.subscribe_data_change(node(client, "Line.Machines.assembly.Job"), queuesize=100)
        names = ["wash 1.2", "engraving", "engraving.State"]
        await stage(rig, client, Scene({"plate": [4, 1, 1]}, [[], [], []], names=names).at(1))
        machines = await node(client, "Line.Machines").get_children_descriptions()
        assert [machine.BrowseName.Name for machine in machines] == names[:2]
        assert await read(client, "Machines.wash 1.2.Job") == "plate-1"
        await stage(rig, client, enim().at(12))
        await until(lambda: len(heard.values) == 3)
    assert heard.values == [("blue-1", "Good"), (None, "BadNodeIdUnknown"), ("green-1", "Good")]


async def test_values_turn_uncertain_while_no_snapshots_come(rig):
    heard = Heard()
    async with session(rig) as client:
        await stage(rig, client, enim().at(1))
        await (await client.create_subscription(50, heard)).subscribe_data_change(
            node(client, "Line.State"), queuesize=100
        )
        rig.snapshot = None
        await until(lambda: read(client, "Stale"))
        await rig.shows("/healthz", status="stale")
        await stage(rig, client, enim().at(2))
        await until(lambda: len(heard.values) == 3)
        assert not await read(client, "Stale")
    assert heard.values == [("running", code) for code in ("Good", "UncertainLastUsableValue", "Good")]


async def test_an_operators_calls_reach_the_daemon_with_their_name(rig):
    async with (
        control_socket(rig.state_dir, {"id": 7}) as commands,
        session(rig, rig.panel, "maria") as client,
    ):
        await call(client, "Hold")
        await call(client, "Resume")
        assert await call(client, "AddMaintenance", "assembly", "now", 12.5) == 7
        await call(client, "RemoveMaintenance", 7)
        executable = await node(client, "Line.Hold").read_attribute(ua.AttributeIds.UserExecutable)
        assert executable.Value.Value
    assert commands == [
        {"command": "hold", "by": "maria"},
        {"command": "resume", "by": "maria"},
        {"command": "maintenance_add", "by": "maria", "machine": "assembly", "start": "now", "end": "12.5"},
        {"command": "maintenance_remove", "by": "maria", "id": 7},
    ]


async def test_an_operator_calls_only_the_methods_of_their_rights(rig):
    Operators(rig.state_dir).add("fitter", PASSWORD, ("maintenance",))
    async with control_socket(rig.state_dir, {}) as commands, session(rig, rig.panel, "fitter") as client:
        await call(client, "RemoveMaintenance", 7)
        for method, *arguments in (("Hold",), ("CancelOrder", "A")):
            with pytest.raises(errors.BadUserAccessDenied):
                await call(client, method, *arguments)
        executable = await node(client, "Line.Hold").read_attribute(ua.AttributeIds.UserExecutable)
    assert ([command["command"] for command in commands], executable.Value.Value) == (
        ["maintenance_remove"],
        False,
    )


async def test_orders_and_rulings_reach_the_daemon(rig):
    answer = {"id": 3, "expected_finish": "2027-03-24T13:00:00.000+01:00"}
    async with control_socket(rig.state_dir, answer) as commands, session(rig, rig.panel, "maria") as client:
        assert await call(client, "AddOrder", "A", "lid", 4) == datetime(2027, 3, 24, 12, tzinfo=UTC)
        await call(client, "AddOrder", "A", "lid", 4, "", ua.Variant(), 0)
        await call(client, "AddOrder", "B", "lid", 1, "13:00", 0, 3)
        await call(client, "CancelOrder", "A")
        await call(client, "Resolve", "lid-1", "scrap")
        await call(client, "Drain")
        assert await call(client, "AddSlot", "paint", "now", "+2h", "20min") == 3
    assert {command.pop("by") for command in commands} == {"maria"}
    assert commands == [
        *[{"command": "order_put", "id": "A", "product": "lid", "quantity": 4}] * 2,
        {"command": "order_put", "id": "B", "product": "lid", "quantity": 1}
        | {"due": "13:00", "release": "0", "weight": 3},
        {"command": "order_cancel", "id": "A"},
        {"command": "resolve", "job": "lid-1", "ruling": "scrap"},
        {"command": "drain"},
        {"command": "maintenance_add", "machine": "paint", "start": "now", "end": "+2h", "duration": "20min"},
    ]
    for command in commands:
        COMMANDS[command.pop("command")].model_validate(command)


async def test_a_confirmation_and_a_ruling_may_name_their_step(rig):
    async with (
        control_socket(rig.state_dir, {"rejected": True, "id": 4}) as commands,
        session(rig, rig.panel, "maria") as client,
    ):
        await call(client, "Resolve", "lid-1", "done", 3)
        await call(client, "Confirm", "bench", "lid-1")
        assert await call(client, "Confirm", "bench", "lid-1", 2, True) is True
        await call(client, "ConfirmPieces", "bench", "lid-1", 40, 0)
        await call(client, "ResolvePieces", "lid-1", 0, 2)
        await call(client, "SetUp", "press", "lid")
        await call(client, "ConfirmSetUp", "press")
        assert await call(client, "AddAbsence", "setter", "now", "+1h", 1) == 4
    confirm = {"command": "confirm", "by": "maria", "machine": "bench", "job": "lid-1"}
    assert commands == [
        {"command": "resolve", "by": "maria", "job": "lid-1", "ruling": "done", "step": 3},
        confirm,
        confirm | {"step": 2, "reject": True},
        confirm | {"good": 40, "scrap": 0},
        {"command": "resolve", "by": "maria", "job": "lid-1", "good": 0, "step": 2},
        {"command": "setup", "by": "maria", "machine": "press", "product": "lid"},
        {"command": "confirm", "by": "maria", "machine": "press", "setup": True},
        {
            "command": "maintenance_add",
            "by": "maria",
            "machine": "setter",
            "start": "now",
            "end": "+1h",
            "count": 1,
        },
    ]
    for command in commands:
        del command["by"]
        COMMANDS[command.pop("command")].model_validate(command)


async def test_each_failure_has_its_status_code(rig):
    async with session(rig, rig.panel, "maria", policy=policies.SecurityPolicyAes256Sha256RsaPss) as client:
        for code, error in {
            "bad_input": errors.BadInvalidArgument,
            "not_found": errors.BadNotFound,
            "bad_state": errors.BadInvalidState,
            "unavailable": errors.BadResourceUnavailable,
        }.items():
            async with control_socket(rig.state_dir, {"error": code, "message": "no"}):
                with pytest.raises(error):
                    await call(client, "RemoveMaintenance", 1)
        for arguments, error in (
            (["Hold"], errors.BadNoCommunication),
            (["Hold", 1], errors.BadTooManyArguments),
            (["AddMaintenance", "assembly"], errors.BadArgumentsMissing),
            (["RemoveMaintenance", "one"], errors.BadInvalidArgument),
            (["AddOrder", "A", "lid"], errors.BadArgumentsMissing),
            (["AddOrder", "A", "lid", 1.5], errors.BadInvalidArgument),
            (["Resolve", "lid-1", True], errors.BadInvalidArgument),
            (["State"], errors.BadMethodInvalid),
        ):
            with pytest.raises(error):
                await call(client, *arguments)


async def test_without_a_login_no_call_reaches_the_daemon(rig):
    async with control_socket(rig.state_dir, {}) as commands:
        for holder in (None, rig.panel):
            async with session(rig, holder) as client:
                with pytest.raises(errors.BadUserAccessDenied):
                    await call(client, "Hold")
    assert commands == []


async def test_logins_that_are_refused(rig):
    for login, error in (
        ((rig.panel, "admin", "made-up"), errors.BadUserAccessDenied),
        ((rig.panel, "maria", "made-up"), errors.BadUserAccessDenied),
        ((None, "maria", PASSWORD), errors.BadIdentityTokenRejected),
    ):
        with pytest.raises(error):
            async with session(rig, *login):
                pass


async def test_not_even_an_operator_can_write_or_add_a_node(rig):
    async with session(rig, rig.panel, "maria") as client:
        with pytest.raises(errors.BadNotWritable):
            await node(client, "Line.State").write_value("held")
        with pytest.raises(errors.BadUserAccessDenied):
            await node(client, "Line").add_variable(2, "Extra", 1)


async def test_trust_and_operators_change_without_a_restart(rig, tmp_path):
    laptop, certificates = credentials(tmp_path, "laptop"), ClientCertificates(rig.state_dir)
    operators, name = Operators(rig.state_dir), thumbprint(laptop.certificate)
    operators.add("tomas", PASSWORD)
    with pytest.raises(errors.BadCertificateUntrusted):
        async with session(rig, laptop, "tomas"):
            pass
    assert laptop.certificate in certificates.rejected()
    async with control_socket(rig.state_dir, {}) as commands:
        for revoke in (lambda: certificates.distrust(name), lambda: operators.remove("tomas")):
            certificates.trust(name if certificates.rejected() else str(laptop.certificate_file))
            async with session(rig, laptop, "tomas") as client:
                await call(client, "Hold")
                revoke()
                with pytest.raises(errors.BadUserAccessDenied):
                    await call(client, "Resume")
    assert [command["command"] for command in commands] == ["hold", "hold"]


async def test_a_session_and_its_subscriptions_belong_to_one_connection(rig):
    async with session(rig, rig.panel, "maria") as owner:
        subscription = await owner.create_subscription(100, Heard())
        async with session(rig) as other:
            deletion = await other.uaclient.delete_subscriptions([subscription.subscription_id])
            assert [code.name for code in deletion] == ["BadSubscriptionIdInvalid"]
        other = Client(rig.url, timeout=PATIENCE_S)
        await other.connect_sessionless()
        other.uaclient.protocol.authentication_token = owner.uaclient.protocol.authentication_token
        with pytest.raises(errors.BadSessionIdInvalid):
            await other.uaclient.activate_session(ua.ActivateSessionParameters())
        await other.disconnect_sessionless()


async def test_sessions_are_capped_and_a_place_comes_free(rig):
    async with AsyncExitStack() as stack:
        for _ in range(SESSIONS):
            await stack.enter_async_context(session(rig))
        with pytest.raises(errors.BadTooManySessions):
            await stack.enter_async_context(session(rig))
    async with session(rig) as client:
        assert await read(client, "Name") == "enim"


async def test_requests_and_replies_are_capped(rig):
    async with session(rig) as client:
        await stage(rig, client, long_shift(5000, machines=2).at(0))
        with pytest.raises(errors.BadTooManyOperations):
            await client.read_values([node(client, "Line.State")] * 1001)
        with pytest.raises(errors.BadResponseTooLarge):
            await client.read_values([node(client, "Line.Sequence")] * 100)
    reader, writer = await asyncio.open_connection("127.0.0.1", rig.opcua_port)
    writer.write(b"HELF" + (1 << 30).to_bytes(4, "little") + bytes(100_000))
    async with asyncio.timeout(PATIENCE_S):
        with suppress(ConnectionError):
            assert await reader.read() == b""
    writer.transport.abort()


async def test_a_client_that_stops_reading_is_dropped_and_its_place_comes_free(rig):
    async def admitted():
        with suppress(errors.BadTooManySessions):
            async with session(rig):
                return True

    async with AsyncExitStack() as stack:
        *_, other, stuck = [await stack.enter_async_context(session(rig)) for _ in range(SESSIONS)]
        await stage(rig, other, long_shift(5000, machines=2).at(0))
        wire = stuck.uaclient.protocol.transport
        wire.pause_reading()
        # Each reply has about a megabyte, so together they pass what the kernel and the server hold.
        reads = [stuck.read_values([node(stuck, "Line.Sequence")] * 15) for _ in range(40)]
        replies = asyncio.gather(*reads, return_exceptions=True)
        assert await until(admitted)
        assert await read(other, "State")
        wire.resume_reading()
        assert isinstance((await replies)[-1], ConnectionError)
