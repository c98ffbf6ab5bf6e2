"""Keeps trying to open a server whose port or files are not to be had yet."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar

import structlog

_RETRY_S = 1.0

log = structlog.get_logger()
T = TypeVar("T")


async def until_it_works(attempt: Callable[[], Awaitable[T]], what: str, remedy: str) -> T:
    """Logs each different cause once."""
    logged = None
    while True:
        try:
            return await attempt()
        except (OSError, ValueError) as error:
            if str(error) != logged:
                logged = str(error)
                log.warning(f"cannot {what}, and will keep trying; {remedy}", cause=logged)
        await asyncio.sleep(_RETRY_S)
