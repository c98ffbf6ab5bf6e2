"""Orders, quotes, and the events by which a program hears back."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import Field

from supervisor.control.records import Account
from supervisor.journal.queries.orders import (
    account_named,
    accounts_after,
    events_after,
    order_document,
    pieces_in_work,
)
from supervisor.monitoring.web.api import replies, steering
from supervisor.monitoring.web.api.desk import Desk, Limit, tagged
from supervisor.monitoring.web.api.names import Name
from supervisor.monitoring.web.api.sender import DryRun, Editor, Sender
from supervisor.monitoring.web.problems import OF_A_CHANGE, OF_A_READ, problems
from supervisor.remote import commands

_ORDER = "/orders/{id:name}"
EventNumber = Annotated[int, Field(ge=0, lt=2**63, json_schema_extra={"format": "int64"})]


def add_routes(api: APIRouter, desk: Desk) -> None:
    _add_reads(api, desk)
    _add_changes(api, desk)
    steering.add_routes(api, desk)
    _add_quotes_and_events(api, desk)


def _add_reads(api: APIRouter, desk: Desk) -> None:
    one_explanation = asyncio.Lock()

    async def documents(accounts: Callable[[], list[Account]]) -> list[dict[str, Any]]:
        status = await desk.status()
        ends, lots = desk.board.plan.order_ends, [m.progress for m in status.machines if m.progress]

        def read() -> list[dict[str, Any]]:
            found, in_work = accounts(), pieces_in_work(desk.state_dir)
            return [order_document(a, ends, status.zone, status.time_unit, in_work, lots) for a in found]

        return await desk.read(read)

    @api.get("/orders", tags=["orders"], response_model=replies.Orders, responses=problems(404, *OF_A_READ))
    async def list_orders(
        after: Annotated[str, Query(description="The last id of the page before.")] = "",
        limit: Limit = 100,
        state: Annotated[tuple[replies.OrderState, ...], Query(description="Only these.")] = (),
        search: Annotated[str, Query(max_length=500, description="A part of the id or the product.")] = "",
        newest_first: bool = False,
    ) -> Any:
        """Every order with an id, in the order in which they came."""
        found = partial(accounts_after, search=search, newest_first=newest_first)
        return {"orders": await documents(lambda: found(desk.state_dir, after or None, limit, state))}

    @api.get(
        _ORDER,
        tags=["orders"],
        response_model=replies.ExplainedOrder,
        response_model_exclude_unset=True,
        responses=problems(404, *OF_A_READ),
    )
    async def get_order(
        id: Name,
        response: Response,
        explain: Annotated[bool, Query(description="Also where its parts are, and why it is late.")] = False,
    ) -> Any:
        if explain:
            # Anybody may read, and each such read is work for the daemon.
            async with one_explanation:
                return tagged(await desk.ask("order_get", id=id, explain=True), response)
        return tagged((await documents(lambda: [account_named(desk.state_dir, id)]))[0], response)


def _add_changes(api: APIRouter, desk: Desk) -> None:
    @api.put(
        _ORDER,
        tags=["orders"],
        response_model=replies.ChangedOrder,
        response_model_exclude_unset=True,
        response_description="The order was there already, or this is a dry run",
        responses={
            201: {"model": replies.ChangedOrder, "description": "It is new"},
            **problems(409, *OF_A_CHANGE),
        },
    )
    async def put_order(
        id: Name, terms: commands.OrderChange, sent: Editor, response: Response, dry_run: DryRun = False
    ) -> Any:
        """Places or changes an order. To repeat it changes nothing."""
        if dry_run or terms.dry_run:
            return await desk.trial("order_put", sent, terms, id=id, dry_run=True)
        answer = await desk.change("order_put", sent, terms, id=id)
        response.status_code = 201 if answer["created"] else 200
        return tagged(answer, response)

    @api.delete(
        _ORDER,
        tags=["orders"],
        response_model=replies.ChangedOrder,
        response_model_exclude_unset=True,
        responses=problems(404, 409, *OF_A_CHANGE),
    )
    async def cancel_order(
        id: Name,
        sent: Editor,
        response: Response,
        options: commands.Removal | None = None,
        dry_run: DryRun = False,
    ) -> Any:
        """Cancels its unstarted parts."""
        if dry_run or (options and options.dry_run):
            return await desk.trial("order_cancel", sent, id=id, dry_run=True)
        return tagged(await desk.change("order_cancel", sent, options, id=id), response)


def _add_quotes_and_events(api: APIRouter, desk: Desk) -> None:
    @api.post(
        "/quotes", tags=["orders"], response_model=replies.Quotation, responses=problems(409, *OF_A_CHANGE)
    )
    async def quote(terms: commands.Quote, sent: Sender) -> Any:
        """When this order would finish, and what it would delay. With an id, as a change to that order."""
        return await desk.trial("quote", sent, terms)

    @api.get(
        "/events",
        tags=["orders"],
        response_model=replies.Events,
        response_model_exclude_unset=True,
        responses=problems(410, *OF_A_READ),
    )
    async def list_events(
        after: Annotated[EventNumber | None, Query(description="The last number dealt with.")] = None,
        limit: Limit = 100,
    ) -> Any:
        """Oldest first. Each is stored with the fact itself, so a crash loses and repeats none."""
        zone = (await desk.status()).zone
        return {"events": await desk.read(lambda: events_after(desk.state_dir, after, limit, zone))}
