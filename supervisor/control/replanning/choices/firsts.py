"""Lets the orders that were put first enter before all others. All of it is pure.

The planner knows nothing of them. It is only asked about what follows their last entry.
"""

from array import array
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from supervisor.control.plan import ReplanInput
from supervisor.model.plans.events import operation_of
from supervisor.model.plans.problem import ANY, Choices, Dates, Problem
from supervisor.model.plans.schedule import Schedule, firsts_of
from supervisor.model.shop.orders import OrderKey, Part
from supervisor.model.ticks import FOREVER, Ticks
from supervisor.net.timed import timing
from supervisor.net.timed.banker import DeadlockError

Ranks = Mapping[OrderKey, int]
"""The highest enters first, and an order that has none comes last."""


class Firsts(NamedTuple):
    ranks: Ranks
    next_release: Ticks
    """When another of them may enter."""


def in_force(
    given: ReplanInput, dates: Mapping[OrderKey, Dates], blocked: Collection[int], now: Ticks
) -> Firsts:
    """An order that is not released, or that needs a failed machine, keeps no other out."""
    ranks: dict[OrderKey, int] = {order: one.first for order, one in given.steering.items() if one.first}
    if ranks and blocked:
        for part in given.waiting:
            if part.number in blocked:
                ranks.pop(part.order_key, None)
    releases = {order: dates.get(order, Dates()).release for order in ranks}
    return Firsts(
        {order: rank for order, rank in ranks.items() if releases[order] <= now},
        min((release for release in releases.values() if release > now), default=FOREVER),
    )


def leading(problem: Problem, ranks: Ranks) -> Problem:
    """With choices in which parts take their first steps by rank. Choices that do so already are kept."""
    if not ranks or _is_by_rank(problem, ranks):
        return problem
    sequence = tuple(sorted(problem.parts, key=lambda part: -ranks.get(part.order_key, 0)))
    if problem.is_flow:
        return _leading_a_flow(problem, sequence, ranks)
    try:
        return _leading_a_cell(problem, sequence, ranks, Choices(slots=problem.given.slots))
    except DeadlockError:
        # Only the order in force is known to lead out of the cell's present state.
        entered = sum(len(problem.steps_of(row.part)) for row in problem.under_way.placed)
        inside = [event for event in problem.given.order if operation_of(event) < entered]
        machines = problem.given.machines[:entered]
        return _leading_a_cell(problem, sequence, ranks, Choices(machines, inside, problem.given.slots))


def gates(problem: Problem, schedule: Schedule, ranks: Ranks) -> dict[OrderKey, Ticks]:
    """When each order may enter, if a part that comes in by another machine is timed too soon. Else none."""
    if not ranks:
        return {}
    placed = len(problem.under_way.placed)
    parts, starts = schedule.parts[placed:], schedule.part_starts[placed:]
    if _falls(ranks.get(part.order_key, 0) for part in parts):
        return {}
    last_entry = {ranks.get(part.order_key, 0): start for part, start in zip(parts, starts, strict=True)}
    opens, until = {}, 0
    for rank in sorted(last_entry, reverse=True):
        opens[rank], until = until, max(until, last_entry[rank])
    return {part.order_key: opens[ranks.get(part.order_key, 0)] for part in parts}


def behind(problem: Problem, opens: Mapping[OrderKey, Ticks]) -> Problem:
    """With these as releases."""
    if not opens:
        return problem
    dates = dict(problem.dates)
    for order, moment in opens.items():
        stated = dates.get(order, Dates())
        dates[order] = stated._replace(release=max(stated.release, moment))
    return replace(problem, dates=dates)


def last_to_enter(problem: Problem, schedule: Schedule, ranks: Ranks) -> tuple[int, ...]:
    """The number of each such order's last part at each machine. The queues keep its others before that."""
    last = {}
    if ranks:
        for position in range(len(problem.under_way.placed), len(schedule.parts)):
            part = schedule.parts[position]
            if part.order_key in ranks:
                last[part.order_key, schedule.machine_of[schedule.firsts[position]]] = part.number
    return tuple(last.values())


def _falls(ranks: Iterable[int]) -> bool:
    return all(one >= following for one, following in pairwise(ranks))


def _is_by_rank(problem: Problem, ranks: Ranks) -> bool:
    by_position = [ranks.get(part.order_key, 0) for part in problem.parts]
    if len(set(by_position)) <= 1:
        return True
    if not _falls(by_position):
        return False
    if problem.is_flow and not problem.given.order:
        return True
    firsts = firsts_of(len(problem.steps_of(part)) for part in problem.all_parts)
    at_entry = dict(zip(firsts[len(problem.under_way.placed) :], by_position, strict=False))
    in_order = [at_entry[event] for event in problem.given.order if event in at_entry]
    return _falls(in_order) and sum(map(bool, in_order)) == sum(map(bool, by_position))


def _leading_a_flow(problem: Problem, sequence: tuple[Part, ...], ranks: Ranks) -> Problem:
    """The other parts keep their machines, and their turns among themselves."""
    given, stages, placed = problem.given, len(problem.line.stages), len(problem.under_way.placed)
    was_at = {part.number: position for position, part in enumerate(problem.parts, placed)}
    old = [*range(placed), *(was_at[part.number] for part in sequence)]
    new = {position: k for k, position in enumerate(old)}
    rank_at = [FOREVER] * placed + [ranks.get(part.order_key, 0) for part in sequence]
    machines = array("h")
    if given.machines:
        for position, was in enumerate(old):
            is_moved, first = position >= placed and rank_at[position] > 0, was * stages
            machines.extend([ANY] * stages if is_moved else list(given.machines[first : first + stages]))
    renumbered = (new[operation // stages] * stages + operation % stages for operation in given.order)
    order = array("i", sorted(renumbered, key=lambda operation: -rank_at[operation // stages]))
    return replace(problem, parts=sequence, given=replace(given, machines=machines, order=order))


def _leading_a_cell(problem: Problem, sequence: Sequence[Part], ranks: Ranks, choices: Choices) -> Problem:
    """Each rank is timed without those below it, and the order is kept up to its last entry."""
    placed, rest, gated = len(problem.under_way.placed), list(sequence), problem
    ahead: list[Part] = []
    while rest and (rank := ranks.get(rest[0].order_key, 0)):
        group = [part for part in rest if ranks.get(part.order_key, 0) == rank]
        ahead, rest = [*ahead, *group], rest[len(group) :]
        timed = timing.schedule(gated, ahead, _for_all(problem, ahead, choices))
        ahead, last_entry = list(timed.parts[placed:]), timed.firsts[len(timed.parts) - 1]
        order = timed.events[: timed.events.index(last_entry) + 1]
        choices = replace(choices, machines=timed.machine_of, order=order)
        gated = behind(gated, dict.fromkeys((part.order_key for part in rest), timed.part_starts[-1]))
    parts = (*ahead, *rest)
    return replace(problem, parts=parts, given=_for_all(problem, parts, choices))


def _for_all(problem: Problem, sequence: Sequence[Part], choices: Choices) -> Choices:
    parts = (*(row.part for row in problem.under_way.placed), *sequence)
    lacking = sum(len(problem.steps_of(part)) for part in parts) - len(choices.machines)
    return replace(choices, machines=array("h", [*choices.machines, *[ANY] * lacking]))
