"""Keeps the open parts equal to what the orders ask for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from supervisor.control.demand import accounts as rules
from supervisor.control.demand.standing import StandingOrders
from supervisor.control.demand.successors import Succession, successions
from supervisor.control.demand.supply import Claims, Supply, in_lots
from supervisor.control.dispatch.state.parts import Parts
from supervisor.control.records import Accepted, Account, Period, ProductionEvent, Steering, Stored
from supervisor.control.site import Site
from supervisor.model.names import fold
from supervisor.model.plans.problem import Dates
from supervisor.model.shop.calendar import Basis, Moment
from supervisor.model.shop.orders import Order, OrderKey, Part, keyed
from supervisor.model.ticks import Instant


class Demand:
    def __init__(self, site: Site, parts: Parts, stored: Stored, claims: Claims) -> None:
        self._site, self._parts = site, parts
        self._supply = Supply(site, parts, stored.ledger, claims)
        self._standing = StandingOrders(site, self._supply)
        self._accounts = {fold(account.id): account for account in stored.accounts}
        self._last_number = max((account.number for account in stored.accounts), default=0)
        self._in_force = {
            key: None
            for key, account in self._accounts.items()
            if not account.withdrawn and (account.source == "file" or not account.finished)
        }
        self.dates: dict[OrderKey, Dates] = {}
        """On the wall clock, for the orders of this period that have any."""
        self.steering: dict[str, Steering] = {}
        """By id, for the open orders that are held, first or pinned."""
        self.came_in: dict[str, int] = {}
        """For each order with an id that has open parts, the period in which it came."""
        self.refused: list[str] = []
        """The edits of orders in the files that cannot be honoured."""
        self._unpinned: set[str] = set()
        for row in stored.finished:
            if row.part.order and (account := self.account(row.part.order)):
                self._note_dates(account)

    def account(self, order_id: str) -> Account | None:
        return self._accounts.get(fold(order_id))

    def commanded(self) -> list[Account]:
        """The open orders that no file holds."""
        return [account for key in self._in_force if (account := self._accounts[key]).source == "command"]

    def dated_orders(self) -> list[Order]:
        accounts = (self._accounts[fold(key)] for key in self.dates if isinstance(key, str))
        return [
            *map(rules.as_order, accounts),
            *(order for order in self._site.plant.orders if order.id is None),
        ]

    def unstarted(self, order_id: str) -> list[Part]:
        return self._supply.unstarted(order_id)

    def as_judged(self, order: Order) -> Order:
        return rules.as_judged(self.account(order.id or ""), order)

    def left_of(self, order: Order) -> int:
        return rules.left_of(self.account(order.id or ""), order)

    def follow_plant(self, before: Accepted, now: Instant) -> None:
        """Take the orders of the files. `before` is what they held until now."""
        plant, self.refused = self._site.plant, []
        self._parts.respell_products()
        old_keys = {id(order): key for key, order in keyed(before.orders)}
        for old, new in list(rules.same_rows(before, plant, self._accounts)):
            self._carry_over(old_keys[id(old)], old, new)
        stated = {fold(order.id): order for order in plant.orders if order.id is not None}
        for succession in list(successions(stated, self._accounts)):
            self._hand_down(succession)
        for key in [*self._in_force]:
            if key not in stated and (account := self._accounts[key]).source == "file":
                self._settle(account._replace(withdrawn=True), now)
        whole = {key for key, order in keyed(before.orders) if order.from_step is None}
        self._standing.follow(now, whole)
        for order in stated.values():
            self._take_row(order, now)
        self._tell_of_fixed_steps(before, stated)
        for account in self.commanded():
            self._settle(rules.after_clock_step(account, self._site.skew), now)
        self._supply.finish(plant.orders)
        self._note_standing_dates(now)

    def state(self, order: Order, source: Literal["file", "command"], now: Instant) -> Account:
        """Take a new order, or a new statement of one. Call `finish` afterwards."""
        account = self.account(order.id or "") or self._open(order)
        new = self.restated(account, order, source, now)
        if new.id != account.id:
            self._move_parts(account.id, new.id)
        return self._settle(new, now, raised=new.quantity - account.quantity)

    def restated(
        self, account: Account, order: Order, source: Literal["file", "command"], now: Instant
    ) -> Account:
        lots = self._supply.started(account.id) if order.done else ()
        in_work = sum(part.pieces for part in lots if part.pieces > 1)
        return rules.restated(account, order, source, lambda at: self.pin(at, now), self._site.skew, in_work)

    def parts_if(self, account: Account, raised: int = 0) -> list[Part]:
        """Its open parts, if this statement of it were taken. New ones have numbers below 0."""
        started = self._supply.resized(account.id, self._resizing(account, raised))
        like, pieces, afresh = self._wanted(account, started)
        product = self._site.line.product_named.get(like.product)
        kept, missing = in_lots(self.unstarted(account.id), like, product, pieces, afresh)
        new = (part._replace(id=f"{part.product} to be", number=-1 - k) for k, part in enumerate(missing))
        return [*(part for part in started if part.pieces), *kept, *new]

    def cancel(self, account: Account, now: Instant) -> Account:
        return self._settle(account._replace(withdrawn=True), now)

    def steer(self, account: Account, steering: Steering, now: Instant) -> Account:
        """Call `finish` afterwards."""
        account = account._replace(steering=steering)
        return self._settle(self.restated(account, rules.as_order(account), account.source, now), now)

    def drop_withdrawn(self, now: Instant) -> bool:
        """A hold withdraws a command that has not started, and only then can its part go. True if one has."""
        held = (order for order in self.steering.keys() & self._parts.of_order.keys() if self._is_held(order))
        outside = [order for order in held if self.unstarted(order)]
        for order in outside:
            self._settle(self._accounts[fold(order)], now)
            self.finish()
        return bool(outside)

    def finish(self) -> None:
        self._supply.finish()

    def started(self, part: Part) -> None:
        account = None if part.order is None else self.account(part.order)
        if account and not account.begun:
            self._store(account._replace(begun=self._parts.touched(part.number)))

    def made(self, part: Part, now: Instant) -> None:
        self._announce("part_finished", part, part.pieces, now)
        if part.order is not None and (account := self.account(part.order)):
            account, made = rules.after_closing(account, part, part.pieces), account.made_here + part.pieces
            self._settle(account._replace(made_here=made, begun=True), now, recount=False)

    def scrap(self, part: Part, now: Instant) -> Part | None:
        """Take a part off the line. Its replacement, unless its order has been withdrawn."""
        self._parts.close([part.number], "scrapped", now)
        return self.recount(part, part.pieces, now)

    def recount(self, part: Part, lost: int, now: Instant) -> Part | None:
        """A lot has lost these pieces, or has a surplus. Gives the part that is new for them, if any."""
        if lost:
            self._announce("part_scrapped", part, lost, now)
        if part.order is None:
            self._standing.replace(part, lost, now)
        elif account := self.account(part.order):
            account = rules.after_closing(account, part, lost)
            self._settle(account._replace(scrapped=account.scrapped + lost), now)
        return next(iter(self._supply.finish()), None)

    def roll_over(self, old: Period, new: Period, now: Instant) -> None:
        """Call before the new period is in force. Unstarted parts of standing orders lapse."""
        self._standing.roll_over(old, new, now)
        for key in self.dates.keys() - self._parts.of_order.keys():
            del self.dates[key]

    def follow_period(self, now: Instant) -> None:
        """Call when a period is new, or its time zero is, or the PC's clock has been stepped."""
        self._standing.follow(now)
        for account in self.commanded():
            self._settle(rules.after_clock_step(account, self._site.skew), now, recount=False)
        for key in [*self._unpinned]:
            account = self._accounts[key]
            self.state(rules.as_order(account), account.source, now)
        self._supply.finish(self._site.plant.orders)
        self._note_standing_dates(now)

    def pin(self, moment: Moment, now: Instant) -> Instant | None:
        """On the wall clock. A time of day is the first one in this shift, or without shifts from now."""
        site, period = self._site, self._site.period
        if moment.basis is Basis.ZERO and period.zero is None:
            return None
        after = now + site.skew if period.shift is None else period.shift.start
        return site.plant.calendar.instant(moment, site.zero_or(now) + site.skew, after)

    def dates_for(self, account: Account, now: Instant) -> Dates:
        zero = self._site.zero_or(now) + self._site.skew
        due, release = (
            time and (zero + time.stated.ticks if time.at is None else time.at)
            for time in (account.due, account.release)
        )
        return Dates(due, release or 0, account.weight)

    def refresh_provisional(self, now: Instant) -> None:
        """Until there is a time zero, what counts from it counts from now."""
        if self._site.period.zero is None:
            self.dates.update(
                {self._accounts[key].id: self.dates_for(self._accounts[key], now) for key in self._unpinned}
            )
            self._note_standing_dates(now)

    def _take_row(self, order: Order, now: Instant) -> None:
        account = self.account(order.id or "")
        if account and account.source == "command":
            if refusal := rules.why_not_taken_over(account, order):
                self.refused += [refusal] if order.left else []
                return
            self._site.outbox.tell(
                f"order {account.id} for {account.quantity} x {account.product} came by hand or over HTTP; "
                f"the files take it over, and ask for {order.quantity}",
                "warning",
            )
        elif account and rules.changes_product(account, order, self._site.plant):
            if not account.finished or order.quantity > account.quantity:
                self.refused.append(
                    f"order {order.id} cannot change from {account.product!r} to {order.product!r}, as "
                    "work on it has begun; take it out, and order the other product under a new id"
                )
            order = replace(rules.as_order(account), done=order.done, held=order.held)
        self.state(order, "file", now)

    def _tell_of_fixed_steps(self, before: Accepted, stated: Mapping[str, Order]) -> None:
        """It is no fault: an export's step moves on as the line works."""
        for old in before.orders:
            new, account = stated.get(fold(old.id or "")), self.account(old.id or "")
            if new and account and new.from_step not in (old.from_step, account.from_step):
                self._site.outbox.tell(
                    f"order {new.id} has begun, so its parts still come in at step {account.from_step or 1}, "
                    f"though its file now says {new.from_step or 1}"
                )

    def _hand_down(self, succession: Succession) -> None:
        """Parts on the line go first, as the ERP cannot have booked those."""
        old, kept, heirs = succession
        started = self._supply.started(old.id)
        surplus = min(old.made - kept, old.made_here) + sum(part.pieces for part in started)
        for heir in heirs:
            count = min(surplus, heir.quantity)
            if count <= 0:
                continue
            made = count
            while started and made > 0:
                part = started.pop()
                self._parts.rename([part._replace(order=heir.id)])
                made -= part.pieces
            count, made = count - min(0, made), max(0, made)
            self._store(self._open(heir)._replace(made_here=made, begun=True, steering=old.steering))
            old = old._replace(made_here=old.made_here - made, quantity=kept or old.quantity)
            surplus -= count
            self._site.outbox.tell(
                f"order {heir.id} goes on from {old.id}, so {count} of its {heir.quantity} parts are made "
                "or begun already",
                "warning",
            )
        self._store(old)

    def _settle(self, account: Account, now: Instant, *, recount: bool = True, raised: int = 0) -> Account:
        """Bring its parts, and whether it is finished, in line with the account.

        Its quantity has just been `raised` by this much.
        """
        site, key = self._site, fold(account.id)
        if recount:
            spelt = site.line.product_folded.get(fold(account.product))
            account = account._replace(product=spelt.name if spelt else account.product)
            self._supply_for(account, raised, now)
        is_open = account.id in self._parts.of_order or (
            not account.withdrawn and account.made < account.quantity
        )
        complete = not is_open and account.made >= account.quantity
        if complete and not account.finished and (account.made or not account.withdrawn):
            steering = account.steering._replace(first=0, pins=())
            account = account._replace(finished=(site.period.number, now + site.skew), steering=steering)
            if account.made_here:
                site.outbox.save(
                    ProductionEvent("order_finished", now + site.skew, account.id, account.product)
                )
        elif is_open and account.finished:
            account = account._replace(finished=None, period=site.period.number)
        if is_open:
            self.came_in[account.id] = account.period
        else:
            self.came_in.pop(account.id, None)
        if is_open and not account.withdrawn and rules.steering_of(account) != Steering():
            self.steering[account.id] = rules.steering_of(account)
        else:
            self.steering.pop(account.id, None)
        if account.withdrawn or (account.source == "command" and complete):
            self._in_force.pop(key, None)
        else:
            self._in_force[key] = None
        if is_open or account.id in self.dates:
            self._note_dates(account, now)
        self._store(account)
        return account

    def _is_held(self, order_id: str) -> bool:
        return self.steering[order_id].held_by is not None

    def _supply_for(self, account: Account, raised: int, now: Instant) -> None:
        if by := self._resizing(account, raised):
            self._supply.resize(account.id, by, now)
        try:
            like, pieces, afresh = self._wanted(account, self._supply.started(account.id))
        except ValueError as error:
            self.refused.append(f"no further part of order {account.id} can enter, as {error}")
            like, pieces, afresh = Part("", 0, account.product, account.id), 0, 0
        self._supply.want(like, pieces, now, afresh=afresh)

    def _resizing(self, account: Account, raised: int) -> int:
        """By how many pieces its started lots should change. Lost ones come again in another lot."""
        asked = 0 if account.withdrawn else max(0, account.quantity - account.made)
        lacking = asked - sum(part.pieces for part in self._supply.started(account.id))
        return min(lacking, 0 if account.is_held else max(0, raised))

    def _wanted(self, account: Account, started: Sequence[Part]) -> tuple[Part, int, int]:
        """What `Supply.want` takes for its unstarted parts. Raises ValueError if its `from_step` is gone."""
        wanted = 0 if account.withdrawn or account.is_held else max(0, account.quantity - account.made)
        skipped = self._site.line.skipped_by(account.product, account.from_step) if wanted else 0
        afresh = rules.to_start_afresh(account) - sum(part.pieces for part in started if not part.skipped)
        like = Part("", 0, account.product, account.id, skipped=skipped)
        return like, wanted - sum(part.pieces for part in started), afresh

    def _note_dates(self, account: Account, now: Instant = 0) -> None:
        # The parts that a cancelled or held order still has on the line are in no hurry.
        if (account.due or account.release) and not (account.withdrawn or account.is_held):
            self.dates[account.id] = self.dates_for(account, now)
        else:
            self.dates.pop(account.id, None)
        unpinned = not (account.withdrawn or account.is_held) and any(
            time and time.at is None for time in (account.due, account.release)
        )
        if unpinned:
            self._unpinned.add(fold(account.id))
        else:
            self._unpinned.discard(fold(account.id))

    def _note_standing_dates(self, now: Instant) -> None:
        for key in [key for key in self.dates if not isinstance(key, str)]:
            del self.dates[key]
        site, dates = self._site, self._standing.dates(now)
        self.dates.update(dates)
        dues = tuple((key[0], int(key[1]), due) for key, (due, _, _) in dates.items() if due is not None)
        if site.period.zero is not None and dues != site.period.standing_dues:
            site.save_period(replace(site.period, standing_dues=dues))

    def _store(self, account: Account) -> None:
        if account != self._accounts.get(fold(account.id)):
            self._accounts[fold(account.id)] = account
            self._site.outbox.save(account)

    def _open(self, order: Order) -> Account:
        self._last_number += 1
        return rules.opened(order, self._last_number, self._site.period.number)

    def _announce(
        self, kind: Literal["part_finished", "part_scrapped"], part: Part, pieces: int, now: Instant
    ) -> None:
        self._site.outbox.save(
            ProductionEvent(kind, now + self._site.skew, part.order, part.product, part.id, pieces)
        )

    def _carry_over(self, old_key: OrderKey, old: Order, new: Order) -> None:
        """What was made for a row counts under its new id, or without one."""
        account = None if old.id is None else self.account(old.id)
        if account and account.source == "command":
            return
        if old.id is None and new.id is not None:
            made, on_line = self._standing.hand_over(old, int(old_key[1]), new.id)
            self._store(
                self._open(new)._replace(
                    made_here=made, begun=made > 0 or on_line > self._supply.unstarted_pieces(new.id)
                )
            )
        elif account and new.id is None:
            started = sum(part.pieces for part in self._supply.started(account.id))
            self._standing.take_over(new, account.made_here + started)
        elif account and new.id:
            key = fold(account.id)
            self._move_parts(account.id, new.id)
            del self._accounts[key]
            self._in_force.pop(key, None)
            self._unpinned.discard(key)
            self._store(account._replace(id=new.id))
        self._site.outbox.tell(
            f"order {old.id or old.product} is now {new.id or 'a standing order'}", "debug"
        )

    def _move_parts(self, old_id: str, new_id: str) -> None:
        numbers = [*self._parts.of_order.get(old_id, ())]
        self._parts.rename(part._replace(order=new_id) for part in map(self._parts.part, numbers) if part)
        self.came_in.pop(old_id, None)
        self.dates.pop(old_id, None)
        self.steering.pop(old_id, None)
