"""Threads for work beside the control loop, whose failure always reaches the caller."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")
_SWITCH_S = 0.00005
"""How long the loop may wait for the interpreter while a thread retimes or reads a file."""
_PATIENCE_NS = 5_000_000
"""How long such a thread may wait for it."""


class Threads(ThreadPoolExecutor):
    """asyncio cannot pass a StopIteration on, and would leave whoever awaits that work waiting for ever."""

    def submit(self, work: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        def guarded() -> T:
            try:
                return work(*args, **kwargs)
            except StopIteration as error:
                raise RuntimeError("a thread looked for something that was not there") from error

        return super().submit(guarded)


def threads_that_give_way() -> Threads:
    """For long work in Python, from which the loop and the journal take the interpreter at once."""
    sys.setswitchinterval(_SWITCH_S)
    return Threads(initializer=_wait_patiently)


def _wait_patiently() -> None:
    """Python has one switch interval for all threads, so this one would take the interpreter back as soon,
    and the loop would run at half its speed. But Linux lets one thread's time-outs end late."""
    with suppress(OSError):
        Path(f"/proc/{threading.get_native_id()}/timerslack_ns").write_text(str(_PATIENCE_NS))
