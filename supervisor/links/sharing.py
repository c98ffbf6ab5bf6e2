"""One connection for all the stations behind one address, and who may write on it."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine
from typing import Any, Generic, Protocol, TypeVar

from supervisor.links.station import LinkError

_CONTENT_AFTER_S = 5.0
"""A station that asked for a new connection this lately has no claim on the old one."""


class Connection(Protocol):
    @property
    def usable(self) -> bool: ...

    async def close(self) -> None: ...


C = TypeVar("C", bound=Connection)


def crowded(place: str) -> LinkError:
    return LinkError(
        f"{place} was too busy with other stations to take a write in time, so it was not sent; "
        "raise `timeout`, or put fewer stations on this connection"
    )


class SharedConnection(Generic[C]):
    def __init__(self, connect: Callable[[], Coroutine[Any, Any, C]]) -> None:
        self.shares: list[Share[C]] = []
        self._connect = connect
        self._current: C | None = None
        self._opening: asyncio.Task[C] | None = None
        self._changing = asyncio.Lock()

    async def get(self) -> C:
        """Stations that ask together share one attempt, and its failure."""
        if self._current is not None and self._current.usable:
            return self._current
        if self._opening is None or self._opening.done():
            self._opening = asyncio.create_task(self._reopen())
            self._opening.add_done_callback(lambda task: task.cancelled() or task.exception())
        opening = self._opening
        await asyncio.wait([opening])
        if opening.cancelled():
            raise LinkError("the link was closed while it connected")
        return opening.result()

    async def _reopen(self) -> C:
        await self.drop()
        self._current = await self._connect()
        return self._current

    async def drop(self) -> None:
        # The lock keeps the next connection from opening until this one is closed.
        async with self._changing:
            old, self._current = self._current, None
            if old is not None:
                await old.close()

    async def release(self, share: "Share[C]") -> None:
        """Drop the connection, unless that would only harm stations for which it works."""
        if self._current is not None and not (
            share.settled_on(self._current)
            and any(s is not share and s.content_with(self._current) for s in self.shares)
        ):
            await self.drop()

    async def leave(self, share: "Share[C]") -> None:
        if share in self.shares:
            self.shares.remove(share)
        if not self.shares:
            if self._opening is not None:
                self._opening.cancel()
                await asyncio.wait([self._opening])
            await self.drop()


class Share(ABC, Generic[C]):
    """The part of a station that is the same for each protocol."""

    def __init__(self, shared: SharedConnection[C]) -> None:
        self._shared = shared
        self._read_on: C | None = None
        self._reset_at = -_CONTENT_AFTER_S
        shared.shares.append(self)

    @property
    def renewing(self) -> bool:
        return False

    async def connection(self) -> C:
        if self not in self._shared.shares:
            raise LinkError("the link is closed")
        return await self._shared.get()

    @abstractmethod
    def settled_on(self, connection: C) -> bool:
        """No write of this station can still be on its way to the peer."""

    def content_with(self, connection: C) -> bool:
        return self._read_on is connection and time.monotonic() - self._reset_at >= _CONTENT_AFTER_S

    def _writable(self) -> C:
        """A PLC behind a new connection may have restarted, so it is read before it is written."""
        if self._read_on is None or not self._read_on.usable:
            raise LinkError("the connection was lost since the last read, so nothing was written")
        return self._read_on

    async def reset(self) -> None:
        self._read_on, self._reset_at = None, time.monotonic()
        await self._shared.release(self)

    async def close(self) -> None:
        self._read_on = None
        await self._shared.leave(self)
