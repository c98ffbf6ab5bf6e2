"""Keeps a queue of notices for each receiver, on disk, and works it off beside the line."""

import asyncio
import json
import time
from collections.abc import Awaitable, Callable, Collection, Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import TypeAlias

import structlog

from supervisor.model.snapshot import Status
from supervisor.monitoring.access.folder import Folder
from supervisor.monitoring.notifying.receivers import UNKNOWN_URL, Receiver, deliver
from supervisor.monitoring.notifying.watch import Notice, Told, Watch, joined

LONGEST_QUEUE = 200
_MOST_IN_A_MESSAGE = 10
_LAST_RETRY_S = 120.0
_DISK_S = 2.0
"""A disk that hangs is itself something to tell people of, so no message waits longer for it."""
_FILE = "notices.json"
Deliver: TypeAlias = Callable[[Receiver, Notice | None], Awaitable[str | None]]

log = structlog.get_logger()


class Notifications:
    """A notice is stored before it is sent, and struck off after. A crash may repeat one, but loses none."""

    first_retry_s = 2.0

    def __init__(
        self,
        receivers: Sequence[Receiver],
        kinds: Collection[str],
        after_s: float,
        state_dir: Path,
        deliver: Deliver = deliver,
    ) -> None:
        self._receivers, self._deliver, self._folder = receivers, deliver, Folder(state_dir, "notices")
        told, queues = _read(self._folder.path / _FILE)
        self._watch = Watch(kinds, after_s, told)
        # By position, so that a URL which is mended gets what has waited for it.
        self._queues = [queues[k] if k < len(queues) else [] for k in range(len(receivers))]
        self._news = [asyncio.Event() for _ in receivers]
        self._changed, self._stored = asyncio.Event(), asyncio.Event()
        self._stored.set()
        self._tasks: list[asyncio.Task[None]] = []

    def start(self) -> None:
        if not self._tasks:
            works = (self._store(), *map(self._serve, range(len(self._receivers))))
            self._tasks = [asyncio.create_task(work, name="notifications") for work in works]

    def look(self, status: Status) -> None:
        """Returns at once."""
        notices = self._watch.look(status, time.monotonic())
        if not notices:
            return
        for receiver, queue, news in zip(self._receivers, self._queues, self._news, strict=True):
            queue += notices
            if (surplus := len(queue) - LONGEST_QUEUE) > 0:
                # The head may be on its way.
                del queue[_MOST_IN_A_MESSAGE : _MOST_IN_A_MESSAGE + surplus]
                log.warning(f"{receiver.name} is far behind, so {surplus} of its older messages are dropped")
            news.set()
        self._note_change()

    async def close(self) -> None:
        """What is not sent yet waits for the next start."""
        tasks, self._tasks = self._tasks, []
        if tasks:
            await self._until_stored()
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _serve(self, position: int) -> None:
        receiver, queue, news = self._receivers[position], self._queues[position], self._news[position]
        if not queue and await self._deliver(receiver, None) == UNKNOWN_URL:
            log.error(f"FMS_NOTIFY: {receiver.name} will be told nothing: {UNKNOWN_URL}")
        pause_s, failing = self.first_retry_s, None
        while True:
            while not queue:
                news.clear()
                await news.wait()
            await self._until_stored()
            batch = list(takewhile(lambda notice: notice.state == queue[0].state, queue[:_MOST_IN_A_MESSAGE]))
            message = joined(batch)
            cause = await self._deliver(receiver, message)
            if cause is None:
                del queue[: len(batch)]
                self._note_change()
                log.info(f"{receiver.name} is told: {message.title}")
                pause_s = self.first_retry_s
            else:
                if cause != failing:
                    log.warning(f"{receiver.name} is not told yet, and is tried again: {cause}")
                await asyncio.sleep(pause_s)
                pause_s = min(2 * pause_s, _LAST_RETRY_S)
            failing = cause

    def _note_change(self) -> None:
        self._stored.clear()
        self._changed.set()

    async def _until_stored(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_DISK_S):
                await self._stored.wait()

    async def _store(self) -> None:
        while True:
            await self._changed.wait()
            self._changed.clear()
            content = json.dumps({"told": self._watch.told, "queues": self._queues}).encode()
            try:
                await asyncio.to_thread(self._folder.write, _FILE, content)
            except OSError as error:
                log.warning(
                    f"notifications cannot be stored, so a restart would forget them: {error.strerror}"
                )
            if not self._changed.is_set():
                self._stored.set()


def _read(file: Path) -> tuple[dict[str, Told], list[list[Notice]]]:
    try:
        stored = json.loads(file.read_bytes())
        told = {key: Told(*fields) for key, fields in stored["told"].items()}
        return told, [[Notice(*fields) for fields in queue] for queue in stored["queues"]]
    except FileNotFoundError:
        return {}, []
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        log.warning(f"{file} cannot be read, so alarms that stand are sent again")
        return {}, []
