"""May a carrier make its next move now, or the empty run before it? No guard changes anything."""

from supervisor.control.dispatch.guards import places
from supervisor.control.dispatch.guards.line import line_guard, set_up_guard
from supervisor.control.dispatch.guards.starts import Go, for_window, machine_guard, move_doubt_remedy
from supervisor.control.dispatch.state.machine import LiveMachine
from supervisor.control.dispatch.state.view import LineView, Wait
from supervisor.control.protocols.interface import Condition, Job
from supervisor.control.records import Trip
from supervisor.model.plans.events import move_event
from supervisor.model.plans.schedule import Move
from supervisor.model.plans.work import Work
from supervisor.model.shop.windows import end_of_work, next_window
from supervisor.model.ticks import Instant, Ticks


def verdict(view: LineView, carrier: int, now: Instant) -> Go | Wait | None:
    """None when there is nothing to wait for: the carrier is at work, or has no move left."""
    live, work = view.machines[carrier], view.next_work(carrier)
    if work and live.intent and live.intent.doubt and live.trip and live.carried == work.part.number:
        remedy = move_doubt_remedy(view.site.line, live.trip, work.part)
        return Wait("doubt", f"the move of {work.part.describe()} is in doubt: {live.intent.doubt}; {remedy}")
    if wait := machine_guard(live, work and work.part):
        return wait
    if work is None or (live.intent is not None and live.intent.started):
        return None
    planned = _next_move(view, carrier, work)
    if planned is None or view.pacing.order_is_void:
        return Wait("plan", "a new plan")
    nth, move = planned
    handling = view.site.line.handling.carriers[carrier]
    if length := handling.empty_run(live.stands_at(handling), move.source):
        return _empty_run(view, move, work, length, now)
    length = handling.length(move.source, move.target)
    wait = (
        line_guard(view, carrier, work.part, now)
        or _readiness(view, move, nth, work, now)
        or places.room_guard(view, move.target, carrier, work)
        or _end_guard(view.machines[move.source])
        or _end_guard(view.machines[move.target])
        or _window_guard(view, move, work, length, now)
    )
    return wait or _move(view, move, work, length)


def _next_move(view: LineView, carrier: int, work: Work) -> tuple[int, Move] | None:
    """With how many of its part's moves come before it. None if the plan has another part first."""
    plan, turn = view.queues.plan, view.turn(carrier, ())
    operation = plan.operation(work.visit)
    if turn is None or turn.target is None or turn.visit != work.visit or operation is None:
        return None
    return plan.move(move_event(operation, carrier, turn.target))


def _empty_run(view: LineView, move: Move, work: Work, length: Ticks, now: Instant) -> Go | Wait:
    """An empty run waits neither for its part nor for room."""
    line, row = view.site.line, view.parts.on_line.get(work.part.number)
    if wait := set_up_guard(view, move.carrier, work.part, now):
        return wait
    if window := view.maintenance.obstacle(move.carrier, now, max(1, length - view.site.grace), {}):
        return for_window(view, f"the empty run to {line.machines[move.source].name}", window, now)
    bay = row.bay if row and row.place == move.source else 0
    job = Job(work.part.number, view.recipe(work), target=line.position_for_plc(move.source, bay))
    return Go(work, job, length, 0, Trip(work.nth, None, move.source))


def _move(view: LineView, move: Move, work: Work, length: Ticks) -> Go:
    line, row = view.site.line, view.parts.on_line[work.part.number]
    open_trip = view.machines[move.carrier].trip
    free = places.free_bays(view, move.target, move.carrier)
    # A command that is on its way keeps its bay, though a lower one may have come free.
    to_bay = open_trip.bay if open_trip and open_trip.bay in free else free[0]
    source, target = line.position_for_plc(move.source, row.bay), line.position_for_plc(move.target, to_bay)
    job = Job(work.part.number, view.recipe(work), source=source, target=target)
    return Go(work, job, length, 0, Trip(work.nth, move.source, move.target, max(row.bay, to_bay)))


def _readiness(view: LineView, move: Move, nth: int, work: Work, now: Instant) -> Wait | None:
    """The part has finished its step, and lies where the move begins."""
    line, part, row = view.site.line, work.part, view.parts.on_line.get(work.part.number)
    source = line.machines[move.source].name
    if row is None or len(row.ends) < work.nth:
        is_there = row is not None and row.place == move.source
        return Wait("part", f"{part.id} has not {'finished on' if is_there else 'come to'} {source}")
    if len(row.moves) < nth or places.carrier_of(view, part.number) not in (None, move.carrier):
        return Wait("part", f"{part.id} has not come to {source}")
    is_stale = (len(row.starts), len(row.moves), row.place) != (work.nth, nth, move.source)
    if is_stale or any(live.claimed == part.number for live in view.machines):
        return Wait("plan", "a new plan")
    ready = view.ready_at(work, move.target)
    if now < ready:
        return Wait("part", f"{part.id} may leave {source} at {view.site.when(ready)}", ready)
    return None


def _end_guard(end: LiveMachine) -> Wait | None:
    """A machine that is not ready may be waiting for this very move, and so does not stop it."""
    protocol = end.protocol
    if protocol.condition is Condition.FAULT:
        return Wait("part", f"{end.name} is in fault")
    if protocol.foreign or (end.intent and end.intent.doubt):
        return Wait("part", f"nobody knows what {end.name} is doing")
    if protocol.link == "down" or protocol.condition is Condition.UNKNOWN or protocol.unsettled:
        return Wait("part", f"{end.name} is offline")
    return None


def _window_guard(view: LineView, move: Move, work: Work, length: Ticks, now: Instant) -> Wait | None:
    """Only a move that the plan puts before a window may use `grace`."""
    grace, planned_end = view.site.grace, view.queues.plan.zero + move.end
    own = view.maintenance.windows(move.carrier, now, now + length)
    window = next_window(own, planned_end)
    if window := view.maintenance.obstacle(
        move.carrier, now, length, {window.start: grace} if window else {}
    ):
        return for_window(view, f"the move of {work.part.id}", window, now)
    end = end_of_work(own, now, length)
    for machine in (move.source, move.target):
        window = next_window(view.maintenance.windows(machine, now, end), now)
        if window is None:
            continue
        if window.start <= now or end > window.start + (grace if planned_end <= window.start else 0):
            reason = f"{view.machines[machine].name} is closed until {view.site.when(window.end)}"
            return Wait("part", f"{reason}, so {work.part.id} cannot be moved", window.end)
    return None
