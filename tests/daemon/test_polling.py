"""The poller against a real core, on an event loop whose clock only moves when everybody sleeps."""

import asyncio
import time
from types import SimpleNamespace

from supervisor.daemon.polling import Poller
from supervisor.model.ticks import MILLISECOND, SECOND
from supervisor.model.wiring.tags import Tags
from tests.control.bench import TWO_MACHINES, Bench


class ClockBit:
    """A PLC whose `alive` is a 5 Hz clock bit, and so looks the same at each dormant poll."""

    def __init__(self, now):
        self._now = now

    async def read(self):
        return Tags(alive=int(self._now() * 10 + 0.5) % 2)

    async def write(self, values):
        pass


def test_an_alive_that_toggles_in_step_with_the_polls_keeps_the_link_up(tmp_path, monkeypatch):
    line, loop, seconds = Bench(tmp_path, TWO_MACHINES), asyncio.SelectorEventLoop(), [0.0]

    def leap(timeout):
        seconds[0] += timeout + 1e-6
        return []

    monkeypatch.setattr(time, "monotonic", lambda: seconds[0])
    monkeypatch.setattr(loop._selector, "select", leap)
    clock = SimpleNamespace(now=lambda: line.now + round(seconds[0] * SECOND))
    poller = Poller(0, ClockBit(time.monotonic), 20 * MILLISECOND, line.core, clock, lambda: None)

    async def watch():
        polling = asyncio.create_task(poller.run())
        for _ in range(300):
            await asyncio.sleep(0.1)
            line.core.tick(clock.now(), 0)
        polling.cancel()
        await asyncio.wait([polling])

    loop.run_until_complete(watch())
    loop.close()
    line.journal.close()
    assert (line.core.machines[0].protocol.link, line.core.dispatcher.totals["link_losses"]) == ("up", 0)
