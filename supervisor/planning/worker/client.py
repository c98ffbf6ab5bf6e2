"""The daemon's side of the planning worker: a child process that stays warm, and is replaced if it fails."""

import asyncio
import contextlib
import pickle
from collections.abc import Callable

import structlog

from supervisor.children import Backoff, kill_child, start_child
from supervisor.model.errors import InputError
from supervisor.model.plans.plan import Plan
from supervisor.model.plans.problem import Problem
from supervisor.planning.reports import seconds_to_report
from supervisor.planning.worker.messages import HEADER, Pieces, Reply, Request, answer, asking, framed

_FIRST_PAUSE_S = 0.1
_WAIT_S = 0.5
_STARVED = 400
"""On a busy PC a search in the background gets about one part in this many of a core."""

log = structlog.get_logger()


class PlannerError(RuntimeError):
    """The worker died, hung or failed during a search. The next search finds a working one."""


class Planner:
    """Runs one search at a time; others wait their turn.

    The worker counts as hung when it is silent for `patience_s`, or overruns a time limit by as much.
    It keeps talking while it compiles, solves a handful of parts even then, and
    the time limit runs only from the start of the search.
    """

    def __init__(
        self, workers: int = 1, on_compile: Callable[[], None] | None = None, *, patience_s: float = 20.0
    ) -> None:
        self._workers, self._on_compile, self.patience_s = workers, on_compile, patience_s
        self._process: asyncio.subprocess.Process | None = None
        self._keeper: asyncio.Task[None] | None = None
        self._settled = asyncio.Event()
        self._turn = asyncio.Lock()
        self._number = 0
        self._replies: asyncio.Queue[Reply] | None = None
        self._closed = False

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    async def start(self) -> None:
        if self._keeper is None:
            self._closed = False
            self._settled.clear()
            self._keeper = asyncio.create_task(self._keep(), name="planning worker")

    async def close(self) -> None:
        keeper, self._keeper, self._closed = self._keeper, None, True
        if keeper:
            keeper.cancel()
            await asyncio.wait([keeper])
        self._settled.set()

    async def search(
        self,
        problem: Problem,
        *,
        solver: str = "auto",
        time_limit_s: float,
        seed: int = 1,
        background: bool = False,
    ) -> Plan:
        """Cancel its task to stop it. Raises InputError when the solver refuses the problem.

        In the background it takes only the time that nothing else on the PC wants.
        """
        async with self._turn:
            if not self._closed:
                await self.start()
            await self._settled.wait()
            process = self._process
            if process is None or process.stdin is None:
                raise PlannerError("the planning worker is not running")
            self._number += 1
            replies: asyncio.Queue[Reply] = asyncio.Queue()
            self._replies = replies
            request = Request(self._number, solver, time_limit_s, seed, self._workers, background)
            try:
                await _send(process.stdin, request, problem)
                return await self._follow(problem, replies, time_limit_s)
            except TimeoutError:
                self._retire(process)
                raise PlannerError(
                    "the planning worker ran far past its time limit, and is restarted"
                ) from None
            finally:
                self._replies = None
                if not process.stdin.is_closing():
                    process.stdin.write(framed(None))

    async def _follow(self, problem: Problem, replies: asyncio.Queue[Reply], time_limit_s: float) -> Plan:
        allowed = self.patience_s + _STARVED * seconds_to_report(problem)
        clock, pieces = asyncio.get_running_loop().time, Pieces()
        deadline: float | None = clock() + 2 * allowed
        while True:
            async with asyncio.timeout_at(deadline):
                reply = await replies.get()
            if reply.news == "loading":
                deadline = None
            elif reply.news == "began":
                deadline = clock() + time_limit_s + allowed
            elif reply.news == "refused":
                raise InputError(*reply.faults)
            elif reply.piece:
                pieces.add(reply.piece)
            elif reply.plan:
                return answer(problem, pieces, reply.plan)
            else:
                raise PlannerError(*reply.faults)

    async def _keep(self) -> None:
        backoff = Backoff(_FIRST_PAUSE_S)
        clock = asyncio.get_running_loop().time
        while True:
            born = clock()
            try:
                cause = await self._run_one()
            except OSError as error:
                cause = f"could not be started ({error})"
                self._settled.set()
            log.warning(f"the planning worker {cause}; it is restarted")
            await asyncio.sleep(backoff.pause_after(clock() - born))

    async def _run_one(self) -> str:
        """Returns how it ended."""
        process = await start_child("supervisor.planning.worker.process")
        assert process.stdin is not None and process.stdout is not None
        self._process = process
        self._settled.set()
        cause = "was closed"
        try:
            while True:
                (size,) = HEADER.unpack(await self._read(process.stdout, HEADER.size))
                self._take(pickle.loads(await self._read(process.stdout, size)))
        except TimeoutError:
            cause = f"was silent for {self.patience_s:g} s"
        except asyncio.IncompleteReadError:
            cause = "died"
        except Exception as error:
            cause = f"sent news that could not be handled ({error!r})"
        finally:
            self._retire(process)
            if self._replies:
                self._replies.put_nowait(Reply("failed", faults=(f"the planning worker {cause}",)))
            process.stdin.close()
            await process.communicate()
        return cause

    async def _read(self, pipe: asyncio.StreamReader, size: int) -> bytes:
        """Counts the silence in short waits, so that a pause of this process is not blamed on the worker."""
        silent_s = 0.0
        while silent_s < self.patience_s:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_WAIT_S):
                    return await pipe.readexactly(size)
            silent_s += _WAIT_S
        raise TimeoutError

    def _retire(self, process: asyncio.subprocess.Process) -> None:
        if self._process is process:
            self._process = None
            self._settled.clear()
        kill_child(process)

    def _take(self, reply: Reply) -> None:
        if reply.news == "compiling":
            if self._on_compile:
                self._on_compile()
        elif self._replies and reply.number == self._number:
            self._replies.put_nowait(reply)


async def _send(pipe: asyncio.StreamWriter, request: Request, problem: Problem) -> None:
    """If the worker goes meanwhile, its keeper says how."""
    with contextlib.suppress(ConnectionError):
        for message in asking(request, problem):
            if pipe.is_closing():
                return
            pipe.write(framed(message))
            await pipe.drain()
            await asyncio.sleep(0)
