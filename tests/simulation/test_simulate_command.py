import json
import signal
import subprocess
from contextlib import contextmanager

import pytest

from supervisor.files.plant.load import load_plant
from supervisor.model.errors import InputError
from supervisor.model.wiring.links import ModbusLink, SerialPort
from supervisor.simulation.faults import Fault, parse_fault
from supervisor.simulation.served import ServedPlant
from tests.daemons import FMS, Daemon, eventually, fms
from tests.links.rigs import plant_of
from tests.links.runs import enim_file, modbus, opcua, says
from tests.peers.plc import free_port
from tests.plcs import ENIM


@contextmanager
def simulator(file, *flags):
    command, pipe = [*FMS, "simulate", file, *flags], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            assert "The simulated plant is ready.\n" in process.stdout
            yield process
        finally:
            process.kill()


def test_a_rehearsal_with_typed_faults_wrapping_counters_and_a_record(tmp_path):
    serial = {"modbus": {"serial": "bus", "parity": "none"}}
    file, record = (
        enim_file(tmp_path, opcua(free_port()), modbus(free_port()), serial),
        tmp_path / "floor.jsonl",
    )
    flags = "--stdin", "--counter", "32766", "--slow", "2", "--speed", "2", "--record", record
    with (
        simulator(file, *flags, "--fault", "assembly:fault=4711,job=2") as process,
        Daemon(file, tmp_path / "state", "--once") as daemon,
    ):
        daemon.until(says("4711"))
        print("nonsense\nassembly:fault,end", file=process.stdin, flush=True)
        assert daemon.wait() == 0
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    events = [json.loads(line) for line in record.read_text().splitlines()]
    assert sorted(event["event"] for event in events) == ["end"] * 9 + ["start"] * 9
    start, end = (event for event in events if (event["machine"], event["recipe"]) == ("engraving", 3))
    assert end["monotonic"] - start["monotonic"] >= 0.2 - 1e-6
    assert not (tmp_path / "bus").is_symlink()


def test_a_violation_is_recorded_and_fails_the_simulator(tmp_path):
    file, record = enim_file(tmp_path, *(modbus(free_port()) for _ in range(3)), unit_ms=5), tmp_path / "out"
    with simulator(file, "--record", record) as process:
        # A new state directory numbers its parts from 1 again.
        for state in ("one", "two"):
            assert fms("run", file, "--once", "--state-dir", tmp_path / state).returncode == 0
        eventually(lambda: "it has already been on packaging" in record.read_text())
        process.terminate()
        assert process.wait() == 1


async def test_it_listens_on_loopback_whatever_the_file_names():
    port = free_port()
    links = [ModbusLink(host="plc.invalid", port=port, unit=unit) for unit in (1, 2, 3)]
    line = load_plant(ENIM).line
    async with ServedPlant(line, links, free_ports=False) as plant:
        assert {link.endpoint for link in plant.links} == {f"127.0.0.1:{port}"}
        with pytest.raises(InputError, match="engraving: cannot serve"):
            await ServedPlant(line, links, free_ports=False).__aenter__()


async def test_it_never_replaces_a_serial_port(tmp_path):
    (tmp_path / "port").write_text("real")
    links = [
        ModbusLink(serial=SerialPort(str(tmp_path / "port"), parity="none"), unit=unit) for unit in (1, 2, 3)
    ]
    with pytest.raises(InputError, match="never touches"):
        await ServedPlant(load_plant(ENIM).line, links, free_ports=False).__aenter__()
    assert (tmp_path / "port").read_text() == "real"


def test_how_a_fault_is_written():
    assert parse_fault("cell: 1, left:late=2.5s,job=3,at=1,for=4") == Fault(
        "cell: 1, left", "late", 2.5, 3, 1, 4
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("silent", "MACHINE:KIND"),
        ("a:silnet", "did you mean 'silent'"),
        ("b:silent", "no machine 'b'"),
        ("a:silent=3", "takes no value"),
        ("a:slow=nan", "no number"),
        ("a:off,after=3", "no option 'after'"),
        ("a:download", "machines.opcua"),
    ],
)
async def test_a_misspelt_fault_is_refused(text, words):
    async with plant_of(ModbusLink()) as plant:
        with pytest.raises(InputError, match=words):
            plant.inject(text)
