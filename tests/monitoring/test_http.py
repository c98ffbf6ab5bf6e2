import ssl
from contextlib import AsyncExitStack, suppress

import pytest

from tests.monitoring.clients import credentials
from tests.monitoring.rig import board_showing, connected, fetch, serving
from tests.monitoring.scenes import enim

REQUEST = b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n"
STATUS = REQUEST.replace(b"/ ", b"/status ")


async def is_dropped(reader):
    with suppress(ConnectionResetError):
        return await reader.read() == b""
    return True


async def test_the_page_may_load_nothing_from_elsewhere(tmp_path):
    async with serving(tmp_path) as port:
        page, head = await fetch(port, "/"), await fetch(port, "/", "HEAD")
    assert page.headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
    assert (head.code, head.text) == (200, "")
    assert head.headers["Content-Length"] == page.headers["Content-Length"]


async def test_a_foreign_host_name_is_refused_on_loopback(tmp_path):
    async with serving(tmp_path) as port:
        answer = await fetch(port, "/", Host="site.example")
    assert answer.code == 403
    assert "FMS_HTTP_HOSTS" in answer.text


@pytest.mark.parametrize(
    ("sent", "code"),
    [
        (b"POST /status HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n", b"405"),
        (b"\xff\xfe\r\n\r\n", b"400"),
        (b"GET /" + b"a" * 20_000, b"431"),
        (b"GET / HTTP/1.1\r\nHost: localhost\r\nCookie: " + b"a" * 20_000 + b"\r\n\r\n", b"431"),
        (b"GET / HTTP/1.0\r\n\r\n", b"200"),
    ],
    ids=["post", "noise", "too large", "too large and whole", "old client"],
)
async def test_an_unusual_request_gets_one_answer_and_the_connection_ends(tmp_path, sent, code):
    async with serving(tmp_path) as port, connected(port, sent) as (reader, _):
        answer = await reader.read()
    assert (answer.split()[1], answer.count(b"HTTP/1.1")) == (code, 1)


async def test_one_connection_serves_many_requests(tmp_path):
    async with serving(tmp_path) as port, connected(port, REQUEST * 3) as (reader, writer):
        writer.write(b"GET / HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n")
        assert (await reader.read()).count(b"200 OK") == 4


async def test_a_request_that_never_ends_is_dropped(tmp_path):
    async with serving(tmp_path, patience_s=0.1) as port, connected(port, b"GET / HT") as (reader, _):
        assert await is_dropped(reader)


async def test_idle_connections_make_way_for_a_newcomer(tmp_path):
    async with serving(tmp_path, connections=3) as port, AsyncExitStack() as stack:
        idle = [await stack.enter_async_context(connected(port)) for _ in range(8)]
        assert (await fetch(port, "/")).code == 200
        assert all([await is_dropped(reader) for reader, _ in idle[:6]])


async def test_a_client_that_does_not_read_holds_up_no_other(tmp_path):
    async with serving(tmp_path) as port, connected(port, REQUEST * 5000):
        assert (await fetch(port, "/")).code == 200


async def test_https(tmp_path):
    made = credentials(tmp_path, "page")
    trusting = ssl.create_default_context(cafile=made.certificate_file)
    async with serving(tmp_path, certificate=made.certificate_file, key=made.key_file) as port:
        for _ in range(5):
            async with connected(port, REQUEST, ssl=trusting) as (reader, _):
                assert await reader.readline() == b"HTTP/1.1 200 OK\r\n"
        with pytest.raises(ConnectionError):
            await fetch(port, "/")


async def test_a_slow_answer_is_not_held_against_the_client(tmp_path):
    board = await board_showing(enim().at(1), age_s=1)
    board.expect_news(1, 0)
    async with serving(tmp_path, board, patience_s=0.5) as port, connected(port, STATUS) as (reader, _):
        assert await reader.readline() == b"HTTP/1.1 200 OK\r\n"


async def test_a_client_that_never_shakes_hands_is_dropped(tmp_path):
    made = credentials(tmp_path, "page")
    secure = serving(tmp_path, patience_s=0.1, certificate=made.certificate_file, key=made.key_file)
    async with secure as port, connected(port) as (reader, _):
        assert await is_dropped(reader)


@pytest.mark.parametrize(
    "sent",
    [b"Content-Length: 1000000000\r\n\r\n", b"Transfer-Encoding: chunked\r\n\r\n20000\r\n" + b" " * 0x20000],
    ids=["stated", "chunked"],
)
async def test_a_large_body_is_refused_before_it_has_been_sent(tmp_path, sent):
    head = b"PUT /api/v1/orders/a HTTP/1.1\r\nHost: localhost\r\n"
    async with serving(tmp_path) as port, connected(port, head + sent) as (reader, _):
        assert (await reader.readline()).split()[1] == b"413"


async def test_a_client_that_sends_all_before_it_reads_also_hears_that_it_was_too_much(tmp_path):
    async with serving(tmp_path) as port:
        answer = await fetch(port, "/api/v1/orders/a", "PUT", b" " * 5_000_000, Connection="close")
    assert answer.code == answer.json["status"] == 413
    assert "65,536 bytes" in answer.json["detail"]
