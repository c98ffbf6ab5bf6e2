"""The simulated setters: they read a daemon's status, do each set-up that it shows, and confirm it.

The status says how long a set-up has lasted, so they go on with it whichever side was killed.
"""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import structlog

from supervisor.model.errors import InputError
from supervisor.model.ticks import Instant, Ticks
from supervisor.remote.client import NoDaemonError, RefusedError, ask
from supervisor.simulation.served import ServedPlant
from supervisor.simulation.servers.device import now

SETTER = "the simulated setter"
_LOOK_S = 0.05

log = structlog.get_logger()


class _Task(NamedTuple):
    machine: int
    product: str
    since: float


@asynccontextmanager
async def setters_at_work(plant: ServedPlant, state_dir: Path | None, speed: float) -> AsyncIterator[None]:
    """For the daemon in this directory, if there is one. `speed` is their plant time per real time."""
    if state_dir is None:
        yield
        return
    working = asyncio.create_task(_Setters(plant, state_dir, speed).run())
    try:
        yield
    finally:
        working.cancel()
        with suppress(asyncio.CancelledError):
            await working


class _Setters:
    def __init__(self, plant: ServedPlant, state_dir: Path, speed: float) -> None:
        self._plant, self._floor, self._state_dir, self._speed = plant, plant.floor, state_dir, speed
        self._seen_at: dict[_Task, Ticks] = {}
        self._last_change_at: dict[int, Instant | None] = {}
        self._floor.was_set_up_unseen = self._has_a_person_stepped_in
        self._floor.excuse_with(self._has_a_person_handled)

    async def run(self) -> None:
        told = ""
        while True:
            rest_s = _LOOK_S
            if self._plant.is_driven and any(machine.setup_by for machine in self._floor.line.machines):
                try:
                    rest_s, told = await self._work(await self._ask("status")), ""
                except (NoDaemonError, RefusedError) as error:
                    if str(error) != told:
                        log.warning("the simulated setters wait", cause=str(error))
                    told = str(error)
            await asyncio.sleep(rest_s)

    async def _work(self, status: Mapping[str, Any]) -> float:
        """Gives the seconds until the next look."""
        seconds_left = self._tasks_in(status)
        self._seen_at = {task: self._seen_at.get(task, now()) for task in seconds_left}
        for task, seconds in seconds_left.items():
            if seconds <= 0:
                await self._finish(task)
        return max(0, min([_LOOK_S, *seconds_left.values()]))

    def _tasks_in(self, status: Mapping[str, Any]) -> dict[_Task, float]:
        """Each with the real seconds that it still takes."""
        position_of, unit_s = self._floor.line.position_of, status["time_unit_seconds"]
        clock_speed = self._speed if status["simulated"] else 1
        tasks = {}
        for machine in status["machines"]:
            set_up = machine.get("setup")
            if set_up and machine["name"] in position_of:
                task = _Task(position_of[machine["name"]], set_up["product"], set_up["since"])
                length, spent = set_up["due"] - task.since, (status["now"] or 0) - task.since
                tasks[task] = (length / self._speed - spent / clock_speed) * unit_s
        return tasks

    async def _finish(self, task: _Task) -> None:
        # The start may come before the answer does.
        self._floor.set_up(task.machine, task.product)
        name, ended_at = self._floor.line.machines[task.machine].name, now()
        await self._ask("confirm", machine=name, setup=True, product=task.product, by=SETTER)
        # Only now is it sure that no person had ended the set-up sooner.
        self._floor.note_setter(task.machine, self._seen_at.pop(task), ended_at)
        self._plant.after_scan()

    async def _ask(self, command: str, **arguments: Any) -> dict[str, Any]:
        return await asyncio.to_thread(ask, self._state_dir, command, **arguments)

    def _has_a_person_stepped_in(self, machine: int) -> bool:
        """Since this was last asked. Their command is in the journal before any start that follows it."""
        from supervisor.journal.queries.report import last_change_at

        try:
            at = last_change_at(self._state_dir, self._floor.line.machines[machine].name, not_by=SETTER)
        except InputError:
            return True
        before, self._last_change_at[machine] = self._last_change_at.get(machine), at
        return at != before

    def _has_a_person_handled(self, job: int) -> bool:
        """Any command about the part counts, since the floor cannot tell what it meant."""
        from supervisor.journal.queries.report import last_change_at

        try:
            return last_change_at(self._state_dir, f"(number {job},", not_by=SETTER) is not None
        except InputError:
            return True
