"""Orders that go on under a new id. All of it is pure.

An ERP that splits an order, amends it or makes a back order of its rest adds a number to its id: MO-21
becomes MO-21-002. It knows only the parts that were booked, and the line may have made more.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from supervisor.control.records import Account
from supervisor.model.names import fold
from supervisor.model.shop.orders import Order

_NUMBERED = re.compile(r"(.*[0-9])[-/._][0-9]{1,3}")


class Succession(NamedTuple):
    old: Account
    kept: int
    """The quantity that stays with it. What the line has made or begun beyond that is its heirs'."""
    heirs: list[Order]


def successions(stated: Mapping[str, Order], known: Mapping[str, Account]) -> Iterator[Succession]:
    """Both are by folded id."""
    families: defaultdict[tuple[str, str], list[Order]] = defaultdict(list)
    for key, order in stated.items():
        if key not in known and (root := _root(key, known)) != key:
            families[root, fold(order.product)].append(order)
    latest: dict[tuple[str, str], Account] = {}
    if families:
        for key, account in known.items():
            if _has_shrunk(account, stated.get(key)):
                family = _root(key, known), fold(account.product)
                if family not in latest or latest[family].number < account.number:
                    latest[family] = account
    for family in families.keys() & latest.keys():
        old, heirs = latest[family], families[family]
        if rest := stated.get(fold(old.id)):
            yield Succession(old, rest.quantity, heirs)
            continue
        taken_over = sum(heir.quantity for heir in heirs)
        # After a finished order, one that is no smaller is the next call-off, and not its rest.
        if taken_over < old.quantity or not old.finished:
            booked = (old.reported or 0) - sum(heir.done or 0 for heir in heirs)
            yield Succession(old, max(0, old.quantity - taken_over, booked), heirs)


def _has_shrunk(account: Account, order: Order | None) -> bool:
    """An amended order may come some exports after the one that cancelled it."""
    if account.source != "file" or (account.withdrawn and account.finished):
        return False
    return order is None or order.quantity < account.quantity


def _root(key: str, known: Mapping[str, Account]) -> str:
    """Only an id that was an order's counts, or 2027-002 would follow on 2027-001."""
    while (found := _NUMBERED.fullmatch(key)) and found[1] in known:
        key = found[1]
    return key
