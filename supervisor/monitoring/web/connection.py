"""The limits that uvicorn lacks, by which no client can hold up another."""

import asyncio
import socket
import ssl
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import h11
from uvicorn.protocols.http.h11_impl import H11Protocol

PATIENCE_S = 10.0
"""For a client to take one reply and send its next request. The time that the daemon needs is not counted."""
_LARGEST_HEAD = 16 * 1024
_TOO_LARGE = b"HTTP/1.1 431 Request Header Fields Too Large\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"


@dataclass(frozen=True)
class Lobby:
    """What all connections share."""

    places: int
    patience_s: float
    tls: ssl.SSLContext | None
    clients: dict["HttpConnection", None] = field(default_factory=dict)
    """The one that has been quiet longest comes first."""


class HttpConnection(H11Protocol):
    """It begins TLS itself, so that a client that never shakes hands is counted and timed too."""

    def __init__(self, lobby: Lobby, **from_uvicorn: Any) -> None:
        super().__init__(**from_uvicorn)
        self._lobby = lobby
        self._wire: asyncio.Transport
        self._timer: asyncio.TimerHandle | None = None
        self._handshake: asyncio.Task[None] | None = None
        self._early: bytes | None = b""
        """What has arrived before uvicorn was given the connection. None after that."""
        self.timeout_keep_alive = round(lobby.patience_s) + 1

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._wire, clients = transport, self._lobby.clients
        # A reply's head and body are written apart, and the body would wait 40 ms for the client's ACK.
        transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if len(clients) >= self._lobby.places:
            # Turning the newcomer away instead would let idle sockets lock everyone out.
            next((client for client in clients if not client._awaits_answer), next(iter(clients)))._drop()
        self._wait_anew()
        if self._lobby.tls:
            self._handshake = self.loop.create_task(self._shake_hands(self._lobby.tls))
        else:
            self._begin(transport)

    def data_received(self, data: bytes) -> None:
        if self._early is not None:
            self._early += data
        elif self.conn.their_state is h11.IDLE and _is_too_large(self.conn.trailing_data[0] + data):
            self.transport.write(_TOO_LARGE)
            self.transport.close()
        else:
            super().data_received(data)

    def on_response_complete(self) -> None:
        if self in self._lobby.clients:
            self._wait_anew()
        super().on_response_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        self._leave()
        if self._early is None:
            super().connection_lost(exc)

    @property
    def _awaits_answer(self) -> bool:
        cycle = self.cycle
        return bool(cycle) and not (cycle.more_body or cycle.response_started or self.flow.write_paused)

    async def _shake_hands(self, tls: ssl.SSLContext) -> None:
        secured = None
        if not self._wire.is_closing():
            with suppress(OSError):
                secured = await self.loop.start_tls(self._wire, self, tls, server_side=True)
        if secured is None or self not in self._lobby.clients:
            self._drop()
        else:
            self._begin(secured)

    def _begin(self, transport: asyncio.Transport) -> None:
        super().connection_made(transport)
        early, self._early = self._early, None
        if early:
            self.data_received(early)

    def _wait_anew(self) -> None:
        self._leave()
        self._lobby.clients[self] = None
        self._timer = self.loop.call_later(self._lobby.patience_s, self._lose_patience)

    def _lose_patience(self) -> None:
        if self._awaits_answer:
            self._wait_anew()
        else:
            self._drop()

    def _drop(self) -> None:
        self._leave()
        self._wire.abort()

    def _leave(self) -> None:
        self._lobby.clients.pop(self, None)
        if self._timer:
            self._timer.cancel()


def _is_too_large(start_of_request: bytes) -> bool:
    return len(start_of_request) > _LARGEST_HEAD and b"\r\n\r\n" not in start_of_request[:_LARGEST_HEAD]
