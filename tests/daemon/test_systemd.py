"""The daemon as systemd sees it, through a notify socket of the test's own."""

import json
import os
import signal
import socket
import subprocess
import sys

import pytest

from tests.daemon.plants import two_machines, written
from tests.daemons import DEADLINE_S, FMS, Daemon

WITH_A_BRAKE = """
import os, signal, socket, sys
address = os.environ["NOTIFY_SOCKET"]

def stick(*_):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
        sender.sendto(b"STUCK", address)
        signal.sigtimedwait([signal.SIGUSR2], 1.5)
        sender.sendto(b"FREE", address)

signal.signal(signal.SIGUSR1, stick)
from supervisor.cli.main import main
main()
"""
"""SIGUSR1 blocks the loop's thread for five times the watchdog's interval."""


@pytest.fixture
def systemd(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(tmp_path / "notify"))
        listener.settimeout(DEADLINE_S)
        yield listener


def until(listener, wanted):
    """The messages before the first that starts with `wanted`."""
    before = []
    while not (message := listener.recv(4096).decode()).startswith(wanted):
        before.append(message)
    return before


def test_ready_pings_reload_a_stuck_loop_and_a_clean_stop(tmp_path, systemd, unused_tcp_port_factory):
    text = two_machines()
    for name in ("cut", "edge"):
        link = f'modbus = {{ host = "127.0.0.1", port = {unused_tcp_port_factory()} }}'
        text = text.replace(f'"{name}" }}', f'"{name}", {link} }}')
    env = {"NOTIFY_SOCKET": systemd.getsockname(), "WATCHDOG_USEC": "300000"}
    command = (sys.executable, "-c", WITH_A_BRAKE)
    with Daemon(written(tmp_path, text), tmp_path / "state", env=env, command=command) as daemon:
        assert until(systemd, "READY=1") == []
        until(systemd, "STATUS=starting: 0 of 4 parts made; cut: the link to its PLC is down")
        for _ in range(3):
            until(systemd, "WATCHDOG=1")
        daemon.process.send_signal(signal.SIGHUP)
        until(systemd, "RELOADING=1")
        until(systemd, "READY=1")
        daemon.process.send_signal(signal.SIGUSR1)
        until(systemd, "STUCK")
        assert until(systemd, "FREE") == []
        until(systemd, "WATCHDOG=1")
        daemon.process.send_signal(signal.SIGTERM)
        until(systemd, "STOPPING=1")
        assert daemon.wait() == 0


def journal_of(folder, *command, code, **env):
    """The lines that the command leaves in systemd's journal."""
    log = folder / "journal"
    with log.open("w") as stream:
        identity = os.fstat(stream.fileno())
        env = os.environ | env | {"JOURNAL_STREAM": f"{identity.st_dev}:{identity.st_ino}"}
        ended = subprocess.run(
            command, env=env, stderr=stream, stdout=subprocess.DEVNULL, check=False, timeout=DEADLINE_S
        )
    assert ended.returncode == code, log.read_text()
    return log.read_text().splitlines()


def test_under_the_journal_logs_are_json_with_priorities(tmp_path):
    file = written(tmp_path, two_machines(quantity=1))
    lines = journal_of(tmp_path, *FMS, "run", file, "--simulate", "--once", code=0)
    assert "<6>" in {line[:3] for line in lines}
    assert "cut starts pane-1 (number 1, standing order)" in [json.loads(line[3:])["event"] for line in lines]


def test_logs_as_text_have_their_priorities_too(tmp_path):
    command = [*FMS, "run", written(tmp_path, two_machines(quantity=1)), "--simulate", "--once"]
    lines = journal_of(tmp_path, *command, code=0, FMS_LOG_FORMAT="text", FMS_STATE_DIRR="x")
    assert [line[:3] for line in lines if "did you mean FMS_STATE_DIR?" in line] == ["<4>"]
    assert [line[:3] for line in lines if "cut starts pane-1" in line] == ["<6>"]


@pytest.mark.parametrize(
    ("more", "flag", "env", "reason"),
    [
        ("bufer = 1\nshift = 2", "--held", {}, "bufer"),
        ("", "--held", {"FMS_HTTP_ADDRESS": "nowhere"}, "FMS_HTTP_ADDRESS"),
        ("", "--speed=0", {}, "out of range"),
        ("", "--sped=2", {}, "--sped"),
    ],
)
def test_the_reason_for_exit_2_is_an_error_in_the_journal(tmp_path, more, flag, env, reason):
    command = [*FMS, "run", written(tmp_path, two_machines(more=more)), "--simulate", flag]
    lines = journal_of(tmp_path, *command, code=2, **env)
    assert {line[:3] for line in lines} == {"<3>"}
    assert any(reason in json.loads(line[3:])["event"] for line in lines)


def test_so_is_each_line_of_a_crash(tmp_path):
    program = "import supervisor.daemon.launch as d, supervisor.cli.main as m; d.launch = None; m.main()"
    lines = journal_of(tmp_path, sys.executable, "-c", program, "run", "line.toml", code=1)
    assert {line[:3] for line in lines} == {"<3>"}
    assert "TypeError" in lines[-1]


def test_and_the_failure_of_a_command_that_a_timer_runs(tmp_path):
    (line,) = journal_of(tmp_path, *FMS, "hold", "--state-dir", tmp_path, code=1)
    assert line.startswith("<3>")
