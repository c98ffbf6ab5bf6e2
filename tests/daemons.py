"""A real daemon in a child process, driven as a user drives it."""

import os
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile

from supervisor.remote.client import NoDaemonError, ask
from tests import forking
from tests.forking import FMS

DEADLINE_S = 120


def fms(*arguments, env=None, timeout=DEADLINE_S, stderr=None):
    """Run one command to its end. `stderr` may be a file descriptor."""
    command = [*FMS, *map(str, arguments)]
    with TemporaryFile("w+") as output, TemporaryFile("w+") as errors:
        process = forking.start(command, os.environ | (env or {}), output.fileno(), stderr or errors.fileno())
        try:
            process.wait(timeout)
        finally:
            process.kill()
            process.wait()
        output.seek(0)
        errors.seek(0)
        return subprocess.CompletedProcess(command, process.returncode, output.read(), errors.read())


def eventually(condition, describe=lambda: "", timeout=DEADLINE_S):
    """The condition's first true value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"the condition never held\n{describe()}"
        time.sleep(0.02)
    return value


class Daemon:
    """`with Daemon(plant_file, state_dir, "--once") as daemon:` starts it, and kills it on the way out."""

    def __init__(self, plant_file, state_dir, *flags, env=None, command=FMS):
        self.state_dir = Path(state_dir)
        self._command = [*command, "run", str(plant_file), "--state-dir", str(state_dir), *map(str, flags)]
        self.env = os.environ | (env or {})
        self._output = self.state_dir.with_name(f"{self.state_dir.name}.log")
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with self._output.open("a") as output:
            self.process = forking.start(self._command, self.env, output.fileno(), output.fileno())
        return self

    @property
    def output(self):
        """Its stdout and stderr, over all its starts."""
        return self._output.read_text()

    def children(self):
        """The command line of each, by process id."""
        return {
            int(child): Path(f"/proc/{child}/cmdline").read_text()
            for task in Path(f"/proc/{self.process.pid}/task").iterdir()
            for child in (task / "children").read_text().split()
        }

    def ask(self, command, **arguments):
        return ask(self.state_dir, command, timeout_s=DEADLINE_S, **arguments)

    def fms(self, *arguments):
        return fms(*arguments, "--state-dir", self.state_dir)

    def status(self):
        """None while it does not answer."""
        with suppress(NoDaemonError):
            return self.ask("status")

    def until(self, condition=lambda status: True):
        """The first status that meets the condition."""

        def met():
            status = self.status()
            assert status or self.process.poll() is None, f"the daemon has exited\n{self.output}"
            return status if status and condition(status) else None

        return eventually(met, lambda: f"{self.status()}\n{self.output}")

    def wait(self):
        """Its exit code, once it ends by itself."""
        eventually(lambda: self.process.poll() is not None, lambda: f"{self.status()}\n{self.output}")
        return self.process.returncode

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.wait()

    def kill(self):
        self.process.kill()
        self.process.wait()
