"""Which part a machine may have taken, when it starts without a command."""

from supervisor.control.dispatch.state.view import LineView
from supervisor.model.shop.orders import Part


def waiting_at(view: LineView, machine: int) -> Part | None:
    """The part that a machine which cannot name its job would have taken, if one has come to it."""
    work = view.next_work(machine)
    if work is None or not work.step.time_on(machine):
        return None
    return work.part if view.parts.touched(work.part.number) or view.machines[machine].claimed else None


def is_due(view: LineView, machine: int, part: Part) -> bool:
    line = view.site.line
    if (again := view.machines[machine].record.again) is not None:
        return again == part.number
    if any(part.number in (live.claimed, live.carried) for live in view.machines):
        return False
    stage, work = line.stage_of[machine], view.parts.work(part)
    if view.has_started(work) or work.step.time_on(machine) is None:
        return False
    return line.overtaking or not work.nth or next(iter(view.parts.bound_for[stage])) == part.number
