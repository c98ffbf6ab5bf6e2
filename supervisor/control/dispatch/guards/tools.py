"""The guards on people, tools and pallets: who has them, whose turn it is, and when they are away."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from supervisor.control.dispatch.state.view import LineView, Wait
from supervisor.model.plans.work import Work
from supervisor.model.shop.resources import during
from supervisor.model.shop.windows import end_of_work
from supervisor.model.ticks import Instant, Ticks

_MOST_NAMED = 3


class User(NamedTuple):
    """Of one token."""

    words: str
    machine: int | None
    """None for a part that holds it between two steps."""
    work: Work | None = None
    """The step that its part is at, or took last."""


def users(view: LineView, tool: int) -> list[User]:
    """In the order of their taking. A command that may have been started has taken, and has not given."""
    line, parts, marking = view.site.line, view.parts, view.parts.marking
    machine_of, found = dict(view.asked()), []
    for holder in marking.holders(tool):
        if holder < 0:
            found.append(User(f"the set-up of {line.machines[~holder].name}", ~holder))
            continue
        row = parts.on_line[holder]
        machine = row.machines[-1] if len(row.ends) < len(row.starts) else None
        words = row.part.id if machine is None else f"{row.part.id} on {line.machines[machine].name}"
        found.append(User(words, machine, parts.work(row.part, len(row.starts) - 1)))
    for number, machine in machine_of.items():
        name, work = line.machines[machine].name, view.claimed_work(machine)
        if work is None:
            count = marking.table.tools_named(view.machines[machine].record.tools).count(tool)
            found += [User(f"job {number} on {name}, which was scrapped", machine)] * count
        elif not view.has_started(work):
            count = parts.tools(work, machine).takes.count(tool)
            found += [User(f"{work.part.id} on {name}", machine, work)] * count
    return found


def guard(view: LineView, machine: int, work: Work, now: Instant) -> Wait | None:
    """For a step's start. What it only needs is checked against absences with each run, as windows are."""
    if not view.site.line.resources:
        return None
    taken = view.parts.tools(work, machine).takes
    return shortage(view, machine, taken) or turn(view, work, taken) or _holds(view, machine, work, now)


def shortage(view: LineView, machine: int, tools: Sequence[int]) -> Wait | None:
    for tool, wanted in Counter(tools).items():
        name, count = view.parts.marking.table.resources[tool]
        others = [user for user in users(view, tool) if user.machine != machine]
        if len(others) + wanted > (count or 0):
            why = f"in use by {_named(others)}" if others else f"it takes {wanted}, and there are {count}"
            return Wait("resource", f"{name}: {why}", resource=name)
    return None


def turn(view: LineView, work: Work, tools: Sequence[int]) -> Wait | None:
    """Each is taken in the plan's order, which is what keeps held ones out of a deadlock."""
    line = view.site.line
    claimed = (view.claimed_work(machine) for machine in range(len(line.machines))) if tools else ()
    excused = {other.visit for other in claimed if other} - {work.visit}
    for tool in dict.fromkeys(tools):
        first, name = view.turn(tool, excused), view.parts.marking.table.resources[tool].name
        if first is None or first.visit == work.visit:
            continue
        part = view.parts.part(first.visit.part)
        if part is None:
            return Wait("plan", "a new plan")
        what = f"the set-up for {part.id}" if first.is_set_up else part.id
        reason = f"{name}: it goes first to {what} on {line.machines[first.machine].name}"
        return Wait("resource", reason, resource=name)
    return None


def absence(view: LineView, machine: int, tools: Sequence[int], length: Ticks, now: Instant) -> Wait | None:
    """For work of this length from now."""
    if not tools:
        return None
    until = end_of_work(view.maintenance.windows(machine, now, now + length), now, length)
    waits = (_away(view, machine, tool, count, now, until) for tool, count in Counter(tools).items())
    return next(filter(None, waits), None)


def _holds(view: LineView, machine: int, work: Work, now: Instant) -> Wait | None:
    """What is held across steps must be back before it goes away, if the steps take as long as planned."""
    plan, operation = view.queues.plan, view.queues.plan.operation(work.visit)
    if operation is None:
        return None
    route, counts = view.parts.routes.steps_of(work.part), Counter[int]()
    for tool, steps in view.parts.marking.table.holds_from(route, work.nth):
        counts[tool] += 1
        length = plan.schedule.end_of[operation + steps - 1] - plan.schedule.start_of[operation]
        until = now + max(1, length - view.site.grace)
        if length and (wait := _away(view, machine, tool, counts[tool], now, until)):
            return wait
    return None


def _away(view: LineView, machine: int, tool: int, wanted: int, now: Instant, until: Instant) -> Wait | None:
    """When some are away, those who took theirs first keep them."""
    table = view.parts.marking.table
    name, count = table.resources[tool]
    for gone in during(view.maintenance.absences(tool - table.first_tool, now, until), now, until):
        if gone.idle:
            continue
        ahead = _ahead(view, tool, machine)
        if gone.start > now:
            ahead = [user for user in ahead if _back_at(view, user, tool) > gone.start + view.site.grace]
        if len(ahead) + gone.away + wanted > (count or 0):
            span = f"until {view.site.when(gone.end)}"
            span = span if gone.start <= now else f"from {view.site.when(gone.start)} {span}"
            rest = f", and the rest in use by {_named(ahead)}" if ahead else ""
            return Wait("resource", f"{name}: {gone.away} of {count} away {span}{rest}", gone.end, name)
    return None


def _ahead(view: LineView, tool: int, machine: int) -> list[User]:
    """All others, unless this machine's lot has it already."""
    found, work = users(view, tool), view.claimed_work(machine)
    own = [rank for rank, user in enumerate(found) if user.machine == machine]
    if own and work and view.has_started(work):
        return found[: own[0]]
    return [user for user in found if user.machine != machine]


def _back_at(view: LineView, user: User, tool: int) -> Instant:
    """By the plan. One that it does not know may be back at any moment."""
    plan, work = view.queues.plan, user.work
    if work is None:
        task = None if user.machine is None else view.machines[user.machine].record.set_up
        return task.due if task else 0
    operation, route = plan.operation(work.visit), view.parts.routes.steps_of(work.part)
    if operation is None:
        return 0
    table, last = view.parts.marking.table, work.nth
    while last + 1 < len(route) and all(tool in table.tools_named(route[k].holds) for k in (last, last + 1)):
        last += 1
    return plan.zero + plan.schedule.end_of[operation + last - work.nth]


def _named(some: Sequence[User]) -> str:
    words = list(dict.fromkeys(user.words for user in some))
    more = f" and {len(words) - _MOST_NAMED} more" if len(words) > _MOST_NAMED else ""
    return ", ".join(words[:_MOST_NAMED]) + more
