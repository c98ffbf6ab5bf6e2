"""A loopback port that can be switched off and on again, as a PLC can."""

import asyncio
import socket
from collections.abc import Callable, Sequence
from typing import Any

from supervisor.simulation.servers.device import Device

_DOWN = ("off", "cold-restart", "download")


class Listener:
    def __init__(
        self, host: str, port: int, devices: Sequence[Device[Any]], protocol: Callable[[], asyncio.Protocol]
    ) -> None:
        self.host, self._devices, self._protocol = host, devices, protocol
        self.clients: set[asyncio.Transport] = set()
        """Each protocol enters and removes its own transport."""
        self.most_clients = self.connections = 0
        self._accepting: set[asyncio.Task[Any]] = set()
        self._socket = self._bind(port)
        self.port: int = self._socket.getsockname()[1]
        self._listening = False
        self.follow_faults()

    def _bind(self, port: int) -> socket.socket:
        bound = socket.socket(socket.AF_INET6 if ":" in self.host else socket.AF_INET)
        try:
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            bound.setblocking(False)
            bound.bind((self.host, port))
        except OSError:
            bound.close()
            raise
        return bound

    def fault(self, kind: str) -> Any:
        """The fault's value, if any machine behind this port shows it."""
        return next((device.faults[kind] for device in self._devices if kind in device.faults), None)

    def follow_faults(self) -> None:
        wanted = not any(map(self.fault, _DOWN))
        if wanted and not self._listening:
            self._socket.listen()
            asyncio.get_running_loop().add_reader(self._socket, self._accept)
        elif self._listening and not wanted:
            self.close()
            # Bound but not listening: clients are refused, and no one else is given the port.
            self._socket = self._bind(self.port)
        self._listening = wanted

    def _accept(self) -> None:
        try:
            client, _ = self._socket.accept()
        except OSError:
            return
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        task = asyncio.create_task(asyncio.get_running_loop().connect_accepted_socket(self._protocol, client))
        self._accepting.add(task)
        task.add_done_callback(self._accepting.discard)

    def admit(self, transport: asyncio.Transport) -> bool:
        self.clients.add(transport)
        self.connections += 1
        self.most_clients = max(self.most_clients, len(self.clients))
        if not self._listening:
            transport.abort()
        return self._listening

    def close(self) -> None:
        self._listening = False
        asyncio.get_running_loop().remove_reader(self._socket)
        self._socket.close()
        for transport in self.clients:
            transport.abort()

    async def wait_closed(self) -> None:
        await asyncio.gather(*self._accepting, return_exceptions=True)
        while self.clients:
            await asyncio.sleep(0)
