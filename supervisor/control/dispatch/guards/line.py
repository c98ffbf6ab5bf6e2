"""What stops the whole line, and what keeps a new part out of it."""

from supervisor.control.dispatch.state.view import LineView, Wait
from supervisor.model.shop.orders import Part
from supervisor.model.ticks import Instant


def line_guard(view: LineView, machine: int, part: Part, now: Instant) -> Wait | None:
    return _brakes(view, now) or _drain(view, machine, part) or _entry(view, machine, part, now)


def set_up_guard(view: LineView, machine: int, part: Part, now: Instant) -> Wait | None:
    return _brakes(view, now) or _drain(view, machine, part) or _search(view, machine, now)


def _brakes(view: LineView, now: Instant) -> Wait | None:
    site, period = view.site, view.site.period
    if site.stopping:
        return Wait("hold", "the supervisor is stopping")
    if site.journal_fault:
        return Wait("journal", f"the journal cannot be written: {site.journal_fault}")
    if site.record.held:
        return Wait("hold", "the line is held; `fms resume` lets it go on")
    if not view.pacing.first_plan_ready:
        return Wait("plan", "the first plan")
    if period.zero is None:
        return Wait("link", "every PLC to see the heartbeat")
    if now < period.zero and period.shift is not None:
        return Wait("plan", f"shift {period.shift.name} starts at {site.when(period.zero)}", period.zero)
    return None


def _is_new(view: LineView, machine: int, part: Part) -> bool:
    """The plan takes a part that is to be made again for entered, so others may wait behind it."""
    return part.number in view.parts.waiting and view.machines[machine].record.again != part.number


def _drain(view: LineView, machine: int, part: Part) -> Wait | None:
    if view.site.record.draining and _is_new(view, machine, part):
        return Wait("hold", "the line is being drained; `fms resume` lets new parts in")
    steering = view.steering.get(part.order or "")
    if steering and steering.held_by and _is_new(view, machine, part):
        return Wait("hold", f"order {part.order} is held")
    return None


def _entry(view: LineView, machine: int, part: Part, now: Instant) -> Wait | None:
    site = view.site
    if part.number not in view.parts.waiting:
        return None
    dates = view.dates.get(part.order_key)
    if dates and now < dates.release - site.skew:
        release = dates.release - site.skew
        return Wait("plan", f"the order of {part.id} is released at {site.when(release)}", release)
    plan = view.queues.plan
    if plan.deadlock and _is_new(view, machine, part):
        return Wait("part", f"no part enters until {plan.deadlock.lift[0].id} is lifted out")
    if part.number in plan.draft.shut_out:
        needed = site.line.machines[plan.draft.shut_out[part.number]].name
        return Wait("part", f"{part.id} needs {needed}, which is out")
    closed, until, _ = plan.draft.kept_out.get(part.product, (None, None, None))
    if closed is not None and until is not None and now < plan.zero + until:
        reason = f"{part.id} needs {site.line.machines[closed].name}, which is closed for long"
        return Wait("plan", f"{reason}; it may enter at {site.when(plan.zero + until)}", plan.zero + until)
    return _first(view, machine, part) or _search(view, machine, now)


def _first(view: LineView, machine: int, part: Part) -> Wait | None:
    """It waits only for a part that the plan has before it, so it cannot lead into a deadlock."""
    plan = view.queues.plan
    position = plan.position_of.get(part.number)
    if not plan.draft.ahead or position is None or not _is_new(view, machine, part):
        return None
    starts = plan.schedule.part_starts
    for number in plan.draft.ahead:
        other, ahead = view.parts.waiting.get(number), plan.position_of[number]
        if other and other.order != part.order and ahead < position and starts[ahead] <= starts[position]:
            return Wait("part", f"order {other.order} goes first, and {other.id} has not entered")
    return None


def _search(view: LineView, machine: int, now: Instant) -> Wait | None:
    if now < view.pacing.entry_closed_until and view.machines[machine].intent is None:
        return Wait("plan", "a search for a better order", view.pacing.entry_closed_until)
    return None
