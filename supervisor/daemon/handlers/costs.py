"""What a change would do to the orders."""

from supervisor.control.plan import ActivePlan
from supervisor.daemon.handlers.call import Answer, Call
from supervisor.model.ticks import in_units


def delayed(call: Call, before: ActivePlan, after: ActivePlan, but: str | None = None) -> list[Answer]:
    """The orders that it would make late, or later."""
    unit, slack = call.core.site.plant.time_unit, after.given.slack
    was = {order.id or (order.product, order.due): order for order in before.orders}
    later = []
    for order in after.late:
        old = was.get(order.id or (order.product, order.due))
        if old is None or (but is not None and order.id == but):
            continue
        # An order that was late already must lose more than a plan's slack.
        if order.late > (old.late + slack if old.late else 0):
            later.append((order, old))
    return [
        {
            "id": order.id,
            "product": order.product,
            "expected_finish": call.clock(after.zero + order.end),
            "expected_finish_before": call.clock(before.zero + old.end),
            "due": call.clock(after.zero + (order.due or 0)),
            "late": in_units(order.late, unit),
            "late_before": in_units(old.late, unit),
        }
        for order, old in later
    ]


def finish_of(call: Call, plan: ActivePlan, order_id: str) -> str | None:
    return next((call.clock(plan.zero + order.end) for order in plan.orders if order.id == order_id), None)
