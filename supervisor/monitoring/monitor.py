"""The daemon's end of monitoring: feeds snapshots to the monitoring process, and to notifications."""

import asyncio
import os
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import structlog

from supervisor.children import Backoff, kill_child, start_child
from supervisor.model.snapshot import Snapshot
from supervisor.monitoring.events import events_since
from supervisor.monitoring.feed import Message, Update, frame, plan_pieces
from supervisor.monitoring.notifying.notifications import Notifications
from supervisor.monitoring.settings import MonitoringSettings

BACKLOG = 500
"""Updates that wait for a slow monitoring process. Past that, the oldest is dropped."""
_STUCK_S = 60.0
_FIRST_PAUSE_S = 0.5
_ALLOCATOR = {"MALLOC_MMAP_THRESHOLD_": str(1 << 20), "MALLOC_ARENA_MAX": "2"}
"""Left alone, glibc keeps the 16 MB of a password's check, once for each thread that has made one."""
_PLAN_GAP_S = 0.05
_PLAN_GAP_S_AN_OPERATION = 1e-5

log = structlog.get_logger()


class Monitor:
    def __init__(self, settings: MonitoringSettings, state_dir: Path) -> None:
        self._services = settings.services(state_dir)
        self._wanted = bool(self._services.http or self._services.opcua)
        self._latest: Snapshot | None = None
        self._updates: deque[Update] = deque(maxlen=BACKLOG)
        self._news = asyncio.Event()
        self._closing = False
        self._keeper: asyncio.Task[None] | None = None
        self._process: asyncio.subprocess.Process | None = None
        self._notifications: Notifications | None = None
        if receivers := settings.receivers():
            kinds, after_s = settings.kinds_to_notify(), settings.notify_after
            self._notifications = Notifications(receivers, kinds, after_s, state_dir)

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    async def start(self) -> None:
        if self._notifications:
            self._notifications.start()
        if self._wanted and self._keeper is None:
            self._keeper = asyncio.create_task(self._keep_running(), name="monitoring")

    def publish(self, snapshot: Snapshot) -> None:
        """Returns at once, at a cost that does not grow with the plan."""
        if self._notifications:
            self._notifications.look(snapshot.status)
        if not self._wanted:
            return
        before = self._latest.status if self._latest else None
        self._latest = snapshot
        # The copy is because the update waits its turn, while the daemon may go on counting.
        status = replace(snapshot.status, totals=dict(snapshot.status.totals))
        events = tuple(events_since(before, snapshot))
        self._updates.append(Update(status, events, time.monotonic(), snapshot.changes))
        self._news.set()

    async def close(self) -> None:
        """Gives the last snapshot a moment to reach those who watch."""
        if self._notifications:
            await self._notifications.close()
        keeper, self._keeper = self._keeper, None
        if keeper is None:
            return
        self._closing = True
        self._news.set()
        if self._process:
            await asyncio.wait([keeper], timeout=1)
        keeper.cancel()
        await asyncio.wait([keeper])

    async def _keep_running(self) -> None:
        backoff = Backoff(_FIRST_PAUSE_S)
        while not self._closing:
            began = time.monotonic()
            try:
                await self._run_process()
            except TimeoutError:
                cause = f"it took no data for {_STUCK_S:g} s"
            except ConnectionError:
                cause = "its process ended"
            except Exception as error:
                cause = repr(error)
            else:
                return
            if self._closing:
                return
            pause = backoff.pause_after(time.monotonic() - began)
            log.warning("monitoring stopped and will be restarted; the line goes on", cause=cause, in_s=pause)
            await asyncio.sleep(pause)

    async def _run_process(self) -> None:
        self._process = process = await start_child(
            "supervisor.monitoring.process", stdout=asyncio.subprocess.DEVNULL, env=_ALLOCATOR | os.environ
        )
        assert process.stdin is not None
        ended = asyncio.create_task(process.wait())
        ended.add_done_callback(lambda _: self._news.set())
        try:
            await self._feed(process.stdin)
            process.stdin.close()
            await asyncio.shield(ended)
        finally:
            self._process = None
            kill_child(process)
            await ended

    async def _feed(self, pipe: asyncio.StreamWriter) -> None:
        await _send(pipe, self._services)
        sent_plan, next_plan_at = None, 0.0
        while True:
            self._news.clear()
            latest, wait = self._latest, None
            # Taken together with `latest`, so that no status overtakes a plan that is free to go.
            updates = list(self._updates)
            self._updates.clear()
            if latest and (plan := _plan_key(latest)) != sent_plan:
                wait = next_plan_at - time.monotonic()
                if wait <= 0 or self._closing:
                    for piece in plan_pieces(latest):
                        await _send(pipe, piece)
                    operations = latest.schedule.firsts[-1]
                    next_plan_at = time.monotonic() + _PLAN_GAP_S + operations * _PLAN_GAP_S_AN_OPERATION
                    sent_plan, wait = plan, None
            for update in updates:
                await _send(pipe, update)
            if self._closing and not self._updates:
                return
            with suppress(TimeoutError):
                async with asyncio.timeout(wait):
                    await self._news.wait()
            if pipe.is_closing():
                raise BrokenPipeError


async def _send(pipe: asyncio.StreamWriter, message: Message) -> None:
    pipe.write(frame(message))
    async with asyncio.timeout(_STUCK_S):
        await pipe.drain()
    await asyncio.sleep(0)  # The line's own work comes between any two frames.


def _plan_key(snapshot: Snapshot) -> tuple[int, int, list[str]]:
    """Setting time zero, or a step of the clock, moves a plan without a new revision."""
    status = snapshot.status
    return status.plan_revision, snapshot.plan_zero, [machine.name for machine in status.machines]
