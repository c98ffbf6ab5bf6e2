"""The daemon's shell in virtual time. It can crash between any two effects."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from random import Random

from supervisor.control.core import Core
from supervisor.control.replanning.requests import Retime, Search
from supervisor.control.replanning.retiming import retime
from supervisor.control.site import Options
from supervisor.model.plans.plan import Plan, cost
from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.ticks import MILLISECOND, SECOND
from supervisor.net.timed.banker import DeadlockError
from supervisor.net.timed.timing import given_schedule, schedule
from tests.cells import cell_choices
from tests.harness.timeline import Process
from tests.harness.world import TIMEOUT, World
from tests.lines import random_choices

_POLL = 150 * MILLISECOND
_TICK = 250 * MILLISECOND


class _CrashError(Exception):
    pass


class VirtualDaemon:
    def __init__(self, world: World) -> None:
        self.core: Core | None = None
        self._earlier_doubts = 0
        self._world, self._time = world, world.time
        self._committing = False
        self._when_stored: list[tuple[int, Callable[[], None]]] = []
        self._time.spawn(self._start())

    @property
    def doubts(self) -> int:
        return self._earlier_doubts + (self.core.dispatcher.totals["doubts"] if self.core else 0)

    @property
    def at_rest(self) -> bool:
        """Every part is made, and that is stored."""
        return self.core is not None and self.core.finished and self.has_stored_all

    @property
    def has_stored_all(self) -> bool:
        return self.core is not None and not self.core.outbox.records and not self._committing

    def stored(self, then: Callable[[], None]) -> None:
        """Call after a command. `then` runs when the daemon would answer it."""
        assert self.core is not None
        self._when_stored.append((self.core.outbox.serial, then))
        self._react(self.core)

    def store(self) -> None:
        self.stored(lambda: None)

    def stir(self) -> None:
        """It reads every PLC all the time."""

    def crash(self) -> None:
        if self.core is not None:
            self._earlier_doubts += self.core.dispatcher.totals["doubts"]
            self.core, self._committing, self._when_stored = None, False, []
            self._world.crashes.append(self._time.now)
            self._time.spawn(self._start(), self._world.delay(800))

    def _start(self) -> Process:
        world, now = self._world, self._time.now
        core = Core(
            world.plant, world.journal.read(), Options(), now, world.skew, now if world.crashes else None
        )
        self.core = core
        for j in range(len(core.machines)):
            self._spawn(core, self._poll(core, j))
        self._spawn(core, self._tick(core))
        yield from ()

    def _spawn(self, core: Core, process: Process) -> None:
        def while_alive() -> Process:
            with suppress(_CrashError):
                while self.core is core and (delay := next(process, None)) is not None:
                    yield delay

        self._time.spawn(while_alive())

    def _may_crash(self) -> None:
        if self._world.strikes("crash", 0.03):
            self.crash()
            raise _CrashError

    def _react(self, core: Core) -> None:
        self._world.zero = core.site.period.zero or self._world.zero
        for effect in core.outbox.take_effects():
            if isinstance(effect, Retime):
                self._spawn(core, self._retime(core, effect))
            elif isinstance(effect, Search):
                self._spawn(core, self._search(core, effect))
        if core.outbox.records and not self._committing:
            self._committing = True
            self._spawn(core, self._commit(core))

    def _tick(self, core: Core) -> Process:
        while True:
            core.tick(self._time.now, self._world.skew)
            self._react(core)
            yield _TICK

    def _poll(self, core: Core, j: int) -> Process:
        while True:
            yield from self._read(core, j)
            for _ in range(4):
                values = core.next_write(j, self._time.now)
                self._react(core)
                if values is None:
                    break
                yield from self._write(core, j, values)
                if "heartbeat" in values and core.machines[j].intent is None:
                    break
            yield self._world.delay(40) if core.machines[j].protocol.unsaved else _POLL

    def _read(self, core: Core, j: int) -> Process:
        world, asked, plc = self._world, self._time.now, self._world.floor.plcs[j]
        if asked < world.cut_until[j] or world.strikes("lost messages", 0.01):
            yield world.delay(1000)
            core.lost(j, "no answer", False, self._time.now)
            return
        tags = plc.tags()
        if world.strikes("torn reads", 0.5):
            yield world.delay(150)
            tags = world.torn(tags, plc.tags())
        if world.strikes("late messages", 0.05):
            yield world.delay(700)
        core.read(j, tags, asked, self._time.now)

    def _write(self, core: Core, j: int, values: dict[str, int]) -> Process:
        world, weighty = self._world, "heartbeat" not in values
        if weighty:
            self._may_crash()
        cut = self._time.now < world.cut_until[j]
        unanswered = cut or world.strikes("lost messages", 0.1 if weighty else 0.01)
        # An answered write has landed. One without an answer lives for one more timeout.
        life_ms = 1990 if unanswered else 700 if world.strikes("late messages", 0.2) else 20
        delays = [world.delay(life_ms) for _ in range(1 + world.strikes("repeated messages", 0.3))]
        if not cut and (not unanswered or world.rng.random() < 0.7):
            for delay in delays:
                world.send(j, values, delay)
        if unanswered:
            yield TIMEOUT
            core.lost(j, "no answer", True, self._time.now)
            return
        if weighty:
            self._may_crash()
        yield max(delays) + 1
        core.wrote(j, values, self._time.now)

    def _commit(self, core: Core) -> Process:
        world = self._world
        while core.outbox.records:
            yield world.delay(10 if core.outbox.urgent else 150)
            self._may_crash()
            records, serial = core.outbox.take_records()
            yield world.delay(20)
            if self._time.now < world.disk_full_until:
                core.commit_failed(records, "database or disk is full")
                yield SECOND // 2
                continue
            world.commit(records)
            self._may_crash()
            core.committed(serial)
            while self._when_stored and self._when_stored[0][0] <= serial:
                self._when_stored.pop(0)[1]()
        self._committing = False

    def _retime(self, core: Core, request: Retime) -> Process:
        yield self._world.delay(400 if self._world.has("late messages") else 10)
        core.replanner.retimed(request, retime(request.given), self._time.now)
        self._react(core)

    def _search(self, core: Core, search: Search) -> Process:
        """Any valid answer must be safe to adopt, so a few shuffles stand in for the planner."""
        world, (problem, whole) = self._world, search.problem()
        yield world.delay(700)
        if world.strikes("planner failure", 0.5):
            yield world.delay(3000)
            core.replanner.search_failed(search, "it died", self._time.now)
        else:
            best = min(
                [given_schedule(problem), *_shuffles(problem, world.rng)],
                key=lambda times: cost(problem, times),
            )
            plan = Plan(best, 0, "auto", 0.0, cost(problem, best).tardiness)
            core.replanner.searched(search, plan, whole, self._time.now)
        self._react(core)


def _shuffles(problem: Problem, rng: Random) -> Iterator[Schedule]:
    for _ in range(3):
        order = tuple(rng.sample(problem.parts, len(problem.parts)))
        if problem.is_flow:
            yield schedule(problem, order, random_choices(problem, rng))
        else:
            with suppress(DeadlockError):
                yield schedule(problem, order, cell_choices(replace(problem, parts=order), rng))
