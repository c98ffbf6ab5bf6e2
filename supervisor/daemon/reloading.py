"""Reads the plant again on SIGHUP, or once its orders or maintenance file has changed and come to rest."""

import asyncio
import time
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

from supervisor.files.plant.load import load_plant, load_plant_alone
from supervisor.model.errors import InputError
from supervisor.model.horizon import outlook
from supervisor.model.plant import Plant

_Marks: TypeAlias = tuple[tuple[int, int, int] | None, ...]
_LOOK_S = 0.4
_REST_S = 1.0
"""A file must stay the same for this long, or it may be half written."""


class PlantFile:
    def __init__(self, path: Path, *, simulated: bool) -> None:
        self.asked = asyncio.Event()
        self._path, self._simulated = path, simulated
        self._watched: tuple[str, ...] = ()
        self._marks: _Marks | None = ()

    def load(self, *, alone: bool = False) -> Plant:
        """A plant that a daemon can run. `alone` leaves its orders and maintenance files for a reload."""
        began, self._marks = time.time_ns(), self._look()
        try:
            plant = (load_plant_alone if alone else load_plant)(self._path)
        except InputError:
            # The refused file may be one that the plant file did not name before.
            with suppress(InputError):
                if (named := load_plant_alone(self._path)).sources[1:] != self._watched:
                    self._watch(named, began)
            raise
        self._watch(plant, began)
        if alone:
            self._marks = None
        unlinked = [m.name for m, link in zip(plant.line.machines, plant.links, strict=True) if link is None]
        if unlinked and not self._simulated:
            raise InputError(
                *(
                    f"{self._path}: machine {name!r} has no link to a PLC; give it [machines.opcua] or "
                    "[machines.modbus], or run with --simulate"
                    for name in unlinked
                )
            )
        outlook(plant, began // 1000)
        return plant

    async def changed(self) -> None:
        """Returns when it is time to load again. The files may be on a slow share, so a thread looks."""
        seen, since = self._marks, time.monotonic()
        while not self.asked.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_S if self._watched else None):
                    await self.asked.wait()
            marks = await asyncio.to_thread(self._look)
            if marks != seen:
                seen, since = marks, time.monotonic()
            elif marks != self._marks and time.monotonic() - since >= _REST_S:
                break
        self.asked.clear()

    def _watch(self, plant: Plant, read_at_ns: int) -> None:
        self._watched = plant.sources[1:]
        marks = self._look()
        # A file that was written while it was read is read again.
        written = any(mark and read_at_ns <= mark[0] <= time.time_ns() for mark in marks)
        self._marks = None if written else marks

    def _look(self) -> _Marks:
        return tuple(map(_mark, self._watched))


def _mark(path: str) -> tuple[int, int, int] | None:
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_ctime_ns, status.st_size, status.st_ino
