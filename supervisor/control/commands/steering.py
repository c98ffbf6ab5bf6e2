"""Holding an order, putting it first and pinning it, wherever it came from."""

from dataclasses import replace
from typing import NamedTuple

from supervisor.control.commands.line import recorded
from supervisor.control.commands.orders import Tried, named, with_parts
from supervisor.control.core import Core
from supervisor.control.demand.accounts import steering_of
from supervisor.control.records import Account, Steering
from supervisor.control.refusals import NotNowError, require_within_limit
from supervisor.model.names import fold
from supervisor.model.shop.routes import Route
from supervisor.model.ticks import Instant


class Steer(NamedTuple):
    """A change that is drawn up, and not made yet."""

    account: Account
    """As it is."""
    steering: Steering
    what: str
    """In words, with `{is}` for its verb. If nothing changes, why."""
    more: str = ""

    @property
    def changes_nothing(self) -> bool:
        return self.steering == self.account.steering

    def message(self, verb: str) -> str:
        return f"order {self.account.id} {self.what.replace('{is}', verb, 1)}{self.more}"


def holding(core: Core, order_id: str, by: str, reason: str | None = None) -> Steer:
    account = _open(core, order_id, "held")
    steering = account.steering
    if steering.held_by and reason in (None, steering.reason):
        return Steer(account, steering, f"is held already, by {steering.held_by}")
    on_line = (core.parts.on_line.get(number) for number in core.parts.of_order.get(account.id, ()))
    pieces = sum(row.part.pieces for row in on_line if row)
    return Steer(
        account,
        steering._replace(held_by=by, reason=reason),
        "{is} held" + (f" ({reason})" if reason else ""),
        f"; {pieces:,} on the line will be finished" if pieces else "",
    )


def resuming(core: Core, order_id: str) -> Steer:
    account = _open(core, order_id, "resumed")
    steering = account.steering._replace(held_by=None, reason=None)
    if account.held and not account.steering.held_by:
        raise NotNowError(f"order {account.id} is on hold in the plant's files; change its status there")
    if not account.is_held:
        return Steer(account, steering, "is not held")
    parts = core.demand.parts_if(account._replace(steering=steering))
    require_within_limit(f"order {account.id}", len(core.parts) + sum(part.number < 0 for part in parts))
    more = "; but its file has it on hold too, so nothing of it enters yet" if account.held else ""
    return Steer(account, steering, "{is} resumed", more)


def putting_first(core: Core, order_id: str, now: Instant) -> Steer:
    account = _open(core, order_id, "put first")
    highest = max((one.first for one in core.demand.steering.values()), default=0)
    if account.steering.first and account.steering.first == highest:
        return Steer(account, account.steering, "is first already")
    release, more = core.demand.dates_for(account, now).release - core.site.skew, ""
    if account.is_held:
        more = "; it is held, so that counts once it is resumed"
    elif account.release and release > now:
        more = f"; that counts from its release at {core.site.when(release)}"
    elif not core.demand.unstarted(account.id):
        more = "; all of its parts have entered already"
    return Steer(account, account.steering._replace(first=highest + 1), "{is} put first", more)


def pinning(core: Core, order_id: str, machine: int) -> Steer:
    """It takes the place of the pins that it leaves no step for."""
    account, line = _open(core, order_id, "pinned"), core.site.line
    name, route = line.machines[machine].name, route_of(core, account)
    steps = [step for step in route if machine in step.machines]
    if not steps:
        choice = ", ".join(choices(core, account))
        remedy = f"pin it to one of {choice}" if choice else "no step of its route has a choice of machines"
        raise NotNowError(f"order {account.id} cannot take {name}, which is not on its route; {remedy}")
    elsewhere = {fold(line.machines[m].name) for step in route if step not in steps for m in step.machines}
    others = (pin for pin in account.steering.pins if fold(pin) in elsewhere and fold(pin) != fold(name))
    steering = account.steering._replace(pins=(*others, name))
    if steering == account.steering:
        return Steer(account, steering, f"is pinned to {name} already")
    return Steer(account, steering, f"{{is}} pinned to {name}", _limit_of_a_pin(core, account, machine))


def freeing(core: Core, order_id: str) -> Steer:
    account = named(core, order_id)
    steering = account.steering._replace(first=0, pins=())
    if steering == account.steering:
        return Steer(account, steering, "is neither first nor pinned")
    was = ["first"] if account.steering.first else []
    was += [f"pinned to {', '.join(account.steering.pins)}"] if account.steering.pins else []
    return Steer(account, steering, f"{{is}} no longer {' or '.join(was)}")


def apply(core: Core, steer: Steer, by: str, now: Instant) -> str:
    if steer.changes_nothing:
        return steer.message("is")
    before, after = steer.account.steering, steer.steering
    core.demand.steer(steer.account, after, now)
    core.demand.finish()
    if after.first or after.pins:
        # Until the next plan, the queues would let in another part, or take another machine.
        core.dispatcher.view.pacing.order_is_void = True
    core.replanner.changed(now, rechoose=_rechooses(core, before, after))
    return recorded(core, by, now, steer.message("is"))


def tried(core: Core, steer: Steer, now: Instant) -> Tried:
    account, given = steer.account._replace(steering=steer.steering), core.replanner.observed(now)
    if steer.changes_nothing:
        return Tried(account, steer.message("would be"), replace(given, changed=False))
    dates = {key: value for key, value in given.dates.items() if key != account.id}
    if (account.due or account.release) and not account.is_held:
        dates[account.id] = core.demand.dates_for(account, now)
    given = replace(
        with_parts(given, account, core.demand.parts_if(account)),
        dates=dates,
        steering={**given.steering, account.id: steering_of(account)},
        rechoose=_rechooses(core, steer.account.steering, steer.steering),
    )
    return Tried(account, steer.message("would be"), given)


def choices(core: Core, account: Account) -> list[str]:
    """The machines of its route at the steps that have several."""
    machines = {m for step in route_of(core, account) if len(step.ways) > 1 for m in step.machines}
    return [core.site.line.machines[machine].name for machine in sorted(machines)]


def route_of(core: Core, account: Account) -> Route:
    """Empty if the product of an old order has left the plant file."""
    product = core.site.line.product_folded.get(fold(account.product))
    return core.site.line.route_of(product.name) if product else ()


def _open(core: Core, order_id: str, verb: str) -> Account:
    account = named(core, order_id)
    if account.state in ("done", "cancelled"):
        raise NotNowError(f"order {account.id} is {account.state}, so it cannot be {verb}")
    return account


def _rechooses(core: Core, before: Steering, after: Steering) -> bool:
    """Other work makes way for a pin, or comes back, even while the planner is down. Frozen work stays."""
    return before.pins != after.pins and not core.site.plant.frozen


def _limit_of_a_pin(core: Core, account: Account, machine: int) -> str:
    line, route = core.site.line, route_of(core, account)
    if machine in core.out:
        return "; that machine is out, so the order takes others until it is back"
    for number, step in enumerate(route, 1):
        stays = next((m for key, m in core.parts.stays.items() if key == (account.id, number)), machine)
        if machine in step.machines and stays != machine:
            return f"; at step {number} it stays on {line.machines[stays].name}, as that may not be split"
    return "" if line.machines[machine].name in choices(core, account) else "; it has no other choice there"
