"""Whether the net lets an event fire: the plan's order has come to it, and the marking has what it takes."""

from supervisor.control.dispatch.guards import places, tools
from supervisor.control.dispatch.state.view import LineView, Wait
from supervisor.model.plans.work import Work
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Visit
from supervisor.model.ticks import Instant

_NO_PART = -1


def plan_guard(view: LineView, machine: int, work: Work) -> Wait | None:
    """The plan can be older than the plant file, and than what a machine has done unasked."""
    claims = (live.claimed for other, live in enumerate(view.machines) if other != machine)
    if (
        view.pacing.order_is_void
        or view.queues.head(machine) != work.visit
        or work.step.time_on(machine) is None
        or (view.parts.work(work.part).nth == work.nth and work.part.number in claims)
        or _has_another_route(view, work.part)
    ):
        return Wait("plan", "a new plan")
    return None


def _has_another_route(view: LineView, part: Part) -> bool:
    """In a cell, an order that was made for other steps could end in a deadlock."""
    given, line = view.queues.plan.given, view.site.line
    if part.number not in view.parts.waiting or not (line.is_cell or given.is_cell):
        return False
    return part.product not in given.line.product_named or (
        given.steps_of(part) != view.parts.routes.steps_of(part)
    )


def net_guard(view: LineView, machine: int, work: Work, now: Instant) -> Wait | None:
    """The part has arrived, the plan's order has come to it, and the marking has room and tools for it."""
    return (
        _arrival(view, machine, work, now)
        or _sequence(view, machine, work)
        or _turn(view, machine, work)
        or _room(view, machine, work.part.number)
        or _place(view, machine, work)
        or tools.guard(view, machine, work, now)
    )


def push_guard(view: LineView, machine: int, work: Work) -> Wait | None:
    """For a set-up. It pushes the machine's last part off, unless it is for that part's next step."""
    line = view.site.line
    if line.stages[line.stage_of[machine]].buffer is None:
        return None
    pushing = work.part.number if view.parts.stays_for(machine, work) else _NO_PART
    return _turn(view, machine, work) or _room(view, machine, pushing)


def _arrival(view: LineView, machine: int, work: Work, now: Instant) -> Wait | None:
    if not work.nth:
        return None
    line, part, row = view.site.line, work.part, view.parts.on_line.get(work.part.number)
    before = view.parts.work(part, work.nth - 1).step
    if row is None or len(row.ends) < work.nth:
        is_there = row is not None and len(row.starts) == work.nth
        name = line.machines[row.machines[-1]].name if row and is_there else line.place_of(before)
        return Wait("part", f"{part.id} has not left {name}")
    if line.handling.carriers and (wait := places.not_brought(view, machine, work)):
        return wait
    arrival = view.ready_at(work, machine)
    if now < arrival:
        return Wait("part", f"{part.id} is on its way from {line.machines[row.machines[-1]].name}", arrival)
    return None


def _place(view: LineView, machine: int, work: Work) -> Wait | None:
    """A part that comes to a served machine without a carrier takes its place with its start."""
    if view.parts.marking.lies_in.get(work.part.number) == machine:
        return None
    return places.room_guard(view, machine, machine, work)


def _sequence(view: LineView, machine: int, work: Work) -> Wait | None:
    """Without overtaking, parts keep the order in which they really began, whatever a plan says."""
    line, stage = view.site.line, view.site.line.stage_of[machine]
    if line.overtaking or not work.nth:
        return None
    first = next(iter(view.parts.bound_for[stage]))
    return None if first == work.part.number else _behind(view, machine, work, first)


def _turn(view: LineView, machine: int, work: Work) -> Wait | None:
    """With overtaking, a part that a partner has claimed need not be waited for: its place is counted."""
    line, stage = view.site.line, view.site.line.stage_of[machine]
    pool = view.parts.marking.table.buffer_of[machine]
    if pool not in view.queues.plan.turns:
        return None
    partners = line.stages[stage].machines
    claimed = (view.claimed_work(other) for other in partners)
    claims: set[Visit] = {other.visit for other in claimed if other} - {work.visit}
    turn = view.turn(pool, claims if line.overtaking else ())
    ahead = [] if turn is None or turn.visit == work.visit else [turn.visit.part]
    if not line.overtaking and all(view.machines[m].record.again != work.part.number for m in partners):
        # A partner may have started a part unasked, which no plan has put first yet.
        ahead += sorted(visit.part for visit in claims if visit.part in view.parts.waiting)
    return next(filter(None, (_behind(view, machine, work, number) for number in ahead)), None)


def _behind(view: LineView, machine: int, work: Work, number: int) -> Wait | None:
    ahead, stage = view.parts.part(number), view.site.line.stages[view.site.line.stage_of[machine]]
    if ahead is None:
        return None
    return Wait("part", f"{ahead.id} is ahead of {work.part.id}, and has not started at {stage.name}")


def _room(view: LineView, machine: int, pushing: int) -> Wait | None:
    line, stage, parts = view.site.line, view.site.line.stage_of[machine], view.parts
    if line.stages[stage].buffer is None:
        return None
    buffer = f"the buffer after {line.stages[stage].name}"
    if not line.has_routes:
        buffer = f"the buffer before {line.stages[stage + 1].name}"
    if not view.has_room(machine, pushing):
        return Wait("buffer", f"{buffer} is full")
    for number, other in view.asked():
        live = view.machines[other]
        if live.intent and not live.intent.started and live.record.origin == stage and not parts.part(number):
            return Wait("buffer", f"{buffer} may still hold job {number}, which was scrapped")
    return None
