"""One daemon a state directory."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from supervisor.model.errors import InputError

_PATIENCE_S = 0.5
"""A daemon that was just killed may hold the lock for a moment more."""


@contextmanager
def locked(state_dir: Path) -> Iterator[None]:
    """Makes the directory if need be. The kernel frees the lock however the process ends."""
    try:
        state_dir.mkdir(mode=0o750, parents=True, exist_ok=True)
        descriptor = os.open(state_dir / "lock", os.O_RDWR | os.O_CREAT, 0o640)
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(
            f"{state_dir}: cannot be used as a state directory ({error.strerror}); name a directory that "
            "you can write with --state-dir"
        ) from None
    try:
        deadline = time.monotonic() + _PATIENCE_S
        while not _take(descriptor):
            if time.monotonic() > deadline:
                holder = os.pread(descriptor, 20, 0).decode(errors="replace").strip()
                raise InputError(
                    f"{state_dir}: another daemon is already running here (process {holder}); stop it, or "
                    "name another --state-dir"
                )
            time.sleep(0.02)
        with suppress(OSError):  # The number only serves the message above.
            os.pwrite(descriptor, f"{os.getpid():<20}".encode(), 0)
        yield
    finally:
        os.close(descriptor)


def _take(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
