import asyncio
import ssl
from contextlib import AsyncExitStack, asynccontextmanager, suppress

import pytest

from supervisor.monitoring.board import Board
from supervisor.monitoring.exposure import Address, HttpService
from supervisor.monitoring.web.routes import Routes
from supervisor.monitoring.web.server import HttpServer
from tests.monitoring.clients import credentials
from tests.monitoring.rig import PATIENCE_S, fetch, until

REQUEST = b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n"


@asynccontextmanager
async def serving(*, connections=10, patience_s=PATIENCE_S, **options):
    service = HttpService(Address("127.0.0.1", 0), connections, **options)
    others = asyncio.all_tasks()
    async with await HttpServer(service, Routes(Board()), patience_s).listen() as server:
        yield server.sockets[0].getsockname()[1]
    await until(lambda: asyncio.all_tasks() <= others)


@asynccontextmanager
async def connected(port, sent=b"", **options):
    reader, writer = await asyncio.open_connection("127.0.0.1", port, **options)
    writer.write(sent)
    try:
        async with asyncio.timeout(PATIENCE_S):
            yield reader, writer
    finally:
        writer.transport.abort()


async def is_dropped(reader):
    with suppress(ConnectionResetError):
        return await reader.read() == b""
    return True


async def test_the_page_may_load_nothing_from_elsewhere():
    async with serving() as port:
        page, head = await fetch(port, "/"), await fetch(port, "/", "HEAD")
    assert page.headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
    assert (head.code, head.text, head.headers) == (200, "", page.headers)


async def test_a_foreign_host_name_is_refused_on_loopback():
    async with serving() as port:
        answer = await fetch(port, "/", Host="site.example")
    assert answer.code == 403
    assert "FMS_HTTP_HOSTS" in answer.text


@pytest.mark.parametrize(
    ("sent", "code"),
    [
        (b"POST /status HTTP/1.1\r\n\r\n", b"405"),
        (b"\xff\xfe\r\n\r\n", b"400"),
        (b"GET /" + b"a" * 20_000, b"431"),
        (b"GET / HTTP/1.1\r\nContent-Length: 35\r\n\r\n" + REQUEST, b"200"),
        (b"GET / HTTP/1.0\r\n\r\n", b"200"),
    ],
    ids=["post", "noise", "too large", "with a body", "old client"],
)
async def test_an_unusual_request_gets_one_answer_and_the_connection_ends(sent, code):
    async with serving() as port, connected(port, sent) as (reader, _):
        answer = await reader.read()
    assert (answer.split()[1], answer.count(b"HTTP/1.1")) == (code, 1)


async def test_one_connection_serves_many_requests():
    async with serving() as port, connected(port, REQUEST * 3) as (reader, writer):
        writer.write(b"GET / HTTP/1.1\r\nConnection: close\r\n\r\n")
        assert (await reader.read()).count(b"200 OK") == 4


async def test_a_request_that_never_ends_is_dropped():
    async with serving(patience_s=0.1) as port, connected(port, b"GET / HT") as (reader, _):
        assert await is_dropped(reader)


async def test_idle_connections_make_way_for_a_newcomer():
    async with serving(connections=3) as port, AsyncExitStack() as stack:
        idle = [await stack.enter_async_context(connected(port)) for _ in range(8)]
        assert (await fetch(port, "/")).code == 200
        assert all([await is_dropped(reader) for reader, _ in idle[:6]])


async def test_a_client_that_does_not_read_holds_up_no_other():
    async with serving() as port, connected(port, REQUEST * 5000):
        assert (await fetch(port, "/")).code == 200


async def test_https(tmp_path):
    made = credentials(tmp_path, "page")
    trusting = ssl.create_default_context(cafile=made.certificate_file)
    async with serving(certificate=made.certificate_file, key=made.key_file) as port:
        for _ in range(5):
            async with connected(port, REQUEST, ssl=trusting) as (reader, _):
                assert await reader.readline() == b"HTTP/1.1 200 OK\r\n"
        with pytest.raises(ConnectionError):
            await fetch(port, "/")
