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


def test_under_the_journal_logs_are_json_with_priorities(tmp_path):
    log = tmp_path / "journal"
    with log.open("w") as stream:
        identity = os.fstat(stream.fileno())
        env = os.environ | {"JOURNAL_STREAM": f"{identity.st_dev}:{identity.st_ino}"}
        command = [*FMS, "run", written(tmp_path, two_machines(quantity=1)), "--simulate", "--once"]
        subprocess.run(
            command, env=env, stderr=stream, stdout=subprocess.DEVNULL, check=True, timeout=DEADLINE_S
        )
    lines = log.read_text().splitlines()
    assert "<6>" in {line[:3] for line in lines}
    assert "cut starts pane-1 (number 1, standing order)" in [json.loads(line[3:])["event"] for line in lines]
