"""How the routes reach the line: changes go to the daemon, and reads to the board and the journal."""

import asyncio
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

from fastapi import Query, Response
from pydantic import AfterValidator, BaseModel

from supervisor.control.refusals import NotFoundError
from supervisor.journal.event_numbers import LostPlaceError
from supervisor.journal.journal import JournalError
from supervisor.model.errors import InputError
from supervisor.model.snapshot import Status
from supervisor.monitoring.board import Board
from supervisor.monitoring.web.api.sender import Sent
from supervisor.monitoring.web.problems import ProblemError
from supervisor.remote.client import NoDaemonError, RefusedError, ask

LONGEST_PAGE = 1000
_STATUSES = {"bad_input": 422, "not_found": 404, "bad_state": 409, "stale": 412, "unavailable": 503}
_PATIENCE_S = 90.0
_COMMANDS_AT_ONCE = 24
_TRIALS_WAITING = 8
_FLAG = re.compile(r"--(start|end|days|first-day|last-day|duration|notice|pause|done|repeat|scrap)\b")

T = TypeVar("T")


Limit = Annotated[
    int,
    AfterValidator(lambda limit: min(limit, LONGEST_PAGE)),
    Query(ge=1, description=f"The most to give. A page holds up to {LONGEST_PAGE}."),
]


class Desk:
    def __init__(self, state_dir: Path, board: Board) -> None:
        self.state_dir, self.board = state_dir, board
        # Threads of their own, so that no number of reads can keep a hold waiting.
        self._commands = ThreadPoolExecutor(_COMMANDS_AT_ONCE, "command")
        # With few readers the journal has moments without any, which SQLite needs to shorten its log.
        self._reader, self._slow_reader = ThreadPoolExecutor(1, "journal"), ThreadPoolExecutor(1, "reports")
        self._one_trial = asyncio.Lock()
        self._trials = 0

    async def status(self) -> Status:
        await self.board.caught_up()
        if self.board.status is None:
            raise ProblemError(503, "the daemon has not reported yet; try again in a moment")
        return self.board.status

    async def change(
        self, command: str, sent: Sent, body: BaseModel | None = None, **more: object
    ) -> dict[str, Any]:
        answer = await self.ask(command, **sent, **_fields(body) | more)
        self.board.expect_news(answer["answered_at"], answer["foretold"])
        return answer

    async def trial(
        self, command: str, sent: Sent, body: BaseModel | None = None, **more: object
    ) -> dict[str, Any]:
        """Asks what a change would lead to. That takes the planner, so they go one at a time."""
        if self._trials >= _TRIALS_WAITING:
            raise ProblemError(503, f"{self._trials} quotes or dry runs are waiting; ask for one at a time")
        self._trials += 1
        try:
            async with self._one_trial:
                return await self.ask(command, **sent, **_fields(body) | more)
        finally:
            self._trials -= 1

    async def ask(self, command: str, **arguments: Any) -> dict[str, Any]:
        asking = partial(ask, self.state_dir, command, timeout_s=_PATIENCE_S, **arguments)
        try:
            return await asyncio.get_running_loop().run_in_executor(self._commands, asking)
        except RefusedError as error:
            detail = _FLAG.sub(lambda flag: f"`{flag[1].replace('-', '_')}`", self._worded(error))
            raise ProblemError(_STATUSES[error.code], detail, cost=error.cost) from None
        except NoDaemonError:
            raise ProblemError(
                503, "the daemon gave no answer; once it is back, look whether the change took effect"
            ) from None

    async def read(self, from_journal: Callable[[], T], *, slow: bool = False) -> T:
        reader = self._slow_reader if slow else self._reader
        try:
            return await asyncio.get_running_loop().run_in_executor(reader, from_journal)
        except NotFoundError as error:
            raise ProblemError(404, self._worded(error)) from None
        except LostPlaceError as error:
            raise ProblemError(410, self._worded(error)) from None
        except (InputError, JournalError) as error:
            raise ProblemError(503, self._worded(error)) from None

    def _worded(self, error: Exception) -> str:
        """Where the PC keeps its state is no business of a client's."""
        return str(error).replace(f"{self.state_dir}: ", "").replace(f"{self.state_dir}/", "")


def tagged(document: dict[str, Any], response: Response) -> dict[str, Any]:
    if document["etag"] is not None:
        response.headers["ETag"] = document["etag"]
    return document


def _fields(body: BaseModel | None) -> dict[str, Any]:
    return {} if body is None else body.model_dump(exclude_none=True)
