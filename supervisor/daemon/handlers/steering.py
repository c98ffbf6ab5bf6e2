"""The commands that hold, resume, put first, pin and free an order."""

import asyncio
from collections.abc import Callable

from supervisor.control.commands import orders as ordering
from supervisor.control.commands import steering
from supervisor.control.commands.steering import Steer
from supervisor.control.refusals import NotFoundError
from supervisor.control.replanning.fallback import require_plan
from supervisor.daemon.handlers import orders
from supervisor.daemon.handlers.call import Answer, Call, read
from supervisor.files.values.names import parse_name
from supervisor.files.values.scope import Scope
from supervisor.remote import commands


async def hold(call: Call, command: commands.OrderHold) -> Answer:
    stated = command.reason
    reason = None if stated is None else read("reason", lambda: parse_name(stated))
    return await _steered(call, command, lambda: steering.holding(call.core, command.id, call.by, reason))


async def resume(call: Call, command: commands.OrderSteer) -> Answer:
    return await _steered(call, command, lambda: steering.resuming(call.core, command.id))


async def first(call: Call, command: commands.OrderSteer) -> Answer:
    return await _steered(call, command, lambda: steering.putting_first(call.core, command.id, call.now))


async def pin(call: Call, command: commands.OrderPin) -> Answer:
    def pinning() -> Steer:
        plant = call.core.site.plant
        try:
            name = Scope.of(plant).machines.find(command.machine)
        except ValueError as error:
            raise NotFoundError(f"machine: {error}") from None
        return steering.pinning(call.core, command.id, plant.line.position_of[name])

    return await _steered(call, command, pinning)


async def free(call: Call, command: commands.OrderSteer) -> Answer:
    return await _steered(call, command, lambda: steering.freeing(call.core, command.id))


async def _steered(call: Call, command: commands.OrderSteer, drawn_up: Callable[[], Steer]) -> Answer:
    """The line may change at each await, so the change is drawn up again after each."""

    def as_meant() -> Steer:
        ordering.named(call.core, command.id)
        orders.require_as_seen(call, command.id, command)
        return drawn_up()

    def tried() -> ordering.Tried:
        return steering.tried(call.core, as_meant(), call.now)

    def apply() -> Answer:
        steer = as_meant()
        return {"id": steer.account.id, "message": steering.apply(call.core, steer, call.by, call.now)}

    if command.dry_run:
        return await orders.dry_run(call, command.id, tried)
    # A hold only takes work away, and may be what mends a line that has no plan.
    if not isinstance(command, commands.OrderHold) and not call.core.replanner.plan.failure:
        await asyncio.to_thread(require_plan, tried().given)
    gist = await call.change(apply)
    await call.runner.replanned(searched=not call.core.replanner.fault)
    return await orders.with_order(call, gist)
