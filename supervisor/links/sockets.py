"""What both protocols need of TCP."""

import asyncio
import os
import socket
import struct
from contextlib import suppress

from supervisor.links.station import LinkError


def prepare(transport: asyncio.BaseTransport) -> None:
    # Otherwise the kernel resends a write for minutes after a kill, long past its assumed life.
    _discard_on_close(transport, True)
    # asyncio's default of 256 KiB makes malloc map and unmap memory for every reply.
    transport.max_size = 16384  # type: ignore[attr-defined]


def _discard_on_close(transport: asyncio.BaseTransport, discard: bool) -> None:
    with suppress(OSError):
        linger = struct.pack("ii", discard, 0)
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)


def hang_up(transport: asyncio.Transport, *, settled: bool) -> None:
    """An orderly close is repeated until it arrives, and so frees the PLC's slot even after an outage."""
    _discard_on_close(transport, not settled)
    transport.abort()


def unreachable(place: str, error: OSError) -> LinkError:
    if isinstance(error, socket.gaierror):
        return LinkError(f"{place}: the host name is unknown; check its spelling, or give the address")
    if isinstance(error, TimeoutError):
        return LinkError(f"{place} does not answer; check that the PLC is on, the cable, and the address")
    if isinstance(error, ConnectionRefusedError) or error.errno is None:
        return LinkError(
            f"{place} refuses the connection; check that the PLC and its server are on, and the port"
        )
    return LinkError(
        f"{place} cannot be reached ({os.strerror(error.errno)}); check the cable and the address"
    )
