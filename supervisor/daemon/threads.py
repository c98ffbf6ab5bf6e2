"""Threads for work beside the control loop, whose failure always reaches the caller."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class Threads(ThreadPoolExecutor):
    """asyncio cannot pass a StopIteration on, and would leave whoever awaits that work waiting for ever."""

    def submit(self, work: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        def guarded() -> T:
            try:
                return work(*args, **kwargs)
            except StopIteration as error:
                raise RuntimeError("a thread looked for something that was not there") from error

        return super().submit(guarded)
