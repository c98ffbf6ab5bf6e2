"""The times at which people, tools and pallets can be had, for the timing rule.

Each is taken in the order of the plan. When some are away, those who took theirs first keep them.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from supervisor.model.plans.events import is_set_up
from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.cycles import end_of_cycles
from supervisor.model.shop.resources import Absences, during
from supervisor.model.shop.routes import Visit
from supervisor.model.shop.windows import Window, first_open_after, fit, merge
from supervisor.model.ticks import FOREVER, Ticks
from supervisor.net.marking import Marking
from supervisor.net.table import Arcs, Table


class Fitted(NamedTuple):
    start: Ticks
    first_end: Ticks
    end: Ticks
    windows: Sequence[Window]
    """Those of its machine, and the times at which what it needs is away."""


class Tools:
    def __init__(self, marking: Marking, absences: Absences, now: Ticks) -> None:
        self._marking, self._first = marking, marking.table.first_tool
        self._absences = absences or [()] * (len(marking.table.resources) - self._first)
        self._last_taken = [now] * len(marking.table.resources)

    def ready(self, tools: Sequence[int]) -> Ticks | None:
        """From when all of these are free, and it is their turn. None until one is known to come back."""
        ready = 0
        for tool in tools:
            free = self._marking.free_from(tool, tools.count(tool))
            if free is None:
                return None
            ready = max(ready, free, self._last_taken[tool])
        return ready

    def use(self, holder: int, tools: Arcs, start: Ticks, end: Ticks) -> None:
        for tool in tools.takes:
            self._last_taken[tool] = start
        self._marking.take_tools(holder, tools.takes)
        self._marking.give_tools(holder, tools.gives, end)

    def fitted(
        self,
        windows: Sequence[Window],
        tools: Sequence[int],
        held: Sequence[int],
        ready: Ticks,
        cycles: tuple[Ticks, Ticks, int],
    ) -> Fitted | None:
        """None if none of them is away within its reach. `cycles` is the length of the first, that of each
        other, and their number. It may stand still for what it needs, but not for those `held` among them."""
        first, cycle, more = cycles
        length, has_waited = first + cycle * more, False
        until = ready + length + 1
        while True:
            closed = list(self._lacking(tools, tools, ready, until))
            near = windows[
                max(0, first_open_after(windows, ready) - 1) : first_open_after(windows, until) + 1
            ]
            near = merge([*near, *closed]) if closed else near
            start, first_end = fit(near, ready, first)
            end = end_of_cycles(near, first_end, cycle, more)
            if end >= until:
                until = end + (end - ready)
            elif not closed:
                return _alone(windows, ready, cycles) if has_waited else None
            elif gone := next(self._lacking(held, tools, start, end), None):
                ready, until, has_waited = gone.end, gone.end + length + 1, True
            else:
                return Fitted(start, first_end, end, near)

    def away(self, tools: Sequence[int], since: Ticks) -> Iterator[Window]:
        """When too few are left for one who needs these."""
        return self._lacking(tools, tools, since, FOREVER)

    def _lacking(
        self, some: Sequence[int], tools: Sequence[int], since: Ticks, until: Ticks
    ) -> Iterator[Window]:
        for tool in dict.fromkeys(some):
            for absence in during(self._absences[tool - self._first], since, until):
                back = self._marking.free_from(tool, absence.away + tools.count(tool))
                end = absence.end if back is None else min(absence.end, back)
                if not absence.idle and end > max(absence.start, since):
                    yield Window(absence.start, end)


def _alone(windows: Sequence[Window], ready: Ticks, cycles: tuple[Ticks, Ticks, int]) -> Fitted:
    start, first_end = fit(windows, ready, cycles[0])
    return Fitted(start, first_end, end_of_cycles(windows, first_end, *cycles[1:]), windows)


def overstays(problem: Problem, schedule: Schedule, absences: Absences) -> dict[Visit, Ticks]:
    """What is held across steps must be back before it goes away, which shows only once all is timed.

    Gives each step whose hold runs into an absence, with the time before which it must not start.
    """
    table, late = Table(problem.line), dict[Visit, Ticks]()
    in_use: dict[int, list[Ticks]] = {}
    for tool, operation, start, end, is_held in _uses(problem, schedule, table):
        others = in_use[tool] = [until for until in in_use.get(tool, ()) if until > start]
        count = table.resources[tool].capacity or 0
        if is_held:
            for absence in during(absences[tool - table.first_tool], start, end):
                ends = sorted((until for until in others if until > max(start, absence.start)), reverse=True)
                room = count - absence.away - 1
                if not absence.idle and len(ends) > room:
                    visit = Visit(
                        schedule.parts[schedule.position_of[operation]].number, schedule.step_of(operation)
                    )
                    late[visit] = max(
                        late.get(visit, 0), min(absence.end, ends[room]) if room >= 0 else absence.end
                    )
                    break
        others.append(end)
    return late


def _uses(
    problem: Problem, schedule: Schedule, table: Table
) -> Iterator[tuple[int, int, Ticks, Ticks, bool]]:
    """In the plan's order: tool, operation, start, end, and whether it is a hold that can still move."""
    for machine, end in problem.under_way.setting_up.items():
        for tool in table.set_up(machine).takes:
            yield tool, 0, problem.under_way.now, end, False
    for event in schedule.events:
        if is_set_up(event):
            task = schedule.task_of[~event]
            yield from ((tool, 0, task.start, task.end, False) for tool in table.set_up(task.machine).takes)
        if event < 0:
            continue
        route, nth = problem.steps_of(schedule.parts[schedule.position_of[event]]), schedule.step_of(event)
        start, can_move = schedule.start_of[event], not schedule.has_begun(event, problem.under_way)
        for tool in table.needed(route[nth], schedule.machine_of[event]):
            yield tool, event, start, schedule.end_of[event], False
        for tool, steps in table.holds_from(route, nth):
            yield tool, event, start, schedule.end_of[event + steps - 1], can_move
