"""Load for a running daemon: OPC UA subscribers and open pages.

    python -m benchmarks.watchers --opcua opc.tcp://127.0.0.1:4840 --http http://127.0.0.1:8484 --count 20

Prints `ready` once all of them are being served, and runs until standard input closes. If one fails it
exits 1, so that no measurement is taken under less load than it claims.
"""

import argparse
import asyncio
import json
import logging
import sys
import threading
from collections import Counter
from contextlib import closing
from urllib.parse import urlencode, urlsplit

from asyncua import Client, ua

PAGE_FILES = ("/", "/page/page.css", "/page/chart.css", "/page/page.js", "/page/icon.svg")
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


async def page(url: str, width: int, served: asyncio.Event) -> None:
    """Asks what page.js asks, over one connection that it keeps."""
    address = urlsplit(url)
    reader, writer = await asyncio.open_connection(address.hostname, address.port)

    async def get(target: str) -> bytes:
        writer.write(f"GET {target} HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode())
        head = await reader.readuntil(b"\r\n\r\n")
        return await reader.readexactly(int(head.partition(b"Content-Length:")[2].split()[0]))

    with closing(writer):
        for path in PAGE_FILES:
            await get(path)
        have = ""
        while True:
            live = json.loads(await get(f"/page/live?{urlencode({'width': width, 'have': have})}"))
            if "chart" in live:
                have = live["chart"]["key"]
                received.update({"page answers": 1, "charts": "svg" in live["chart"]})
                served.set()
            await asyncio.sleep(PAGE_POLL_S)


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


async def watch(opcua: str, http: str, watchers: int) -> None:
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
            for number in range(watchers):
                subscribed, shown = asyncio.Event(), asyncio.Event()
                tasks.append(group.create_task(subscriber(opcua, subscribed)))
                tasks.append(group.create_task(page(http, PAGE_WIDTHS[number % len(PAGE_WIDTHS)], shown)))
                await asyncio.gather(subscribed.wait(), shown.wait())
        print("ready", flush=True)
        await closed.wait()
        for task in tasks:
            task.cancel()
    print("watchers received", ", ".join(f"{n} {what}" for what, n in received.items()), file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--opcua", required=True, metavar="URL")
    parser.add_argument("--http", required=True, metavar="URL")
    parser.add_argument("--count", type=int, default=20, help="of each kind")
    options = parser.parse_args()
    logging.getLogger("asyncua").setLevel(logging.ERROR)
    http = options.http if "//" in options.http else f"http://{options.http}"
    asyncio.run(watch(options.opcua, http, options.count))


if __name__ == "__main__":
    main()
