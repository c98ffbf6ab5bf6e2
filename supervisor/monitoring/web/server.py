"""Runs the page and the API on uvicorn, in the monitoring process's own loop."""

import asyncio
import errno
import logging
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import cast

import structlog
import uvicorn
from starlette.types import ASGIApp

from supervisor.monitoring.board import Board
from supervisor.monitoring.exposure import Address, HttpService
from supervisor.monitoring.retry import until_it_works
from supervisor.monitoring.web.app import application
from supervisor.monitoring.web.connection import PATIENCE_S, HttpConnection, Lobby

log = structlog.get_logger()


async def serve_http(service: HttpService, state_dir: Path, board: Board) -> None:
    app = application(service, state_dir, board)

    async def opened() -> HttpServer:
        return HttpServer(service, app)

    server = await until_it_works(
        opened,
        f"serve the page at {service.address}",
        "free the port, or check FMS_HTTP_ADDRESS and any certificate",
    )
    scheme = "https" if service.certificate else "http"
    log.info("the page is up", url=f"{scheme}://{service.address}/")
    await server.serve(server.listeners)


class HttpServer(uvicorn.Server):
    """It takes its port when it is made, because uvicorn ends the process over a busy one."""

    def __init__(self, service: HttpService, app: ASGIApp, patience_s: float = PATIENCE_S) -> None:
        lobby = Lobby(service.max_connections, patience_s, _tls(service))
        config = uvicorn.Config(
            app,
            http=cast(type[asyncio.Protocol], partial(HttpConnection, lobby)),
            ws="none",
            lifespan="off",
            interface="asgi3",
            # A proxy on this PC may say who its client is, and whether that one uses HTTPS.
            forwarded_allow_ips=["127.0.0.0/8", "::1"],
            server_header=False,
            access_log=False,
            log_config=None,
            log_level=logging.ERROR,  # Any client could fill the log with warnings.
        )
        super().__init__(config)
        self.listeners = _listeners(service.address)

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The process ends with the daemon, and not at a signal of its own."""
        yield


def _tls(service: HttpService) -> ssl.SSLContext | None:
    if not service.certificate:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    # Without a password, a protected key would make OpenSSL wait at the terminal.
    context.load_cert_chain(service.certificate, service.key, password="")
    return context


def _listeners(address: Address) -> list[socket.socket]:
    """One for each address that the name has, in the families that this PC has."""
    found = socket.getaddrinfo(*address, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
    places = dict.fromkeys((family, place) for family, _, _, _, place in found)
    listeners: list[socket.socket] = []
    for family, place in places:
        try:
            listeners.append(socket.create_server(place, family=family))
        except OSError as error:
            if error.errno in (errno.EAFNOSUPPORT, errno.EADDRNOTAVAIL) and len(places) > 1:
                continue
            for listener in listeners:
                listener.close()
            raise
    if not listeners:
        raise OSError(f"{address.host} is no address of this PC")
    return listeners
