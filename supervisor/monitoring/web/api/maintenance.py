"""Listing and changing maintenance."""

import asyncio
import time
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Response

from supervisor.monitoring.web.api.desk import Author, Desk, Limit
from supervisor.monitoring.web.api.replies import Cost, Windows
from supervisor.monitoring.web.problems import OF_A_CHANGE, OF_A_READ, ProblemError, problems
from supervisor.remote import commands

_KEPT_S = 5.0
Id = Annotated[int, Path(ge=0, lt=2**62)]
DryRun = Annotated[bool, Query(description="Only say what it would cost.")]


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
    of_a_window: dict[str, Any] = {
        "tags": ["maintenance"],
        "response_model": Cost,
        "responses": problems(404, 409, *OF_A_CHANGE),
    }

    async def edit(
        command: str, by: str, body: commands.WindowChanges | None, dry_run: bool, **id: int
    ) -> Any:
        try:
            if dry_run or (body and body.dry_run):
                return await desk.trial(command, by, body, dry_run=True, **id)
            answer = await desk.change(command, by, body, **id)
        except ProblemError as problem:
            # If the window is not what is missing, it is a machine that the body names.
            if problem.status == 404 and body and body.machine is not None:
                await listing.forget()
                if not id or any(window["id"] == id["id"] for window in await listing.windows()):
                    raise ProblemError(422, f"machine: {problem.detail}") from None
            raise
        await listing.forget()
        return answer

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
        window: commands.MaintenanceAdd, by: Author, response: Response, dry_run: DryRun = False
    ) -> Any:
        """Adds a window. With a duration, the planner places a slot of that length in it."""
        response.status_code = 200 if dry_run or window.dry_run else 201
        return await edit("maintenance_add", by, window, dry_run)

    @api.patch("/maintenance/{id}", **of_a_window)
    async def move_maintenance(
        id: Id, changes: commands.WindowChanges, by: Author, dry_run: DryRun = False
    ) -> Any:
        return await edit("maintenance_move", by, changes, dry_run, id=id)

    @api.delete("/maintenance/{id}", **of_a_window)
    async def remove_maintenance(
        id: Id, by: Author, options: commands.Removal | None = None, dry_run: DryRun = False
    ) -> Any:
        return await edit("maintenance_remove", by, None, dry_run or bool(options and options.dry_run), id=id)
