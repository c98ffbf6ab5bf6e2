"""The monitoring process. It serves what comes down its standard input, and ends when that closes."""

import asyncio
import gc
import importlib
import os
import resource
import select
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from supervisor.logs import configure_logging
from supervisor.monitoring.board import Board
from supervisor.monitoring.exposure import OpcUaService, Services
from supervisor.monitoring.feed import receive

NICENESS = 5
_MEMORY_LIMIT = 1 << 30
_LAST_WORD_S = 0.3


def main() -> None:
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    _give_way_to_the_line()
    threading.Thread(target=_end_with_the_daemon, daemon=True).start()
    configure_logging()
    asyncio.run(_serve())


def _give_way_to_the_line() -> None:
    """Each of these is a precaution that a sandbox may forbid."""
    with suppress(OSError):
        os.nice(NICENESS)
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    with suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_LIMIT, _MEMORY_LIMIT))


def _end_with_the_daemon() -> None:
    """In a thread, so that it also works while the event loop is busy."""
    watch = select.poll()
    watch.register(sys.stdin, select.POLLHUP)
    watch.poll()
    time.sleep(2 * _LAST_WORD_S)
    os._exit(0)


async def _serve() -> None:
    pipe = asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(lambda: asyncio.StreamReaderProtocol(pipe), sys.stdin)
    services = await receive(pipe)
    if not isinstance(services, Services):
        return
    board = Board()
    async with asyncio.TaskGroup() as servers:
        if services.http:
            # Only here, so that a line without the page keeps the memory.
            from supervisor.monitoring.web.server import serve_http

            servers.create_task(serve_http(services.http, services.state_dir, board))
        if services.opcua:
            servers.create_task(_serve_opcua(services.opcua, services.state_dir, board))
        while (message := await receive(pipe)) is not None:
            await board.take(message)
        if board.on_change:
            await asyncio.sleep(_LAST_WORD_S)  # Subscribers get the daemon's last changes.
        os._exit(0)  # There is nothing to save, and the next daemon wants the ports.


async def _serve_opcua(service: OpcUaService, state_dir: Path, board: Board) -> None:
    # Loading takes seconds, so a thread does it while the page is served. It makes many objects
    # that stay, which the garbage collector would go through again and again.
    gc.disable()
    module = await asyncio.to_thread(importlib.import_module, "supervisor.monitoring.opcua.server")
    server = await module.LineServer.load(service, state_dir, board)
    gc.freeze()
    gc.enable()
    await server.serve()


if __name__ == "__main__":
    main()
