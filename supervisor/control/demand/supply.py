"""Issues and cancels parts. Each gets an id and a number that were never used."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from supervisor.control.dispatch.parts import Parts
from supervisor.control.records import Ledger
from supervisor.control.site import Site
from supervisor.model.names import fold
from supervisor.model.orders import Order, OrderKey, Part, keyed
from supervisor.model.ticks import Instant


class Supply:
    def __init__(self, site: Site, parts: Parts, ledger: Ledger, is_claimed: Callable[[int], bool]) -> None:
        self.parts, self.ledger = parts, ledger
        self._site, self._is_claimed, self._stored = site, is_claimed, ledger
        self._missing: dict[OrderKey, list[Part]] = {}
        self._cancelled = 0

    def unstarted(self, key: OrderKey) -> list[Part]:
        """The order's parts that no machine has been asked for, newest last."""
        numbers = (
            n for n in self.parts.of_order.get(key, ()) if not (self.parts.touched(n) or self._is_claimed(n))
        )
        return [part for part in map(self.parts.part, numbers) if part]

    def want(
        self, like: Part, count: int, now: Instant, *, afresh: int = 0, with_started: bool = False
    ) -> None:
        """Have this many unstarted parts like this one, or open ones in all. New ones come with `finish`.

        `afresh` of them skip no step.
        """
        unstarted = self.unstarted(like.order_key)
        if with_started:
            numbers = self.parts.of_order.get(like.order_key, ())
            count -= len(numbers) - len(unstarted)
            if afresh:
                started = map(self.parts.part, set(numbers) - {part.number for part in unstarted})
                afresh -= sum(part is not None and not part.skipped for part in started)
        count = max(0, count)
        afresh = min(max(0, afresh), count) if like.skipped else 0
        right: list[Part] = []
        missing: list[Part] = []
        for kind, wanted in ((like, count - afresh), (like._replace(skipped=0), afresh)):
            found = [p for p in unstarted if (p.product, p.skipped) == (kind.product, kind.skipped)][:wanted]
            right += found
            missing += [kind] * (wanted - len(found))
        if len(right) < len(unstarted):
            kept = {part.number for part in right}
            self.parts.close([part.number for part in unstarted if part.number not in kept], "cancelled", now)
            self._cancelled += len(unstarted) - len(right)
        self._missing.pop(like.order_key, None)
        if missing:
            self._missing[like.order_key] = missing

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
            self._site.outbox.tell(
                f"{self._cancelled} parts are cancelled, because no order asks for them any more"
            )
            self._cancelled = 0
        if self.ledger != self._stored:
            self._stored = self.ledger
            self._site.outbox.save(self.ledger)
        return added
