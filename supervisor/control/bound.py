"""A quick lower bound, for a plan that was just retimed and that no search has looked at yet."""

from collections import Counter
from collections.abc import Sequence

from supervisor.model.frontier import frontier
from supervisor.model.problem import Problem
from supervisor.model.ticks import Ticks
from supervisor.model.windows import Window, first_open_after


def quick_bound(problem: Problem) -> Ticks:
    """Each machine must fit its work around its windows, after the first part can reach it and before the
    last can leave the line."""
    line, free = problem.line, frontier(problem).free
    counts = Counter(part.product for part in problem.parts)
    if not counts:
        return free[-1]
    bound = reached = 0
    lengths = {name: [line.length(j, name, None) for j in range(len(free))] for name in counts}
    tails = {name: sum(row) + sum(m.transfer for m in line.machines[:-1]) for name, row in lengths.items()}
    for j, (machine, windows) in enumerate(zip(line.machines, problem.windows, strict=True)):
        start = max(reached, free[j])
        for name, row in lengths.items():
            tails[name] -= row[j]
        work = sum(lengths[name][j] * count for name, count in counts.items())
        bound = max(bound, _poured(windows, start, work) + min(tails.values()))
        reached = _poured(windows, start, min(row[j] for row in lengths.values())) + machine.transfer
        for name in tails:
            tails[name] -= machine.transfer
    return bound


def _poured(windows: Sequence[Window], start: Ticks, work: Ticks) -> Ticks:
    """When this much work would end, if it could be cut at every window."""
    for index in range(first_open_after(windows, start), len(windows)):
        window = windows[index]
        if start + work <= window.start:
            break
        work -= max(0, window.start - start)
        start = window.end
    return start + work
