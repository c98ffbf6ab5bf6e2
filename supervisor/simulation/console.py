"""Runs a served plant in the foreground: tells what happens, keeps the record, and takes faults as typed."""

import asyncio
import signal
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import structlog

from supervisor.model.errors import InputError
from supervisor.model.text import printable
from supervisor.model.wiring.links import ManualLink, OpcUaLink, TagMap
from supervisor.simulation.record import recording
from supervisor.simulation.served import ServedPlant
from supervisor.simulation.setters import setters_at_work

log = structlog.get_logger()


async def run_console(
    plant: ServedPlant,
    faults: Sequence[str],
    record: Path | None,
    *,
    typed_faults: bool,
    setters: Path | None,
    speed: float,
) -> int:
    """Until SIGINT or SIGTERM. Returns the number of violations. `setters` is their daemon's directory."""
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, stop.set)
    with recording(plant, record, _tell) as recorder:
        async with plant, setters_at_work(plant, setters, speed):
            for fault in faults:
                plant.inject(fault)
            for name, link in zip(plant.floor.line.position_of, plant.links, strict=True):
                if isinstance(link, ManualLink):
                    print(printable(f"{name}: a manual station; end its operations with `fms confirm`"))
                if not isinstance(link, TagMap):
                    continue
                pin = isinstance(link, OpcUaLink) and link.access.server_fingerprint
                print(
                    printable(
                        f"{name}: {link.describe()}" + (f', server_fingerprint = "{pin}"' if pin else "")
                    )
                )
            if setters is None and any(machine.setup_by for machine in plant.floor.line.machines):
                print(
                    "Nobody does the set-ups: end each with `fms confirm MACHINE --setup`, or add --setters."
                )
            print("The simulated plant is ready.", flush=True)
            if typed_faults:
                threading.Thread(target=_read_faults, args=(plant, loop), daemon=True).start()
            await stop.wait()
    return recorder.violations


def _tell(event: str, facts: Mapping[str, object]) -> None:
    (log.error if event == "violation" else log.info)(event, **facts)


def _read_faults(plant: ServedPlant, loop: asyncio.AbstractEventLoop) -> None:
    def inject(text: str) -> None:
        try:
            plant.inject(text)
            log.info("injected", fault=text)
        except InputError as error:
            log.error(str(error))

    # Unbuffered: a thread that sleeps inside a buffered stream holds its lock while the interpreter exits.
    with suppress(OSError, RuntimeError), open(0, "rb", buffering=0, closefd=False) as lines:
        for line in lines:
            if text := line.decode(errors="replace").strip():
                loop.call_soon_threadsafe(inject, text)
