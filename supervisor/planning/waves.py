"""Waves: groups of parts that can be over before any later part can, such as today's work and next week's.

The makespan sees only the last wave. Plans that tie on it are told apart by the ends of the others.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from supervisor.model.plans.problem import Dates, Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.cycles import end_of_cycles
from supervisor.model.shop.line import Line
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Route, Way
from supervisor.model.shop.windows import fit
from supervisor.model.ticks import Ticks

_MOST_WAVES = 8


class Wave(NamedTuple):
    numbers: frozenset[int]
    """Of its parts."""
    since: Ticks
    """Until then it waits, for a release or a window."""
    earliest_end: Ticks
    """None of its parts can end sooner."""


Waves: TypeAlias = tuple[Wave, ...]


class _Group(NamedTuple):
    """Equal parts, of which one is timed as if it had the line to itself."""

    end: Ticks
    since: Ticks
    """That end, less its work and its transfers."""
    lengths: dict[Sequence[int], Ticks]
    """Its least work, by the machines that share it."""
    numbers: list[int]
    entered: bool


def waves_of(problem: Problem) -> Waves:
    """In the order of time. There are none if the makespan sees all the work."""
    now, groups = problem.under_way.now, sorted(_groups(problem), key=lambda group: group.end)
    total = sum(len(group.numbers) for group in groups)
    waves: list[Wave] = []
    members: list[_Group] = []
    loads: defaultdict[Sequence[int], Ticks] = defaultdict(int)
    since, over, passed, has_choice = now, now, 0, False
    for group in groups:
        waits = group.since >= over
        # A few very long parts hide the others just as well.
        dwarfs = group.end - since > 2 * (over - since) and 2 * passed > total
        if has_choice and (waits or dwarfs) and len(waves) + 1 < _MOST_WAVES:
            waves.append(_wave(members, since))
            members, since, has_choice = [], max(since, group.since), False
            loads.clear()
        members.append(group)
        passed, has_choice = passed + len(group.numbers), has_choice or not group.entered
        for machines, length in group.lengths.items():
            loads[machines] += length * len(group.numbers) // len(machines)
        over = max(over, group.end, since + max(loads.values(), default=0))
    return (*waves, _wave(members, since)) if waves else ()


def wave_ends(waves: Waves, schedule: Schedule) -> list[Ticks]:
    if not waves or not schedule.parts:
        return [0] * len(waves)
    ends = {part.number: end for part, end in zip(schedule.parts, schedule.part_ends, strict=True)}
    return [max(ends.get(number, 0) for number in wave.numbers) for wave in waves]


def _wave(members: Sequence[_Group], since: Ticks) -> Wave:
    return Wave(frozenset(number for group in members for number in group.numbers), since, members[0].end)


def _groups(problem: Problem) -> list[_Group]:
    line, now = problem.line, problem.under_way.now
    groups = []
    for part, _, ends, machines, *_ in problem.under_way.placed:
        steps, ready = problem.steps_of(part), now
        if ends:
            ready = max(now, ends[-1] + _least_transfer(line, steps, len(ends) - 1, machines[-1:]))
        groups.append(_alone(problem, steps[len(ends) :], ready, [part], entered=True))
    # Without overtaking, no part ends before those on the line.
    ahead = now if line.overtaking else max((group.end for group in groups), default=now)
    waiting = defaultdict(list)
    for part in problem.parts:
        release = max(now, problem.dates.get(part.order_key, Dates()).release)
        waiting[part.product, part.skipped, part.pieces, release].append(part)
    for (*_, release), parts in waiting.items():
        group = _alone(problem, problem.steps_of(parts[0]), release, parts, entered=False)
        delay = max(0, ahead - group.end)
        groups.append(group._replace(end=group.end + delay, since=group.since + delay))
    return groups


def _alone(problem: Problem, steps: Route, ready: Ticks, parts: list[Part], *, entered: bool) -> _Group:
    line, end, needed, pieces = problem.line, ready, 0, parts[0].pieces
    lengths: defaultdict[Sequence[int], Ticks] = defaultdict(int)
    closes, travels = any(problem.windows), any(stage.transfer for stage in line.stages)
    for index, step in enumerate(steps):
        least = step.least_work(pieces)
        transfer = _least_transfer(line, steps, index, step.machines) if travels or step.transfer else 0
        least += line.overhead if least else 0
        lengths[line.stages[line.stage_of[step.ways[0].machine]].machines] += least
        end = min([_end_on(problem, way, end, pieces) for way in step.ways]) if closes else end + least
        end += transfer
        needed += least + transfer
    return _Group(end, end - needed, lengths, [part.number for part in parts], entered)


def _least_transfer(line: Line, steps: Route, index: int, machines: Sequence[int]) -> Ticks:
    if index + 1 == len(steps):
        return 0
    step, onward = steps[index], steps[index + 1].ways
    return min([line.transfer(step, one, way.machine) for one in machines for way in onward])


def _end_on(problem: Problem, way: Way, start: Ticks, pieces: int) -> Ticks:
    line, windows = problem.line, problem.windows[way.machine]
    if not way.time:
        return start if line.machines[way.machine].bypass else fit(windows, start, 0)[1]
    first_end = fit(windows, start, way.time + line.overhead)[1]
    return end_of_cycles(windows, first_end, way.time, way.cycles(pieces) - 1) if pieces > 1 else first_end
