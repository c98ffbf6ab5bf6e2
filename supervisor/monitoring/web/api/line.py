"""Steering the line, and saying what became of a part."""

from typing import Any

from fastapi import APIRouter

from supervisor.monitoring.web.api.desk import Author, Desk
from supervisor.monitoring.web.api.names import Name
from supervisor.monitoring.web.api.replies import Done
from supervisor.monitoring.web.problems import OF_A_CHANGE, problems
from supervisor.remote import commands


class Confirmation(commands.Confirmation):
    """It always names the job, so that a repeat cannot confirm the next part."""

    job: commands.Text


def add_routes(api: APIRouter, desk: Desk) -> None:
    of_the_line: dict[str, Any] = {
        "tags": ["line"],
        "response_model": Done,
        "responses": problems(*OF_A_CHANGE),
    }
    of_a_part: dict[str, Any] = of_the_line | {"responses": problems(404, 409, *OF_A_CHANGE)}

    @api.post("/hold", **of_the_line)
    async def hold(by: Author, options: commands.Hold | None = None) -> Any:
        """Starts nothing more. Running operations finish."""
        return await desk.change("hold", by, options)

    @api.post("/resume", **of_the_line)
    async def resume(by: Author, options: commands.Resume | None = None) -> Any:
        """Ends a hold, or else a drain."""
        return await desk.change("resume", by, options)

    @api.post("/drain", **of_the_line)
    async def drain(by: Author, options: commands.Drain | None = None) -> Any:
        """Lets no new part enter. Those on the line are finished."""
        return await desk.change("drain", by, options)

    @api.post("/parts/{job:name}/resolve", **of_a_part)
    async def resolve(job: Name, ruling: commands.Ruling, by: Author) -> Any:
        """Settles a doubt, or scraps a part that is on the line."""
        return await desk.change("resolve", by, ruling, job=job)

    @api.post("/machines/{name:name}/confirm", **of_a_part)
    async def confirm(name: Name, confirmation: Confirmation, by: Author) -> Any:
        """Ends the operation at a manual station."""
        return await desk.change("confirm", by, confirmation, machine=name)
