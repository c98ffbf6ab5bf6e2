"""A sleep that another task can cut short. It is taken hundreds of times a second, so it is cheap."""

import asyncio


def next_on_grid(period_s: float, after_s: float) -> float:
    """The next multiple of the period. Tasks that wake together cost one wake-up."""
    return (after_s // period_s + 1) * period_s


class Nap:
    def __init__(self) -> None:
        self.cut_short = False
        self._sleeper: asyncio.Future[None] | None = None

    async def take(self, seconds: float) -> None:
        loop = asyncio.get_running_loop()
        self._sleeper, self.cut_short = loop.create_future(), False
        timer = loop.call_later(seconds, self._wake)
        try:
            await self._sleeper
        finally:
            timer.cancel()

    def end(self) -> None:
        self.cut_short = True
        self._wake()

    def _wake(self) -> None:
        if self._sleeper is not None and not self._sleeper.done():
            self._sleeper.set_result(None)
