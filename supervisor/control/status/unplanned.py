"""The alarms about work that the plan cannot take in."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

from supervisor.control.core import Core
from supervisor.control.plan import ActivePlan
from supervisor.control.site import Site
from supervisor.model.alarms import Alarm
from supervisor.model.ticks import DAY, Ticks, to_datetime
from supervisor.planning.reach import Obstacle

_MOST = 10
_A_MONTH = 30 * DAY


def alarms(core: Core) -> Iterator[Alarm]:
    plan, site = core.replanner.plan, core.site
    line = plan.given.line
    day = partial(_day, site, plan)
    if plan.failure:
        yield Alarm(
            "no_plan",
            f"nothing starts, because by a fault of ours no plan could be made: {plan.failure}",
            remedy="undo the last change with `fms order cancel`, `fms maintenance remove` or in the files",
        )
    for part, (machine, until, resource) in islice(plan.draft.reach.caught.items(), _MOST):
        if core.parts.part(part.number) is None:
            continue
        name = None if machine is None else line.machines[machine].name
        cause = "cannot be finished within the plan's horizon"
        if until is not None and resource is not None:
            cause = f"needs {resource}, which is away until {day(until)}"
        elif until is not None:
            cause = f"needs {name}, which is closed until {day(until)}"
        yield Alarm(
            "caught",
            f"{part.describe()} is on the line and {cause}",
            name,
            part.id,
            part.order,
            f"shorten the window, or take the part off and run `fms resolve {part.id} --scrap`",
            core.dispatcher.view.present_work(part).step_number,
            window=_closing(core, Obstacle(machine, until, resource)),
        )
    for order in plan.unplanned[:_MOST]:
        machine = order.obstacle.machine
        name = None if machine is None else line.machines[machine].name
        cause, window = order.describe(line, day), _closing(core, order.obstacle)
        yield Alarm("unplanned", cause, name, None, order.first.order, order.remedy, window=window)
    if len(plan.unplanned) > _MOST:
        yield Alarm(
            "unplanned",
            f"more orders stay out of the plan, {len(plan.unplanned):,} in all",
            remedy="look for the orders that have no forecast",
        )


def is_all_that_is_left(core: Core) -> bool:
    """There are open parts, and the plan has left out every one."""
    left_out = core.replanner.plan.draft.reach.left_out
    is_current = core.replanner.changes_in_force == core.replanner.changes
    return is_current and core.is_empty and len(left_out) == len(core.parts) > 0


def reason(site: Site, plan: ActivePlan, order_id: str) -> str | None:
    """Why this order has no end in the plan, for the answer to a command."""
    for order in plan.unplanned:
        if order.first.order == order_id:
            return order.obstacle.describe(plan.given.line, partial(_day, site, plan))
    return None


def _closing(core: Core, obstacle: Obstacle) -> int | None:
    """The window that keeps the machine closed for so long."""
    if obstacle.machine is None or obstacle.until is None or obstacle.resource is not None:
        return None
    zero = core.replanner.plan.zero
    # A weekend may adjoin it, and then the machine opens later than the window ends.
    return core.maintenance.view.entry_at(obstacle.machine, zero + obstacle.until - _A_MONTH, zero)


def _day(site: Site, plan: ActivePlan, moment: Ticks) -> str:
    return f"{to_datetime(plan.zero + site.skew + moment, site.plant.calendar.zone):%Y-%m-%d %H:%M}"
