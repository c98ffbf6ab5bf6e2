"""The commands that place, quote, list and cancel orders."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace

from supervisor.control.commands import orders as ordering
from supervisor.control.maintenance.stated import FromNow
from supervisor.control.records import Account
from supervisor.control.refusals import require_room
from supervisor.control.replanning.plan import ActivePlan
from supervisor.daemon.handlers.call import Answer, Call, read, time_in
from supervisor.files.plant.orders import refuse_endless_work
from supervisor.files.values.fields import MAX_QUANTITY, Scope, parse_weight
from supervisor.files.values.names import parse_name
from supervisor.files.values.numbers import parse_count
from supervisor.journal.orders import accounts_after, order_document
from supervisor.model.calendar import Basis, Moment
from supervisor.model.orders import Order
from supervisor.model.ticks import in_units
from supervisor.remote import commands


async def put(call: Call, command: commands.OrderPut) -> Answer:
    order = await _checked(call, command, command.id)
    account, created, message = await call.change(
        lambda: ordering.place(call.core, _known(call, order), call.by, call.now)
    )
    # Only a search moves a rush order ahead, so the forecast before it would call the order late.
    await call.runner.replanned(searched=command.searched or order.due is not None)
    return {"message": message, "created": created, **(await _documents(call, [account]))[0]}


async def get(call: Call, command: commands.OrderGet) -> Answer:
    return (await _documents(call, [ordering.named(call.core, command.id)]))[0]


async def listed(call: Call, command: commands.OrderList) -> Answer:
    await call.runner.committer.flush()
    accounts = await asyncio.to_thread(accounts_after, call.state_dir, command.after, command.limit)
    return {"orders": await _documents(call, accounts)}


async def cancel(call: Call, command: commands.OrderCancel) -> Answer:
    account, message = await call.change(lambda: ordering.cancel(call.core, command.id, call.by, call.now))
    await call.runner.replanned()
    return {"message": message, **(await _documents(call, [account]))[0]}


async def quote(call: Call, command: commands.Quote) -> Answer:
    order = await _checked(call, command, command.id)
    before = await call.plan_as_it_stands()
    order_id, given = ordering.quoted(call.core, _known(call, order), call.now)
    return await asyncio.to_thread(_quotation, call, order_id, before, await call.trial(given))


def _quotation(call: Call, order_id: str, before: ActivePlan, after: ActivePlan) -> Answer:
    unit, slack = call.core.site.plant.time_unit, after.given.slack
    was = {order.id or (order.product, order.due): order for order in before.orders}
    ours = next((order for order in after.orders if order.id == order_id), None)
    delayed = [
        {
            "id": order.id,
            "product": order.product,
            "expected_finish": call.clock(after.zero + order.end),
            "expected_finish_before": call.clock(before.zero + old.end),
            "due": call.clock(after.zero + (order.due or 0)),
            "late": in_units(order.late, unit),
            "late_before": in_units(old.late, unit),
        }
        for order in after.late
        if order is not ours
        and (old := was.get(order.id or (order.product, order.due)))
        and order.late > old.late + slack * bool(old.late)
    ]
    return {
        "expected_finish": call.clock(after.zero + ours.end if ours else after.given.now),
        "due": None if ours is None or ours.due is None else call.clock(after.zero + ours.due),
        "late": in_units(ours.late if ours else 0, unit),
        "delayed": delayed,
    }


async def _documents(call: Call, accounts: Sequence[Account]) -> list[Answer]:
    site, plan = call.core.site, call.core.replanner.plan

    def documents() -> list[Answer]:
        ends = {order.id: plan.zero + site.skew + order.end for order in plan.orders if order.id}
        return [
            order_document(account, ends, site.plant.calendar.zone, site.plant.time_unit)
            for account in accounts
        ]

    return await asyncio.to_thread(documents)


async def _checked(call: Call, terms: commands.OrderTerms, order_id: str | None) -> Order:
    plant, scope = call.core.site.plant, Scope.of(call.core.site.plant)

    def moment(time: Moment | FromNow) -> Moment:
        return (
            Moment(Basis.DATED, call.now + call.core.site.skew + time.ticks)
            if isinstance(time, FromNow)
            else time
        )

    order = Order(
        product=read("product", lambda: scope.products.find(terms.product)),
        quantity=read("quantity", lambda: parse_count(terms.quantity, None, least=1, most=MAX_QUANTITY)),
        id=None if order_id is None else read("id", lambda: parse_name(order_id)),
        due=None if terms.due is None else moment(time_in(scope, "due", terms.due, scope.notation.due)),
        release=None
        if terms.release is None
        else moment(time_in(scope, "release", terms.release, scope.notation.moment)),
        weight=1 if terms.weight is None else read("weight", lambda: parse_weight(terms.weight)),
    )
    refuse_endless_work(plant.line, [order], "quantity")
    await asyncio.to_thread(
        require_room, replace(plant, orders=()), call.core.maintenance.entries, [order.product]
    )
    return order


def _known(call: Call, order: Order) -> Order:
    """A reload may have come while the order was checked."""
    return replace(
        order, product=read("product", lambda: Scope.of(call.core.site.plant).products.find(order.product))
    )
