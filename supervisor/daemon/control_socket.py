"""The daemon's end of the control socket: one JSON line each way."""

import asyncio
import json
import os
import pwd
import socket
import struct
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

from supervisor.control.commands.versions import StaleError
from supervisor.control.refusals import MustWaitError, NotFoundError, NotNowError
from supervisor.model.errors import InputError
from supervisor.remote.client import SOCKET_NAME, RefusedError, socket_address

Answerer: TypeAlias = Callable[[dict[str, Any], str], Awaitable[dict[str, Any]]]
_CLIENTS = 64
_FEW = 200
_PATIENCE_S = 90.0
"""An answer may wait for a plan, and the largest takes many seconds."""
_REQUEST_S = 10.0
_LONGEST_REQUEST = 8 * 2**20
"""A dry run of a reload brings a whole plant file."""
_CODES = {
    NotFoundError: "not_found",
    NotNowError: "bad_state",
    MustWaitError: "bad_state",
    StaleError: "stale",
}


def refusal_code(error: InputError) -> str:
    return _CODES.get(type(error), "bad_input")


@asynccontextmanager
async def listening(state_dir: Path, answer: Answerer) -> AsyncIterator[None]:
    """`answer` gets a request and who sent it. The caller holds the directory's lock."""
    clients: set[asyncio.StreamWriter] = set()
    turns: WeakValueDictionary[tuple[str, str], asyncio.Lock] = WeakValueDictionary()

    async def answer_in_turn(request: dict[str, Any], by: str) -> dict[str, Any]:
        """A repeat that comes while the first request is at work waits for that one's answer."""
        if "key" not in request:
            return await answer(request, by)
        async with turns.setdefault((by, str(request["key"])), asyncio.Lock()):
            return await answer(request, by)

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        clients.add(writer)
        try:
            if len(clients) <= _CLIENTS:
                async with asyncio.timeout(_PATIENCE_S):
                    reply = await _reply(reader, writer, answer_in_turn)
                    # A long list is encoded in Python and in a thread, so that the loop keeps its turns.
                    long = any(isinstance(value, list) and len(value) > _FEW for value in reply.values())
                    text = await asyncio.to_thread(_encoded, reply) if long else json.dumps(reply)
                    writer.write(text.encode() + b"\n")
                    await writer.drain()
        except (OSError, asyncio.CancelledError):
            writer.transport.abort()
        finally:
            clients.discard(writer)
            writer.close()

    path = state_dir / SOCKET_NAME
    path.unlink(missing_ok=True)
    listener = socket.socket(socket.AF_UNIX)
    with socket_address(state_dir) as address:
        listener.bind(address)
    path.chmod(0o660)
    server = await asyncio.start_server(serve, sock=listener, limit=_LONGEST_REQUEST)
    try:
        yield
    finally:
        server.close()
        path.unlink(missing_ok=True)
        for writer in clients:
            writer.close()


def _encoded(reply: dict[str, Any]) -> str:
    return "".join(json.JSONEncoder().iterencode(reply))


async def _reply(
    reader: asyncio.StreamReader, writer: asyncio.StreamWriter, answer: Answerer
) -> dict[str, Any]:
    try:
        request = json.loads(await asyncio.wait_for(reader.readline(), _REQUEST_S))
    except (ValueError, RecursionError):
        request = None
    try:
        if not isinstance(request, dict):
            raise InputError("a request is one short line of JSON; use the `fms` command")
        return await answer(request, _sender(writer, request.get("by")))
    except InputError as error:
        return {"error": refusal_code(error), "message": str(error)}
    except RefusedError as error:
        return {"error": error.code, "message": str(error)} | ({"cost": error.cost} if error.cost else {})


def _sender(writer: asyncio.StreamWriter, claimed: object) -> str:
    """The kernel says who it is. Only the daemon's own user, which runs monitoring, may name another."""
    credentials = writer.get_extra_info("socket").getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
    _, uid, _ = struct.unpack("3I", credentials)
    if isinstance(claimed, str) and claimed and uid == os.getuid():
        return claimed[:200].encode(errors="replace").decode()
    with suppress(KeyError):
        return pwd.getpwuid(uid).pw_name
    return f"user {uid}"
