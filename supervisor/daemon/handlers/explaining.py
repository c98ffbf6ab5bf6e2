"""Where an order's parts are, what they wait for, and why it is late."""

import asyncio
from collections.abc import Sequence
from itertools import islice

from supervisor.control.commands import steering
from supervisor.control.core import Core
from supervisor.control.plan import ActivePlan
from supervisor.control.records import Account
from supervisor.control.status import lateness, unplanned
from supervisor.daemon.handlers.call import Answer, Call
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Visit
from supervisor.model.ticks import Ticks, duration_text, in_units

_MOST_PARTS, _MOST_CAUSES, _IN_A_SENTENCE = 100, 10, 3


async def explanation(call: Call, account: Account, plan: ActivePlan) -> Answer:
    core, unit = call.core, call.core.site.plant.time_unit
    numbers = core.parts.of_order.get(account.id, {})
    outside = (core.parts.waiting[number] for number in numbers if number in core.parts.waiting)
    inside = [row.part for number, row in core.parts.on_line.items() if number in numbers]
    parts = [_part(call, plan, part) for part in islice([*inside, *outside], _MOST_PARTS)]
    is_open = account.state not in ("done", "cancelled")
    causes = await asyncio.to_thread(lateness.causes, plan, account.id) if is_open else []
    return {
        "why": _why(core, plan, account, causes) if is_open else None,
        "causes": [
            {
                "kind": cause.kind,
                "machine": cause.machine,
                "order": cause.part and cause.part.order,
                "resource": cause.resource,
                "time": in_units(time, unit),
                "text": cause.describe(time),
            }
            for cause, time in causes[:_MOST_CAUSES]
            if not account.is_held
        ],
        "parts": parts,
        "parts_open": len(numbers),
        "can_pin": steering.choices(core, account) if is_open else [],
    }


def _why(
    core: Core, plan: ActivePlan, account: Account, causes: Sequence[tuple[lateness.HoldUp, Ticks]]
) -> str | None:
    if obstacle := unplanned.reason(core.site, plan, account.id):
        return f"it stays out of the plan: {obstacle}"
    order = next((order for order in plan.late if order.id == account.id), None)
    if order is None:
        return None
    reasons = [cause.describe(time) for cause, time in causes[:_IN_A_SENTENCE]]
    overdue = plan.problem.under_way.now - (order.due or 0)
    if overdue > 0:
        reasons.insert(0, f"it was due {duration_text(overdue)} ago")
    return f"it will be {duration_text(order.late)} late: {'; '.join(reasons)}"


def _part(call: Call, plan: ActivePlan, part: Part) -> Answer:
    core, schedule = call.core, plan.schedule
    row, names = core.parts.on_line.get(part.number), [machine.name for machine in core.machines]
    begun = len(row.starts) if row else 0
    is_running = row is not None and len(row.ends) < begun
    following, position = plan.operation(Visit(part.number, begun)), plan.position_of.get(part.number)
    next_machine = None if following is None else schedule.machine_of[following]
    machine = row.machines[-1] if row and row.machines else None
    at_rest = "between" if row else "waiting"
    return {
        "job": part.id,
        "pieces": part.pieces,
        "state": "running" if is_running else at_rest,
        "step": part.skipped + (begun if is_running else begun + 1),
        "machine": None if machine is None else names[machine],
        "next_machine": None if next_machine is None else names[next_machine],
        "waiting_for": _waiting_for(core, part, machine if is_running else next_machine),
        "expected_start": None if following is None else call.clock(plan.zero + schedule.start_of[following]),
        "expected_finish": None if position is None else call.clock(plan.zero + schedule.part_ends[position]),
    }


def _waiting_for(core: Core, part: Part, machine: int | None) -> str | None:
    """`machine` has it, or takes it next."""
    if machine is None:
        return "a place in the plan"
    ahead, wait = core.dispatcher.view.next_part(machine), core.dispatcher.waits.current[machine]
    if ahead is None or ahead.number == part.number:
        return wait.reason if wait else None
    whose = f" of order {ahead.order}" if ahead.order and ahead.order != part.order else ""
    return f"its turn at {core.machines[machine].name}, which is on {ahead.id}{whose}"
