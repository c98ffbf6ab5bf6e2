"""The drivers against servers that share no code with them, and our simulator against a foreign client."""

import asyncio
import re
import ssl
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from supervisor.files.plant.links.opcua import OpcUaTable
from supervisor.links.station import LinkError
from supervisor.model.wiring.links import OpcUaLink, nodes_from
from tests.daemons import Daemon, fms
from tests.links.rigs import LONG, stations_of
from tests.links.runs import enim_file, modbus, times_ms
from tests.peers import require
from tests.peers.modbus_plc import modbus_plc
from tests.peers.plc import node_plc
from tests.plcs import simulated_plant


def run_enim(tmp_path, engraving, link):
    """With the other two machines on pyModbusTCP."""
    with (
        modbus_plc(times_ms(1)) as assembly,
        modbus_plc(times_ms(2), first=100, low_first=True) as packaging,
    ):
        last = modbus(packaging.port, numbering="4xxxx", first_register=40101, word_order="low_first")
        file = enim_file(tmp_path, {"opcua": link}, modbus(assembly.port), last)
        with Daemon(file, tmp_path / "state", "--once", env={"PLC_PASSWORD": "open sesame"}) as daemon:
            assert daemon.wait() == 0, daemon.output
    jobs = [event["job"] for event in engraving.events[::2]]
    assert sorted(jobs) == [1, 2, 3]
    assert [event["event"] for event in engraving.events] == ["start", "end"] * 3
    assert engraving.events == assembly.events == packaging.events
    assert "sesame" not in daemon.output


async def test_the_line_runs_on_node_opcua_and_pymodbustcp(tmp_path):
    with node_plc(tmp_path, times_ms(0)) as plc:
        # More sessions than it allows at once, so each must have been closed; and nodes by browse path.
        link = OpcUaLink(url=plc.url, nodes=nodes_from("/DB_Line/{tag}"), timeout=LONG)
        async with stations_of([link]) as (station,):
            for _ in range(5):
                assert (await station.read()).accepted == 0
                await station.reset()
        run_enim(
            tmp_path, plc, {"url": plc.url, "security": "none", "tags": 'nsu=urn:plc;s="DB_Line"."{tag}"'}
        )


async def test_commissioning_an_encrypted_node_opcua_plc(tmp_path, monkeypatch):
    monkeypatch.setenv("PLC_PASSWORD", "open sesame")
    state = tmp_path / "state"
    with node_plc(tmp_path, times_ms(0), secure=True, user="line", password="open sesame") as plc:
        link = {"url": plc.url, "security": "Basic256Sha256", "user": "line", "password_env": "PLC_PASSWORD"}

        async def attempt(**changes):
            access = OpcUaTable(**link | changes).link(tmp_path / "line.toml").access
            async with stations_of([OpcUaLink(url=plc.url, access=access, timeout=LONG)], state) as (
                station,
            ):
                try:
                    return await station.read()
                except LinkError as error:
                    return str(error)

        link["server_fingerprint"] = re.search(r'server_fingerprint = "(\w+)"', await attempt())[1]
        ours = re.search(r"our certificate; add (\S+),", await attempt())[1]
        (rejected,) = (plc.pki / "rejected").iterdir()
        assert ssl.PEM_cert_to_DER_cert(rejected.read_text()) == Path(ours).read_bytes()
        rejected.rename(plc.pki / "trusted/certs" / rejected.name)
        async with asyncio.timeout(60):
            while isinstance(await attempt(), str):
                await asyncio.sleep(0.2)
        assert "refuses the login" in await attempt(user="guest")
        del link["server_fingerprint"]
        link["server_certificate"] = plc.certificate
        for policy in ("Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"):
            assert (await attempt(security=policy)).alive
        run_enim(tmp_path, plc, link)


def test_check_spots_a_map_that_is_off_by_one_where_every_register_exists(tmp_path):
    with ExitStack() as stack:
        ports = [stack.enter_context(modbus_plc({}, first=first)).port for first in (1, 9, 0)]
        links = modbus(ports[0]), modbus(ports[1], numbering="from_0", first_register=10), modbus(ports[2])
        checked = fms("check", enim_file(tmp_path, *links), "--connect")
    assert re.findall("FAULT: (.*)", checked.stdout) == [
        "the map is off by one: the PLC's tags lie one register higher; "
        'set first_register = 1 and numbering = "from_0"',
        'the map is off by one: the PLC\'s tags lie one register lower; set numbering = "from_1"',
    ]


@pytest.mark.parametrize("transport", ["tcp", "rtu"])
def test_mbpoll_starts_a_part_on_the_simulated_plc_and_reads_it_back(tmp_path, transport):
    mbpoll = require("mbpoll")
    first = modbus(1) if transport == "tcp" else {"modbus": {"serial": "bus"}}
    with simulated_plant(
        enim_file(tmp_path, first, modbus(2), modbus(3), unit_ms=600_000), tmp_path
    ) as plant:
        link = plant.links[0]
        where = (
            ["-m", "rtu", "-P", "none", link.serial.device] if link.serial else ["-p", link.port, link.host]
        )

        def poll(options, *values):
            command = [mbpoll, "-1", "-o", "10", *options.split(), *map(str, (*where, *values))]
            output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
            return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", output, re.MULTILINE)]

        # mbpoll counts from 1, and -B puts the high word first.
        poll("-r 1 -t 4:int -B", 70_000)
        poll("-r 3", 2, 1, 1)
        assert poll("-r 11 -c 4") == [1, 0, 1, 0]
        assert poll("-r 16 -t 4:int -B") + poll("-r 18") == [70_000, 2]
        assert poll("-r 15") != poll("-r 15")
        assert [(operation.job, operation.recipe) for operation in plant.operations] == [(70_000, 2)]
        with pytest.raises(subprocess.CalledProcessError):
            poll("-r 6")
