"""Whatever happens to the daemon, its disk or its planner, each operation is made exactly once."""

import os
import random
import resource
import signal
import time
from pathlib import Path

import pytest

from supervisor.model.wiring.tags import COUNTER_MAX
from tests.daemon.plants import alarms, two_machines, written
from tests.daemons import Daemon, eventually, fms
from tests.plcs import simulated_plant

QUICK_LINKS = two_machines(quantity=0).replace(
    '{ name = "cut" }, { name = "edge" }',
    '{ name = "cut", buffer = 1, modbus = { host = "127.0.0.1", port = 1, timeout = "0.5s" } }, '
    '{ name = "edge", modbus = { host = "127.0.0.1", port = 2, timeout = "0.5s" } }',
)


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def planner_of(daemon):
    def find():
        return next((pid for pid, line in daemon.children().items() if "planning" in line), None)

    return eventually(find)


@pytest.mark.soak
def test_killed_thirty_times_while_the_counters_wrap(tmp_path):
    rng = random.Random(1)
    text = QUICK_LINKS + 'orders = [{ product = "pane", quantity = 100 }]'
    with (
        simulated_plant(text, tmp_path, counter=COUNTER_MAX - 10) as plant,
        Daemon(plant.file, tmp_path / "state", "--once") as daemon,
    ):
        for _ in range(30):
            seen = len(plant.operations)
            eventually(lambda seen=seen: len(plant.operations) > seen, lambda: daemon.output)
            time.sleep(rng.random() * 0.25)  # Chooses the instant of the kill.
            daemon.kill()
            daemon.start()
        assert daemon.wait() == 0, daemon.output
        plant.assert_made_once(100)
        assert plant.tags("cut").accepted == 90
    assert "in doubt" not in daemon.output


def test_a_cold_restart_in_the_first_command_is_a_doubt_that_outlasts_a_crash(tmp_path):
    with (
        simulated_plant(two_machines(quantity=2), tmp_path, faults=["cut:cold-restart,job=1"]) as plant,
        Daemon(plant.file, tmp_path / "state", "--once") as daemon,
    ):
        daemon.until(lambda status: status["in_doubt"] == ["pane-1"])
        daemon.ask("report")  # Returns once all is stored.
        daemon.kill()
        status = daemon.start().until(lambda status: status["machines"][0]["link"] == "up")
        assert (status["state"], status["in_doubt"], len(plant.operations)) == ("attention", ["pane-1"], 1)
        assert "ALARM  cut: pane-1 (number 1, standing order) is in doubt" in daemon.fms("status").stdout
        assert "will be made again on cut" in daemon.fms("resolve", "pane-1", "--repeat").stdout
        assert daemon.wait() == 0
        plant.assert_made_once(2)


def test_no_process_outlives_a_kill(tmp_path, unused_tcp_port):
    env = {"FMS_HTTP_ADDRESS": f"127.0.0.1:{unused_tcp_port}"}
    with Daemon(written(tmp_path, two_machines()), tmp_path / "state", "--simulate", env=env) as daemon:
        daemon.until(lambda status: status["parts_done"])
        family = daemon.children()
        assert len(family) == 3
    eventually(lambda: not any(map(alive, family)))


def test_sigterm_starts_nothing_more_and_the_next_daemon_goes_on(tmp_path):
    with (
        simulated_plant(two_machines(), tmp_path, faults=["cut:fault,job=2"]) as plant,
        Daemon(plant.file, tmp_path / "state", "--once") as daemon,
    ):
        daemon.until(lambda status: status["machines"][0]["state"] == "fault" and status["parts_done"])
        assert daemon.stop() == 0
        assert (plant.tags("cut").command, plant.tags("edge").command) == (0, 0)
        plant.inject("cut:fault,end")
        assert daemon.start().wait() == 0
        plant.assert_made_once(4)


def test_a_second_daemon_is_refused(tmp_path):
    file = written(tmp_path, two_machines())
    with Daemon(file, tmp_path / "state", "--simulate", "--held") as daemon:
        daemon.until()
        second = daemon.fms("run", file, "--simulate")
        assert second.returncode == 2
        assert f"another daemon is already running here (process {daemon.process.pid})" in second.stderr
        assert daemon.until(lambda status: status["state"] == "held")


def test_a_full_disk_stops_new_starts_until_there_is_room(tmp_path):
    with (
        simulated_plant(two_machines(), tmp_path, faults=["cut:fault,job=2"]) as plant,
        Daemon(plant.file, tmp_path / "state", "--once") as daemon,
    ):
        daemon.until(lambda status: status["machines"][0]["state"] == "fault" and status["parts_done"])
        limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, limits[1]))
        plant.inject("cut:fault,end")
        status = daemon.until(
            lambda status: all(
                "journal cannot be written" in (m["waiting_for"] or "") for m in status["machines"]
            )
        )
        assert (status["state"], list(alarms(status)), len(plant.operations)) == ("attention", ["journal"], 3)
        refused = daemon.fms("maintenance", "add", "cut", "--start", "now", "--end", "+1h")
        assert (refused.returncode, refused.stderr[:19]) == (1, "nothing was changed")
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
        assert daemon.wait() == 0
        plant.assert_made_once(4)


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP], ids=["dies", "hangs"])
def test_the_line_goes_on_when_the_planner(tmp_path, blow):
    text = two_machines(quantity=0) + (
        'orders = [{ product = "pane", quantity = 3 }, { product = "door", quantity = 3 }]\n'
        'changeovers = [{ machine = "cut", from = "pane", to = "door", time = 0.1 }, '
        '{ machine = "cut", from = "door", to = "pane", time = 0.1 }]'
    )
    with Daemon(written(tmp_path, text), tmp_path / "state", "--simulate", "--held", "--once") as daemon:
        daemon.until(lambda status: status["time_zero"])
        worker = planner_of(daemon)
        os.kill(worker, blow)
        daemon.ask("resume")
        assert daemon.wait() == 0, daemon.output
    assert "6 parts are made" in daemon.output
    eventually(lambda: not alive(worker))


def test_a_log_that_nobody_reads_does_not_stop_the_line(tmp_path):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with pytest.raises(BlockingIOError):
        while True:
            os.write(writer, b"x" * 4096)
    os.set_blocking(writer, True)
    try:
        result = fms("run", written(tmp_path, two_machines()), "--simulate", "--once", stderr=writer)
    finally:
        os.close(reader)
        os.close(writer)
    assert (result.returncode, result.stdout[:16]) == (0, "4 parts are made")
