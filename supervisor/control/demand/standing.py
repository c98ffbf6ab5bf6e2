"""Orders without an id, which are made in each shift or batch."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import replace
from itertools import zip_longest

from supervisor.control.demand.accounts import standing_left
from supervisor.control.demand.periods import same_shift
from supervisor.control.demand.supply import Supply
from supervisor.control.records import Period, Served
from supervisor.control.site import Site
from supervisor.model.names import fold
from supervisor.model.plans.problem import Dates
from supervisor.model.shop.orders import Order, OrderKey, Part, keyed
from supervisor.model.ticks import Instant
from supervisor.planning.horizon import dates_of

_REMEMBERED_SHIFTS = 40


class StandingOrders:
    def __init__(self, site: Site, supply: Supply) -> None:
        self._site, self._supply = site, supply

    def follow(self, now: Instant, were_whole: Container[OrderKey] = ()) -> None:
        """A quantity is the period's total. A part that has started counts towards it, and is never
        cancelled. The orders in `were_whole` had no `from_step` until now."""
        orders: defaultdict[str, list[Order]] = defaultdict(list)
        for order in self._site.plant.orders:
            if order.id is None:
                orders[order.product].append(order)
        entries = {product: len(row) for product, row in orders.items()}
        for key in self._supply.parts.of_order:
            if not isinstance(key, str):
                entries[key[0]] = max(entries.get(key[0], 0), key[1] + 1)
        ledger = self._supply.ledger
        given, done_before = dict(ledger.standing), dict(ledger.done_before)
        for product, count in entries.items():
            name, stated = fold(product), orders[product]
            if any(order.done is not None for order in stated):
                known = done_before.get(name, ())
                done_before[name] = (*known, *(order.done or 0 for order in stated[len(known) :]))
            before = zip_longest(stated, done_before.get(name, ())[: len(stated)], fillvalue=0)
            quantities = [
                max(0, o.quantity - min(done, o.done or 0)) for o, done in before if isinstance(o, Order)
            ]
            unstarted = [self._supply.unstarted_pieces((product, entry)) for entry in range(count)]
            # A replacement for a part of an earlier shift was given by no order of this one, and makes this
            # negative.
            started = [a - b for a, b in zip_longest(given.get(name, ()), unstarted, fillvalue=0)]
            left = standing_left(quantities, started)
            left = [
                min(n, stated[entry].left) if n and stated[entry].done else n for entry, n in enumerate(left)
            ]
            for entry, wanted in enumerate(left):
                afresh = 0 if (product, entry) in were_whole else self._replacements((product, entry))
                skipped = self._site.line.skipped_by(product, stated[entry].from_step) if wanted else 0
                self._supply.want(Part("", 0, product, None, entry, skipped), wanted, now, afresh=afresh)
            given[name] = tuple(max(0, a + b) for a, b in zip(started, left, strict=True))
        standing = {name: counts for name, counts in given.items() if any(counts)}
        self._supply.ledger = replace(ledger, standing=standing, done_before=done_before)

    def replace(self, scrapped: Part, pieces: int, now: Instant) -> None:
        key = scrapped.order_key
        order = dict(keyed(self._site.plant.orders)).get(key)
        if order and order.left:
            like = scrapped._replace(skipped=self._site.line.skipped_by(order.product, order.from_step))
            wanted = self._supply.unstarted_pieces(key) + pieces
            self._supply.want(like, wanted, now, afresh=self._replacements(key) + pieces)
        else:
            self._give(scrapped.product, scrapped.entry, -pieces)

    def roll_over(self, old: Period, new: Period, now: Instant) -> None:
        """A shift that was served before goes on where it left off."""
        supply, over = self._supply, new.number != old.number
        lapsed = [
            part
            for key in supply.parts.of_order
            if not isinstance(key, str)
            for part in supply.unstarted(key)
        ]
        # A shift that had not begun gives its number to the one that takes its place.
        supply.parts.close([part.number for part in lapsed], "lapsed" if over else "cancelled", now)
        if lapsed and over:
            sentence = f"{len(lapsed)} parts of standing orders were not started in their shift, and lapse"
            self._site.outbox.tell(sentence, "warning")
        for part in lapsed:
            self._give(part.product, part.entry, -part.pieces)
        served = list(supply.ledger.served)
        if old.shift is not None and supply.ledger.standing:
            served.append(Served(old.shift, supply.ledger.standing))
        again = [entry for entry in served if same_shift(entry.shift, new.shift)]
        others = tuple(entry for entry in served if entry not in again)[-_REMEMBERED_SHIFTS:]
        supply.ledger = replace(
            supply.ledger, standing=again[-1].standing if again else {}, done_before={}, served=others
        )

    def dates(self, now: Instant) -> dict[OrderKey, Dates]:
        """On the wall clock."""
        site = self._site
        zero = site.period.shift.start if site.period.shift else site.zero_or(now) + site.skew
        found = dates_of(
            site.plant.calendar, (order for order in site.plant.orders if order.id is None), zero
        )
        return {
            key: Dates(None if due is None else zero + due, zero + release if release else 0, weight)
            for key, (due, release, weight) in found.items()
        }

    def hand_over(self, order: Order, entry: int, new_id: str) -> tuple[int, int]:
        """This standing order has got an id. How many of its pieces are made, and how many are open."""
        parts = self._supply.parts
        numbers = [*parts.of_order.get((order.product, entry), ())]
        pieces = parts.pieces_of((order.product, entry))
        parts.rename(part._replace(order=new_id, entry=0) for part in map(parts.part, numbers) if part)
        counts = self._supply.ledger.standing.get(fold(order.product), ())
        given = counts[entry] if entry < len(counts) else 0
        self._give(order.product, entry, -given)
        return max(0, given - pieces), pieces

    def take_over(self, order: Order, started: int) -> None:
        """An order has lost its id."""
        key = next(key for key, other in keyed(self._site.plant.orders) if other is order)
        self._give(order.product, int(key[1]), started)

    def _replacements(self, key: OrderKey) -> int:
        return sum(part.pieces for part in self._supply.unstarted(key) if not part.skipped)

    def _give(self, product: str, entry: int, count: int) -> None:
        standing = dict(self._supply.ledger.standing)
        counts = [*standing.pop(fold(product), ())]
        counts += [0] * (entry + 1 - len(counts))
        counts[entry] = max(0, counts[entry] + count)
        if any(counts):
            standing[fold(product)] = tuple(counts)
        self._supply.ledger = replace(self._supply.ledger, standing=standing)
