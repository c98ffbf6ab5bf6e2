"""Issues and cancels parts. Each gets an id and a number that were never used."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

from supervisor.control.dispatch.state.parts import Parts
from supervisor.control.records import IssuedParts
from supervisor.control.site import Site
from supervisor.model.limits import MAX_PIECES
from supervisor.model.names import fold
from supervisor.model.shop.line import Product
from supervisor.model.shop.orders import Order, OrderKey, Part, keyed
from supervisor.model.ticks import Instant


class Claims(Protocol):
    """What the machines have been asked for."""

    def is_claimed(self, number: int) -> bool: ...

    def nearest_size(self, part: Part, wanted: int) -> int:
        """What a lot that has begun can still be changed to."""


def in_lots(
    unstarted: Sequence[Part], like: Part, product: Product | None, pieces: int, afresh: int
) -> tuple[list[Part], list[Part]]:
    """Shares the pieces out: the unstarted parts that are kept, each with its size, and those that lack."""
    pieces = max(0, pieces) if product else 0
    afresh = min(max(0, afresh), pieces) if like.skipped else 0
    kept: list[Part] = []
    missing: list[Part] = []
    for skipped, wanted in ((like.skipped, pieces - afresh), (0, afresh)):
        found = (part for part in unstarted if (part.product, part.skipped) == (like.product, skipped))
        if not product:
            continue
        for size in product.lots(wanted):
            if part := next(found, None):
                kept.append(part if part.pieces == size else part._replace(pieces=size))
            else:
                missing.append(like._replace(skipped=skipped, pieces=size))
    return kept, missing


class Supply:
    def __init__(self, site: Site, parts: Parts, ledger: IssuedParts, claims: Claims) -> None:
        self.parts, self.ledger = parts, ledger
        self._site, self._claims, self._stored = site, claims, ledger
        self._missing: dict[OrderKey, list[Part]] = {}
        self._cancelled = 0

    def unstarted(self, key: OrderKey) -> list[Part]:
        """The order's parts that no machine has been asked for, newest last."""
        numbers = (
            n
            for n in self.parts.of_order.get(key, ())
            if not (self.parts.touched(n) or self._claims.is_claimed(n))
        )
        return [part for part in map(self.parts.part, numbers) if part]

    def unstarted_pieces(self, key: OrderKey) -> int:
        return sum(part.pieces for part in self.unstarted(key))

    def started(self, key: OrderKey) -> list[Part]:
        unstarted = {part.number for part in self.unstarted(key)}
        numbers = (number for number in self.parts.of_order.get(key, ()) if number not in unstarted)
        return [part for part in map(self.parts.part, numbers) if part]

    def want(self, like: Part, pieces: int, now: Instant, *, afresh: int = 0) -> None:
        """Have this many pieces in unstarted parts like this one. New parts come with `finish`.

        `afresh` of the pieces skip no step.
        """
        unstarted, product = self.unstarted(like.order_key), self._site.line.product_named.get(like.product)
        right, missing = in_lots(unstarted, like, product, pieces, afresh)
        if len(right) < len(unstarted):
            kept = {part.number for part in right}
            self.parts.close([part.number for part in unstarted if part.number not in kept], "cancelled", now)
            self._cancelled += len(unstarted) - len(right)
        self.parts.rename(part for part in right if part != self.parts.part(part.number))
        self._missing.pop(like.order_key, None)
        if missing:
            self._missing[like.order_key] = missing

    def resized(self, key: OrderKey, by: int) -> list[Part]:
        """The order's started lots, as they would be with up to this many pieces more or fewer.

        Only a lot at its first step changes. It grows only while no other waits behind it.
        """
        lots = self.started(key)
        if by > 0 and self.unstarted(key):
            return lots
        for index, part in reversed(list(enumerate(lots))):
            pieces = self._claims.nearest_size(part, part.pieces + by) if by else part.pieces
            if pieces > part.pieces:
                largest = self._site.line.product_named[part.product].lot or MAX_PIECES
                pieces = min(pieces, max(largest, part.pieces))
            lots[index], by = part._replace(pieces=pieces), by - (pieces - part.pieces)
        return lots

    def resize(self, key: OrderKey, by: int, now: Instant) -> None:
        changed = [part for part in self.resized(key, by) if part != self.parts.part(part.number)]
        self.parts.close([part.number for part in changed if not part.pieces], "cancelled", now)
        self.parts.rename(part for part in changed if part.pieces)

    def finish(self, orders: Sequence[Order] = ()) -> list[Part]:
        """Issue the missing parts, in the sequence of these orders, and store the ledger."""
        keys = dict.fromkeys([*(key for key, _ in keyed(orders) if key in self._missing), *self._missing])
        added: list[Part] = []
        if keys:
            serials = dict(self.ledger.serials)
            for missing in map(self._missing.pop, keys):
                name = fold(missing[0].product)
                for like in missing:
                    serials[name] = serials.get(name, 0) + 1
                    number = self.ledger.parts + len(added) + 1
                    added.append(like._replace(id=f"{like.product}-{serials[name]}", number=number))
            self.ledger = replace(self.ledger, parts=self.ledger.parts + len(added), serials=serials)
            self.parts.add(added)
        if self._cancelled:
            count = "1 part leaves" if self._cancelled == 1 else f"{self._cancelled} parts leave"
            self._site.outbox.tell(f"{count} the plan, because an order is held, lowered or ended")
            self._cancelled = 0
        if self.ledger != self._stored:
            self._stored = self.ledger
            self._site.outbox.save(self.ledger)
        return added
