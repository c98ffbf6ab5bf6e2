"""The daemon from start to exit: signals, child processes, reloads, and the end of `--once`."""

import asyncio
import signal
import time
from collections.abc import Coroutine
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import structlog

from supervisor.control.core import Core
from supervisor.control.records import Stored
from supervisor.control.replanning.fallback import in_words
from supervisor.control.site import Options
from supervisor.control.status import unplanned
from supervisor.daemon import reloading
from supervisor.daemon.clock import Clock
from supervisor.daemon.control_socket import listening
from supervisor.daemon.handlers.call import Call
from supervisor.daemon.handlers.desk import answer
from supervisor.daemon.intake import REST_UNENDED_S, Intake
from supervisor.daemon.notify import Notifier
from supervisor.daemon.runner import Runner
from supervisor.daemon.settings import Settings
from supervisor.daemon.threads import Threads, threads_that_give_way
from supervisor.journal import reading
from supervisor.journal.journal import JOURNAL_NAME, Journal, JournalError, inspect
from supervisor.links.stations import open_stations
from supervisor.model.errors import InputError
from supervisor.model.plant import Plant
from supervisor.model.snapshot import Snapshot
from supervisor.model.ticks import Instant, Ticks
from supervisor.monitoring.monitor import Monitor
from supervisor.planning.worker.client import Planner
from supervisor.remote.client import RefusedError
from supervisor.simulation.process import SimulatedPlant, SimulatorError, simulated
from supervisor.simulation.screens import show_screens

_LOOK_S = 0.4
_PLAN_LOOK_S = 0.02

log = structlog.get_logger()


@dataclass(frozen=True)
class Launch:
    intake: Intake
    state_dir: Path
    settings: Settings
    options: Options
    once: bool
    held: bool
    locked_at: Ticks
    """On the monotonic clock. No earlier daemon can have written to a PLC after this."""
    start: Instant | None = None
    """Where a new simulation's clock begins."""
    record: Path | None = None
    injected: list[str] = field(default_factory=list)
    """Faults for the first simulated plant. A later one has other machines."""
    """Where the simulated PLCs note what they do."""


class _NewLine(NamedTuple):
    plant: Plant
    faults: list[str]


class Service:
    def __init__(self, launch: Launch, journal: Journal, stored: Stored) -> None:
        self.faults: list[str] = []
        """Why the run counts as failed."""
        self.finished = False
        """`--once` has made the orders of `period`."""
        self.period = 0
        self._launch, self._journal, self._stored = launch, journal, stored
        self._clock = Clock(stored, simulated=launch.options.simulated, start=launch.start)
        self._notifier = Notifier()
        self._monitor = Monitor(launch.settings, launch.state_dir)
        self._planner = Planner(on_compile=lambda: log.info("compiling the planner; this happens once"))
        self._disk = Threads(1, "journal")
        self._stop = asyncio.Event()
        self._over = asyncio.Event()
        self._reload_asked = asyncio.Event()
        self._askers: list[asyncio.Future[list[str]]] = []
        self._simulator: SimulatedPlant | None = None
        self._runner: Runner

    async def run(self, plant: Plant, faults: list[str]) -> None:
        """`faults` says why the plant is not what its files say."""
        launch, loop = self._launch, asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGHUP, self._reload_asked.set)
        loop.set_default_executor(threads_that_give_way())
        stored = self._stored
        if launch.held:
            holders = stored.line.held_by or ("fms run",)
            held = replace(stored.line, held=True, held_by=holders, hold_number=stored.line.hold_number + 1)
            stored = replace(stored, line=held)
        fresh = stored.period is None or launch.options.simulated
        self._runner = self._built(plant, stored, None if fresh else self._clock.at(launch.locked_at), faults)
        self.period, self._stored = self._runner.core.site.period.number, Stored()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._stop_now)
        async with AsyncExitStack() as stack:
            stack.callback(self._disk.shutdown)
            stack.push_async_callback(self._planner.close)
            stack.push_async_callback(self._monitor.close)
            await stack.enter_async_context(listening(launch.state_dir, self._answer))
            self._notifier.send("READY=1")
            while (new := await self._run_line()) is not None:
                stored = await loop.run_in_executor(self._disk, self._journal.read)
                self._runner = await asyncio.to_thread(
                    self._built, new.plant, stored, self._clock.now(), new.faults
                )
                log.info("the new machines are in force")

    def _built(self, plant: Plant, stored: Stored, quiet_since: Instant | None, faults: list[str]) -> Runner:
        clock = self._clock
        core = Core(plant, stored, self._launch.options, clock.now(), clock.skew(), quiet_since)
        core.outbox.save(clock.anchor)
        core.refuse(faults)
        return Runner(
            core, clock, self._journal, self._disk, self._planner, self._publish, self._notifier.healthy
        )

    async def _run_line(self) -> _NewLine | None:
        """Until the daemon should exit, or a plant with other machines has been accepted."""
        runner = self._runner
        async with AsyncExitStack() as links, asyncio.TaskGroup() as tasks:
            running = tasks.create_task(runner.run(), name="line")
            await asyncio.sleep(0)
            new = None
            if not (self._launch.once and runner.core.finished):
                new = await _first(self._work(links), self._stop.wait(), self._over.wait())
            if not isinstance(new, _NewLine):
                new = None
                self._notifier.send("STOPPING=1")
            await runner.wind_down()
            try:
                seen = await self._simulator.violations() if self._simulator else []
                self.faults += (f"the simulated plant saw: {violation}" for violation in seen)
            except SimulatorError as error:
                self.faults.append(str(error))
            self._simulator = None
            running.cancel()
        return new

    async def _work(self, stack: AsyncExitStack) -> _NewLine:
        launch, plant = self._launch, self._runner.core.site.plant
        links = tuple(link for link in plant.links if link is not None)
        await self._planner.start()
        await self._monitor.start()
        if launch.options.simulated:
            self._simulator = await stack.enter_async_context(
                simulated(
                    plant,
                    speed=launch.options.speed,
                    record=launch.record,
                    faults=launch.injected,
                    state_dir=launch.state_dir,
                )
            )
            launch.injected.clear()
            links = self._simulator.links
            screens = asyncio.create_task(show_screens(self._runner.core, self._simulator), name="screens")
            stack.callback(screens.cancel)
        stations = await asyncio.to_thread(open_stations, links, launch.state_dir)

        async def close() -> None:
            await asyncio.gather(*(station.close() for station in stations))

        stack.push_async_callback(close)
        await self._speed_up()
        self._runner.connect(stations, links)
        while True:
            only_waiting = await self._until_a_reload_is_due()
            askers, self._askers = self._askers, []
            self._notifier.send("RELOADING=1")
            choice = await self._reload(only_waiting)
            self._notifier.send("READY=1")
            for asker in askers:
                if not asker.done():
                    asker.set_result([*choice.faults, *self._runner.core.demand.refused])
            if choice.offer and choice.needs_new_core:
                return _NewLine(choice.offer.plant, choice.faults)

    async def _speed_up(self) -> None:
        """Only once the line can start, or a fast simulation would spend hours of its day on loading."""
        core, speed = self._runner.core, self._launch.options.speed
        if self._clock.anchor.speed != speed:
            while not core.dispatcher.view.pacing.first_plan_ready:
                await asyncio.sleep(_PLAN_LOOK_S)
            self._clock.run_at(speed)
            core.outbox.save(self._clock.anchor)

    async def _until_a_reload_is_due(self) -> bool:
        """True if only the plant file that waits is due. The files may be on a slow share, so a thread
        looks."""
        intake = self._launch.intake
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_S if intake.is_watching else None):
                    await self._reload_asked.wait()
            if self._reload_asked.is_set():
                self._reload_asked.clear()
                await asyncio.to_thread(intake.hurry, time.monotonic())
                return False
            if await asyncio.to_thread(intake.has_news, time.monotonic()):
                return False
            if reloading.has_waited_enough(self._runner.core, intake):
                return True

    async def _reload(self, only_waiting: bool) -> reloading.Choice:
        core, intake = self._runner.core, self._launch.intake
        was_waiting = intake.waiting is not None
        # Where there is no plan already, a file may be one of several steps that mend it.
        rehearse = None if core.replanner.plan.failure else self._rehearse
        steps = reloading.choose(
            core, intake, self._clock.now, time.monotonic(), only_waiting=only_waiting, rehearse=rehearse
        )
        try:
            work = next(steps)
            while True:
                try:
                    result = await asyncio.to_thread(work)
                except InputError as error:
                    work = steps.throw(error)
                else:
                    work = steps.send(result)
        except StopIteration as end:
            choice: reloading.Choice = end.value
        except Exception as error:
            log.debug("reading the files failed", exc_info=error)
            choice = reloading.Choice(
                None, False, [f"by a fault of ours, it was not read: {in_words(error)}"]
            )
        before = core.site.line
        reloading.take(core, intake, choice, was_waiting, self._clock.now())
        if self._simulator and core.site.line != before:
            await self._simulator.update(core.site.plant)
        self._runner.react()
        return choice

    def _rehearse(self, plant: Plant) -> None:
        """In a thread, and with a connection of its own, so that no start waits for it."""
        with suppress(JournalError):
            with inspect(self._launch.state_dir / JOURNAL_NAME) as db:
                stored = reading.read(db)
            reloading.rehearse(plant, stored, self._launch.options, self._clock.now(), self._clock.skew())

    async def _reload_and_tell(self) -> str:
        asker: asyncio.Future[list[str]] = asyncio.get_running_loop().create_future()
        self._askers.append(asker)
        self._reload_asked.set()
        if faults := await asker:
            raise RefusedError("bad_input", "\n".join([*faults, "what these would replace stays in force"]))
        await self._runner.committer.flush()
        unrested = "".join(
            f"; {path} is not read yet, as a file that does not end in a line break must rest for "
            f"{REST_UNENDED_S:g} s"
            for path in self._launch.intake.unrested
        )
        return f"the files are in force{unrested}"

    def _plant_with(self, text: str | None) -> Plant:
        return self._launch.intake.tried(text, time.monotonic())

    async def _answer(self, request: dict[str, Any], by: str) -> dict[str, Any]:
        call = Call(self._runner, self._launch.state_dir, by, self._reload_and_tell, self._plant_with)
        try:
            return await answer(call, request)
        except (InputError, RefusedError):
            raise
        except Exception as error:
            log.error("a command failed by a fault of ours", exc_info=error)
            self._runner.react()
            sentence = f"the command failed by a fault of ours ({in_words(error)})"
            raise RefusedError("unavailable", f"{sentence}; look whether it has taken effect") from None

    def _stop_now(self) -> None:
        self._runner.core.stop(self._clock.now())
        self._stop.set()

    def _publish(self, snapshot: Snapshot) -> None:
        self._monitor.publish(snapshot)
        self._notifier.show(snapshot.status)
        core, period = self._runner.core, self._runner.core.site.period
        if not self._launch.once or self._over.is_set():
            return
        if period.number != self.period and period.shift is not None:
            self.faults.append("the shift ended before its orders were made; `fms report` lists what is left")
        elif core.finished and not core.site.journal_fault:
            self.finished, self.period = True, period.number
        elif core.replanner.plan.failure or unplanned.is_all_that_is_left(core):
            self.faults += (alarm.message for alarm in unplanned.alarms(core))
        else:
            return
        self._runner.core.stop(self._clock.now())
        self._over.set()


async def _first(*works: Coroutine[Any, Any, object]) -> object:
    """The result of whichever ends first. The others are cancelled."""
    tasks = [asyncio.create_task(work) for work in works]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        return done.pop().result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
