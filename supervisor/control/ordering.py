"""Keeps the parts in the plan equal to what the orders ask for."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from supervisor.control.periods import same_shift
from supervisor.control.records import Ledger, Served
from supervisor.model.calendar import DatedShift
from supervisor.model.orders import Order, Part

_REMEMBERED_SHIFTS = 40


@dataclass(frozen=True)
class Reconciled:
    added: tuple[Part, ...]
    cancelled: tuple[Part, ...]
    ledger: Ledger
    counts: Mapping[str, int]
    """The new count of each order with an id whose count changed."""


def issue(ledger: Ledger, wanted: Iterable[tuple[str, str | None]]) -> tuple[tuple[Part, ...], Ledger]:
    """New parts for these products and orders, with ids and numbers that were never used."""
    serials = Counter(ledger.serials)
    parts: list[Part] = []
    for product, order in wanted:
        serials[product] += 1
        parts.append(Part(f"{product}-{serials[product]}", ledger.parts + len(parts) + 1, product, order))
    return tuple(parts), replace(ledger, parts=ledger.parts + len(parts), serials=dict(serials))


def reconcile(
    orders: Sequence[Order], unstarted: Sequence[Part], ledger: Ledger, counts: Mapping[str, int]
) -> Reconciled:
    """An order's quantity is its total. A part that has started counts towards it, and is never cancelled."""
    wanted: Counter[tuple[str | None, str | None]] = Counter()
    for order in orders:
        wanted[_account(order.product, order.id)] += order.quantity
    product_of = {order.id: order.product for order in orders if order.id is not None}
    given = Counter({_account(product, None): count for product, count in ledger.standing.items()})
    touched = product_of.keys() | {part.order for part in unstarted if part.order is not None}
    given.update({(None, order): counts.get(order, 0) for order in touched})

    cancelled = []
    for part in sorted(unstarted, key=lambda part: -part.number):
        account = _account(part.product, part.order)
        changed = part.order is not None and product_of.get(part.order) != part.product
        # A replacement for a part of an earlier shift is in no account, and stays while the order does.
        if changed or given[account] > wanted[account] or not wanted[account]:
            cancelled.append(part)
            given[account] = max(given[account] - 1, 0)

    missing: list[tuple[str, str | None]] = []
    for order in orders:
        account = _account(order.product, order.id)
        count = max(0, min(order.quantity, wanted[account] - given[account]))
        given[account] += count
        missing += [(order.product, order.id)] * count
    added, ledger = issue(ledger, missing)
    standing = {product: count for (product, _), count in given.items() if product is not None and count}
    return Reconciled(
        added,
        tuple(cancelled),
        replace(ledger, standing=standing),
        {
            order: given[None, order]
            for order in sorted(touched)
            if given[None, order] != counts.get(order, 0)
        },
    )


def turned(ledger: Ledger, old: DatedShift | None, lapsed: Iterable[Part], new: DatedShift | None) -> Ledger:
    """The ledger for another period. A shift that was served before goes on where it left off."""
    served = list(ledger.served)
    given = Counter(ledger.standing) - Counter(part.product for part in lapsed)
    if old is not None and given:
        served.append(Served(old, dict(given)))
    again = [entry for entry in served if same_shift(entry.shift, new)]
    others = tuple(entry for entry in served if entry not in again)
    return replace(ledger, standing=again[-1].standing if again else {}, served=others[-_REMEMBERED_SHIFTS:])


def _account(product: str, order: str | None) -> tuple[str | None, str | None]:
    return (product, None) if order is None else (None, order)
