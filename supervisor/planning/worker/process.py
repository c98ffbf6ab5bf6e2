"""The planning worker: takes requests on stdin, answers on stdout, and ends when its parent does."""

import contextlib
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import NoReturn

from supervisor.model.errors import InputError
from supervisor.model.plans.problem import Problem
from supervisor.planning.solve import load_solver, solve
from supervisor.planning.warm import warm
from supervisor.planning.worker.messages import (
    HEADER,
    Outline,
    Piece,
    Pieces,
    Reply,
    Request,
    answering,
    framed,
)

_BEAT_S = 0.25


class _Worker:
    def __init__(self) -> None:
        # Whatever a library prints must not land between two messages.
        self._pipe = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        self._sending = threading.Lock()
        self._requests: queue.SimpleQueue[tuple[Request, Problem, threading.Event]] = queue.SimpleQueue()
        self._announced = False

    def run(self) -> None:
        for job in (self._listen, self._beat, self._warm):
            threading.Thread(target=_vital, args=(job,), daemon=True).start()
        while True:
            # A thread may give up its priority but not take it back, so each search has its own.
            thread = threading.Thread(target=_vital, args=(partial(self._answer, *self._requests.get()),))
            thread.start()
            thread.join()

    def _answer(self, request: Request, problem: Problem, stop: threading.Event) -> None:
        try:
            if not stop.is_set():
                self._search(request, problem, stop)
        except InputError as error:
            self._send(Reply("refused", request.number, faults=error.faults))
        except Exception as error:
            _log_fault("a search failed")
            self._send(Reply("failed", request.number, faults=(f"the search failed: {error!r}",)))

    def _search(self, request: Request, problem: Problem, stop: threading.Event) -> None:
        if request.time_limit_s:
            self._send(Reply("loading", request.number))
            load_solver(problem, request.solver, self._announce, stop)
        self._send(Reply("began", request.number))
        if request.background:
            # At any niceness, a search keeps its core for some milliseconds after the daemon has woken.
            with contextlib.suppress(OSError):
                os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
        plan = solve(
            problem,
            solver=request.solver,
            time_limit_s=request.time_limit_s,
            seed=request.seed,
            workers=request.workers,
            stop=stop,
        )
        if not stop.is_set():
            for reply in answering(request.number, problem, plan):
                self._send(reply)

    def _listen(self) -> None:
        """The pipe closes when the parent ends, however it ends. Compiler and search let this thread run."""
        stop, pipe, pieces = threading.Event(), sys.stdin.buffer, Pieces()
        while len(header := pipe.read(HEADER.size)) == HEADER.size:
            (size,) = HEADER.unpack(header)
            if len(body := pipe.read(size)) < size:
                break
            if isinstance(message := pickle.loads(body), Piece):
                pieces.add(message)
                continue
            stop.set()
            if isinstance(message, Outline):
                stop = threading.Event()
                self._requests.put((message.request, message.problem(pieces), stop))
            pieces = Pieces()
        _end(0)

    def _beat(self) -> None:
        while True:
            self._send(Reply("alive"))
            time.sleep(_BEAT_S)

    def _warm(self) -> None:
        warm(self._announce, solvers=("auto",))

    def _announce(self) -> None:
        if not self._announced:
            self._announced = True
            self._send(Reply("compiling"))

    def _send(self, reply: Reply) -> None:
        message = framed(reply)
        try:
            with self._sending:
                self._pipe.write(message)
                self._pipe.flush()
        except OSError:
            _end(0)


def _vital(job: Callable[[], None]) -> None:
    try:
        job()
    except BaseException:
        _log_fault("the planning worker failed")
        _end(1)


def _log_fault(sentence: str) -> None:
    """Logging is loaded only now, since it would add a third to the worker's memory."""
    import structlog

    from supervisor.logs import configure_logging

    configure_logging()
    structlog.get_logger().exception(sentence)


def _end(code: int) -> NoReturn:
    """At once: an orderly exit would wait for a search or a compilation."""
    os._exit(code)


def main() -> None:
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    # numpy's BLAS would start a thread for each core, and the search uses none of them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Before any thread starts: on Linux each thread has its own priority, and inherits it.
    with contextlib.suppress(OSError):
        os.nice(10)
    _vital(_Worker().run)


if __name__ == "__main__":
    main()
