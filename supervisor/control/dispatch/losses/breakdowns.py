"""A breakdown is a loss whatever the plan does about it: neither a failover nor a window for the repair
excuses it."""

from dataclasses import replace

from supervisor.control.dispatch.guards.starts import machine_guard
from supervisor.control.dispatch.state.view import LineView
from supervisor.control.protocols.interface import Condition
from supervisor.control.records import Breakdown, Cause, Spent
from supervisor.model.shop.windows import first_open_after, next_window
from supervisor.model.ticks import DAY, Instant

_CAUSES: tuple[Cause, ...] = ("fault", "not_ready", "link", "doubt")
_FORESEEN = 7 * DAY
_MOST_WINDOWS = 100
_IN_A_WINDOW = ("maintenance", "closed", "pause")


def follow(view: LineView, machine: int, spent_on: Spent | None, now: Instant) -> None:
    """Begin or end the machine's breakdown. It is stored, so that a restart does not excuse a repair."""
    live = view.machines[machine]
    before, protocol = live.record.breakdown, live.protocol
    faulted = protocol.condition is Condition.FAULT
    if not live.is_out:
        # A crew often clears the fault first, and then repairs the machine.
        breakdown = before if before and before.faulted and _in_repair(view, machine, before, now) else None
    elif before is not None:
        breakdown = before._replace(faulted=True) if faulted else before
    elif protocol.condition is Condition.UNKNOWN and protocol.link != "down":
        breakdown = None  # It has not been heard yet.
    elif not faulted and (spent_on is None or spent_on in _IN_A_WINDOW):
        breakdown = None  # A closed machine is often switched off, or in manual mode.
    else:
        breakdown = Breakdown(faulted, _planned(view, machine, now))
    if breakdown != before:
        live.record = replace(live.record, breakdown=breakdown)
        live.save(view.site.outbox)


def booked_as(view: LineView, machine: int, spent_on: Spent, now: Instant) -> Spent:
    """What a report counts, where the plan in force has the machine spend its time on `spent_on`."""
    live, line = view.machines[machine], view.site.line
    breakdown = live.record.breakdown
    if breakdown is None or spent_on == "working":
        return spent_on
    # A machine is often switched off, or put in manual mode, for its set-up.
    if spent_on == "setup" and not breakdown.faulted:
        return spent_on
    if spent_on in _IN_A_WINDOW and _was_planned(breakdown, now):
        return spent_on
    # After a failover its partners have its work.
    partners = range(len(line.machines)) if line.has_routes else line.stages[line.stage_of[machine]].machines
    if not breakdown.faulted and all(view.next_part(partner) is None for partner in partners):
        return spent_on
    wait = machine_guard(live, view.next_part(machine))
    if wait and wait.cause in _CAUSES:
        return wait.cause
    return "not_ready" if live.is_out else "fault"


def _in_repair(view: LineView, machine: int, breakdown: Breakdown, now: Instant) -> bool:
    window = next_window(view.maintenance.windows(machine, now), now)
    return window is not None and window.start <= now and not _was_planned(breakdown, now)


def _was_planned(breakdown: Breakdown, now: Instant) -> bool:
    return any(start <= now < end for start, end in breakdown.planned)


def _planned(view: LineView, machine: int, now: Instant) -> tuple[tuple[Instant, Instant], ...]:
    windows = view.maintenance.windows(machine, now, now + _FORESEEN)
    first = first_open_after(windows, now)
    return tuple((window.start, window.end) for window in windows[first : first + _MOST_WINDOWS])
