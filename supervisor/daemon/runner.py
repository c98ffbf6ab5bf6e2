"""Runs one core: feeds it events, and carries out what it asks."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import structlog

from supervisor.control.core import Core
from supervisor.control.effects import CancelSearch, Reconnect, Retime, Search, Tell
from supervisor.control.retiming import retime
from supervisor.control.status import snapshot
from supervisor.daemon.clock import Clock
from supervisor.daemon.committing import Committer
from supervisor.daemon.nap import next_on_grid
from supervisor.daemon.polling import Poller
from supervisor.journal.journal import Journal
from supervisor.links.station import Station
from supervisor.model.errors import InputError
from supervisor.model.links import Link
from supervisor.model.snapshot import Snapshot
from supervisor.planning.worker import Planner, PlannerError

_TICK_S = 0.1
_PUBLISH_AFTER_S = 0.02
"""Watchers come after the start that a change may allow."""
_PUBLISH_EVERY_S = 0.9
_WITHDRAW_S = 1.0

log = structlog.get_logger()


class Runner:
    def __init__(
        self,
        core: Core,
        clock: Clock,
        journal: Journal,
        disk: ThreadPoolExecutor,
        planner: Planner,
        publish: Callable[[Snapshot], None],
        healthy: Callable[[], None],
    ) -> None:
        self.core, self.clock, self.planner = core, clock, planner
        self.committer = Committer(journal, disk, core, self.react)
        self._publish, self._healthy = publish, healthy
        self._pollers: list[Poller] = []
        self._tasks = asyncio.TaskGroup()
        self._searching: asyncio.Task[None] | None = None
        self._publishing: asyncio.TimerHandle | None = None
        self._published_at = 0.0
        self._over = False

    async def run(self) -> None:
        """Until cancelled. A fault in any of its tasks ends them all."""
        try:
            async with self._tasks:
                self._tasks.create_task(self.committer.run(), name="journal")
                try:
                    await self._tick()
                finally:
                    self._over = True
        finally:
            if self._publishing:
                self._publishing.cancel()

    def connect(self, stations: Sequence[Station], links: Sequence[Link]) -> None:
        for j, (station, link) in enumerate(zip(stations, links, strict=True)):
            self._pollers.append(Poller(j, station, link.poll, self.core, self.clock, self.react))
            self._tasks.create_task(self._pollers[j].run(), name=f"machine {j + 1}")

    async def wind_down(self) -> None:
        """Start nothing more, take back any command that waits, and store what is known."""
        self.core.stop(self.clock.now())
        self.react()
        with suppress(TimeoutError):
            async with asyncio.timeout(_WITHDRAW_S):
                while not self.core.settled:
                    await asyncio.sleep(0.005)
        if fault := await self.committer.flush():
            log.error(f"the last records were not stored, and will be read back from the PLCs: {fault}")
        self._publish(snapshot(self.core, self.clock.now()))

    def react(self) -> None:
        """Call after each event."""
        state = self.core.state
        if self._over:
            return
        for effect in self.core.take_effects() if state.effects else ():
            match effect:
                case Tell(level, sentence):
                    getattr(log, level)(sentence)
                case Retime():
                    self._tasks.create_task(self._retime(effect), name="retiming")
                case Reconnect(machine):
                    self._pollers[machine].reconnect = True
                case Search() | CancelSearch():
                    if self._searching:
                        self._searching.cancel()
                    if isinstance(effect, Search):
                        self._searching = self._tasks.create_task(self._search(effect), name="search")
        if state.records:
            self.committer.nudge()
        if state.stirred:
            state.stirred = False
            for poller in self._pollers:
                poller.nap.end()
            if self._publishing is None:
                self._publishing = asyncio.get_running_loop().call_later(_PUBLISH_AFTER_S, self._show)

    async def _tick(self) -> None:
        while True:
            for poller in self._pollers:
                poller.excuse_renewal()
            self.core.tick(self.clock.now(), self.clock.skew())
            self.react()
            self._healthy()
            if self._publishing is None and time.monotonic() - self._published_at > _PUBLISH_EVERY_S:
                self._show()
            moment = time.monotonic()
            await asyncio.sleep(next_on_grid(_TICK_S, moment) - moment)

    def _show(self) -> None:
        self._publishing, self._published_at = None, time.monotonic()
        self._publish(snapshot(self.core, self.clock.now()))

    async def _retime(self, request: Retime) -> None:
        course = await asyncio.to_thread(retime, request.situation)
        self.core.replanner.retimed(request, course, self.clock.now())
        self.react()

    async def _search(self, search: Search) -> None:
        try:
            plan = await self.planner.search(
                search.problem,
                solver=search.solver,
                time_limit_s=search.time_limit_s,
                background=search.background,
            )
        except (PlannerError, InputError) as error:
            self.core.replanner.search_failed(search, str(error), self.clock.now())
        else:
            self.core.replanner.searched(search, plan, self.clock.now())
        self._searching = None
        self.react()
