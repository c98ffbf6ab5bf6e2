"""What the monitoring process knows of the line. Every server reads it, and only the feed writes it."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from supervisor.model.snapshot import Status
from supervisor.monitoring.events import LineEvent
from supervisor.monitoring.feed import Message, PlanEnd, ShownPlan, TableRows, Update, joined

STALE_AFTER_S = 4.0
"""The daemon publishes at least once a second."""
_CATCH_UP_S = 2.0


class Board:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.status: Status | None = None
        self.plan = ShownPlan()
        self.on_change: Callable[[list[LineEvent]], Awaitable[None]] | None = None
        self._clock = clock
        self._published_at = clock()
        self._pieces: list[TableRows] = []
        self._early: list[LineEvent] = []
        self._changes = 0
        self._expected: tuple[float, int] | None = None
        self._news = asyncio.Event()

    @property
    def age_s(self) -> float:
        return self._clock() - self._published_at

    @property
    def stale(self) -> bool:
        return self.status is None or self.age_s > STALE_AFTER_S

    def expect_news(self, changed_at: float, changes: int) -> None:
        """The daemon answered a change at this time, and publishes a snapshot right after. Its plan may
        take a moment longer to know of this many changes."""
        self._expected = max((changed_at, changes), self._expected or (changed_at, changes))

    async def caught_up(self) -> None:
        """Waits a moment, if need be, so that whoever has made a change reads what it led to."""
        if self._expected is None:
            return
        changed_at, changes = self._expected
        with suppress(TimeoutError):
            async with asyncio.timeout(changed_at + _CATCH_UP_S - self._clock()):
                while self._published_at < changed_at or self._changes < changes:
                    await self._news.wait()
                revision = self.status.plan_revision if self.status else -1
                while self.plan.revision < revision:
                    await self._news.wait()

    async def take(self, message: Message) -> None:
        events = self._early
        match message:
            case TableRows():
                self._pieces.append(message)
                return
            case PlanEnd():
                self.plan, self._pieces = joined(self._pieces, message), []
            case Update():
                self.status, self._published_at = message.status, message.published_at
                self._changes = message.changes
                events += message.events
        self._news.set()
        self._news.clear()
        # A new plan is announced only once those who hear of it can read it.
        self._early = [e for e in events if e.kind == "new_plan" and e.plan_revision > self.plan.revision]
        if self.on_change:
            await self.on_change([event for event in events if event not in self._early])
