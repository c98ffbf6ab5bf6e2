"""The record of what the simulated PLCs do."""

import json
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TextIO, TypeAlias

import structlog

from supervisor.model.errors import InputError
from supervisor.model.plant import Plant
from supervisor.model.ticks import SECOND, Ticks
from supervisor.simulation.served import ServedPlant
from supervisor.simulation.servers.device import now
from supervisor.simulation.shop.floor import Floor
from supervisor.simulation.shop.operation import SimulatedMove, SimulatedOperation

EventSink: TypeAlias = Callable[[str, Mapping[str, object]], None]
"""Takes each event, with its facts."""

log = structlog.get_logger()


class Recorder:
    """Empties the floor's lists as they fill, so that a simulator can run for weeks."""

    def __init__(self, floor: Floor, file: TextIO | None, tell: EventSink) -> None:
        self._floor, self._file, self._tell = floor, file, tell
        self.violations = 0

    def after_scan(self) -> None:
        floor = self._floor
        while floor.operations:
            self._operation("start", floor.operations.pop(0))
        while floor.moves:
            self._move("start", floor.moves.pop(0))
        while floor.violations:
            self.violations += 1
            self._write("violation", now(), message=floor.violations.pop(0))

    def ended(self, run: SimulatedOperation | SimulatedMove) -> None:
        if isinstance(run, SimulatedMove):
            self._move("abort" if run.aborted else "end", run)
        else:
            event = "reject" if run.rejected else "end"
            self._operation("abort" if run.aborted else event, run)

    def _move(self, event: str, move: SimulatedMove) -> None:
        at = move.start if event == "start" or move.end is None else move.end
        name = self._floor.line.machines[move.carrier].name
        self._write(
            event, at, machine=name, job=move.job, recipe=move.recipe, source=move.source, target=move.target
        )

    def _operation(self, event: str, operation: SimulatedOperation) -> None:
        at = operation.start if event == "start" or operation.end is None else operation.end
        machine = self._floor.line.machines[operation.machine].name
        self._write(
            event, at, machine=machine, job=operation.job, recipe=operation.recipe, pieces=operation.pieces
        )

    def _write(self, event: str, at: Ticks, **facts: object) -> None:
        self._tell(event, facts)
        if self._file is not None:
            stamps = {"monotonic": at / SECOND, "time": round(time.time() - (now() - at) / SECOND, 6)}
            try:
                self._file.write(json.dumps({"event": event, **facts, **stamps}) + "\n")
            except OSError as error:
                log.error("the record ends here", cause=error.strerror)
                self._file = None


def require_usable_record(record: Path | None, plant: Plant) -> None:
    if record is None:
        return
    if record.resolve() in {Path(source).resolve() for source in plant.sources}:
        raise InputError(f"--record {record} is one of the plant's own files; choose another name")
    _opened(record).close()


@contextmanager
def recording(plant: ServedPlant, record: Path | None, tell: EventSink) -> Iterator[Recorder]:
    with _opened(record) if record else nullcontext() as file:
        recorder = Recorder(plant.floor, file, tell)
        plant.after_scan, plant.floor.on_end = recorder.after_scan, recorder.ended
        yield recorder


def _opened(record: Path) -> TextIO:
    try:
        return record.open("a", buffering=1, encoding="utf-8")
    except OSError as error:
        raise InputError(f"--record {record}: {error.strerror}; choose a file that can be written") from None
