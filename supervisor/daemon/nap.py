"""A sleep that another task can cut short. It is taken hundreds of times a second, so it is cheap."""

import asyncio


class Nap:
    def __init__(self) -> None:
        self._sleeper: asyncio.Future[None] | None = None

    async def take(self, seconds: float) -> None:
        loop = asyncio.get_running_loop()
        self._sleeper = loop.create_future()
        timer = loop.call_later(seconds, self.end)
        try:
            await self._sleeper
        finally:
            timer.cancel()

    def end(self) -> None:
        if self._sleeper is not None and not self._sleeper.done():
            self._sleeper.set_result(None)
