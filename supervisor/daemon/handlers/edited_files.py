"""`fms reload --dry-run`: plans an edited plant file from the line's present state, on a core that is thrown
away."""

import asyncio
from dataclasses import replace

from supervisor.control.core import Core
from supervisor.control.plan import ActivePlan, ReplanInput
from supervisor.control.refusals import NotNowError, require_room
from supervisor.daemon.handlers.call import Answer, Call
from supervisor.journal import reading
from supervisor.journal.journal import JOURNAL_NAME, inspect
from supervisor.model.errors import InputError
from supervisor.model.names import fold
from supervisor.model.plans.plan import OrderEnd
from supervisor.model.plant import Plant
from supervisor.model.ticks import in_units
from supervisor.remote import commands
from supervisor.remote.client import RefusedError


async def dry_run(call: Call, command: commands.Reload) -> Answer:
    """It fails for whatever a reload would."""
    try:
        plant = await asyncio.to_thread(call.plant_with, command.text)
        keeps_the_core = call.core.can_reload(plant)
        await asyncio.to_thread(require_room, plant, *call.core.needs_room(plant, call.now))
    except InputError as error:
        path = next(iter(call.core.site.plant.sources), None)
        if path is None or command.file is None:
            raise
        raise type(error)(*(fault.replace(path, command.file) for fault in error.faults)) from None
    if fault := await call.runner.committer.flush():
        raise RefusedError("unavailable", f"a dry run starts from the journal, which fails: {fault}")
    before = await call.plan_as_it_stands()
    given = await asyncio.to_thread(_given, call, plant, keeps_the_core)
    after = before if plant == call.core.site.plant else await call.trial(given)
    return await asyncio.to_thread(_comparison, call, plant, before, after)


def _given(call: Call, plant: Plant, keeps_the_core: bool) -> ReplanInput:
    with inspect(call.state_dir / JOURNAL_NAME) as db:
        stored = reading.read(db)
    site, now = call.core.site, call.now
    core = Core(plant, stored, site.options, now, site.skew)
    if core.demand.refused:
        raise InputError(*core.demand.refused)
    if failure := core.replanner.plan.failure:
        raise NotNowError(f"by a fault of ours no plan could be made with it: {failure}")
    given = core.replanner.observed(now)
    # The journal does not say which machines are out.
    return replace(given, out=call.core.out) if keeps_the_core else given


def _comparison(call: Call, plant: Plant, before: ActivePlan, after: ActivePlan) -> Answer:
    """Both in the time unit of the file in force."""
    unit = call.core.site.plant.time_unit
    old, new = _by_key(before), _by_key(after)

    def finish(plan: ActivePlan, order: OrderEnd | None) -> str | None:
        return order and call.clock(plan.zero + order.end)

    orders = []
    for key, order in (old | new).items():
        plan = after if key in new else before
        orders.append(
            {
                "id": order.id,
                "product": order.product,
                "expected_finish_before": finish(before, old.get(key)),
                "expected_finish": finish(after, new.get(key)),
                "due": None if order.due is None else call.clock(plan.zero + order.due),
                "late_before": in_units(old[key].late if key in old else 0, unit),
                "late": in_units(new[key].late if key in new else 0, unit),
            }
        )
    left_out = len(after.draft.reach.left_out)
    warning = f"; {left_out:,} parts would stay out of the plan" if left_out else ""
    return {
        "message": f"the files could be put in force, and nothing is changed{warning}",
        "expected_finish_before": call.clock(before.zero + before.makespan),
        "expected_finish": call.clock(after.zero + after.makespan),
        "orders": orders,
        "doubts": list(plant.doubts),
    }


def _by_key(plan: ActivePlan) -> dict[tuple[str, int], OrderEnd]:
    """A product's standing orders are counted from 1."""
    orders: dict[tuple[str, int], OrderEnd] = {}
    for order in plan.orders:
        name, nth = fold(order.id or order.product), int(order.id is None)
        while (name, nth) in orders:
            nth += 1
        orders[name, nth] = order
    return orders
