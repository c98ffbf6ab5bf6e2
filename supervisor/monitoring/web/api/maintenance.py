"""Listing and changing maintenance."""

import asyncio
import time
from functools import partial
from typing import Annotated, Any, get_args

from fastapi import APIRouter, Path, Query, Response

from supervisor.monitoring.web.api.desk import Desk, Limit, tagged
from supervisor.monitoring.web.api.replies import Cost, Window, Windows
from supervisor.monitoring.web.api.sender import DryRun, Editor, Sender, Sent
from supervisor.monitoring.web.problems import OF_A_CHANGE, OF_A_READ, ProblemError, problems
from supervisor.remote import commands

_KEPT_S = 5.0
Id = Annotated[int, Path(ge=0, lt=2**62)]


class _Listing:
    """Only the daemon knows it. However many clients poll, it is asked once for each plan, or each few
    seconds."""

    def __init__(self, desk: Desk) -> None:
        self._desk, self._one_at_a_time = desk, asyncio.Lock()
        self._windows: list[dict[str, Any]] = []
        self._revision, self._until = -1, 0.0

    async def windows(self) -> list[dict[str, Any]]:
        revision = (await self._desk.status()).plan_revision
        async with self._one_at_a_time:
            if revision > self._revision or time.monotonic() > self._until:
                windows = (await self._desk.ask("maintenance_list"))["windows"]
                self._windows = sorted(windows, key=lambda window: window["id"])
                self._revision, self._until = revision, time.monotonic() + _KEPT_S
        return self._windows

    async def forget(self) -> None:
        async with self._one_at_a_time:
            self._until = 0.0


def add_routes(api: APIRouter, desk: Desk) -> None:
    listing = _Listing(desk)
    edit = partial(_edit, desk, listing)
    of_a_window: dict[str, Any] = {
        "tags": ["maintenance"],
        "response_model": Cost,
        "responses": problems(404, 409, *OF_A_CHANGE),
    }

    @api.get("/maintenance", tags=["maintenance"], response_model=Windows, responses=problems(*OF_A_READ))
    async def list_maintenance(
        after: Annotated[int, Query(ge=0, description="The last id of the page before.")] = 0,
        limit: Limit = 100,
    ) -> Any:
        """The windows in force, from files and from commands."""
        return {"windows": [window for window in await listing.windows() if window["id"] > after][:limit]}

    @api.post(
        "/maintenance",
        tags=["maintenance"],
        response_model=Cost,
        status_code=201,
        response_description="It is added",
        responses={200: {"model": Cost, "description": "A dry run"}, **problems(409, *OF_A_CHANGE)},
    )
    async def add_maintenance(
        window: commands.MaintenanceAdd, sent: Sender, response: Response, dry_run: DryRun = False
    ) -> Any:
        """Adds a window. With a duration, the planner places a slot of that length in it."""
        response.status_code = 200 if dry_run or window.dry_run else 201
        return await edit("maintenance_add", sent, window, response, dry_run)

    @api.get(
        "/maintenance/{id}", tags=["maintenance"], response_model=Window, responses=problems(404, *OF_A_READ)
    )
    async def get_maintenance(id: Id, response: Response) -> Any:
        for window in await listing.windows():
            if window["id"] == id:
                return tagged(window, response)
        raise ProblemError(404, f"there is no window {id}; GET /maintenance lists them")

    @api.patch("/maintenance/{id}", **of_a_window)
    async def move_maintenance(
        id: Id, changes: commands.WindowChanges, sent: Editor, response: Response, dry_run: DryRun = False
    ) -> Any:
        """What is left out stays as it is, and what is null is cleared."""
        return await edit("maintenance_move", sent, changes, response, dry_run, id=id, clear=_nulls(changes))

    @api.delete("/maintenance/{id}", **of_a_window)
    async def remove_maintenance(
        id: Id,
        sent: Editor,
        response: Response,
        options: commands.Removal | None = None,
        dry_run: DryRun = False,
    ) -> Any:
        only_tried = dry_run or bool(options and options.dry_run)
        preview = options and options.preview
        return await edit("maintenance_remove", sent, None, response, only_tried, id=id, preview=preview)


def _nulls(changes: commands.WindowChanges) -> list[str]:
    nulls = sorted(name for name in changes.model_fields_set - {"preview"} if getattr(changes, name) is None)
    for name in nulls:
        if name not in get_args(commands.Clearable):
            raise ProblemError(
                422, f"{name}: null would clear it, but a window needs it; leave it out to keep it"
            )
    return nulls


async def _edit(
    desk: Desk,
    listing: _Listing,
    command: str,
    sent: Sent,
    body: commands.WindowChanges | None,
    response: Response,
    dry_run: bool,
    **more: object,
) -> Any:
    try:
        if dry_run or (body and body.dry_run):
            return await desk.trial(command, sent, body, dry_run=True, **more)
        answer = await desk.change(command, sent, body, **more)
    except ProblemError as problem:
        # If the window is not what is missing, it is a machine that the body names.
        if problem.status == 404 and body and body.machine is not None:
            await listing.forget()
            if "id" not in more or any(window["id"] == more["id"] for window in await listing.windows()):
                raise ProblemError(422, f"machine: {problem.detail}") from None
        raise
    await listing.forget()
    return tagged(answer, response)
