"""Orders, quotes, and the events by which a program hears back."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from supervisor.control.records import Account
from supervisor.journal.orders import account_named, accounts_after, events_after, order_document
from supervisor.monitoring.web.api import replies
from supervisor.monitoring.web.api.desk import Author, Desk, Limit
from supervisor.monitoring.web.api.names import Name
from supervisor.monitoring.web.problems import OF_A_CHANGE, OF_A_READ, problems
from supervisor.remote import commands

_ORDER = "/orders/{id:name}"


def add_routes(api: APIRouter, desk: Desk) -> None:
    async def documents(accounts: Callable[[], list[Account]]) -> list[dict[str, Any]]:
        status = await desk.status()
        ends = desk.board.plan.order_ends
        return await desk.read(
            lambda: [order_document(a, ends, status.zone, status.time_unit) for a in accounts()]
        )

    @api.get("/orders", tags=["orders"], response_model=replies.Orders, responses=problems(404, *OF_A_READ))
    async def list_orders(
        after: Annotated[str, Query(description="The last id of the page before.")] = "",
        limit: Limit = 100,
        state: Annotated[tuple[replies.OrderState, ...], Query(description="Only these.")] = (),
    ) -> Any:
        """Every order with an id, in the order in which they came."""
        return {
            "orders": await documents(lambda: accounts_after(desk.state_dir, after or None, limit, state))
        }

    @api.get(_ORDER, tags=["orders"], response_model=replies.Order, responses=problems(404, *OF_A_READ))
    async def get_order(id: Name) -> Any:
        return (await documents(lambda: [account_named(desk.state_dir, id)]))[0]

    @api.put(
        _ORDER,
        tags=["orders"],
        response_model=replies.ChangedOrder,
        response_description="The order was there already",
        responses={
            201: {"model": replies.ChangedOrder, "description": "It is new"},
            **problems(409, *OF_A_CHANGE),
        },
    )
    async def put_order(id: Name, terms: commands.OrderTerms, by: Author, response: Response) -> Any:
        """Places or changes an order. To repeat it changes nothing."""
        answer = await desk.change("order_put", by, terms, id=id)
        response.status_code = 201 if answer["created"] else 200
        return answer

    @api.delete(
        _ORDER,
        tags=["orders"],
        response_model=replies.ChangedOrder,
        responses=problems(404, 409, *OF_A_CHANGE),
    )
    async def cancel_order(id: Name, by: Author) -> Any:
        """Cancels its unstarted parts."""
        return await desk.change("order_cancel", by, id=id)

    @api.post(
        "/quotes", tags=["orders"], response_model=replies.Quotation, responses=problems(409, *OF_A_CHANGE)
    )
    async def quote(terms: commands.Quote, by: Author) -> Any:
        """When this order would finish, and what it would delay. With an id, as a change to that order."""
        return await desk.trial("quote", by, terms)

    @api.get(
        "/events",
        tags=["orders"],
        response_model=replies.Events,
        response_model_exclude_unset=True,
        responses=problems(410, *OF_A_READ),
    )
    async def list_events(
        after: Annotated[int | None, Query(ge=0, lt=2**63, description="The last number dealt with.")] = None,
        limit: Limit = 100,
    ) -> Any:
        """Oldest first. Each is stored with the fact itself, so a crash loses and repeats none."""
        zone = (await desk.status()).zone
        return {"events": await desk.read(lambda: events_after(desk.state_dir, after, limit, zone))}
