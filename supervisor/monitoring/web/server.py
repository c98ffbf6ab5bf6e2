"""A small read-only HTTP server, in which no client can hold up another."""

import asyncio
import io
import ssl
from contextlib import suppress
from http import HTTPStatus
from http.client import HTTPException, parse_headers

import structlog

from supervisor.monitoring.board import Board
from supervisor.monitoring.exposure import HttpService
from supervisor.monitoring.retry import until_it_works
from supervisor.monitoring.web.routes import Reply, Routes, plain

PATIENCE_S = 10.0
"""For a whole request and its reply, counted from the reply before."""
_MAX_REQUEST = 16 * 1024
_HEADERS = (
    "Cache-Control: no-store\r\n"
    "X-Content-Type-Options: nosniff\r\n"
    "Referrer-Policy: no-referrer\r\n"
    "Allow: GET, HEAD\r\n"
    "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'\r\n"
)

log = structlog.get_logger()


async def serve_http(service: HttpService, board: Board) -> None:
    server = await until_it_works(
        HttpServer(service, Routes(board)).listen,
        f"serve the page at {service.address}",
        "free the port, or check FMS_HTTP_ADDRESS and any certificate",
    )
    log.info("the page is up", url=f"http{'s' * bool(service.certificate)}://{service.address}/")
    await server.serve_forever()


class HttpServer:
    def __init__(self, service: HttpService, routes: Routes, patience_s: float = PATIENCE_S) -> None:
        self._service, self._routes, self._patience_s = service, routes, patience_s
        self._tls: ssl.SSLContext | None = None
        self._clients: dict[asyncio.StreamWriter, None] = {}
        """The one that has been quiet longest comes first."""

    async def listen(self) -> asyncio.Server:
        if self._service.certificate:
            self._tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            # Without a password, a protected key would make OpenSSL wait at the terminal.
            self._tls.load_cert_chain(self._service.certificate, self._service.key, password="")
        return await asyncio.start_server(self._attend, *self._service.address, limit=_MAX_REQUEST)

    async def _attend(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._clients) >= self._service.max_connections:
            # Turning the newcomer away instead would let idle sockets lock everyone out.
            quietest = next(iter(self._clients))
            del self._clients[quietest]
            quietest.transport.abort()
        self._clients[writer] = None
        try:
            with suppress(OSError, asyncio.IncompleteReadError):
                await self._converse(reader, writer)
        finally:
            self._clients.pop(writer, None)
            writer.transport.abort()

    async def _converse(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self._tls:
            await writer.start_tls(self._tls, ssl_handshake_timeout=self._patience_s)
        while writer in self._clients:
            async with asyncio.timeout(self._patience_s):
                try:
                    answer, keep_open = self._answer(await reader.readuntil(b"\r\n\r\n"))
                except asyncio.LimitOverrunError:
                    answer, keep_open = _encoded(plain(431, "The request is too large.")), False
                if writer in self._clients:
                    self._clients[writer] = self._clients.pop(writer)
                writer.write(answer)
                await writer.drain()
                if not keep_open:
                    writer.close()
                    await writer.wait_closed()
                    return
            await asyncio.sleep(0)  # A client that sends requests in a row takes turns with the others.

    def _answer(self, request: bytes) -> tuple[bytes, bool]:
        first_line, _, rest = request.partition(b"\r\n")
        try:
            method, target, version = first_line.decode("ascii").split()
            headers = parse_headers(io.BytesIO(rest))
        except (ValueError, HTTPException):
            return _encoded(plain(400, "This is not an HTTP request.")), False
        if method not in ("GET", "HEAD"):
            return _encoded(plain(405, "This server is read-only.")), False
        if not all(self._service.answers_to(str(host)) for host in headers.get_all("Host", [])):
            reply = plain(403, "This server does not answer to that name; add it to FMS_HTTP_HOSTS.")
        else:
            reply = self._reply(target)
        has_body = headers.get("Content-Length", "0") != "0" or "Transfer-Encoding" in headers
        wants_close = version != "HTTP/1.1" or "close" in str(headers.get("Connection")).lower()
        keep_open = not (has_body or wants_close)
        return _encoded(reply, keep_open=keep_open, with_body=method == "GET"), keep_open

    def _reply(self, target: str) -> Reply:
        try:
            return self._routes.get(target)
        except Exception:
            log.exception("a request to the page failed", target=target)
            return plain(500, "The request failed; the daemon's log has the cause.")


def _encoded(reply: Reply, *, keep_open: bool = False, with_body: bool = True) -> bytes:
    head = (
        f"HTTP/1.1 {reply.code} {HTTPStatus(reply.code).phrase}\r\n{_HEADERS}"
        f"Content-Type: {reply.content_type}\r\nContent-Length: {len(reply.body)}\r\n"
        f"Connection: {'keep-alive' if keep_open else 'close'}\r\n\r\n"
    )
    return head.encode() + (reply.body if with_body else b"")
