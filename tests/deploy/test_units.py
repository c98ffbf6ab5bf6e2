import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.peers import require

UNITS = sorted((Path(__file__).parents[2] / "systemd").glob("*.service"))
each_unit = pytest.mark.parametrize("name", ["fms-supervisor@.service", "fms-simulator@.service"])


def analyze(folder, name, *arguments, extra=""):
    """systemd-analyze wants the programs to exist, so this environment's stand in for the installed ones."""
    for unit in UNITS:
        text = unit.read_text().replace("/opt/fms-supervisor/current/bin", str(Path(sys.executable).parent))
        (folder / unit.name).write_text(text + extra)
    command = [require("systemd-analyze"), *arguments, folder / name]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@each_unit
def test_systemd_accepts_the_unit(tmp_path, name):
    result = analyze(tmp_path, name, "verify", "--recursive-errors=no")
    assert result.returncode == 0, result.stderr


def test_that_check_would_see_a_misspelt_key(tmp_path):
    extra = "[Service]\nWatchdogSecs=5\n"
    assert analyze(tmp_path, UNITS[0].name, "verify", "--recursive-errors=no", extra=extra).returncode != 0


@each_unit
def test_exposure_is_at_most_2_5(tmp_path, name):
    result = analyze(tmp_path, name, "security", "--offline=true")
    assert float(re.search(r"Overall exposure level .*: (\d+\.\d)", result.stdout)[1]) <= 2.5


def settings():
    found = {}
    for key, value in re.findall(r"^(\w+)=(.*)$", UNITS[1].read_text(), re.MULTILINE):
        found.setdefault(key, []).append(value)
    return found


def test_a_failure_restarts_the_daemon_but_a_bad_plant_file_does_not():
    unit = settings()
    assert (unit["Restart"], unit["RestartPreventExitStatus"]) == (["on-failure"], ["2"])
    assert unit["StartLimitIntervalSec"] == ["0"]


def test_systemctl_reload_waits_for_the_answer_and_so_fails_on_a_refused_file():
    (command,) = settings()["ExecReload"]
    assert command.endswith("/fms reload")


def test_hardening_leaves_room_for_numba_the_boot_id_and_serial_ports():
    unit = settings()
    assert not {"MemoryDenyWriteExecute", "ProcSubset", "PrivateDevices", "PrivateNetwork"} & unit.keys()
    assert not any("@resources" in calls for calls in unit["SystemCallFilter"])
    assert "char-ttyUSB rw" in unit["DeviceAllow"]
    assert unit["SupplementaryGroups"] == ["dialout"]


def test_what_a_crashing_interpreter_prints_shows_among_the_warnings():
    assert settings()["SyslogLevel"] == ["warning"]
