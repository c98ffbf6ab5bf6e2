"""Takes the core's records to the journal in a thread, so that the loop never waits for the disk."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from supervisor.control.core import Core
from supervisor.control.replanning.fallback import in_words
from supervisor.daemon.nap import Nap
from supervisor.journal.journal import Journal, JournalError

_GATHER_S = 0.05
"""A record that nothing waits for lingers, so that an end and the next intent share one flush."""
_RETRY_S = 0.5
_SLOW_S = 5.0


class Committer:
    def __init__(self, journal: Journal, disk: ThreadPoolExecutor, core: Core, react: Callable[[], None]):
        self._journal, self._disk, self._core, self._react = journal, disk, core, react
        self._nap = Nap()
        self._idle = False
        self._serial = 0
        self._waiters: list[tuple[int, asyncio.Future[str | None]]] = []

    def nudge(self) -> None:
        if self._idle or self._core.outbox.urgent:
            self._nap.end()

    async def flush(self) -> str | None:
        """Wait until all records so far are stored. Returns the reason if they cannot be."""
        outbox = self._core.outbox
        if self._serial == outbox.serial:
            return None
        waiter: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()
        self._waiters.append((outbox.serial, waiter))
        outbox.urgent = True
        self.nudge()
        return await waiter

    async def run(self) -> None:
        outbox = self._core.outbox
        while True:
            while not outbox.records:
                self._idle = True
                await self._nap.take(60)
            self._idle = False
            if not outbox.urgent:
                await self._nap.take(_RETRY_S if self._core.site.journal_fault else _GATHER_S)
            await self._commit()

    async def _commit(self) -> None:
        records, serial = self._core.outbox.take_records()
        loop = asyncio.get_running_loop()
        slow = loop.call_later(_SLOW_S, self._stalled)
        try:
            await loop.run_in_executor(self._disk, self._journal.commit, records)
        except Exception as error:
            reason = str(error) if isinstance(error, JournalError) else f"a fault of ours, {in_words(error)}"
            self._core.commit_failed(records, reason)
            self._answer(self._core.outbox.serial, reason)
        else:
            self._serial = serial
            self._core.committed(serial)
            self._answer(serial, None)
        finally:
            slow.cancel()
        self._react()

    def _stalled(self) -> None:
        reason = f"the disk has not answered for {_SLOW_S:g} s"
        self._core.commit_failed([], reason)
        self._answer(self._core.outbox.serial, reason)
        self._react()

    def _answer(self, serial: int, fault: str | None) -> None:
        for needed, waiter in self._waiters:
            if needed <= serial and not waiter.done():
                waiter.set_result(fault)
        self._waiters = [entry for entry in self._waiters if not entry[1].done()]
