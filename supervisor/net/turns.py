"""Besides its machines' queues, a plan's order says who takes each shared stage and each tool next."""

from array import array
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from supervisor.model.problem import Problem
from supervisor.model.schedule import Schedule
from supervisor.net.table import Table


class Turns(NamedTuple):
    events: Sequence[int]
    """As in `Schedule.events`."""
    begun: int
    """How many of them had begun when the plan was made."""
    settled: int
    """How many of those cannot be a command that is then withdrawn."""


def pools_of(problem: Problem, table: Table, schedule: Schedule, event: int) -> list[int]:
    """What this event takes in turn. A stage goes by its buffer."""
    operation, line = max(event, ~event), problem.line
    machine = schedule.machine_of[operation]
    stage = line.stages[line.stage_of[machine]]
    in_turn = stage.buffer is not None if event < 0 else stage.in_turn
    pools = [table.buffer_of[machine]] if in_turn and len(stage.machines) > 1 else []
    if event < 0:
        pools += table.set_up(machine).takes
    elif line.resources:
        route = problem.steps_of(schedule.parts[schedule.position_of[operation]])
        pools += dict.fromkeys(table.tools(route, schedule.step_of(operation), machine).takes)
    return pools


def turns_of(problem: Problem, schedule: Schedule) -> dict[int, Turns]:
    line, table, state = problem.line, Table(problem.line), problem.under_way
    if not line.resources and not any(stage.in_turn and len(stage.machines) > 1 for stage in line.stages):
        return {}
    events: dict[int, array[int]] = {}
    begun = Counter[int]()
    for event in schedule.events:
        has_begun = event >= 0 and schedule.has_begun(event, state)
        for pool in pools_of(problem, table, schedule, event):
            events.setdefault(pool, array("i")).append(event)
            begun[pool] += has_begun
    sharing = Counter(table.buffer_of)
    return {
        pool: Turns(row, begun[pool], max(0, begun[pool] - sharing.get(pool, len(line.machines))))
        for pool, row in events.items()
    }
