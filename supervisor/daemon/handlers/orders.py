"""The commands that place, quote, list and cancel orders."""

import asyncio
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from supervisor.control.commands import orders as ordering
from supervisor.control.commands.versions import order_version, require_version
from supervisor.control.maintenance.stated import FromNow
from supervisor.control.plan import ActivePlan
from supervisor.control.records import Account
from supervisor.control.refusals import NotNowError, require_room
from supervisor.control.replanning.fallback import require_plan
from supervisor.control.status import unplanned
from supervisor.control.status.progress import lots_under_way
from supervisor.daemon.handlers import costs
from supervisor.daemon.handlers.call import Answer, Call, read
from supervisor.daemon.handlers.explaining import explanation
from supervisor.daemon.handlers.times import order_reading, time_in
from supervisor.files.plant.orders import refuse_endless_work
from supervisor.files.values.fields import MAX_QUANTITY, parse_step_name, parse_weight
from supervisor.files.values.names import parse_name
from supervisor.files.values.numbers import parse_count
from supervisor.files.values.scope import Scope
from supervisor.journal.queries.orders import accounts_after, order_document
from supervisor.model.shop.calendar import Basis, Moment
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import Instant, in_units
from supervisor.remote import commands


async def put(call: Call, command: commands.OrderPut) -> Answer:
    order = await _checked(call, command, command.id)
    placed: list[Account] = []
    foreseen: Instant | None = None

    def as_meant() -> Order:
        require_as_seen(call, order.id or "", command)
        return _known(call, order)

    def place() -> Answer:
        nonlocal foreseen
        account, created, message = ordering.place(call.core, as_meant(), call.by, call.now)
        placed.append(account)
        foreseen = call.core.replanner.end_of_added(account.id, call.now) if created else None
        reading = order_reading(call, command, account)
        return {"id": account.id, "message": message, "created": created, "read": reading}

    def try_placing() -> ordering.Tried:
        tried = ordering.tried_placing(call.core, as_meant(), call.now)
        placed.append(tried.account)
        return tried

    if command.dry_run:
        answer = await dry_run(call, order.id or "", try_placing)
        return {"created": False, "read": order_reading(call, command, placed[0]), **answer}
    # More of what is being made cannot cost the plan, and an ERP may send thousands of such orders.
    if order.due or order.release or not ordering.is_in_work(call.core, order.product):
        await asyncio.to_thread(require_plan, ordering.tried_placing(call.core, as_meant(), call.now).given)
    gist = await call.change(place)
    (account,), replanner = placed, call.core.replanner
    if foreseen is not None and not command.searched:
        (document,) = await _documents(call, placed, [(account.id, foreseen)])
        if not document["late"]:
            call.runner.foretold = replanner.changes
            return gist | document
    await call.runner.replanned(searched=command.searched)
    # A search may move a rush order further ahead, so the forecast before it would call the order late.
    if any(late.id == account.id for late in replanner.plan.late):
        await call.runner.replanned(searched=True)
    return await _told(call, gist, account, replanner.plan)


async def with_order(call: Call, gist: Answer) -> Answer:
    await call.runner.replanned()
    return await _told(call, gist, ordering.named(call.core, gist["id"]), call.core.replanner.plan)


async def get(call: Call, command: commands.OrderGet) -> Answer:
    await (call.runner.replanned() if command.explain else call.runner.as_foretold())
    plan, account = call.core.replanner.plan, ordering.named(call.core, command.id)
    more = await explanation(call, account, plan) if command.explain else {}
    return (await _documents(call, [account], _ends_in(plan)))[0] | more


async def listed(call: Call, command: commands.OrderList) -> Answer:
    await call.runner.committer.flush()
    accounts = await asyncio.to_thread(
        accounts_after, call.state_dir, command.after, command.limit, search=command.search
    )
    await call.runner.as_foretold()
    return {"orders": await _documents(call, accounts, _ends_in(call.core.replanner.plan))}


async def cancel(call: Call, command: commands.OrderCancel) -> Answer:
    def as_meant() -> str:
        order_id = ordering.named(call.core, command.id).id
        require_as_seen(call, command.id, command)
        return order_id

    def withdraw() -> Answer:
        account, message = ordering.cancel(call.core, as_meant(), call.by, call.now)
        return {"id": account.id, "message": message}

    if command.dry_run:
        return await dry_run(
            call, command.id, lambda: ordering.tried_cancelling(call.core, as_meant(), call.now)
        )
    return await with_order(call, await call.change(withdraw))


async def quote(call: Call, command: commands.Quote) -> Answer:
    order = await _checked(call, command, command.id)
    before = await call.plan_as_it_stands()
    if call.relayed and order.id is not None:
        ordering.require_spelt_alike(call.core, order.id)
    tried = ordering.tried_placing(call.core, _known(call, order), call.now)
    present = call.core.demand.account(order.id or "")
    after = await call.trial(tried.given)
    if why := unplanned.reason(call.core.site, after, tried.account.id):
        raise NotNowError(f"the order would have no forecast: {why}")
    quotation = await asyncio.to_thread(_quotation, call, tried.account.id, before, after)
    return quotation | {
        "message": tried.message,
        "etag": present and order_version(present),
        "read": order_reading(call, command, tried.account),
    }


async def _told(call: Call, gist: Answer, account: Account, plan: ActivePlan) -> Answer:
    (document,) = await _documents(call, [account], _ends_in(plan))
    why = unplanned.reason(call.core.site, plan, account.id)
    return (
        gist | document | {"message": gist["message"] + (f"; it stays out of the plan: {why}" if why else "")}
    )


def require_as_seen(call: Call, order_id: str, conditions: commands.Conditions) -> None:
    account = call.core.demand.account(order_id)
    name = f"order {account.id if account else order_id}"
    require_version(name, account and order_version(account), conditions.if_match, conditions.if_none_match)
    if call.relayed:
        ordering.require_spelt_alike(call.core, read("id", lambda: parse_name(order_id)))


async def dry_run(call: Call, order_id: str, draw_up: Callable[[], ordering.Tried]) -> Answer:
    """The order as it would be. Its version is the present one, for the change itself to name."""
    before = await call.plan_as_it_stands()
    (account, message, given), present = draw_up(), call.core.demand.account(order_id)
    after = await call.trial(given)
    answer = await _told(call, {"message": message}, account, after)
    quotation = await asyncio.to_thread(_quotation, call, account.id, before, after)
    return answer | {
        "id": present.id if present else order_id,
        "etag": present and order_version(present),
        **{name: quotation[name] for name in ("expected_finish_before", "delayed")},
    }


def _quotation(call: Call, order_id: str, before: ActivePlan, after: ActivePlan) -> Answer:
    unit, ours = call.core.site.plant.time_unit, next((o for o in after.orders if o.id == order_id), None)
    return {
        "expected_finish": call.clock(after.zero + ours.end if ours else after.given.now),
        "due": None if ours is None or ours.due is None else call.clock(after.zero + ours.due),
        "late": in_units(ours.late if ours else 0, unit),
        "expected_finish_before": costs.finish_of(call, before, order_id),
        "delayed": costs.delayed(call, before, after, but=order_id),
    }


def _ends_in(plan: ActivePlan) -> Iterator[tuple[str | None, Instant]]:
    return ((order.id, plan.zero + order.end) for order in plan.orders)


async def _documents(
    call: Call, accounts: Sequence[Account], forecasts: Iterable[tuple[str | None, Instant]]
) -> list[Answer]:
    site, parts, lots, in_work = call.core.site, call.core.parts, lots_under_way(call.core), {}
    for account in accounts:
        entered = parts.on_line.keys() & parts.of_order.get(account.id, {}).keys()
        in_work[account.id] = sum(parts.on_line[number].part.pieces for number in entered)

    def documents() -> list[Answer]:
        ends = {order_id: end + site.skew for order_id, end in forecasts if order_id in in_work}
        return [
            order_document(account, ends, site.plant.calendar.zone, site.plant.time_unit, in_work, lots)
            for account in accounts
        ]

    return await asyncio.to_thread(documents) if len(accounts) > 1 else documents()


async def _checked(call: Call, terms: commands.OrderTerms, order_id: str | None) -> Order:
    plant, scope = call.core.site.plant, Scope.of(call.core.site.plant)

    from_now: list[str] = []

    def moment(name: str, value: object, parse: Callable[[object], Moment]) -> Moment | None:
        time = None if value is None else time_in(scope, name, value, parse)
        if not isinstance(time, FromNow):
            return time
        from_now.append(name)
        return Moment(Basis.DATED, call.now + call.core.site.skew + time.ticks)

    step = terms.from_step
    order = Order(
        product=read("product", lambda: scope.products.find(terms.product)),
        quantity=read("quantity", lambda: parse_count(terms.quantity, None, least=1, most=MAX_QUANTITY)),
        id=None if order_id is None else read("id", lambda: parse_name(order_id)),
        due=moment("due", terms.due, scope.notation.due),
        release=moment("release", terms.release, scope.notation.moment),
        weight=1 if terms.weight is None else read("weight", lambda: parse_weight(terms.weight)),
        from_step=None if step is None else read("from_step", lambda: parse_step_name(step)),
    )
    refuse_endless_work(plant.line, [order], "quantity")
    # What is being made is known to fit, but a larger lot holds its tools for longer.
    holds_tools = any(step.holds for step in plant.line.route_of(order.product))
    if holds_tools or not ordering.is_in_work(call.core, order.product):
        alone = replace(plant, orders=(order,))
        await asyncio.to_thread(require_room, alone, call.core.maintenance.entries, [order.product])
    return replace(order, from_now=tuple(from_now))


def _known(call: Call, order: Order) -> Order:
    """A reload may have come while the order was checked."""
    return replace(
        order, product=read("product", lambda: Scope.of(call.core.site.plant).products.find(order.product))
    )
