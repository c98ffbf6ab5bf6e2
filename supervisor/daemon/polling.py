"""One machine's conversation with its PLC: one request at a time, each decided as it is sent."""

import asyncio
import gc
import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import structlog

from supervisor.control.core import Core
from supervisor.daemon.clock import Clock
from supervisor.daemon.nap import Nap, next_on_grid
from supervisor.links.station import LinkError, Station
from supervisor.model.ticks import SECOND, Ticks

_LONGEST_POLL_S = 0.2
"""The heartbeat is written between reads, and must change twice a second."""
_RETRY_S = 0.3
_STILL_S = 0.55
_WRITES_IN_A_ROW = 4

log = structlog.get_logger()


def closer_look_s(left_s: float, poll_s: float) -> float:
    """The longest wait for the next read, `left_s` before an operation should end.

    Most operations end on time, so the reads come closer together towards that moment, and apart again after
    it. They begin a poll early, and are closer before than after, as a measured time includes the wait for
    its last reading.
    """
    if left_s < -poll_s:
        return poll_s
    wanted_s = left_s / 7 if left_s > 0 else -left_s / 3
    step_s = min(max(wanted_s, poll_s / 20), poll_s / 5)
    return max(left_s - poll_s, 0) + step_s


class Poller:
    def __init__(
        self, machine: int, station: Station, poll: Ticks, core: Core, clock: Clock, react: Callable[[], None]
    ) -> None:
        self._nap = Nap()
        self.reconnect = False
        self._machine, self._station = machine, station
        self._core, self._clock, self._react = core, clock, react
        self._poll_s = min(poll / SECOND, _LONGEST_POLL_S)
        self._phase_s = self._poll_s * machine / len(core.machines)
        """Machines at work are read in turn, so that no reading queues behind the others."""
        self._alive, self._alive_at_s = 0, 0.0
        self._intended_at_s = 0.0
        self._loaded = False

    async def run(self) -> None:
        while True:
            if self.reconnect:
                self.reconnect = False
                await self._station.reset()
            asked_s = time.monotonic()
            try:
                await self._read()
                await self._write_until_next_read(asked_s)
            except LinkError as error:
                self._core.lost(self._machine, str(error), error.unanswered, self._clock.now())
                self._react()
                await asyncio.sleep(_RETRY_S)

    def wake(self) -> None:
        """Something has changed on the line. Asking the guards again costs the loop, so only where it may
        lead to a write."""
        dispatcher = self._core.dispatcher
        if not (dispatcher.runs_on(self._machine) or dispatcher.awaits_journal(self._machine)):
            self._nap.end()

    def is_about_to_start(self, within_s: float) -> bool:
        """Its command waits for the journal, or its operation should end about now."""
        dispatcher = self._core.dispatcher
        end = dispatcher.expected_end(self._machine)
        is_ending = end is not None and abs(self._clock.seconds_until(end)) < within_s
        return is_ending or dispatcher.awaits_journal(self._machine)

    def excuse_renewal(self) -> None:
        if self._station.renewing:
            self._core.machines[self._machine].protocol.excuse(self._clock.now())

    async def _read(self) -> None:
        asked = self._clock.now()
        with self._driver(unanswered=False):
            tags = await self._station.read()
        if not self._loaded:
            # What is loaded by now lives for ever; a collection that walked it would delay a start.
            self._loaded = True
            gc.freeze()
        if (alive := getattr(tags, "alive", None)) is None or alive != self._alive:
            self._alive, self._alive_at_s = alive or 0, time.monotonic()
        if not self.reconnect:  # Else this connection was given up while the read was under way.
            self._core.read(self._machine, tags, asked, self._clock.now())

    async def _write_until_next_read(self, asked_s: float) -> None:
        dispatcher, machine = self._core.dispatcher, self._machine
        soon, late = self._next_reads(asked_s)
        while True:
            await self._write(soon)
            read_at = late if dispatcher.is_dormant(machine) else soon
            if dispatcher.awaits_journal(machine):
                # Or the command would queue behind the read.
                read_at = max(read_at, self._intended_at_s) + self._poll_s
            wake_s, due = read_at - time.monotonic(), dispatcher.due(machine)
            if wake_s <= 0:
                return
            await self._nap.take(wake_s if due is None else min(wake_s, self._clock.seconds_until(due)))
            # After a dormant spell the reading is too old to start on.
            if time.monotonic() >= soon and (read_at == late or not self._nap.cut_short):
                return

    def _next_reads(self, asked_s: float) -> tuple[float, float]:
        """When to read again while a start or an end may come, and when while the machine is dormant."""
        soon = next_on_grid(self._poll_s, asked_s - self._phase_s) + self._phase_s
        late = next_on_grid(_LONGEST_POLL_S, asked_s)
        if asked_s - self._alive_at_s > _STILL_S:
            # An `alive` that toggles in step with the grid would seem to stand still.
            soon = late = asked_s + self._poll_s * random.uniform(0.5, 1.5)
        end = self._core.dispatcher.expected_end(self._machine)
        if end is not None:
            closer_s = closer_look_s(self._clock.seconds_until(end), self._poll_s)
            soon = min(soon, time.monotonic() + closer_s)
        return soon, late

    async def _write(self, read_at: float) -> None:
        for _ in range(_WRITES_IN_A_ROW):
            values = self._core.next_write(self._machine, self._clock.now())
            if not values:
                break
            # The log and the other machines have their turn while the write is on the wire.
            asyncio.get_running_loop().call_soon(self._react)
            with self._driver(unanswered=True):
                await self._station.write(values)
            self._core.wrote(self._machine, values, self._clock.now())
            if "heartbeat" in values:
                if time.monotonic() >= read_at:
                    break  # On a slow link a heartbeat is always due, and must not crowd out the reads.
            elif self._core.dispatcher.awaits_journal(self._machine):
                self._intended_at_s = time.monotonic()
                break  # The wire stays free for the command.
        self._react()

    @contextmanager
    def _driver(self, *, unanswered: bool) -> Iterator[None]:
        """A fault in one driver costs that link, and not the whole line."""
        try:
            yield
        except LinkError:
            raise
        except Exception as error:
            log.debug("the driver failed", exc_info=error)
            self.reconnect = True
            raise LinkError(f"its driver failed with {error!r}", unanswered=unanswered) from None
