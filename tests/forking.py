"""Starts `fms` by forking a process that has imported it, which saves a second or two each time.

What it starts is a real process, with its own signals, children and exit code. A cold start is tested where
a test names its own command or changes more of the environment than the `FMS_` variables.
"""

import atexit
import gc
import importlib
import json
import os
import select
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

FMS = (sys.executable, "-m", "supervisor")
_LOADED = ("cli.main", "daemon.launch", "links.modbus.station", "links.opcua.station")
_LONGEST_REQUEST = 200_000


def start(command, env, stdout, stderr):
    """As `subprocess.Popen`, with no input, and with file descriptors for its output."""
    request, ours = json.dumps([command[len(FMS) :], env, str(Path.cwd())]).encode(), _at_import(os.environ)
    in_a_test = "PYTEST_CURRENT_TEST" in os.environ  # A benchmark measures the real start, and its memory.
    if not in_a_test or tuple(command[: len(FMS)]) != FMS or _at_import(env) != ours:
        return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, env=env)
    news, its_end = os.pipe()
    socket.send_fds(_server(ours), [request], [stdout, stderr, its_end])
    os.close(its_end)
    return Forked(command, news)


class Forked:
    """The part of `subprocess.Popen` that tests use. Its id and then its exit code come down a pipe."""

    def __init__(self, command, news):
        self.args, self._news, self.returncode = command, news, None
        self.pid = self._number()

    def poll(self):
        with suppress(subprocess.TimeoutExpired):
            return self.wait(0)

    def wait(self, timeout=None):
        if self.returncode is None:
            pipe = select.poll()
            pipe.register(self._news, select.POLLIN)
            if not pipe.poll(None if timeout is None else 1000 * timeout):
                raise subprocess.TimeoutExpired(self.args, timeout)
            self.returncode = self._number()
            os.close(self._news)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def _number(self):
        data = os.read(self._news, 4)
        assert data, "the process that forks `fms` has failed"
        return int.from_bytes(data, signed=True)


def _at_import(env):
    """The variables that the interpreter or a library may have read already."""
    return frozenset((name, value) for name, value in env.items() if not name.startswith(("FMS_", "PYTEST_")))


@cache
def _server(env):
    ours, its = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with its:
        command = [sys.executable, "-P", __file__]
        process = subprocess.Popen(command, stdin=its, stdout=subprocess.DEVNULL, env=dict(env))
    atexit.register(process.wait)
    atexit.register(ours.close)
    return ours


def _serve():
    """Returns only in a process that is to be `fms`."""
    for name in _LOADED:
        importlib.import_module(f"supervisor.{name}")
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    with socket.socket(fileno=os.dup(0)) as requests:
        while True:
            request, descriptors, *_ = socket.recv_fds(requests, _LONGEST_REQUEST, 3)
            if not request:
                os._exit(0)
            if os.fork() == 0:
                break
            for descriptor in descriptors:
                os.close(descriptor)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    stdout, stderr, news = descriptors
    for descriptor, standard in ((os.open(os.devnull, os.O_RDONLY), 0), (stdout, 1), (stderr, 2)):
        os.dup2(descriptor, standard)
        os.close(descriptor)
    if child := os.fork():
        try:
            os.write(news, child.to_bytes(4))
            os.write(news, os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]).to_bytes(4, signed=True))
        finally:
            os._exit(0)
    os.close(news)
    return json.loads(request)


if __name__ == "__main__":
    sys.argv[1:], environment, folder = _serve()
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    importlib.import_module("supervisor.cli.main").main()
