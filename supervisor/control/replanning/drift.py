"""Whether the line has left its plan's times, and when to follow it. No cost grows with the plan."""

from supervisor.control.dispatch.state.view import LineView
from supervisor.model.ticks import MINUTE, Instant

_GAP_AN_OPERATION = 200
"""Retiming shares the interpreter with the loop. This keeps it to a few percent of the time."""
_LONGEST_GAP = MINUTE
_LOOKS_AT_A_LOT, _LONGEST_UNSEEN = 50, 5 * MINUTE


class Drift:
    """`moves` is a number that rises whenever an operation is offered or ends."""

    def __init__(self, view: LineView, now: Instant) -> None:
        self._view, self.retimed_at = view, now
        self.paced = False
        """A machine's pace has changed since the last retiming."""
        self.stuck = 0
        """How many retimings in a row found that nothing had moved."""
        self._moves_at_retiming = -1

    def calls_for_retiming(self, moves: int, now: Instant) -> bool:
        view, site, plan = self._view, self._view.site, self._view.queues.plan
        gap = max(site.options.retiming_gap, plan.shown.firsts[-1] * _GAP_AN_OPERATION)
        if moves == self._moves_at_retiming:
            gap = max(gap, min(gap << min(self.stuck, 8), _LONGEST_GAP))
        if site.record.held:
            gap = max(gap, _LONGEST_GAP)
        has_rested = now - self.retimed_at >= site.real(gap)
        if now < plan.draft.expires and not (has_rested and (self.paced or has_drifted(view, now))):
            return False
        self.stuck = self.stuck + 1 if moves == self._moves_at_retiming else 0
        self._moves_at_retiming = moves
        return True


def _lot_has_moved_on(view: LineView, machine: int, now: Instant) -> bool:
    """A lot's count moves its end, which is worked out again each time that a share of it has passed."""
    plan, work = view.queues.plan, view.claimed_work(machine)
    operation = plan.operation(work.visit) if work and work.part.pieces > 1 else None
    if operation is None:
        return False
    began = max(plan.given.now, plan.zero + plan.schedule.start_of[operation])
    left = plan.zero + plan.schedule.end_of[operation] - began
    return now - began > max(plan.given.slack, min(left // _LOOKS_AT_A_LOT, _LONGEST_UNSEEN))


def _set_up_is_late(view: LineView, machine: int, operation: int | None, now: Instant) -> bool:
    """In ending, or in beginning for the machine's next operation."""
    plan, task = view.queues.plan, view.machines[machine].record.set_up
    planned = None if operation is None else plan.schedule.task_of.get(operation)
    if task:
        end = plan.problem.under_way.setting_up.get(machine, planned.end if planned else 0)
        return now - plan.zero - end > plan.given.slack
    if planned is None or view.is_set_up_for(machine, plan.visit(planned.operation)):
        return False
    return now - plan.zero - planned.start > plan.given.slack


def has_drifted(view: LineView, now: Instant) -> bool:
    plan = view.queues.plan
    slack, elapsed = plan.given.slack, now - plan.zero
    starts, ends = plan.schedule.start_of, plan.schedule.end_of
    for machine, live in enumerate(view.machines):
        if live.last is not None and (last := plan.operation(live.last[0])) is not None:
            visit, start, end = live.last
            if end is None and view.parts.part(visit.part):
                if abs(start - plan.zero - starts[last]) > slack or elapsed - ends[last] > slack:
                    return True
            elif end is not None and abs(end - plan.zero - ends[last]) > slack:
                return True
        if _lot_has_moved_on(view, machine, now):
            return True
        head = view.queues.head(machine)
        operation = head and plan.operation(head)
        if operation is not None and elapsed - starts[operation] > slack:
            return True
        if _set_up_is_late(view, machine, operation, now):
            return True
    return False
