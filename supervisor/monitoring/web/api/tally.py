"""The daemon counts how the machines spend their time, and stores that only now and then, or if asked."""

import asyncio
import time
from contextlib import suppress

from supervisor.model.ticks import Instant
from supervisor.monitoring.web.api.desk import Desk
from supervisor.monitoring.web.problems import ProblemError

_GAP_S = 2.0


class Tally:
    def __init__(self, desk: Desk) -> None:
        self._desk, self._one_at_a_time = desk, asyncio.Lock()
        self._stored_at: Instant | None = None
        self._asked_at = -_GAP_S

    async def stored_at(self) -> Instant | None:
        async with self._one_at_a_time:
            if time.monotonic() >= self._asked_at + _GAP_S:
                self._stored_at = None
                with suppress(ProblemError):
                    self._stored_at = (await self._desk.ask("tally"))["now"]
                self._asked_at = time.monotonic()
            return self._stored_at
