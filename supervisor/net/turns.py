"""Besides its machines' queues, a plan's order says who takes each shared stage, tool, carrier and place."""

from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from supervisor.model.plans.events import leg_of, operation_of, order_of
from supervisor.model.plans.problem import Problem
from supervisor.model.plans.schedule import Schedule
from supervisor.model.shop.carriers import BY_HAND
from supervisor.net.table import Table


class Turns(NamedTuple):
    events: Sequence[int]
    """As in `Schedule.events`."""
    begun: int
    """How many of them had begun when the plan was made."""
    settled: int
    """How many of those cannot be a command that is then withdrawn."""


def pools_of(problem: Problem, table: Table, schedule: Schedule, event: int) -> list[int]:
    """What this event takes in turn. A stage goes by its buffer, and a carrier by its own position."""
    operation, line = operation_of(event), problem.line
    if leg := leg_of(event):
        return [leg.carrier, leg.target] if table.served.get(leg.target) else [leg.carrier]
    machine = schedule.machine_of[operation]
    stage = line.stages[line.stage_of[machine]]
    in_turn = stage.buffer is not None if event < 0 else stage.in_turn
    pools = [table.buffer_of[machine]] if in_turn and len(stage.machines) > 1 else []
    if event < 0:
        return [*pools, *table.set_up(machine).takes]
    if table.served.get(machine) and _comes_from(schedule, operation) != machine:
        pools.append(machine)
    if line.resources:
        route = problem.steps_of(schedule.parts[schedule.position_of[operation]])
        pools += dict.fromkeys(table.tools(route, schedule.step_of(operation), machine).takes)
    return pools


def _comes_from(schedule: Schedule, operation: int) -> int | None:
    moves = schedule.moves_of(schedule.position_of[operation])
    if targets := [move.target for move in moves if move.operation == operation]:
        return targets[-1]
    return schedule.machine_of[operation - 1] if schedule.step_of(operation) else None


def turns_of(problem: Problem, schedule: Schedule) -> dict[int, Turns]:
    line, table = problem.line, Table(problem.line)
    shares_a_stage = any(stage.in_turn and len(stage.machines) > 1 for stage in line.stages)
    if not (line.resources or table.served or shares_a_stage):
        return {}
    events: dict[int, array[int]] = {}
    begun = Counter[int]()
    for event, has_begun in _events(problem, schedule):
        for pool in pools_of(problem, table, schedule, event):
            events.setdefault(pool, order_of()).append(event)
            if has_begun:
                begun[pool] += 1
    sharing = Counter(table.buffer_of)

    def settled(pool: int) -> int:
        if pool < len(line.machines):
            return 0
        return max(0, begun[pool] - sharing.get(pool, len(line.machines)))

    return {pool: Turns(row, begun[pool], settled(pool)) for pool, row in events.items()}


def _events(problem: Problem, schedule: Schedule) -> Iterator[tuple[int, bool]]:
    """Each with whether it has begun. Of a part's moves that have, only the latest can still be withdrawn,
    and the others are left out."""
    state, seen = problem.under_way, Counter[int]()
    for event in schedule.events:
        if (leg := leg_of(event)) is None:
            yield event, event >= 0 and schedule.has_begun(event, state)
            continue
        position = schedule.position_of[operation_of(event)]
        seen[position] += 1
        row = state.placed[position] if position < len(state.placed) else None
        if row is None or seen[position] > len(row.moves):
            yield event, False
        elif seen[position] == len(row.moves) and row.last_move and leg.carrier != BY_HAND:
            yield event, True
