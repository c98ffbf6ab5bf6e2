"""Runs the annealing for plain stages, from the front of the line and from its back."""

from dataclasses import replace
from math import gcd

import numpy as np

from supervisor.model.plans.problem import Problem
from supervisor.model.ticks import Ticks
from supervisor.net.timed.timing import schedule
from supervisor.planning.compiled.basics import STEP_WORK, dice
from supervisor.planning.compiled.compiling import Array, KernelCall
from supervisor.planning.compiled.lanes import WIDTH, aligned
from supervisor.planning.flow import choices_by_stage
from supervisor.planning.hybrid.kernels.stages import PROGRESS, Stages, cool
from supervisor.planning.record import Record
from supervisor.planning.reports import seconds_to_report
from supervisor.planning.serial.features import other_features, within
from supervisor.planning.turns import Budget, Steps, rounds

_HOT, _COLD = 0.15, 0.01
"""Temperatures, as shares of the time between two parts."""
_MEAN_SHARE = 0.5
_OPERATIONS_A_STEP = 200
"""Timing and offering a plan of this many operations takes a small part of a step."""


def is_plain(problem: Problem, end: Ticks) -> bool:
    """Whether it fits, for plans that end by `end`."""
    line, near = problem.line, within(problem, end)
    rows = [line.product_named[name].times for name in {part.product for part in problem.parts}]
    return (
        line.overtaking
        and len(line.stages) > 1
        and not (line.changeovers or problem.under_way.placed or any(near.windows))
        and set(other_features(near)) <= {"parallel machines", "overtaking", "bypass"}
        and all(stage.buffer is None for stage in line.stages)
        and all(len({row[m] for m in stage.machines}) == 1 for row in rows for stage in line.stages)
    )


class Hybrid:
    def __init__(self, record: Record, seed: int, stream: int) -> None:
        self._record, line, parts = record, record.problem.line, record.problem.parts
        ticks = np.array([[line.length(s.machines[0], p.product, None) for p in parts] for s in line.stages])
        transfers = np.array([stage.transfer for stage in line.stages[:-1]], np.int64)
        self._bits = (len(parts) - 1).bit_length()
        # No plan ends later than if one stage worked at a time. Beyond the room, times are rounded.
        widths = np.array([len(stage.machines) for stage in line.stages])
        longest = int((ticks.sum(axis=1) // widths + 2 * ticks.max(axis=1)).sum() + transfers.sum())
        room = 2 ** (31 - self._bits) - 1
        self._unit = unit = max(gcd(*ticks.ravel().tolist(), *transfers.tolist()), longest // room + 1)
        times, transfers = ticks // unit, transfers // unit
        self._typical = max(1.0, (times.mean(axis=1) / widths).max())
        self._lines = [
            self._stages(times[::way], widths[::way], transfers[::way], dice(seed, 2 * stream + k))
            for k, way in enumerate((1, -1))
        ]
        self._progress = [np.zeros(1, PROGRESS) for _ in self._lines]
        for state in self._progress:
            state["best"], state["mean_share"] = room + 1, _MEAN_SHARE
        self._offered = room + 1

    def search(self, budget: Budget) -> Steps:
        """Both ways take part in each round, and the better one has the last to itself."""
        operations, resting = len(self._lines[0].works), 0
        # The last plan must still be timed by the timing rule.
        budget = replace(budget, deadline=budget.deadline - seconds_to_report(self._record.problem))
        try:
            for cooling, is_last in rounds(budget):
                ways = [self._better_way()] if is_last else [0, 1]
                for way in ways:
                    line, self._progress[way]["cost"] = self._lines[way], np.inf
                    line.order[:] = line.best_order
                for share in cooling:
                    for way in ways:
                        state = self._progress[way]
                        state["temperature"] = self._typical * _HOT * (_COLD / _HOT) ** share
                        cool(self._lines[way], state, STEP_WORK // len(ways) // (operations + 200) + 1)
                    if budget.iterations is None and budget.left() < 0:
                        return
                    resting -= 1
                    if resting < 0 and self._offer():
                        resting = operations // _OPERATIONS_A_STEP
                    yield
        finally:
            self._offer()

    def _better_way(self) -> int:
        return int(self._progress[1]["best"][0] < self._progress[0]["best"][0])

    def _offer(self) -> bool:
        way, problem = self._better_way(), self._record.problem
        if (best := self._progress[way]["best"][0]) >= self._offered:
            return False
        self._offered, line = best, self._lines[way]
        cool(replace(line, order=line.best_order), self._progress[way], 0)
        count, turns = len(line.order), []
        for stage, first in enumerate(line.firsts[1:]):
            items = line.items[first * WIDTH :: WIDTH][:count]
            parts = items & (1 << self._bits) - 1
            starts = items - line.works[stage * count + parts] >> self._bits
            turns.append((parts[::-1] if way else parts[np.argsort(starts, kind="stable")]).tolist())
        self._record.offer(
            schedule(problem, problem.parts, choices_by_stage(turns=turns[::-1] if way else turns))
        )
        return True

    def _stages(self, times: Array, widths: Array, transfers: Array, numbers: Array) -> Stages:
        shift, count, half = self._bits, times.shape[1], len(times) // 2
        works = (times << shift | np.arange(count)).astype(np.int32).ravel()
        firsts = np.cumsum([0, *widths + count])
        # Parts that are quick at first and slow at last go first.
        order = np.argsort(times[:half].sum(axis=0) - times[-half:].sum(axis=0), kind="stable")
        return Stages(
            works=works,
            widths=widths.copy(),
            transfers=np.append(0, transfers) << shift,
            order=order,
            best_order=order.copy(),
            firsts=firsts,
            items=aligned((firsts[-1] + count) * WIDTH),
            dice=numbers,
            part_bits=self._bits,
        )

    def calls(self) -> list[KernelCall]:
        return [(cool, (self._lines[0], self._progress[0], 0))]
