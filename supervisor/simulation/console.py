"""Runs a served plant in the foreground: tells what happens, keeps the record, and takes faults as typed."""

import asyncio
import json
import signal
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TextIO

import structlog

from supervisor.model.errors import InputError
from supervisor.model.links import ManualLink, OpcUaLink
from supervisor.model.text import printable
from supervisor.model.ticks import SECOND, Ticks
from supervisor.simulation.device import now
from supervisor.simulation.floor import Floor, Operation
from supervisor.simulation.served import ServedPlant

log = structlog.get_logger()


class Recorder:
    """Empties the floor's lists as they fill, so that a simulator can run for weeks."""

    def __init__(self, floor: Floor, file: TextIO | None) -> None:
        self._floor, self._file = floor, file
        self.violations = 0

    def after_scan(self) -> None:
        floor = self._floor
        while floor.operations:
            self._operation("start", floor.operations.pop(0))
        while floor.violations:
            self.violations += 1
            self._write("violation", now(), message=floor.violations.pop(0))

    def ended(self, operation: Operation) -> None:
        self._operation("abort" if operation.aborted else "end", operation)

    def _operation(self, event: str, operation: Operation) -> None:
        at = operation.start if event == "start" or operation.end is None else operation.end
        machine = self._floor.line.machines[operation.machine].name
        self._write(event, at, machine=machine, job=operation.job, recipe=operation.recipe)

    def _write(self, event: str, at: Ticks, **facts: object) -> None:
        (log.error if event == "violation" else log.info)(event, **facts)
        if self._file is not None:
            stamps = {"monotonic": at / SECOND, "time": round(time.time() - (now() - at) / SECOND, 6)}
            try:
                self._file.write(json.dumps({"event": event, **facts, **stamps}) + "\n")
            except OSError as error:
                log.error("the record ends here", cause=error.strerror)
                self._file = None


async def run_console(
    plant: ServedPlant, faults: Sequence[str], record: Path | None, *, typed_faults: bool
) -> int:
    """Until SIGINT or SIGTERM. Returns the number of violations."""
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, stop.set)
    with ExitStack() as stack:
        try:
            file = stack.enter_context(record.open("a", buffering=1, encoding="utf-8")) if record else None
        except OSError as error:
            raise InputError(
                f"--record {record}: {error.strerror}; choose a file that can be written"
            ) from None
        recorder = Recorder(plant.floor, file)
        plant.after_scan, plant.floor.on_end = recorder.after_scan, recorder.ended
        async with plant:
            for fault in faults:
                plant.inject(fault)
            for name, link in zip(plant.floor.line.position_of, plant.links, strict=True):
                if isinstance(link, ManualLink):
                    print(printable(f"{name}: a manual station; end its operations with `fms confirm`"))
                    continue
                pin = isinstance(link, OpcUaLink) and link.access.server_fingerprint
                print(
                    printable(
                        f"{name}: {link.describe()}" + (f', server_fingerprint = "{pin}"' if pin else "")
                    )
                )
            print("The simulated plant is ready.", flush=True)
            if typed_faults:
                threading.Thread(target=_read_faults, args=(plant, loop), daemon=True).start()
            await stop.wait()
    return recorder.violations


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
