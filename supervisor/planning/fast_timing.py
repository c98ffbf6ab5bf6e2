"""The timetable of a long order by the compiled timing rule, which spares a large plan seconds."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from supervisor.model.problem import Problem
from supervisor.model.schedule import Schedule, serial
from supervisor.model.timing import schedule
from supervisor.planning.arrays import Arrays
from supervisor.planning.kernels.compiling import Array
from supervisor.planning.kernels.shop import NEVER, makespan_of
from supervisor.planning.reduced import Reduced, parts_in


def timetable_of(problem: Problem, reduced: Reduced, order: Sequence[int]) -> Schedule:
    arrays, scale, parts = Arrays(reduced), reduced.scale, parts_in(order, reduced, problem.parts)
    sheet = arrays.sheet()
    if scale.ticks(makespan_of(arrays.shop, sheet, np.array(order, np.int64))) >= NEVER:
        return schedule(problem, parts)
    behind = np.array([0, *accumulate(machine.transfer for machine in problem.line.machines[:-1])])

    def rows(moments: Array) -> tuple[tuple[int, ...], ...]:
        units, ranks = np.divmod(moments[1:], len(scale.remainders))
        ticks = scale.origin + units * scale.unit + np.array(scale.remainders)[ranks] + behind - behind[-1]
        return tuple(map(tuple, ticks.tolist()))

    head = schedule(problem, ())
    return serial((*head.parts, *parts), head.starts + rows(sheet.starts), head.ends + rows(sheet.ends))
