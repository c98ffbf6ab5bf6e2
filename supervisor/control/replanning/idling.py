"""Keeps a line from standing empty for an order's release while other work is at hand. All of it is pure.

Where a far release decides the makespan, such a plan is as good as any. But the hours that it lets pass would
be missed by the next order to come.
"""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from supervisor.control.records import PlanRecord
from supervisor.control.replanning.framing import detours, time_for
from supervisor.model.problem import Dates, Problem
from supervisor.model.schedule import Schedule
from supervisor.model.ticks import Ticks
from supervisor.model.windows import Window, merge

_CAUTION = 1.15


class Gap(NamedTuple):
    opens: Ticks
    """When the last part before it enters."""
    before: int
    """The position of the part that the line would wait for."""
    fillers: list[int]
    """The positions of later parts that should fit into it."""
    length: Ticks


def first_gap(problem: Problem, schedule: Schedule) -> Gap | None:
    now, placed = problem.under_way.now, len(problem.under_way.placed)
    if not problem.parts or all(dates.release <= now for dates in problem.dates.values()):
        return None
    releases = [problem.dates.get(part.order_key, Dates()).release for part in schedule.parts]
    empty_at = max([now, *schedule.stages[-1].ends[:placed]])
    for position in range(placed, len(releases)):
        if releases[position] > empty_at and (
            fillers := list(_fillers(problem, schedule, releases, position, empty_at))
        ):
            opens = schedule.stages[0].starts[position - 1] if position else now
            return Gap(opens, position, fillers, releases[position] - empty_at)
        empty_at = max(empty_at, schedule.stages[-1].ends[position])
    return None


def filled(record: PlanRecord, gap: Gap) -> PlanRecord:
    """Every other choice stays as it is."""
    moved = set(gap.fillers)

    def rearranged(positions: Sequence[int]) -> list[int]:
        kept = [position for position in positions if position not in moved]
        at = next(rank for rank, position in enumerate(kept) if position >= gap.before)
        return [*kept[:at], *gap.fillers, *kept[at:]]

    order = rearranged(range(len(record.numbers)))
    renumbered = {position: rank for rank, position in enumerate(order)}
    return PlanRecord(
        array("q", [record.numbers[position] for position in order]),
        [[row[position] for position in order] for row in record.machines],
        [[renumbered[position] for position in rearranged(row)] for row in record.turns],
        record.graces,
    )


def _fillers(
    problem: Problem, schedule: Schedule, releases: Sequence[Ticks], waiting: int, since: Ticks
) -> Iterator[int]:
    until = releases[waiting]
    line, blocked, out = detours(problem.line, _mostly_closed(problem, since, until))
    in_use = (row for machine, row in enumerate(problem.windows) if machine not in out)
    left = _open_time((window for row in in_use for window in row), since, until)
    changeover, product, pace = max((rule.time for rule in line.changeovers), default=0), None, 0
    for position in range(waiting + 1, len(releases)) if left > 0 else ():
        part = schedule.parts[position]
        if releases[position] <= since and part.product not in blocked:
            if part.product != product:
                product, pace, left = part.product, time_for(line, [part], out), left - changeover
            left -= round(_CAUTION * (pace + line.overhead))
            if left < 0:
                return
            yield position


def _mostly_closed(problem: Problem, since: Ticks, until: Ticks) -> frozenset[int]:
    """The machines that are open for less than half of the time in which the line could work."""
    line, times = problem.line, [_open_time(row, since, until) for row in problem.windows]
    needed = (stage for stage in line.stages if not any(line.machines[m].bypass for m in stage.machines))
    working = min((max(times[m] for m in stage.machines) for stage in needed), default=until - since)
    return frozenset(machine for machine, time in enumerate(times) if 2 * time < working)


def _open_time(windows: Iterable[Window], since: Ticks, until: Ticks) -> Ticks:
    closed = merge(window for window in windows if window.end > since and window.start < until)
    return until - since - sum(min(window.end, until) - max(window.start, since) for window in closed)
