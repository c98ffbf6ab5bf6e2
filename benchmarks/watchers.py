"""Load for a running daemon: OPC UA subscribers, open pages, and clients that poll the API hard.

    python -m benchmarks.watchers --opcua opc.tcp://127.0.0.1:4840 --http http://127.0.0.1:8484 --pages 20

Prints `ready` once all of them are being served, and runs until standard input closes. If one fails it
exits 1, so that no measurement is taken under less load than it claims.
"""

import argparse
import asyncio
import json
import logging
import sys
import threading
import time
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, closing
from functools import partial
from itertools import cycle
from pathlib import Path
from urllib.parse import urlencode, urlsplit

from asyncua import Client, ua

PAGE_FOLDER = Path(__file__).parents[1] / "supervisor/monitoring/page"
POLLED = (
    "/api/v1/events?after=0",
    "/api/v1/orders",
    "/api/v1/maintenance",
    "/api/v1/reports/1",
    "/status",
    "/metrics",
)
PAGE_POLL_S = 0.5
PAGE_WIDTHS = (1380, 1400, 1280, 340)
"""What a desktop, a wall display, a laptop and a phone ask for."""
PUBLISHING_MS = 100
START_UP_S = 120

received: Counter[str] = Counter()


class Counting:
    def datachange_notification(self, *_: object) -> None:
        received["value changes"] += 1

    def event_notification(self, _: object) -> None:
        received["events"] += 1

    def status_change_notification(self, _: object) -> None:
        received["lost subscriptions"] += 1


async def subscriber(url: str, served: asyncio.Event) -> None:
    """Subscribes to every variable of the line and its machines, and to the events."""
    async with Client(url, timeout=30, watchdog_intervall=5) as client:
        index = await client.get_namespace_index("urn:fms-supervisor")
        line, folder, events = (
            client.get_node(ua.NodeId(path, index)) for path in ("Line", "Line.Machines", "LineEventType")
        )
        while not (machines := await folder.get_children()):
            await asyncio.sleep(0.1)
        variables = [variable for owner in (line, *machines) for variable in await owner.get_variables()]
        subscription = await client.create_subscription(PUBLISHING_MS, Counting())
        await subscription.subscribe_data_change(variables)
        await subscription.subscribe_events(line, events)
        served.set()
        while not received["lost subscriptions"]:
            await asyncio.sleep(1)
            await client.check_connection()
        raise ConnectionError("a subscription was lost")


@asynccontextmanager
async def connection(url: str) -> AsyncIterator[Callable[[str], Awaitable[bytes]]]:
    """Yields a GET over one connection that is kept."""
    address = urlsplit(url)
    reader, writer = await asyncio.open_connection(address.hostname, address.port)

    async def get(target: str) -> bytes:
        writer.write(f"GET {target} HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode())
        head = await reader.readuntil(b"\r\n\r\n")
        if head.split()[1] not in (b"200", b"503"):
            raise ConnectionError(f"{target}: {head.splitlines()[0].decode()}")
        return await reader.readexactly(int(head.partition(b"Content-Length:")[2].split()[0]))

    with closing(writer):
        yield get


async def page(url: str, width: int, served: asyncio.Event) -> None:
    """Asks what an open page asks."""
    async with connection(url) as get:
        for path in PAGE_FOLDER.rglob("*.*"):
            await get(f"/page/{path.relative_to(PAGE_FOLDER)}")
        have = ""
        while True:
            live = json.loads(await get(f"/page/live?{urlencode({'width': width, 'have': have})}"))
            if "chart" in live:
                have = live["chart"]["key"]
                received.update({"page answers": 1, "charts": "svg" in live["chart"]})
                served.set()
            await asyncio.sleep(PAGE_POLL_S)


async def poller(url: str, served: asyncio.Event) -> None:
    """Goes through every kind of read, with no pause."""
    async with connection(url) as get:
        for target in cycle(POLLED):
            await get(target)
            received["polls"] += 1
            served.set()


async def listening(url: str) -> None:
    address = urlsplit(url)
    while True:
        try:
            _, writer = await asyncio.open_connection(address.hostname, address.port)
        except ConnectionRefusedError:
            await asyncio.sleep(0.2)
        else:
            writer.close()
            return


async def watch(options: argparse.Namespace) -> None:
    opcua, http = options.opcua, options.http if "//" in options.http else f"http://{options.http}"
    clients = [
        *[partial(subscriber, opcua)] * options.subscribers,
        *(partial(page, http, PAGE_WIDTHS[number % len(PAGE_WIDTHS)]) for number in range(options.pages)),
        *[partial(poller, http)] * options.pollers,
    ]
    loop, closed = asyncio.get_running_loop(), asyncio.Event()

    def wait_for_the_end() -> None:
        for _ in sys.stdin.buffer.raw:  # type: ignore[attr-defined]
            pass
        loop.call_soon_threadsafe(closed.set)

    threading.Thread(target=wait_for_the_end, daemon=True).start()
    async with asyncio.TaskGroup() as group:
        tasks = []
        async with asyncio.timeout(START_UP_S):
            await asyncio.gather(listening(opcua), listening(http))
            for client in clients:
                served = asyncio.Event()
                tasks.append(group.create_task(client(served)))
                await served.wait()
        print("ready", flush=True)
        began, before = time.monotonic(), received.copy()
        await closed.wait()
        for task in tasks:
            task.cancel()
    rates = (f"{n / (time.monotonic() - began):.0f} {what}" for what, n in (received - before).items())
    print("each second, the watchers received", ", ".join(rates), file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--opcua", required=True, metavar="URL")
    parser.add_argument("--http", required=True, metavar="URL")
    for kind in ("--subscribers", "--pages", "--pollers"):
        parser.add_argument(kind, type=int, default=0, metavar="N")
    options = parser.parse_args()
    logging.getLogger("asyncua").setLevel(logging.ERROR)
    asyncio.run(watch(options))


if __name__ == "__main__":
    main()
