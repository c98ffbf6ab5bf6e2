"""Whole runs of a real daemon against PLCs on loopback."""

import json
from pathlib import Path

import pytest

from tests.daemon.plants import two_machines, written
from tests.daemons import Daemon, fms
from tests.plcs import ENIM, simulated_plant

SHIFT = ENIM.with_name("shift.toml")


def test_enim_is_made_over_both_protocols_and_only_once(tmp_path):
    with simulated_plant(ENIM.read_text().replace('"1s"', '"200ms"'), tmp_path) as plant:
        for _ in range(2):
            result = fms("run", plant.file, "--state-dir", tmp_path / "state", "--once")
            assert result.returncode == 0, result.stderr
            assert "3 parts are made. Planned makespan 21, proven optimal; achieved " in result.stdout
            plant.assert_made_once(3)
    report = json.loads(fms("report", "--json", "--state-dir", tmp_path / "state").stdout)
    assert (report["planned"]["makespan"], report["real"]["parts"], len(report["cycle_times"])) == (21, 3, 9)


def test_with_every_machine_40_percent_slow_no_part_starts_early_twice_or_out_of_order(tmp_path):
    slow = [f"{machine}:slow=1.4" for machine in ("engraving", "assembly", "packaging")]
    with simulated_plant(ENIM.read_text().replace('"1s"', '"150ms"'), tmp_path, faults=slow) as plant:
        assert fms("run", plant.file, "--state-dir", tmp_path / "state", "--once").returncode == 0
        plant.assert_made_once(3)


def test_no_buffers_and_a_last_machine_70_percent_slow(tmp_path):
    text = """
    time_unit = "50ms"
    machines = [{ name = "a", buffer = 0, transfer = 1 }, { name = "b", buffer = 0 }, { name = "c" }]
    products = [{ name = "x", times = [1, 2, 4] }, { name = "y", times = [2, 1, 3] }]
    orders = [{ product = "x", quantity = 5 }, { product = "y", quantity = 5 }]
    """
    with simulated_plant(text, tmp_path, faults=["c:slow=1.7"]) as plant:
        assert fms("run", plant.file, "--state-dir", tmp_path / "state", "--once").returncode == 0
        plant.assert_made_once(10)


@pytest.mark.soak
def test_the_shipped_shift_runs_to_its_end(tmp_path):
    result = fms("run", SHIFT, "--simulate", "--once", "--speed", 5000, "--time-limit", 1, timeout=400)
    assert result.returncode == 0, result.stderr[-2000:]
    assert result.stdout.startswith("300 parts are made.")


def test_a_window_added_in_mid_run_is_kept_and_the_rest_is_resequenced(tmp_path):
    """The first part stays in fault until the window is in, so the test does not race the line."""
    text = """
    time_unit = "1min"
    machines = [{ name = "saw" }, { name = "drill" }]
    products = [
        { name = "first", times = ["0.2s", 10] },
        { name = "big", times = [60, 120] },
        { name = "small", times = [20, "1s"] },
    ]
    orders = [
        { product = "first", quantity = 1 },
        { product = "big", quantity = 1 },
        { product = "small", quantity = 1 },
    ]
    """
    with (
        simulated_plant(text, tmp_path, faults=["saw:fault,job=1"]) as plant,
        Daemon(plant.file, tmp_path / "state") as daemon,
    ):
        status = daemon.until(lambda status: status["machines"][0]["state"] == "fault")
        assert status["machines"][0]["next_job"] == "big-1"
        added = daemon.fms("maintenance", "add", "saw", "--start", "40", "--end", "100")
        assert "window 1 on saw, 40 to 100, is added" in added.stdout
        assert "the line now finishes at" in added.stdout
        daemon.until(lambda status: status["machines"][0]["next_job"] == "small-1")
        plant.inject("saw:fault,end")
        status = daemon.until(lambda status: status["machines"][0]["job"] == "small-1" and status["optimal"])
        assert (status["makespan"], plant.violations) == (280, [])


def test_a_simulation_without_a_state_directory_leaves_nothing_behind(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    env = {"TMPDIR": str(scratch), "XDG_STATE_HOME": str(scratch)}
    result = fms("run", written(tmp_path, two_machines(quantity=1)), "--simulate", "--once", env=env)
    assert (result.returncode, list(Path(scratch).iterdir())) == (0, [])
