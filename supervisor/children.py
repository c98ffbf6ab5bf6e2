"""Starts, ends and restarts the daemon's child processes. Each child ends when its standard input does."""

import asyncio
import os
import select
import signal
import sys
import threading
from asyncio.subprocess import PIPE, Process
from collections.abc import Mapping
from contextlib import suppress

_LONGEST_PAUSE_S = 30.0


async def start_child(
    module: str,
    *,
    stdout: int = PIPE,
    stderr: int | None = None,
    env: Mapping[str, str] | None = None,
    own_session: bool = False,
) -> Process:
    """A process group of its own keeps a terminal's Ctrl-C away, even before the child can ignore it."""
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", module),
        stdin=PIPE,
        stdout=stdout,
        stderr=stderr,
        env=env,
        start_new_session=own_session,
        process_group=None if own_session else 0,
    )


def kill_child(child: Process) -> None:
    """`Process.kill` may reap the child behind asyncio's back, which asyncio then logs as a fault."""
    if child.returncode is None:
        with suppress(ProcessLookupError):
            os.kill(child.pid, signal.SIGKILL)


async def end_child(child: Process) -> None:
    kill_child(child)
    assert child.stdin is not None
    child.stdin.close()
    await child.wait()


def end_with_the_parent() -> None:
    """For a child that may be busy when its standard input ends."""

    def watch() -> None:
        pipe = select.poll()
        pipe.register(sys.stdin, select.POLLHUP)
        pipe.poll()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Backoff:
    """The pause before each restart. It doubles, and begins anew once a child has outlived the longest."""

    def __init__(self, first_s: float) -> None:
        self._first_s = self._next_s = first_s

    def pause_after(self, lived_s: float) -> float:
        pause_s = self._first_s if lived_s > _LONGEST_PAUSE_S else self._next_s
        self._next_s = min(2 * pause_s, _LONGEST_PAUSE_S)
        return pause_s
