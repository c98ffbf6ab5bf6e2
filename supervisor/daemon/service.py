"""The daemon from start to exit: signals, child processes, reloads, and the end of `--once`."""

import asyncio
import signal
import sys
from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import structlog

from supervisor.control.core import Core
from supervisor.control.records import Stored
from supervisor.control.state import Options
from supervisor.daemon.clock import Clock
from supervisor.daemon.control_socket import listening
from supervisor.daemon.notify import Notifier
from supervisor.daemon.reloading import PlantFile
from supervisor.daemon.requests import answer
from supervisor.daemon.runner import Runner
from supervisor.daemon.settings import Settings
from supervisor.journal.journal import Journal
from supervisor.links.stations import open_stations
from supervisor.model.errors import InputError
from supervisor.model.plant import Plant
from supervisor.model.snapshot import Snapshot
from supervisor.model.ticks import Instant, Ticks
from supervisor.monitoring.monitor import Monitor
from supervisor.planning.worker import Planner
from supervisor.simulation.process import SimulatedPlant, SimulatorError, simulated

_SWITCH_S = 0.00005
"""How long the loop may wait for the interpreter while a thread retimes or reads a file."""

log = structlog.get_logger()


@dataclass(frozen=True)
class Launch:
    plant_file: PlantFile
    state_dir: Path
    settings: Settings
    options: Options
    once: bool
    held: bool
    locked_at: Ticks
    """On the monotonic clock. No earlier daemon can have written to a PLC after this."""


class Service:
    def __init__(self, launch: Launch, journal: Journal, stored: Stored) -> None:
        self.faults: list[str] = []
        """Why the run counts as failed."""
        self.finished = False
        """`--once` has made the orders of `period`."""
        self.period = 0
        self._launch, self._journal, self._stored = launch, journal, stored
        self._clock = Clock(stored, launch.options.speed, simulated=launch.options.simulated)
        self._notifier = Notifier()
        self._monitor = Monitor(launch.settings, launch.state_dir)
        self._planner = Planner(on_compile=lambda: log.info("compiling the planner; this happens once"))
        self._disk = ThreadPoolExecutor(1, "journal")
        self._stop = asyncio.Event()
        self._over = asyncio.Event()
        self._simulator: SimulatedPlant | None = None
        self._runner: Runner

    async def run(self, plant: Plant, refusal: InputError | None) -> None:
        """`refusal` is why the plant holds the stored orders, and not those of its files."""
        launch, loop = self._launch, asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGHUP, launch.plant_file.asked.set)
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._stop_now)
        sys.setswitchinterval(_SWITCH_S)
        stored = self._stored
        if launch.held:
            stored = replace(stored, line=replace(stored.line, held=True))
        fresh = stored.period is None or launch.options.simulated
        self._build(plant, stored, None if fresh else self._clock.at(launch.locked_at))
        self.period = self._runner.core.state.period.number
        if refusal:
            self._runner.core.refuse_reload(refusal)
        async with AsyncExitStack() as stack:
            stack.callback(self._disk.shutdown)
            stack.push_async_callback(self._planner.close)
            stack.push_async_callback(self._monitor.close)
            await stack.enter_async_context(listening(launch.state_dir, self._answer))
            self._notifier.send("READY=1")
            while (new := await self._run_line()) is not None:
                stored = await loop.run_in_executor(self._disk, self._journal.read)
                self._build(new, stored, self._clock.now())
                log.info("the new machines are in force")

    def _build(self, plant: Plant, stored: Stored, quiet_since: Instant | None) -> None:
        clock = self._clock
        core = Core(plant, stored, self._launch.options, clock.now(), clock.skew(), quiet_since)
        core.state.save(clock.anchor)
        self._runner = Runner(
            core, clock, self._journal, self._disk, self._planner, self._publish, self._notifier.healthy
        )

    async def _run_line(self) -> Plant | None:
        """Until the daemon should exit, or a plant with other machines has been accepted."""
        runner, state = self._runner, self._runner.core.state
        async with AsyncExitStack() as links, asyncio.TaskGroup() as tasks:
            running = tasks.create_task(runner.run(), name="line")
            await asyncio.sleep(0)
            new = None
            if not (self._launch.once and state.finished):
                new = await _first(self._work(links), self._stop.wait(), self._over.wait())
            if not isinstance(new, Plant):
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

    async def _work(self, stack: AsyncExitStack) -> Plant:
        launch, plant = self._launch, self._runner.core.state.plant
        links = tuple(link for link in plant.links if link is not None)
        await self._planner.start()
        await self._monitor.start()
        if launch.options.simulated:
            self._simulator = await stack.enter_async_context(simulated(plant, speed=launch.options.speed))
            links = self._simulator.links
        stations = await asyncio.to_thread(open_stations, links, launch.state_dir)

        async def close() -> None:
            await asyncio.gather(*(station.close() for station in stations))

        stack.push_async_callback(close)
        self._runner.connect(stations, links)
        while True:
            await launch.plant_file.changed()
            self._notifier.send("RELOADING=1")
            try:
                if new := await self._reload():
                    return new
            except InputError as error:
                self._runner.core.refuse_reload(error)
            finally:
                self._runner.react()
                self._notifier.send("READY=1")

    async def _reload(self) -> Plant | None:
        """Returns the new plant if it needs a new core."""
        core = self._runner.core
        try:
            plant = await asyncio.to_thread(self._launch.plant_file.load)
        except InputError:
            raise
        except Exception as error:  # No file, however strange, may stop a running line.
            raise InputError(f"the plant's files could not be read: {error!r}") from error
        if self._simulator and core.can_reload(plant, self._clock.now()):
            await self._simulator.update(plant)
        if core.can_reload(plant, self._clock.now()):
            core.reload(plant, self._clock.now())
            return None
        core.stop(self._clock.now())
        return plant

    async def _answer(self, request: dict[str, Any], by: str) -> dict[str, Any]:
        return await answer(self._runner, self._launch.state_dir, request, by)

    def _stop_now(self) -> None:
        self._runner.core.stop(self._clock.now())
        self._stop.set()

    def _publish(self, snapshot: Snapshot) -> None:
        self._monitor.publish(snapshot)
        self._notifier.show(snapshot.status)
        state = self._runner.core.state
        if not self._launch.once or self._over.is_set():
            return
        if state.period.number != self.period and state.period.shift is not None:
            self.faults.append("the shift ended before its orders were made; `fms report` lists what is left")
        elif state.finished and not state.journal_fault:
            self.finished, self.period = True, state.period.number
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
