"""Parts that pile up in front of a stage, shift after shift."""

from itertools import islice

from supervisor.control.dispatch.state.parts import Parts
from supervisor.control.site import Site
from supervisor.model.ticks import HOUR, Ticks

_RAISED_AT, _CLEARED_AT = 0.5, 0.25
"""Of a shift's length."""
_WITHOUT_SHIFTS = 16 * HOUR
_FEWEST, _SAMPLE = 4, 20


def piled_up(site: Site, parts: Parts) -> tuple[int, ...]:
    """The stages that the shift which ends leaves with a backlog. Within a shift, a queue is only a plan."""
    old = site.period.piled_up
    stages = range(len(site.line.stages))
    return tuple(s for s in stages if _exceeds(site, parts, s, _CLEARED_AT if s in old else _RAISED_AT))


def backlogged(site: Site, parts: Parts) -> list[int]:
    if site.period.shift is None:
        return [stage for stage in range(len(site.line.stages)) if _exceeds(site, parts, stage, _RAISED_AT)]
    return [stage for stage in site.period.piled_up if _exceeds(site, parts, stage, _CLEARED_AT)]


def work_before(site: Site, parts: Parts, index: int) -> Ticks:
    """About how long the stage needs for the parts that are bound for it."""
    stage, numbers = site.line.stages[index], parts.bound_for[index]
    rows = [parts.on_line[number] for number in islice(numbers, _SAMPLE)]
    work = sum(parts.work(row.part, len(row.starts)).step.least_work(row.part.pieces) for row in rows)
    return work * len(numbers) // max(1, len(rows) * len(stage.machines))


def _exceeds(site: Site, parts: Parts, stage: int, share: float) -> bool:
    shift = site.period.shift
    length = _WITHOUT_SHIFTS if shift is None else shift.end - shift.start
    return len(parts.bound_for[stage]) >= _FEWEST and work_before(site, parts, stage) > share * length
