"""Runs the exact search for small lines."""

from itertools import count

import numpy as np

from supervisor.planning.compiled.basics import STEP_WORK
from supervisor.planning.compiled.compiling import Array, KernelCall
from supervisor.planning.general.arrays import GeneralArrays
from supervisor.planning.general.kernels import branching
from supervisor.planning.general.kernels.branching import LIMB, MOST_HIGH, FlowTree, branch_on
from supervisor.planning.general.kernels.relaxation import TreeNode
from supervisor.planning.general.kernels.tables import FIELDS, INFINITE, NONE, SLOT, WINDOW, Tables
from supervisor.planning.record import Record
from supervisor.planning.turns import Steps

_FIRST_PATIENCE, _GROWTH = 8, 2.5
"""In steps."""
_MOST_PARTS, _MOST_OPERATIONS = 12, 100
_MOST_WEIGHT = 2**30


def is_small(arrays: GeneralArrays) -> bool:
    return (
        len(arrays.parts) <= _MOST_PARTS
        and arrays.operations <= _MOST_OPERATIONS
        and max(arrays.layout.weights, default=0) <= _MOST_WEIGHT
    )


class GeneralExact:
    def __init__(self, arrays: GeneralArrays, record: Record) -> None:
        self._arrays, self._record = arrays, record
        self._plant(np.ones((3, arrays.stages)))

    def _plant(self, focus: Array) -> None:
        arrays, record = self._arrays, self._record
        tables, sheet, overtakes = arrays.tables, arrays.sheet(), arrays.problem.line.overtaking
        waiting = tables.reached <= np.arange(arrays.stages)[:, None]
        sheet.arrived[:], sheet.slot_starts[:] = waiting.sum(axis=1), tables.earliest
        sheet.machines[:] = tables.first_machines[:-1, None]
        listed = waiting & (tables.reached > 0) & (not overtakes)
        for stage, row in enumerate(listed):
            sheet.taken[stage] = row.sum()
            sheet.turns[stage, : row.sum()] = np.flatnonzero(row)
        assigned = np.where(np.diff(tables.first_machines) == 1, sheet.taken, 0)
        answers = max(len(arrays.parts), len(tables.bypass), 2)
        self._tree = FlowTree(
            node=TreeNode(sheet, tables.latest.copy(), listed.astype(np.int64), assigned),
            questions=np.full((40 * arrays.operations, branching.ANSWERS + answers), NONE),
            rooms=np.zeros(answers),
            twins=_twins(tables),
            failures=np.ones((3, arrays.stages)),
            focus=focus,
        )
        self._progress = np.zeros(1, branching.PROGRESS)
        self._progress["horizon"], self._progress["overtakes"] = min(record.horizon, INFINITE - 1), overtakes

    def search(self) -> Steps:
        """A tree whose first questions were idle ones never ends. So it is planted anew after ever more
        steps, and then asks first what has closed most nodes."""
        arrays, record = self._arrays, self._record
        failures, patience = np.zeros((3, arrays.stages)), _FIRST_PATIENCE
        for step in count(1):
            failures += self._tree.failures - 1
            if step > patience:
                patience = int(patience * _GROWTH)
                self._plant(_focus(failures))
            state = self._progress[0]
            tardiness, state["makespan"], _ = record.cost
            high, state["low"] = divmod(tardiness - arrays.layout.settled_tardiness, 2**LIMB)
            if high >= MOST_HIGH:
                return
            state["high"] = high
            outcome = branch_on(arrays.tables, self._tree, self._progress, STEP_WORK)
            if outcome == branching.FOUND:
                record.offer(arrays.schedule(self._tree.node.sheet))
            elif outcome != branching.GOING:
                if outcome == branching.DONE:
                    record.prove_best()
                return
            yield

    def calls(self) -> list[KernelCall]:
        return [(branch_on, (self._arrays.tables, self._tree, self._progress, 0))]


def _focus(failures: Array) -> Array:
    by_stage = failures.sum(axis=0) + 1
    return np.tile((by_stage / by_stage.max()) ** 2, (3, 1))


def _twins(tables: Tables) -> Array:
    """A machine with a slot has none, since slots are placed one by one."""
    twins = np.full(len(tables.bypass), NONE)
    stage_of = np.repeat(np.arange(len(tables.places)), np.diff(tables.first_machines))
    seen: dict[bytes, int] = {}
    for machine, stage in enumerate(stage_of):
        state = tables.opening[machine * FIELDS :][:FIELDS]
        if tables.earliest[state[SLOT]] == INFINITE:
            windows = slice(state[WINDOW], state[WINDOW] + np.argmax(tables.opens[state[WINDOW] :]))
            traits = [
                np.array([stage, tables.bypass[machine], tables.opening[tables.stage_at[-1] + machine]]),
                state[:SLOT],
                tables.times[:, machine],
                tables.changeovers[:, machine],
                *(column[windows] for column in (tables.opens, tables.closes, tables.pauses)),
            ]
            key = np.concatenate(traits).tobytes()
            twins[machine], seen[key] = seen.get(key, NONE), machine
    return twins
