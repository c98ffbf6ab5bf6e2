"""Steering the line, and saying what became of a part."""

from typing import Any, Self

from fastapi import APIRouter
from pydantic import model_validator

from supervisor.monitoring.web.api.desk import Desk
from supervisor.monitoring.web.api.names import Name
from supervisor.monitoring.web.api.replies import Confirmed, Done
from supervisor.monitoring.web.api.sender import Sender
from supervisor.monitoring.web.problems import OF_A_CHANGE, problems
from supervisor.remote import commands


class Confirmation(commands.Confirmation):
    """Unless it is about a set-up or an empty run, it names the job, so that a repeat changes nothing."""

    @model_validator(mode="after")
    def _names_its_job(self) -> Self:
        if self.job is None and self.to is None and not self.setup:
            raise ValueError("job: it is missing; name the part that you confirm")
        return self


def add_routes(api: APIRouter, desk: Desk) -> None:
    def route(*statuses: int, reply: type[Done] = Done) -> dict[str, Any]:
        return {"tags": ["line"], "response_model": reply, "responses": problems(*statuses, *OF_A_CHANGE)}

    @api.post("/hold", **route())
    async def hold(sent: Sender, options: commands.Hold | None = None) -> Any:
        """Starts nothing more. Running operations finish."""
        return await desk.change("hold", sent, options)

    @api.post("/resume", **route(409))
    async def resume(sent: Sender, options: commands.Resume | None = None) -> Any:
        """Ends a hold, or else a drain."""
        return await desk.change("resume", sent, options)

    @api.post("/drain", **route())
    async def drain(sent: Sender, options: commands.Drain | None = None) -> Any:
        """Lets no new part enter. Those on the line are finished."""
        return await desk.change("drain", sent, options)

    @api.post("/parts/{job:name}/resolve", **route(404, 409))
    async def resolve(job: Name, ruling: commands.Ruling, sent: Sender) -> Any:
        """Settles a doubt, or scraps a part that is on the line."""
        return await desk.change("resolve", sent, ruling, job=job)

    @api.post("/parts/{job:name}/moved", **route(404, 409))
    async def moved(job: Name, move: commands.MoveByHand, sent: Sender) -> Any:
        """Says that a person has moved a part between served machines and stores, or lifted it out."""
        return await desk.change("moved", sent, move, job=job)

    @api.post("/machines/{name:name}/confirm", **route(404, 409, reply=Confirmed))
    async def confirm(name: Name, confirmation: Confirmation, sent: Sender) -> Any:
        """Ends a manual station's operation, a forklift's run or a set-up, or says how far a lot is."""
        return await desk.change("confirm", sent, confirmation, machine=name)

    @api.post("/machines/{name:name}/setup", **route(404, 409))
    async def set_up(name: Name, setup: commands.SetUpFor, sent: Sender) -> Any:
        """Says what a machine is set up for."""
        return await desk.change("setup", sent, setup, machine=name)
