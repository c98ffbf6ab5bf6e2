"""The simulated plant as a child of the daemon, so that it keeps time however busy the daemon is."""

import asyncio
import importlib
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from supervisor.children import end_child, start_child
from supervisor.model.plant import Plant
from supervisor.model.wiring.links import Link, OpcUaAccess, OpcUaLink
from supervisor.simulation.pipe import packed, receive
from supervisor.simulation.plcs.watched_plc import Screen


class SimulatorError(RuntimeError):
    """The child process has ended."""


class SimulatedPlant:
    links: tuple[Link, ...] = ()

    def __init__(self, child: asyncio.subprocess.Process) -> None:
        self._child, self.pid = child, child.pid
        self._turn = asyncio.Lock()

    async def _exchange(self, message: object) -> Any:
        assert self._child.stdin is not None and self._child.stdout is not None
        async with self._turn:
            self._child.stdin.write(packed(message))
            try:
                return await receive(self._child.stdout)
            except EOFError:
                return SimulatorError("the simulated plant has stopped; its own message is above")

    async def ask(self, *message: object) -> Any:
        # An answer that nobody waits for any more must still be taken from the pipe.
        answer = await asyncio.shield(self._exchange(message))
        if isinstance(answer, Exception):
            raise answer
        return answer

    async def update(self, plant: Plant) -> None:
        """New products and times, for the same machines."""
        await self.ask("update", plant.line)

    async def show(self, machine: str, screen: Screen | None) -> None:
        await self.ask("show", machine, screen)

    async def violations(self) -> list[str]:
        return list(await self.ask("violations"))


@asynccontextmanager
async def simulated(
    plant: Plant,
    *,
    speed: float = 1.0,
    record: Path | None = None,
    faults: Sequence[str] = (),
    state_dir: Path | None = None,
) -> AsyncIterator[SimulatedPlant]:
    """Runs the plant in a child process. Its simulated setters work for the daemon in `state_dir`."""
    # A rehearsal must work without the real PLCs' certificates and passwords.
    links = [
        replace(link, access=OpcUaAccess()) if isinstance(link, OpcUaLink) else link for link in plant.links
    ]
    child = await start_child("supervisor.simulation.child", own_session=True)
    try:
        served = SimulatedPlant(child)
        # The driver needs asyncua next, so this process loads it while the child does.
        needed = ["asyncua"] if any(isinstance(link, OpcUaLink) for link in links) else []
        served.links, *_ = await asyncio.gather(
            served.ask("serve", plant.line, links, speed, record, faults, state_dir),
            *(asyncio.to_thread(importlib.import_module, name) for name in needed),
        )
        yield served
    finally:
        await end_child(child)
