"""In a simulation, the people at machines that are only watched read their screens from the core."""

import asyncio
from contextlib import suppress

from supervisor.control.core import Core
from supervisor.control.protocols.interface import Runs
from supervisor.simulation.plcs.watched_plc import Screen
from supervisor.simulation.process import SimulatedPlant, SimulatorError

_LOOK_S = 0.05


def screen_of(core: Core, machine: int) -> Screen | None:
    """People stop for a window, and for a doubt."""
    live, wait = core.machines[machine], core.dispatcher.waits.current[machine]
    intent = live.intent
    if intent is None or not intent.started or not live.is_told_to_people:
        return None
    paused = bool(intent.doubt) or (wait is not None and wait.cause == "maintenance")
    job = intent.job
    return Screen(live.record.intended_at, job.number, job.recipe, job.pieces, intent.tally.total, paused)


async def show_screens(core: Core, plant: SimulatedPlant) -> None:
    """Until cancelled."""
    shown: dict[int, Screen | None] = {
        machine: None for machine, live in enumerate(core.machines) if live.protocol.runs is Runs.WATCHED
    }
    # A simulator that has stopped shows as lost links, and is reported at the end.
    with suppress(SimulatorError):
        while shown:
            for machine, before in shown.items():
                shown[machine] = screen_of(core, machine)
                if shown[machine] != before:
                    await plant.show(core.machines[machine].name, shown[machine])
            await asyncio.sleep(_LOOK_S)
