"""Whether the line has left its plan's times. The cost does not grow with the plan."""

from supervisor.control.dispatch.guards import LineView
from supervisor.model.ticks import Instant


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
        head = view.queues.head(machine)
        operation = head and plan.operation(head)
        if operation is not None and elapsed - starts[operation] > slack:
            return True
    return False
