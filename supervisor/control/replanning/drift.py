"""Whether the line has left its plan's times. The cost does not grow with the plan."""

from supervisor.control.dispatch.guards import LineView
from supervisor.model.ticks import Instant


def has_drifted(view: LineView, now: Instant) -> bool:
    plan, stage_of = view.queues.plan, view.site.line.stage_of
    slack, elapsed = plan.given.slack, now - plan.zero
    for machine, live in enumerate(view.machines if plan.schedule.parts else ()):
        _, _, starts, ends = plan.schedule.stages[stage_of[machine]]
        if live.last is not None and (position := plan.position_of.get(live.last[0])) is not None:
            number, start, end = live.last
            if end is None and view.parts.part(number):
                if abs(start - plan.zero - starts[position]) > slack or elapsed - ends[position] > slack:
                    return True
            elif end is not None and abs(end - plan.zero - ends[position]) > slack:
                return True
        if (position := view.queues.head(machine)) is not None and elapsed - starts[position] > slack:
            return True
    return False
