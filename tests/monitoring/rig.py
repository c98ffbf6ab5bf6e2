"""A real monitoring process, fed by a test in the daemon's place."""

import asyncio
import json
import socket
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPConnection
from inspect import isawaitable
from pathlib import Path

from supervisor.monitoring.monitor import Monitor
from supervisor.monitoring.settings import MonitoringSettings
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


async def fetch(port, path, method="GET", **headers):
    def ask():
        connection = HTTPConnection("127.0.0.1", port, timeout=PATIENCE_S)
        try:
            connection.request(method, path, headers=headers)
            with connection.getresponse() as response:
                return Answer(response.status, dict(response.headers), response.read().decode())
        finally:
            connection.close()

    return await asyncio.to_thread(ask)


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
