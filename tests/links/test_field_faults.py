"""Faults that PLCs and networks show in the field, each met by a real daemon.

Faults that do not hide each other share a run. The comment beside each says what the PLC does.
"""

from contextlib import contextmanager

import pytest

from tests.daemons import Daemon, fms
from tests.links.runs import enim_file, link_states, modbus, opcua, says
from tests.plcs import simulated_plant, wait_until

SECURE = {"security": "Basic256Sha256"}


@contextmanager
def line(folder, *links, faults=(), flags=(), **options):
    with (
        simulated_plant(enim_file(folder, *links, **options), folder, faults=faults) as plant,
        Daemon(plant.file, folder / "state", "--once", *flags) as daemon,
    ):
        yield plant, daemon


def finishes(plant, daemon):
    assert daemon.wait() == 0, daemon.output
    plant.assert_made_once(3)


def test_bare_writes_own_types_quoted_ids_other_address_wrong_clock_and_node_limit(tmp_path):
    # Every simulated PLC refuses a write with a time stamp. The first has Int16 and Int32 tags.
    links = opcua(1, tags='ns=3;s="DB_Line"."{tag}"'), opcua(2, **SECURE), opcua(3)
    faults = [
        "engraving:max-nodes=4",  # limits the nodes in one request, and does not say so
        "assembly:type=UInt32",  # declares other types
        "assembly:other-address",  # advertises another address than the configured one
        "assembly:clock=-7",  # has a clock that is hours behind
        "packaging:clock=9",  # or ahead
    ]
    with line(tmp_path, *links, faults=faults) as running:
        finishes(*running)


def test_a_tag_that_is_too_narrow_and_a_rejected_certificate_or_uri_are_named(tmp_path):
    faults = ["engraving:type=UInt16", "assembly:reject-certificate", "packaging:reject-uri"]
    with line(tmp_path, opcua(1), opcua(2, **SECURE), opcua(3, **SECURE), faults=faults) as (plant, daemon):
        daemon.until(
            says(
                "tags job, accepted_job",
                "UInt16, which is too narrow",
                f"rejects our certificate; add {tmp_path}/state/plc-certificate/fms-supervisor.der",
                "rejects our application URI urn:",
            )
        )
        assert plant.operations == []
        for fault in faults:
            plant.inject(f"{fault},end")
        finishes(plant, daemon)


def test_a_download_moves_namespace_indexes_and_numeric_ids(tmp_path):
    links = opcua(1, tags="nsu=urn:plc;s={tag}"), opcua(2, tags="/PLC/Line/{tag}"), modbus(3)
    with line(tmp_path, *links, faults=["engraving:download,job=2", "assembly:download,job=1"]) as running:
        finishes(*running)


def test_one_session_for_all_stations_even_after_a_break(tmp_path):
    links = [opcua(1, tags=f"ns=2;s=Station{k}.{{tag}}") for k in range(3)]
    with line(tmp_path, *links, faults=["engraving:clients=1", "assembly:lost-reply,job=2"]) as running:
        finishes(*running)


def test_one_modbus_connection_manuals_that_count_from_1_or_40001_and_the_low_word_first(tmp_path):
    links = (
        modbus(1, numbering="from_1", first_register=1),
        modbus(1, numbering="4xxxx", first_register=40101),
        modbus(1, unit=2, word_order="low_first"),
    )
    with line(tmp_path, *links, faults=["engraving:clients=1"]) as (plant, daemon):
        finishes(plant, daemon)
        assert {operation.job for operation in plant.operations} == {1, 2, 3}


def test_a_map_that_is_off_by_one_starts_nothing_and_check_spots_it(tmp_path):
    links = modbus(1, numbering="from_1", first_register=11), modbus(2), modbus(3)
    with line(tmp_path, *links, faults=["engraving:shifted=1"]) as (plant, daemon):
        daemon.until(says("has no such register", "fms check --connect"))
        checked = fms("check", plant.file, "--connect")
        assert checked.returncode == 1
        assert (
            'off by one: the PLC\'s tags lie one register higher; set numbering = "from_0"' in checked.stdout
        )
        assert plant.operations == []


def test_a_plc_that_freezes_or_falls_silent_with_its_socket_open(tmp_path):
    faults = ["engraving:frozen", "assembly:frozen", "packaging:silent"]
    with line(tmp_path, opcua(1), modbus(2), opcua(3), flags=["--held"]) as (plant, daemon):
        daemon.until(lambda status: link_states(status) == ["up"] * 3)
        for fault in faults:
            plant.inject(fault)
        daemon.until(lambda status: link_states(status) == ["down"] * 3 and says("alive")(status))
        daemon.ask("resume", by="test")
        for fault in faults:
            plant.inject(f"{fault},end")
        finishes(plant, daemon)


def test_answers_that_are_late_or_bear_the_previous_id(tmp_path):
    links = opcua(1), modbus(2), {"modbus": {"serial": "bus"}}
    faults = [
        "engraving:late=1.2,job=1,for=0.5",
        "assembly:stale-id,job=2,for=0.5",
        "packaging:late=1.2,job=3,for=0.5",
    ]
    with line(tmp_path, *links, faults=faults) as (plant, daemon):
        finishes(plant, daemon)
        assert "fits no open request" in daemon.output


def test_a_write_is_taken_and_its_reply_lost_or_is_lost_itself(tmp_path):
    links = opcua(1), modbus(2), {"modbus": {"serial": "bus"}}
    faults = [
        f"{machine}:{kind},job={job}"
        for machine in ("engraving", "assembly", "packaging")
        for kind, job in (("lost-reply", 1), ("lost-write", 2))
    ]
    with line(tmp_path, *links, faults=faults) as (plant, daemon):
        finishes(plant, daemon)
        assert daemon.output.count("gave no answer") >= 3


def test_plcs_that_are_off_or_busy_when_the_daemon_starts(tmp_path):
    faults = ["engraving:off", "assembly:off", "packaging:busy"]
    with line(tmp_path, opcua(1), modbus(2), modbus(3), faults=faults) as (plant, daemon):
        status = daemon.until(
            lambda s: link_states(s) == ["down"] * 3 and says("refuses the conn", "is busy")(s)
        )
        assert status["parts_done"] == 0
        for fault in faults:
            plant.inject(f"{fault},end")
        finishes(plant, daemon)


def test_a_cold_restart_during_an_operation_leaves_the_part_in_doubt(tmp_path):
    faults = ["engraving:slow=1000", "assembly:slow=1000"]
    with line(tmp_path, opcua(1), modbus(2), modbus(3), faults=faults) as (plant, daemon):
        for machine in ("engraving", "assembly"):
            wait_until(lambda machine=machine: plant.tags(machine).state == 1, f"a start on {machine}")
            plant.inject(f"{machine}:cold-restart")
            plant.inject(f"{machine}:slow,end")
            status = daemon.until(lambda status: status["in_doubt"])
            assert status["state"] == "attention"
            assert plant.tags(machine).accepted == 0
            resolved = daemon.fms("resolve", *status["in_doubt"], "--repeat")
            assert resolved.returncode == 0, resolved.stderr
        finishes(plant, daemon)


def test_a_whole_line_on_one_rtu_bus_with_a_unit_that_drops_out(tmp_path):
    links = [{"modbus": {"serial": "bus", "baudrate": 115200, "unit": unit}} for unit in (1, 2, 3)]
    with line(tmp_path, *links, faults=["packaging:silent,job=1,for=1.5"]) as running:
        finishes(*running)


@pytest.mark.soak
def test_a_slow_link_within_its_timeout_works(tmp_path):
    links = modbus(1), modbus(2, timeout="5s"), modbus(3)
    with line(tmp_path, *links, faults=["assembly:late=0.3"]) as running:
        finishes(*running)


def test_a_plc_whose_login_takes_seconds_comes_back(tmp_path):
    with line(tmp_path, opcua(1, timeout="5s"), modbus(2), modbus(3), flags=["--held"]) as (plant, daemon):
        daemon.until(lambda status: link_states(status) == ["up"] * 3)
        plant.inject("engraving:frozen")
        plant.inject("engraving:late=0.25")
        daemon.until(lambda status: link_states(status)[0] == "down")
        plant.inject("engraving:frozen,end")
        daemon.until(lambda status: link_states(status)[0] == "up")
        plant.inject("engraving:late,end")
        daemon.ask("resume", by="test")
        finishes(plant, daemon)


def test_a_gateway_that_queues_writes_and_an_adapter_that_echoes_raise_no_doubt(tmp_path):
    links = opcua(1), opcua(2, tags="/PLC/Line/{tag}"), {"modbus": {"serial": "bus"}}
    faults = ["engraving:queued-writes=0.15", "assembly:pages=2", "packaging:echo", "packaging:single-writes"]
    with line(tmp_path, *links, faults=faults) as (plant, daemon):
        finishes(plant, daemon)
        assert "doubt" not in daemon.output


@pytest.mark.soak
def test_a_slow_renewal_of_the_channel_is_no_lost_link(tmp_path):
    links = opcua(1, timeout="2s", **SECURE), modbus(2), modbus(3)
    with line(tmp_path, *links, faults=["engraving:slow-renewal=2.5"], flags=["--held"]) as (plant, daemon):
        daemon.until(lambda status: link_states(status) == ["up"] * 3)
        channel = plant.served.servers["engraving"].connections[-1].processor._connection
        first = channel.security_token.TokenId
        wait_until(lambda: channel.security_token.TokenId > first or "is down" in daemon.output)
        assert "engraving: the link is down" not in daemon.output
