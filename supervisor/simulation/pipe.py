"""Messages between the daemon and its simulated plant. Both ends are this program, so they are pickled."""

import asyncio
import pickle
from typing import Any


def packed(message: object) -> bytes:
    body = pickle.dumps(message)
    return len(body).to_bytes(4) + body


async def receive(stream: asyncio.StreamReader) -> Any:
    """Raises EOFError when the other end is gone."""
    return pickle.loads(await stream.readexactly(int.from_bytes(await stream.readexactly(4))))
