"""The timing rule: the earliest times of a sequence. Every faster copy is tested against this one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from supervisor.model.orders import Part
from supervisor.model.plan import Timetable
from supervisor.model.problem import PlacedPart, Problem
from supervisor.model.ticks import Ticks
from supervisor.model.windows import Window, first_open_after

Grace: TypeAlias = Callable[[Part, int, Window], Ticks]
"""How far this part's operation on this machine may run into this window."""


def fits_before(window: Window, start: Ticks, length: Ticks, grace: Ticks = 0) -> bool:
    """Grace lets an operation run into a window, but never lets a machine start inside one."""
    if length and start >= window.start:
        return False
    return start + length <= window.start + grace


def schedule(problem: Problem, sequence: Sequence[Part], grace: Grace | None = None) -> Timetable:
    """Time the placed parts, and then `sequence`, as early as the rule allows."""
    line, state = problem.line, problem.under_way
    count = len(line.machines)
    free = [state.now] * count
    made = list(state.last_products or [None] * count)
    rows = [*state.placed, *map(PlacedPart, sequence)]
    all_starts: list[tuple[Ticks, ...]] = []
    all_ends: list[tuple[Ticks, ...]] = []
    for position, (part, begun_starts, begun_ends) in enumerate(rows):
        starts, ends = list(begun_starts), list(begun_ends)
        for j, end in enumerate(ends):
            free[j] = max(free[j], end)
        for j in range(len(starts), count):
            start = max(free[j], ends[-1] + line.machines[j - 1].transfer) if j else free[j]
            buffer = line.machines[j].buffer
            if buffer is not None and j + 1 < count and position > buffer:
                start = max(start, all_starts[position - buffer - 1][j + 1])
            length = line.length(j, part.product, made[j])
            windows = problem.windows[j]
            for index in range(first_open_after(windows, start), len(windows)):
                window = windows[index]
                if start + length <= window.start:
                    break
                if grace is None or not fits_before(window, start, length, grace(part, j, window)):
                    start = window.end
            starts.append(start)
            ends.append(start + length)
            free[j], made[j] = start + length, part.product
        all_starts.append(tuple(starts))
        all_ends.append(tuple(ends))
    return Timetable(tuple(row.part for row in rows), tuple(all_starts), tuple(all_ends))


@dataclass(frozen=True)
class Frontier:
    """All that the placed parts mean for those after them. No later part can move an earlier one."""

    free: tuple[Ticks, ...]
    """When each machine can take its next part."""
    last_products: tuple[str | None, ...]
    releases: tuple[tuple[Ticks, ...], ...]
    """With a buffer of b after machine j, b + 1 times: the i-th part after the placed ones starts on j
    no sooner than `releases[j][i]`. Empty where the buffer is unlimited or can never fill."""


def frontier(problem: Problem) -> Frontier:
    line, state = problem.line, problem.under_way
    count = len(line.machines)
    head = schedule(problem, ())
    made = list(state.last_products or [None] * count)
    releases: list[tuple[Ticks, ...]] = []
    for j, machine in enumerate(line.machines):
        if state.placed and len(state.placed[-1].starts) <= j:
            made[j] = state.placed[-1].part.product
        parts = len(state.placed) + len(problem.parts)
        if machine.buffer is None or j + 1 == count or machine.buffer + 1 >= parts:
            releases.append(())
            continue
        known = [max(state.now, starts[j + 1]) for starts in head.starts[-machine.buffer - 1 :]]
        releases.append((state.now,) * (machine.buffer + 1 - len(known)) + tuple(known))
    free = tuple(max([state.now, *(ends[j] for ends in head.ends)]) for j in range(count))
    return Frontier(free, tuple(made), tuple(releases))
