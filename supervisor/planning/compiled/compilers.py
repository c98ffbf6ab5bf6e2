"""Has kernels compiled in child processes, one for each core. They end with their last job, and so give
back the compiler's memory."""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import NamedTuple

from supervisor.planning.compiled.bundle import Kind
from supervisor.planning.compiled.code import Code

_MOST_COMPILERS = 3
"""Each takes some hundred megabytes, and translates for itself what the kernels share."""
_HEED_S = 0.02


class CompilerError(RuntimeError):
    """A kernel is faulty, or its compiler died."""


class Compilation(NamedTuple):
    module: str
    name: str
    kinds: tuple[Kind, ...]


def compile_all(
    jobs: Sequence[Compilation], take: Callable[[Compilation, Code], None], stop: threading.Event
) -> None:
    """Hands each result to `take`, in some thread. The jobs begin in their order, so put long ones first."""
    waiting = deque(jobs)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 1
    compilers: list[subprocess.Popen[bytes]] = []
    with ThreadPoolExecutor(_MOST_COMPILERS, "compiler") as pool:
        try:
            for _ in range(min(len(jobs), cores, _MOST_COMPILERS)):
                compilers.append(_start())
            running = {pool.submit(_keep_busy, compiler, waiting, take) for compiler in compilers}
            while running and not stop.is_set():
                done, running = wait(running, _HEED_S, FIRST_EXCEPTION)
                for future in done:
                    future.result()
        finally:
            for compiler in compilers:
                compiler.kill()
                compiler.wait()


def _start() -> subprocess.Popen[bytes]:
    # It must find the very modules that this process has. numpy's BLAS would start a thread for each core.
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    # A process group of its own keeps a terminal's Ctrl-C away.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "supervisor.planning.compiled.compiler.process"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        process_group=0,
    )


def _keep_busy(
    compiler: subprocess.Popen[bytes], waiting: deque[Compilation], take: Callable[[Compilation, Code], None]
) -> None:
    assert compiler.stdin is not None and compiler.stdout is not None
    with compiler.stdout as answers, compiler.stdin as jobs:
        while True:
            try:
                job = waiting.popleft()
            except IndexError:
                return
            try:
                pickle.dump(job, jobs)
                jobs.flush()
                answer = pickle.load(answers)
            except (EOFError, OSError, pickle.UnpicklingError):
                raise CompilerError(f"the compiler died at {job.name}; is memory short?") from None
            if not isinstance(answer, Code):
                raise CompilerError(f"{job.module}.{job.name} could not be compiled:\n{answer}")
            take(job, answer)
