"""Placing, quoting and cancelling the orders that come by command, and not from a file."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from supervisor.control.commands.line import recorded
from supervisor.control.core import Core
from supervisor.control.demand import accounts
from supervisor.control.plan import ReplanInput
from supervisor.control.records import Account
from supervisor.control.refusals import NotFoundError, NotNowError, require_within_limit
from supervisor.model.errors import InputError
from supervisor.model.shop.orders import Order, Part
from supervisor.model.ticks import Instant

QUOTED = "\n"
"""The id of an order that is only asked about. No real one can be so."""
_STAYS_HELD = "; it stays held until it is resumed"


class Tried(NamedTuple):
    """A change that is only asked about."""

    account: Account
    """As it would be, under the id that it has in `given`."""
    message: str
    given: ReplanInput


def require_spelt_alike(core: Core, order_id: str) -> None:
    """To a program, ids that differ only in case may be two orders, and here they are one."""
    account = core.demand.account(order_id)
    if account and account.id != order_id:
        raise NotNowError(
            f"there is an order {account.id} already, and ids that differ only in letter case or spaces are "
            f"one id; spell it so to change that order, or use another id than {order_id}"
        )


def is_in_work(core: Core, product: str) -> bool:
    """Parts of it wait for the line, so every change since they came was checked with it."""
    return any(part.product == product for part in core.parts.waiting.values())


def require_placeable(core: Core, order: Order) -> Account | None:
    """Gives the account that its id has already."""
    account = core.demand.account(order.id or "")
    if account and account.source == "file" and not account.withdrawn:
        raise NotNowError(f"order {account.id} is in the plant's files; change it there, or use another id")
    if account and account.withdrawn and not account.finished:
        raise NotNowError(f"order {account.id} was cancelled, and an id is used only once; use another")
    if account and account.begun and account.product != order.product:
        raise NotNowError(
            f"order {account.id} cannot change from {account.product!r} to {order.product!r}, as work on it "
            "has begun; cancel it, and order the other product under a new id"
        )
    line, judged = core.site.line, accounts.as_judged(account, order)
    try:
        skipped = line.skipped_by(order.product, judged.from_step)
        asked = skipped if order.from_step is None else line.skipped_by(order.product, order.from_step)
    except ValueError as error:
        raise InputError(f"from_step: {error}") from None
    if asked != skipped:
        raise NotNowError(
            f"order {order.id} cannot change its from_step, as work on it has begun; leave that out, or "
            "order the other parts under a new id"
        )
    already = len(core.parts.of_order.get(account.id, ())) if account else 0
    lots = line.product_named[order.product].count_lots(core.demand.left_of(order))
    require_within_limit("quantity", len(core.parts) - already + lots)
    return account


def place(core: Core, order: Order, by: str, now: Instant) -> tuple[Account, bool, str]:
    """Also says whether the order is new. To repeat it changes nothing."""
    before = require_placeable(core, order)
    if before:
        order = replace(order, id=before.id, done=before.reported)
        order = replace(order, from_step=accounts.as_judged(before, order).from_step)
        if accounts.as_order(before) == order:
            return before, False, f"order {before.id} is as it was"
    only_added = before is None and order.release is None and is_in_work(core, order.product)
    account = core.demand.state(order, "command", now)
    core.demand.finish()
    core.replanner.changed(now, only_added=only_added)
    due = (
        f", due at {core.site.when(account.due.at - core.site.skew)},"
        if account.due and account.due.at
        else ""
    )
    verb = "changed" if before else "placed"
    what = f"order {account.id} for {order.quantity} x {order.product}{due} is {verb}"
    what += _to_come(account, _open_parts(core, account), before.quantity) if before else ""
    what += _STAYS_HELD if account.is_held else ""
    return account, before is None, recorded(core, by, now, what)


def cancel(core: Core, order_id: str, by: str, now: Instant) -> tuple[Account, str]:
    account = named(core, order_id)
    if not _is_to_cancel(account):
        return account, f"order {account.id} is {account.state} already"
    count = len(core.demand.unstarted(account.id))
    account = core.demand.cancel(account, now)
    core.demand.finish()
    core.replanner.changed(now)
    return account, recorded(core, by, now, _cancellation(account, "is", count, _open_parts(core, account)))


def tried_cancelling(core: Core, order_id: str, now: Instant) -> Tried:
    account, given = named(core, order_id), core.replanner.observed(now)
    if not _is_to_cancel(account):
        return Tried(account, f"order {account.id} is {account.state} already", given)
    unstarted = core.demand.unstarted(account.id)
    going_on = core.demand.parts_if(account._replace(withdrawn=True))
    dates = {key: value for key, value in given.dates.items() if key != account.id}
    return Tried(
        account._replace(withdrawn=True),
        _cancellation(account, "would be", len(unstarted), going_on),
        replace(with_parts(given, account, going_on), dates=dates),
    )


def _is_to_cancel(account: Account) -> bool:
    if account.withdrawn or (account.finished and account.source == "command"):
        return False
    if account.source == "file":
        raise NotNowError(f"order {account.id} is in the plant's files; take it out there")
    return True


def _cancellation(account: Account, verb: str, unstarted: int, going_on: Sequence[Part]) -> str:
    what = f"order {account.id} {verb} cancelled, with {unstarted} parts that had not started"
    pieces = sum(part.pieces for part in going_on)
    noun = " pieces" if pieces > len(going_on) else ""
    return what + (f"; {pieces:,}{noun} on the line will be finished" if pieces else "")


def _to_come(account: Account, parts: Sequence[Part], asked_before: int) -> str:
    """Said where that is not plain: of lots, of a lowered order, and where more has begun than it asks."""
    pieces = sum(part.pieces for part in parts)
    beyond = account.made + pieces - account.quantity
    if pieces and beyond > 0:
        return f"; {pieces:,} have begun and will still be made, which makes {account.made + pieces:,} in all"
    if pieces > len(parts):
        lots = "1 lot" if len(parts) == 1 else f"{len(parts):,} lots"
        return f"; {pieces:,} pieces will still be made, in {lots}"
    if account.quantity < asked_before:
        return f"; {account.made:,} are made, and {pieces:,} more will be"
    return ""


def _open_parts(core: Core, account: Account) -> list[Part]:
    return [part for part in map(core.parts.part, core.parts.of_order.get(account.id, ())) if part]


def with_parts(given: ReplanInput, account: Account, parts: Sequence[Part]) -> ReplanInput:
    """With these in place of the order's open parts."""
    new, old = {part.number: part for part in parts}, {row.part.number: row.part for row in given.on_line}
    rows = [row for row in given.on_line if row.part.order != account.id or row.part.number in new]
    others = (part for part in given.waiting if part.order != account.id)
    operations = []
    for one in given.open_operations:
        was, part = old.get(one.part), new.get(one.part)
        way = was and given.steps_of(was)[one.step].way_on(one.machine)
        if was and part and way:
            cycles = max(1, one.cycles + one.later + way.cycles(part.pieces) - way.cycles(was.pieces))
            operations.append(one._replace(later=max(0, cycles - one.cycles)))
        elif not was or was.order != account.id or part:
            operations.append(one)
    return replace(
        given,
        on_line=tuple(row._replace(part=new.get(row.part.number, row.part)) for row in rows),
        waiting=(*others, *(part for part in parts if part.number not in old)),
        open_operations=tuple(operations),
    )


def named(core: Core, order_id: str) -> Account:
    account = core.demand.account(order_id)
    if account is None:
        raise NotFoundError(f"there is no order {order_id!r}; `fms order list` shows them")
    return account


def tried_placing(core: Core, order: Order, now: Instant) -> Tried:
    before = require_placeable(core, order)
    verb = "changed" if before else "placed"
    name = "an order" if order.id is None else f"order {order.id}"
    message = f"{name} for {order.quantity} x {order.product} would be {verb}"
    order = replace(order, id=before.id if before else QUOTED)
    account = core.demand.restated(before or accounts.opened(order, 0, 0), order, "command", now)
    given = core.replanner.observed(now)
    parts = core.demand.parts_if(account, account.quantity - (before or account).quantity)
    message += _to_come(account, parts, before.quantity) if before else ""
    message += _STAYS_HELD if account.is_held else ""
    dates = {**given.dates, account.id: core.demand.dates_for(account, now)}
    if account.is_held or not (account.due or account.release):
        del dates[account.id]
    if account.made < account.quantity:
        account = account._replace(finished=None)
    return Tried(account, message, replace(with_parts(given, account, parts), dates=dates))
