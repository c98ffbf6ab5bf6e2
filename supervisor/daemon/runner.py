"""Runs one core: feeds it events, and carries out what it asks."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import structlog

from supervisor.control.core import Core
from supervisor.control.outbox import Reconnect, Tell
from supervisor.control.replanning.fallback import in_words, retime_safely
from supervisor.control.replanning.requests import CancelSearch, Retime, Search
from supervisor.control.status.snapshot import snapshot
from supervisor.daemon.clock import Clock
from supervisor.daemon.committing import Committer
from supervisor.daemon.nap import next_on_grid
from supervisor.daemon.polling import Poller
from supervisor.journal.journal import Journal
from supervisor.links.station import Station
from supervisor.model.errors import InputError
from supervisor.model.plans.plan import Plan
from supervisor.model.plans.problem import Problem
from supervisor.model.snapshot import Snapshot
from supervisor.model.wiring.links import Link
from supervisor.planning.worker.client import Planner, PlannerError

_TICK_S = 0.1
_PUBLISH_AFTER_S = 0.02
"""Watchers come after the start that a change may allow."""
_PUBLISH_EVERY_S = 0.9
_LULL_S, _LOOKS_FOR_A_LULL = 0.02, 20
_WITHDRAW_S = 1.0
_SEARCH_PATIENCE_S = 5.0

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
        self.editing_history = asyncio.Lock()
        """Such a change is judged by the journal, so the one before must be in it."""
        self.foretold = 0
        """The replanner's count of changes, at the last one that was answered ahead of its plan."""
        self._publish, self._healthy = publish, healthy
        self._pollers: list[Poller] = []
        self._tasks = asyncio.TaskGroup()
        self._searching: asyncio.Task[None] | None = None
        self._asked: Search | None = None
        self._trials = 0
        self._progress = asyncio.Event()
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
                    self._progress.set()
        finally:
            if self._publishing:
                self._publishing.cancel()

    def connect(self, stations: Sequence[Station], links: Sequence[Link]) -> None:
        for machine, (station, link) in enumerate(zip(stations, links, strict=True)):
            self._pollers.append(Poller(machine, station, link.poll, self.core, self.clock, self.react))
            self._tasks.create_task(self._pollers[machine].run(), name=f"machine {machine + 1}")

    async def wind_down(self) -> None:
        """Start nothing more, take back any command that waits, and store what is known."""
        self.core.stop(self.clock.now())
        self.react()
        with suppress(TimeoutError):
            async with asyncio.timeout(_WITHDRAW_S):
                while not self.core.dispatcher.is_settled:
                    await asyncio.sleep(0.005)
        if fault := await self.committer.flush():
            log.error(f"the last records were not stored, and will be read back from the PLCs: {fault}")
        self._publish(snapshot(self.core, self.clock.now()))

    async def replanned(self, *, searched: bool = False) -> None:
        """Wait until the plan in force knows of every change so far, and if asked until a quick search has
        too."""
        replanner = self.core.replanner
        changes = replanner.changes
        await self._until(lambda: replanner.changes_in_force >= changes)
        if searched:
            with suppress(TimeoutError):
                async with asyncio.timeout(_SEARCH_PATIENCE_S + self.core.site.options.time_limit_s):
                    await self._until(lambda: replanner.changes_searched >= changes)

    async def as_foretold(self) -> None:
        """Wait until the plan in force has every order whose answer did not wait for it."""
        changes = self.foretold
        await self._until(lambda: self.core.replanner.changes_in_force >= changes)

    async def _until(self, is_reached: Callable[[], bool]) -> None:
        while not (is_reached() or self._over):
            self._progress.clear()
            await self._progress.wait()

    async def search_at_once(self, problem: Problem, time_limit_s: float) -> Plan:
        """For somebody who waits for the answer. A search in the background gives way, and then begins
        again."""
        self._trials += 1
        try:
            if self._asked and self._asked.background:
                self._begin_search(self._asked)
            return await self.planner.search(problem, time_limit_s=time_limit_s)
        finally:
            self._trials -= 1
            if self._asked and self._searching is None and not self._over:
                self._begin_search(self._asked)

    def react(self) -> None:
        """Call after each event."""
        outbox = self.core.outbox
        if self._over:
            return
        for effect in outbox.take_effects():
            match effect:
                case Tell(level, sentence):
                    getattr(log, level)(sentence)
                case Retime():
                    self._tasks.create_task(self._retime(effect), name="retiming")
                case Reconnect(machine):
                    self._pollers[machine].reconnect = True
                case Search() | CancelSearch():
                    self._begin_search(effect if isinstance(effect, Search) else None)
        if outbox.records:
            self.committer.nudge()
        if outbox.needs_dispatch:
            outbox.needs_dispatch = False
            self._progress.set()
            for poller in self._pollers:
                poller.wake()
            self.show_soon()

    def show_soon(self) -> None:
        if self._publishing is None and not self._over:
            self._publishing = asyncio.get_running_loop().call_later(_PUBLISH_AFTER_S, self._show_in_turn)

    def _show_in_turn(self) -> None:
        """Once, a snapshot gives way to a start that waits for the journal's thread."""
        if any(map(self.core.dispatcher.awaits_journal, range(len(self._pollers)))):
            self._publishing = asyncio.get_running_loop().call_later(_PUBLISH_AFTER_S / 2, self._show)
        else:
            self._show()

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
        # For a moment after a change of shift, the plan still counts from the last one.
        if self.core.site.period.zero in (None, self.core.replanner.plan.zero):
            self._publish(snapshot(self.core, self.clock.now()))

    async def _retime(self, request: Retime) -> None:
        if not request.given.changed:
            await self._until_a_lull()
        plans = await asyncio.to_thread(retime_safely, request.given)
        self.core.replanner.retimed(request, plans, self.clock.now())
        self.react()

    async def _until_a_lull(self) -> None:
        """A start takes twice as long while a thread wants the interpreter, so work that can wait does."""
        for _ in range(_LOOKS_FOR_A_LULL):
            if not any(poller.is_about_to_start(_LULL_S) for poller in self._pollers):
                return
            await asyncio.sleep(_LULL_S / 4)

    def _begin_search(self, search: Search | None) -> None:
        if self._searching:
            self._searching.cancel()
        self._asked, self._searching = search, None
        if search and not (search.background and self._trials):
            self._searching = self._tasks.create_task(self._search(search), name="search")

    async def _search(self, search: Search) -> None:
        try:
            is_slow = search.frozen_until or search.kept
            problem, whole = await asyncio.to_thread(search.problem) if is_slow else search.problem()
            plan = await self.planner.search(
                problem, solver=search.solver, time_limit_s=search.time_limit_s, background=search.background
            )
        except Exception as error:
            self._asked = self._searching = None
            reason = str(error) if isinstance(error, PlannerError | InputError) else in_words(error)
            self.core.replanner.search_failed(search, reason, self.clock.now())
        else:
            self._asked = self._searching = None
            self.core.replanner.searched(search, plan, whole, self.clock.now())
        self.react()
