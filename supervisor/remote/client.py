"""Asks a running daemon over its control socket: one JSON line each way."""

import json
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

SOCKET_NAME = "control.sock"


class NoDaemonError(Exception):
    """The daemon could not be reached, or gave no answer."""


class RefusedError(Exception):
    """The daemon said no. `code` is bad_input, not_found, bad_state, stale or unavailable."""

    def __init__(self, code: str, message: str, cost: dict[str, Any] | None = None) -> None:
        """`cost` is a new dry run's answer, for a change whose preview has gone stale."""
        super().__init__(message)
        self.code, self.cost = code, cost


@contextmanager
def socket_address(state_dir: Path) -> Iterator[str]:
    """The socket's path by way of a descriptor, because a socket address holds only 107 bytes."""
    descriptor = os.open(state_dir, os.O_PATH | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{descriptor}/{SOCKET_NAME}"
    finally:
        os.close(descriptor)


def ask(state_dir: Path, command: str, *, timeout_s: float = 15, **arguments: object) -> dict[str, Any]:
    """Send one command and return the daemon's answer."""
    try:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(timeout_s)
            with socket_address(state_dir) as address:
                connection.connect(address)
            connection.sendall(json.dumps({"command": command, **arguments}).encode() + b"\n")
            with connection.makefile("rb") as stream:
                line = stream.readline()
    except PermissionError:
        raise NoDaemonError(
            f"{state_dir}: permission denied; join the group that owns this directory, and log in again"
        ) from None
    except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
        raise NoDaemonError(
            f"{state_dir}: no daemon is running here; start one with `fms run`, or name its directory "
            "with --state-dir"
        ) from None
    except OSError:
        line = b""
    if not line.endswith(b"\n"):
        raise NoDaemonError(
            f"{state_dir}: the daemon gave no answer; see with `fms status` whether the command took effect"
        )
    answer: dict[str, Any] = json.loads(line)
    if "error" in answer:
        raise RefusedError(answer["error"], answer["message"], answer.get("cost"))
    return answer
