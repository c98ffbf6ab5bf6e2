"""Bounds for a flow line of any width: a stage's work, with its stalls or with its least changeovers.

While a stage can start nothing, another can work only on the parts that fit between the two. A changeover may
fill such a stall, so the two are never added.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import accumulate
from operator import attrgetter, mul
from typing import NamedTuple, TypeAlias

from supervisor.model.plans.problem import Problem
from supervisor.model.shop.line import Line
from supervisor.model.shop.windows import Window, closed_time
from supervisor.model.ticks import Ticks
from supervisor.planning.bounds.capacity import Capacity, Source
from supervisor.planning.bounds.quick import Load, WorkLeft

_MOST_STAGES, _MOST_PRODUCTS = 8, 200

_Span: TypeAlias = tuple[Ticks, Ticks]


class _Stall(NamedTuple):
    start: Ticks
    end: Ticks
    loss: int
    """The work that the stage's machines could do in this span, and cannot for want of parts or room."""


def stage_bounds(problem: Problem, until: Ticks) -> Iterator[Ticks]:
    """No plan ends before any of these. Each takes little time. Windows from `until` on are left out."""
    line, work = problem.line, WorkLeft(problem)
    loads = work.loads()
    halts = {}
    for load in loads:
        halts[load.stage] = _halts(line, load, until)
        yield 0
    busy = [load for load in loads if _total(load)]
    for load in sorted(busy, key=_end, reverse=True)[:_MOST_STAGES]:
        stalls: list[_Stall] = []
        for other, parts, before, after in _neighbours(line, loads, load):
            spans = [(start - before, end + after) for start, end in halts[other.stage]]
            stalls += _stalls(load, spans, parts)
            yield 0
        yield _end(load, _most_lost(load, stalls))
        slowest = min(source.speed for source in load.sources)
        for changeovers in _least_changeovers(line, load, list(work.products)):
            yield changeovers and _end(load, slowest * changeovers)


def _total(load: Load) -> int:
    return sum(map(mul, load.counts, load.amounts))


def _end(load: Load, lost: int = 0) -> Ticks:
    return Capacity(load.sources).end_of(_total(load) + lost) + min(load.tails)


def _halts(line: Line, load: Load, until: Ticks) -> list[_Span]:
    """The spans within which no machine of the stage can start a part."""
    if not load.shortest and any(line.machines[m].bypass for m in line.stages[load.stage].machines):
        return []
    return reduce(_common, (_own_halts(source.windows, load.shortest, until) for source in load.sources))


def _own_halts(windows: Sequence[Window], shortest: Ticks, until: Ticks) -> list[_Span]:
    spans: list[_Span] = []
    for start, end, is_pause in windows:
        if start >= until:
            break
        since = start if is_pause else start - shortest
        while spans and since < spans[-1][1]:
            since = min(since, spans.pop()[0])
        spans.append((since, end))
    return spans


def _common(ones: list[_Span], others: list[_Span]) -> list[_Span]:
    spans, one, other = [], 0, 0
    while one < len(ones) and other < len(others):
        start, end = max(ones[one][0], others[other][0]), min(ones[one][1], others[other][1])
        if start < end:
            spans.append((start, end))
        if ones[one][1] == end:
            one += 1
        else:
            other += 1
    return spans


def _neighbours(line: Line, loads: Sequence[Load], load: Load) -> Iterator[tuple[Load, int, Ticks, Ticks]]:
    """Each stage whose halts stall this one: the most parts that this one works on meanwhile, and by how
    much the stall begins sooner and ends later than the halt."""
    here = load.stage - loads[0].stage
    parts, lead = len(load.sources), 0
    for index in reversed(range(here)):
        room = _room(line, loads[index + 1])
        if room is None:
            break
        parts += room
        lead += loads[index].shortest + line.stages[loads[index].stage].transfer
        yield loads[index], parts, 0, lead
    parts = lead = 0
    for later in loads[here + 1 :]:
        room = _room(line, later)
        if room is None:
            break
        parts += room
        lead += line.stages[later.stage - 1].transfer
        yield later, parts, lead, 0
        lead += later.shortest


def _room(line: Line, load: Load) -> int | None:
    """For parts that have started at the stage before, and not here. A buffer may be overfull at first."""
    before = line.stages[load.stage - 1]
    return None if before.buffer is None else max(before.buffer, load.waiting) + len(before.machines)


def _stalls(load: Load, spans: Sequence[_Span], parts: int) -> list[_Stall]:
    """In each span the stage works on so many parts at most."""
    if not spans:
        return []
    most = 0
    for amount, count in sorted(zip(load.amounts, load.counts, strict=True), reverse=True):
        taken = min(parts, count)
        most, parts = most + taken * amount, parts - taken
    stalls = (_Stall(start, end, _offered(load.sources, start, end) - most) for start, end in spans)
    return [stall for stall in stalls if stall.loss > 0]


def _offered(sources: Sequence[Source], start: Ticks, end: Ticks) -> int:
    """The work that these machines could do in this span."""
    work = 0
    for windows, opening, speed in sources:
        since = max(start, opening)
        if since < end:
            work += speed * (end - since - closed_time(windows, since, end))
    return work


def _most_lost(load: Load, stalls: Sequence[_Stall]) -> int:
    """In stalls that do not overlap, and by whose ends the stage cannot be done."""
    ordered, total = sorted(stalls, key=attrgetter("end")), _total(load)
    ends = [min(source.start for source in load.sources), *(stall.end for stall in ordered)]
    offers = accumulate(map(_offered, [load.sources] * len(ordered), ends, ends[1:]))
    lost_by_end = [0]
    for stall, offered in zip(ordered, offers, strict=True):
        lost = stall.loss + lost_by_end[max(0, bisect_right(ends, stall.start) - 1)]
        if offered - lost >= total:
            lost = 0
        lost_by_end.append(max(lost, lost_by_end[-1]))
    return lost_by_end[-1]


def _least_changeovers(line: Line, load: Load, products: Sequence[str]) -> Iterator[Ticks]:
    """Each product's first part follows another product, or is a machine's first. That joins the products
    in one tree for each machine, so the lightest such forest is a bound (Prim). It gives 0 until the last."""
    machines = line.stages[load.stage].machines
    present = [index for index, count in enumerate(load.counts) if count]
    # A part that only passes needs no changeover.
    if len(present) > _MOST_PRODUCTS or not all(load.amounts[index] for index in present):
        return
    if not any(line.changeover_sums[machine] for machine in machines):
        return

    def cheapest(one: str, other: str) -> Ticks:
        return min(min(line.changeover(m, one, other), line.changeover(m, other, one)) for m in machines)

    joined, *others = (products[index] for index in present)
    nearest, edges = {name: cheapest(joined, name) for name in others}, []
    while nearest:
        joined = min(nearest, key=nearest.__getitem__)
        edges.append(nearest.pop(joined))
        nearest = {name: min(time, cheapest(joined, name)) for name, time in nearest.items()}
        yield 0
    yield sum(sorted(edges, reverse=True)[len(load.sources) - 1 :])
