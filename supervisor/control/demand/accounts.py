"""What a new statement of an order makes of its account. All of it is pure."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Literal

from supervisor.control.records import Accepted, Account, Pinned, Steering
from supervisor.model.names import fold
from supervisor.model.plant import Plant
from supervisor.model.shop.calendar import Moment
from supervisor.model.shop.orders import Order, Part
from supervisor.model.ticks import Instant, Ticks

Pin = Callable[[Moment], Instant | None]
_NUMBER = re.compile("[0-9]+|[0-9]{1,3}(?:[.,' ][0-9]{3})+")


def opened(order: Order, number: int, period: int) -> Account:
    assert order.id is not None
    return Account(order.id, number, order.product, order.quantity, "file", period)


def restated(
    account: Account,
    order: Order,
    source: Literal["file", "command"],
    pin: Pin,
    skew: Ticks = 0,
    in_lots: int = 0,
) -> Account:
    """A time that is stated as before keeps its moment.

    `in_lots` pieces are in lots that are under way, and an ERP may book those before we count them.
    """

    def pinned(key: str, before: Pinned | None, stated: Moment | None) -> Pinned | None:
        if stated is None:
            return None
        if before and before.stated == stated and before.at is not None:
            return before
        return Pinned(stated, pin(stated), skew if key in order.from_now else None)

    elsewhere, ahead = account.done_elsewhere, account.reported_ahead
    if order.done is not None and order.done != account.reported:
        ahead = max(0, order.done - account.made_here - in_lots)
        elsewhere = ahead if elsewhere is None else elsewhere
    return account._replace(
        id=order.id or account.id,
        product=order.product,
        quantity=order.quantity,
        source=source,
        withdrawn=False,
        reported=order.done,
        done_elsewhere=elsewhere,
        reported_ahead=ahead,
        due=pinned("due", account.due, order.due),
        release=pinned("release", account.release, order.release),
        weight=order.weight,
        held=order.held,
        from_step=account.from_step if account.begun else order.from_step,
    )


def steering_of(account: Account) -> Steering:
    """With the hold that its file may state."""
    steering = account.steering
    return steering._replace(held_by="its file") if account.held and not steering.held_by else steering


def after_clock_step(account: Account, skew: Ticks) -> Account:
    """A time that was given from now stays as far away as it was."""

    def moved(time: Pinned | None) -> Pinned | None:
        if time is None or time.at is None or time.skew is None:
            return time
        step = skew - time.skew
        return Pinned(time.stated._replace(ticks=time.stated.ticks + step), time.at + step, skew)

    return account._replace(due=moved(account.due), release=moved(account.release))


def left_of(account: Account | None, order: Order) -> int:
    """How many pieces of the order would be open."""
    return (
        order.left
        if account is None or order.held
        else max(0, order.quantity - restated(account, order, "file", lambda _: None).made)
    )


def after_closing(account: Account, part: Part, pieces: int) -> Account:
    return account._replace(closed_midway=account.closed_midway + (pieces if part.skipped else 0))


def to_start_afresh(account: Account) -> int:
    """How many of its open pieces replace scrapped ones that came in midway, and so take every step."""
    return max(0, account.closed_midway - account.made_here)


def as_judged(account: Account | None, order: Order) -> Order:
    """The order as it would count, with only what is left of it."""
    from_step = account.from_step if account and account.begun else order.from_step
    return Order(order.product, left_of(account, order), order.id, from_step=from_step)


def as_left(account: Account) -> Order:
    left = max(0, account.quantity - account.made)
    return Order(account.product, left, account.id, from_step=account.from_step)


def as_order(account: Account) -> Order:
    due, release = account.due and account.due.stated, account.release and account.release.stated
    return Order(
        account.product,
        account.quantity,
        account.id,
        account.reported,
        due,
        release,
        account.weight,
        held=account.held,
        from_step=account.from_step,
    )


def changes_product(account: Account, order: Order, plant: Plant) -> bool:
    """Whether the order would end as a mix of two products. A product that is gone counts as renamed."""
    was = fold(account.product)
    return account.begun and was != fold(order.product) and was in plant.line.product_folded


def why_not_taken_over(account: Account, order: Order) -> str | None:
    """For a row of a file that has the id of an order which came by command."""
    if fold(account.product) != fold(order.product):
        cause = f"is for {order.product!r}, but was placed by hand or over HTTP for {account.product!r}"
    elif account.withdrawn and not account.finished:
        cause = "was cancelled by hand or over HTTP, and an id is used only once"
    else:
        return None
    return f"order {order.id} in the files {cause}; take it out, or give it another id"


def same_rows(before: Accepted, plant: Plant, known: Mapping[str, Account]) -> Iterator[tuple[Order, Order]]:
    """After a change of the id column or its format: each old order, with the one that its row has become."""
    kept = {fold(order.id) for order in plant.orders if order.id}
    old = [order for order in before.orders if order.id is None or fold(order.id) not in kept]
    new = [order for order in plant.orders if order.id is None or fold(order.id) not in known]
    if fold(before.id_column or "") == fold(plant.id_column or ""):
        yield from _reformatted(old, new)
        return
    new_named, old_named = _by_id(new), _by_id(old)
    pairs: dict[int, tuple[Order, Order]] = {}
    # The old reading knows the row best: the file may be the next day's, with its counter begun again.
    for order in old:
        if match := next(_matches(order, new_named, plant.id_column), None):
            pairs[id(match)] = order, match
    unread = not any(heading == plant.id_column for order in old for heading, _ in order.other_ids)
    if unread or plant.id_column is None:
        for order in new:
            if match := next(_matches(order, old_named, before.id_column), None):
                pairs.setdefault(id(order), (match, order))
    if before.id_column is None and unread and not any(order.id for order in old):
        # Such a journal does not hold the other cells either, so rows without ids are matched in their order.
        standing = [order for order in plant.orders if order.id is None]
        rows = [order for order in old if order not in standing]
        for order in (order for order in new if order.id):
            if match := next(
                (row for row in rows if (row.product, row.quantity) == (order.product, order.quantity)), None
            ):
                rows = [row for row in rows if row is not match]
                pairs[id(order)] = match, order
    yield from {id(old_order): (old_order, order) for old_order, order in pairs.values()}.values()


def _reformatted(old: Iterable[Order], new: Iterable[Order]) -> Iterator[tuple[Order, Order]]:
    """A spreadsheet turns the id 007 into 7, and 1001 into 1,001."""

    def by_number(orders: Iterable[Order]) -> dict[tuple[str, str], Order]:
        return {
            (re.sub("[^0-9]", "", order.id).lstrip("0"), fold(order.product)): order
            for order in orders
            if order.id and _NUMBER.fullmatch(order.id)
        }

    gone = by_number(old)
    if gone:
        for key, order in by_number(new).items():
            if key in gone:
                yield gone[key], order


def _by_id(orders: Iterable[Order]) -> dict[str, Order]:
    return {fold(order.id): order for order in orders if order.id}


def _matches(order: Order, others: Mapping[str, Order], column: str | None) -> Iterator[Order]:
    """A journal of release 1.0.0 does not say which column it read."""
    for heading, value in order.other_ids:
        other = others.get(fold(value)) if column in (None, heading) else None
        if other and fold(other.product) == fold(order.product):
            yield other


def standing_left(quantities: Sequence[int], started: Sequence[int]) -> list[int]:
    """For each of a product's standing orders, the parts to start. What one has too many counts for the
    others."""
    count = max(len(quantities), len(started))
    wanted = [*quantities, *[0] * (count - len(quantities))]
    begun = [*started, *[0] * (count - len(started))]
    surplus = sum(max(0, one - other) for one, other in zip(begun, wanted, strict=True))
    left = []
    for quantity, done in zip(reversed(wanted), reversed(begun), strict=True):
        missing = max(0, quantity - done) if quantity else 0
        left.append(max(0, missing - surplus))
        surplus -= missing - left[-1]
    return left[::-1]
