"""A flow line's schedule by stage, as its searches think of it."""

from array import array
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from supervisor.model.plans.problem import Choices
from supervisor.model.plans.schedule import Schedule
from supervisor.model.ticks import Ticks


class StagePlan(NamedTuple):
    """One stage's operations, by their parts' positions in the sequence."""

    turns: Sequence[int]
    """The positions, in the order of their starts."""
    machines: Sequence[int]
    starts: Sequence[Ticks]
    ends: Sequence[Ticks]


def by_stage(schedule: Schedule, stages: int) -> list[StagePlan]:
    if isinstance(schedule.order, range):
        turns = [array("i", range(len(schedule.parts)))] * stages
    else:
        turns = [array("i") for _ in range(stages)]
        for operation in schedule.order:
            turns[operation % stages].append(operation // stages)
    columns = (schedule.machine_of, schedule.start_of, schedule.end_of)
    return [
        StagePlan(turns[stage], *(column[stage::stages] for column in columns)) for stage in range(stages)
    ]


def choices_by_stage(
    machines: Sequence[Sequence[int]] = (), turns: Sequence[Sequence[int]] = (), slots: Sequence[Ticks] = ()
) -> Choices:
    """`machines` go by stage and position. `turns` hold each stage's positions, in the order of starts."""
    order = (position * len(turns) + stage for stage, row in enumerate(turns) for position in row)
    return Choices(array("h", _by_operation(machines)), array("i", order), slots)


def _by_operation(rows: Sequence[Sequence[int]]) -> list[int]:
    return list(chain.from_iterable(zip(*rows, strict=True)))
