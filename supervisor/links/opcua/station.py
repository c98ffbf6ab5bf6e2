"""One machine's tags over OPC UA."""

import asyncio
import importlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from supervisor.links.sharing import Share, SharedConnection
from supervisor.links.station import LinkError, reading_of
from supervisor.model.ticks import SECOND
from supervisor.model.wiring.links import OpcUaLink, Reading

if TYPE_CHECKING:
    from supervisor.links.opcua.block import TagBlock
    from supervisor.links.opcua.login import Login
    from supervisor.links.opcua.session import Session


class OpcUaStation(Share["Session"]):
    def __init__(self, link: OpcUaLink, shared: SharedConnection["Session"]) -> None:
        super().__init__(shared)
        self.link = link
        self._block: TagBlock | None = None
        self._write_open = False

    @property
    def renewing(self) -> bool:
        return self._read_on is not None and self._read_on.renewing

    async def read(self) -> Reading:
        try:
            session = await self.connection()
            if self._block is None or self._read_on is not session:
                from supervisor.links.opcua.block import find_block

                self._block = await find_block(session, self.link)
            reading = reading_of(self.link, await self._block.read())
        except LinkError:
            self._read_on = None
            raise
        self._read_on = session
        return reading

    async def write(self, values: Mapping[str, int]) -> None:
        self._writable()
        assert self._block is not None
        self._write_open = True
        try:
            await self._block.write({tag: self.link.coded(tag, value) for tag, value in values.items()})
        except LinkError:
            # It was refused or never sent, or else its session has been dropped.
            self._read_on, self._write_open = None, False
            raise
        self._write_open = False

    def settled_on(self, connection: "Session") -> bool:
        return connection.settled or not self._write_open


def opcua_stations(links: Sequence[OpcUaLink], state_dir: Path) -> list[OpcUaStation]:
    """Stations for links that share one endpoint."""
    login: Login | None = None

    async def connect() -> "Session":
        nonlocal login
        if login is None:
            # asyncua takes most of a second to import, for which the other links must not wait.
            module = await asyncio.to_thread(importlib.import_module, "supervisor.links.opcua.login")
            login = module.Login(links[0], max(link.timeout for link in links) / SECOND, state_dir)
        return await login.open()

    shared = SharedConnection(connect)
    return [OpcUaStation(link, shared) for link in links]
