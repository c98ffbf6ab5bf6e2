"""Holding an order, putting it first and pinning it."""

from typing import Any

from fastapi import APIRouter, Response

from supervisor.monitoring.web.api.desk import Desk, tagged
from supervisor.monitoring.web.api.names import Name
from supervisor.monitoring.web.api.replies import ChangedOrder
from supervisor.monitoring.web.api.sender import DryRun, Editor, Sent
from supervisor.monitoring.web.problems import OF_A_CHANGE, problems
from supervisor.remote.commands import HoldTerms, PinTerms, Previewed


def add_routes(api: APIRouter, desk: Desk) -> None:
    of_an_order: dict[str, Any] = {
        "tags": ["orders"],
        "response_model": ChangedOrder,
        "response_model_exclude_unset": True,
        "responses": problems(404, 409, *OF_A_CHANGE),
    }

    async def steer(
        command: str, id: str, sent: Sent, terms: Previewed | None, response: Response, dry_run: bool
    ) -> Any:
        if dry_run or (terms and terms.dry_run):
            return await desk.trial(command, sent, terms, id=id, dry_run=True)
        return tagged(await desk.change(command, sent, terms, id=id), response)

    @api.post("/orders/{id:name}/hold", **of_an_order)
    async def hold_order(
        id: Name, sent: Editor, response: Response, terms: HoldTerms | None = None, dry_run: DryRun = False
    ) -> Any:
        """No further part of it enters. Those on the line are finished."""
        return await steer("order_hold", id, sent, terms, response, dry_run)

    @api.post("/orders/{id:name}/resume", **of_an_order)
    async def resume_order(
        id: Name, sent: Editor, response: Response, terms: Previewed | None = None, dry_run: DryRun = False
    ) -> Any:
        return await steer("order_resume", id, sent, terms, response, dry_run)

    @api.post("/orders/{id:name}/first", **of_an_order)
    async def put_order_first(
        id: Name, sent: Editor, response: Response, terms: Previewed | None = None, dry_run: DryRun = False
    ) -> Any:
        """Its parts enter before all others that have not, also before those of an earlier first."""
        return await steer("order_first", id, sent, terms, response, dry_run)

    @api.post("/orders/{id:name}/pin", **of_an_order)
    async def pin_order(
        id: Name, terms: PinTerms, sent: Editor, response: Response, dry_run: DryRun = False
    ) -> Any:
        """It takes that machine wherever it can."""
        return await steer("order_pin", id, sent, terms, response, dry_run)

    @api.post("/orders/{id:name}/free", **of_an_order)
    async def free_order(
        id: Name, sent: Editor, response: Response, terms: Previewed | None = None, dry_run: DryRun = False
    ) -> Any:
        """Ends its first and its pins."""
        return await steer("order_free", id, sent, terms, response, dry_run)
