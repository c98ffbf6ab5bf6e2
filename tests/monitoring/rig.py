"""A real monitoring process, fed by a test in the daemon's place."""

import asyncio
import json
import socket
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPConnection
from inspect import isawaitable
from pathlib import Path

from supervisor.monitoring.board import Board
from supervisor.monitoring.exposure import Address, HttpService
from supervisor.monitoring.feed import Update, plan_pieces
from supervisor.monitoring.monitor import Monitor
from supervisor.monitoring.settings import MonitoringSettings
from supervisor.monitoring.web.app import application
from supervisor.monitoring.web.server import HttpServer
from supervisor.remote.client import socket_address

PATIENCE_S = 120
"""The monitoring process gives way to everything else on a busy machine."""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


async def until(condition):
    """Its first true value. A server that is not up yet counts as false."""
    async with asyncio.timeout(PATIENCE_S):
        while True:
            with suppress(ConnectionError):
                value = condition()
                if value := await value if isawaitable(value) else value:
                    return value
            await asyncio.sleep(0.05)


async def listens(port):
    _, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.close()
    await writer.wait_closed()
    return True


@dataclass
class Answer:
    code: int
    headers: dict
    text: str

    @property
    def json(self):
        return json.loads(self.text)


async def fetch(port, path, method="GET", body=None, **headers):
    return await asyncio.to_thread(request, port, path, method, body, **headers)


def request(port, path, method="GET", body=None, **headers):
    """A dict as the body goes as JSON. In a header's name, _ stands for -."""
    if isinstance(body, dict):
        body, headers = json.dumps(body), {"Content_Type": "application/json"} | headers
    connection = HTTPConnection("127.0.0.1", port, timeout=PATIENCE_S)
    try:
        connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items() if v})
        with connection.getresponse() as response:
            return Answer(response.status, dict(response.headers), response.read().decode())
    finally:
        connection.close()


@asynccontextmanager
async def serving(state_dir, board=None, *, connections=10, patience_s=PATIENCE_S, **options):
    """The HTTP server alone, in this process. Yields its port."""
    service = HttpService(Address("127.0.0.1", 0), connections, **options)
    server = HttpServer(service, application(service, state_dir, board or Board()), patience_s)
    running = asyncio.create_task(server.serve(server.listeners))
    try:
        yield server.listeners[0].getsockname()[1]
    finally:
        await until(lambda: server.started)
        server.should_exit = True
        await running


@asynccontextmanager
async def connected(port, sent=b"", **options):
    reader, writer = await asyncio.open_connection("127.0.0.1", port, **options)
    writer.write(sent)
    try:
        async with asyncio.timeout(PATIENCE_S):
            yield reader, writer
    finally:
        writer.transport.abort()


async def board_showing(snapshot, age_s=0.0):
    board = Board(clock=lambda: age_s)
    for message in (*plan_pieces(snapshot), Update(snapshot.status, (), 0.0)):
        await board.take(message)
    return board


@dataclass
class Rig:
    monitor: Monitor
    state_dir: Path
    http_port: int
    opcua_port: int
    snapshot: object = None
    """Published twice a second. None is a control loop that is stuck."""

    @property
    def url(self):
        return f"opc.tcp://127.0.0.1:{self.opcua_port}"

    def publish(self, snapshot):
        self.snapshot = snapshot
        self.monitor.publish(snapshot)

    async def shows(self, path="/status", **fields):
        async def answer():
            document = (await fetch(self.http_port, path)).json
            return all(document.get(key) == value for key, value in fields.items()) and document

        return await until(answer)

    async def beat(self):
        while True:
            if self.snapshot:
                self.monitor.publish(self.snapshot)
            await asyncio.sleep(0.5)


@asynccontextmanager
async def monitored(state_dir, snapshot=None, *, http_port=None, opcua_port=None, **settings):
    """OPC UA is served only when it is given a port."""
    http_port = http_port or free_port()
    endpoint = f"opc.tcp://127.0.0.1:{opcua_port}" if opcua_port else "off"
    chosen = MonitoringSettings(http_address=f"127.0.0.1:{http_port}", opcua_endpoint=endpoint, **settings)
    rig = Rig(Monitor(chosen, state_dir), state_dir, http_port, opcua_port, snapshot)
    await rig.monitor.start()
    beating = asyncio.create_task(rig.beat())
    try:
        yield rig
    finally:
        beating.cancel()
        await rig.monitor.close()


@asynccontextmanager
async def control_socket(state_dir, answer):
    """Gives `answer` to every command, and yields the commands."""
    commands = []

    async def attend(reader, writer):
        commands.append(json.loads(await reader.readline()))
        writer.write(json.dumps(answer).encode() + b"\n")
        writer.close()

    with socket_address(state_dir) as address:
        async with await asyncio.start_unix_server(attend, address):
            yield commands
        Path(address).unlink(missing_ok=True)
