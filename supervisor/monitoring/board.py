"""What the monitoring process knows of the line. Every server reads it, and only the feed writes it."""

import time
from collections.abc import Awaitable, Callable

from supervisor.model.snapshot import Status
from supervisor.monitoring.events import Event
from supervisor.monitoring.feed import Message, PartRows, PlanEnd, ShownPlan, Update, WindowRows, joined

STALE_AFTER_S = 4.0
"""The daemon publishes at least once a second."""


class Board:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.status: Status | None = None
        self.plan = ShownPlan()
        self.on_change: Callable[[list[Event]], Awaitable[None]] | None = None
        self._clock = clock
        self._published_at = clock()
        self._pieces: list[PartRows | WindowRows] = []
        self._early: list[Event] = []

    @property
    def age_s(self) -> float:
        return self._clock() - self._published_at

    @property
    def stale(self) -> bool:
        return self.status is None or self.age_s > STALE_AFTER_S

    async def take(self, message: Message) -> None:
        events = self._early
        match message:
            case PartRows() | WindowRows():
                self._pieces.append(message)
                return
            case PlanEnd():
                self.plan, self._pieces = joined(self._pieces, message), []
            case Update():
                self.status, self._published_at = message.status, message.published_at
                events += message.events
        # A new plan is announced only once those who hear of it can read it.
        self._early = [e for e in events if e.kind == "new_plan" and e.plan_revision > self.plan.revision]
        if self.on_change:
            await self.on_change([event for event in events if event not in self._early])
