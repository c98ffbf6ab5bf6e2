"""One machine's conversation with its PLC: one request at a time, each decided as it is sent."""

import asyncio
import time
from collections.abc import Callable

import structlog

from supervisor.control.core import Core
from supervisor.daemon.clock import Clock
from supervisor.daemon.nap import Nap
from supervisor.links.station import LinkError, Station
from supervisor.model.ticks import SECOND, Ticks

_LONGEST_POLL_S = 0.2
"""The heartbeat is written between reads, and must change twice a second."""
_RETRY_S = 0.3
_WRITES_IN_A_ROW = 4

log = structlog.get_logger()


class Poller:
    def __init__(
        self, j: int, station: Station, poll: Ticks, core: Core, clock: Clock, react: Callable[[], None]
    ) -> None:
        self.nap = Nap()
        self.reconnect = False
        self._j, self._station, self._core, self._clock, self._react = j, station, core, clock, react
        self._poll_s = min(poll / SECOND, _LONGEST_POLL_S)
        self._read_at = 0.0
        self._writes = 0

    async def run(self) -> None:
        core, clock, j = self._core, self._clock, self._j
        while True:
            if self.reconnect:
                self.reconnect = False
                await self._station.reset()
            until_read = self._read_at - time.monotonic()
            if until_read > 0 or self._writes < _WRITES_IN_A_ROW:
                values = core.next_write(j, clock.now())
                self._react()
                if values:
                    await self._write(values)
                    continue
            if until_read <= 0:
                await self._read()
            else:
                due = core.due(j)
                await self.nap.take(until_read if due is None else min(until_read, clock.seconds_until(due)))

    async def _read(self) -> None:
        asked, began = self._clock.now(), time.monotonic()
        # A fixed period: the time that a read takes does not add to it.
        self._read_at, self._writes = max(self._read_at + self._poll_s, began + self._poll_s / 2), 0
        try:
            tags = await self._station.read()
        except Exception as error:
            await self._lose(error, unanswered=False)
        else:
            self._core.read(self._j, tags, asked, self._clock.now())

    async def _write(self, values: dict[str, int]) -> None:
        # On a slow link a heartbeat is always due, and must not crowd out the reads.
        self._writes += _WRITES_IN_A_ROW if "heartbeat" in values else 1
        try:
            await self._station.write(values)
        except Exception as error:
            await self._lose(error, unanswered=True)
        else:
            self._core.wrote(self._j, values, self._clock.now())

    async def _lose(self, error: Exception, *, unanswered: bool) -> None:
        if isinstance(error, LinkError):
            reason, unanswered = str(error), error.unanswered
        else:
            # A fault in one driver costs that link, and not the whole line.
            log.debug("the driver failed", exc_info=error)
            reason, self.reconnect = f"its driver failed with {error!r}", True
        self._core.lost(self._j, reason, unanswered, self._clock.now())
        self._react()
        await asyncio.sleep(_RETRY_S)
