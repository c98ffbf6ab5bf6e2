"""The real service, journal, control socket and HTTP server in the test's process, on a clock that it turns.

Its machines are manual stations. The planner makes a few steps in a thread, and monitoring is a board.
"""

import asyncio
import sys
import time
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from datetime import datetime
from functools import partial
from unittest.mock import patch

from structlog.testing import capture_logs

from supervisor.control.records import Anchor
from supervisor.control.site import Options
from supervisor.daemon import launch, service
from supervisor.daemon.clock import Clock, resumed
from supervisor.daemon.intake import Intake
from supervisor.daemon.settings import read_settings
from supervisor.journal.journal import Journal
from supervisor.model.ticks import to_instant
from supervisor.monitoring.access.operators import Operators
from supervisor.monitoring.board import Board
from supervisor.monitoring.feed import Update, plan_pieces
from supervisor.planning.solve import solve
from supervisor.remote.client import NoDaemonError, ask
from tests.harness.files import save
from tests.monitoring.rig import PATIENCE_S, fetch, serving, until


class _TurnedClock(Clock):
    """Every reading is a microsecond after the last."""

    def __init__(self, daemon, *_, **__):
        self._daemon, self.anchor = daemon, Anchor("", 0, daemon.now, 1.0)

    def at(self, moment):
        self._daemon.now += 1
        return self._daemon.now

    def seconds_until(self, instant):
        return 1.0

    def skew(self):
        return self._daemon.skew


class _Child:
    async def start(self):
        pass

    async def close(self):
        pass


class _Planner(_Child):
    def __init__(self, **_):
        pass

    async def search(self, problem, **_):
        return await asyncio.to_thread(solve, problem, workers=1, iterations=1, time_limit_s=1)


class _Monitor(_Child):
    def __init__(self, daemon, *_):
        self._daemon = daemon

    def publish(self, snapshot):
        self._daemon.snapshots.put_nowait(snapshot)


class InProcess:
    def __init__(self, folder, logs):
        self.folder, self.state_dir, self.logs = folder, folder / "state", logs
        self.now, self.skew = to_instant(datetime.fromisoformat("2027-01-04 08:00+01:00")), 0
        self.board, self.snapshots = Board(), asyncio.Queue()
        self.port = self.service = self._running = self._journal = None
        self.state_dir.mkdir()
        self._token = Operators(self.state_dir).add_token("erp")

    def write(self, name, text):
        save(self.folder / name, text)

    def stored(self):
        journal, stored = Journal.open(self.state_dir, simulated=False)
        journal.close()
        return stored

    def errors(self):
        return [entry["event"] for entry in self.logs if entry["log_level"] == "error"]

    async def start(self, *, once=False):
        """Raises InputError where `fms run` would exit with 2."""
        intake = Intake(self.folder / "line.toml", simulated=False)
        self._journal, stored = Journal.open(self.state_dir, simulated=False)
        with patch.object(launch.time, "time_ns", lambda: (self.now + stored.line.skew) * 1000):
            plant, faults, held = launch._first_plant(intake, stored, once)
        wanted = service.Launch(intake, self.state_dir, read_settings(), Options(), once, held, 0)
        self.service = service.Service(wanted, self._journal, stored)
        self._running = asyncio.create_task(self.service.run(plant, faults))
        await asyncio.sleep(0)

    async def ended(self):
        """Raises what has ended it."""
        running, self._running = self._running, None
        try:
            if running:
                await asyncio.wait_for(running, PATIENCE_S)
        finally:
            if self._journal:
                self._journal.close()

    async def stop(self):
        if self._running and not self._running.done():
            self.service._stop_now()
        await self.ended()

    async def restart(self):
        await self.stop()
        await self.start()
        return await self.until()

    async def reboot(self, wall):
        """The PC comes back with this time on its clock."""
        await self.stop()
        self.now = resumed(self.stored(), "", 0, wall, 1.0).line
        self.skew = wall - self.now
        await self.start()
        return await self.until()

    async def ask(self, command, **arguments):
        try:
            return await asyncio.to_thread(ask, self.state_dir, command, timeout_s=PATIENCE_S, **arguments)
        finally:
            if self._running.done():
                self._running.result()

    async def http(self, method, path, body=None):
        await until(lambda: self.board.status)
        return await fetch(self.port, f"/api/v1{path}", method, body, Authorization=f"Bearer {self._token}")

    async def until(self, condition=lambda status: status["state"] != "starting"):
        deadline, status = time.monotonic() + PATIENCE_S, None
        while True:
            with suppress(NoDaemonError):
                if condition(status := await self.ask("status")):
                    return status
            assert time.monotonic() < deadline, (status, self.logs[-10:])
            await asyncio.sleep(0.01)

    async def ticked(self):
        """Waits until the plan has followed the clock."""
        runner = self.service._runner
        runner.core.tick(runner.clock.now(), self.skew)
        runner.react()
        await asyncio.wait_for(runner.replanned(), PATIENCE_S)

    async def feed_the_board(self):
        while True:
            snapshot = await self.snapshots.get()
            published_at = asyncio.get_running_loop().time()
            for message in (
                *plan_pieces(snapshot),
                Update(snapshot.status, (), published_at, snapshot.changes),
            ):
                await self.board.take(message)


@asynccontextmanager
async def in_process(folder):
    """Write `line.toml`, and then call `start`."""
    async with AsyncExitStack() as stack:
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        daemon = InProcess(folder, stack.enter_context(capture_logs()))
        stand_ins = {
            "Clock": partial(_TurnedClock, daemon),
            "Monitor": partial(_Monitor, daemon),
            "Planner": _Planner,
        }
        stack.enter_context(patch.multiple(service, **stand_ins))
        daemon.port = await stack.enter_async_context(serving(daemon.state_dir, daemon.board))
        feeding = asyncio.create_task(daemon.feed_the_board())
        stack.callback(lambda: feeding.result() if feeding.done() else feeding.cancel())
        stack.push_async_callback(daemon.stop)
        yield daemon
