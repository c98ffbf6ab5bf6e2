"""Runs the annealing: sets its temperatures, and trades plans with the other methods."""

from collections.abc import Iterator

import numpy as np

from supervisor.planning.compiled.basics import STEP_WORK, dice
from supervisor.planning.compiled.compiling import Call
from supervisor.planning.general import starts
from supervisor.planning.general.arrays import Arrays
from supervisor.planning.general.kernels.annealing import PROGRESS, Walk, anneal
from supervisor.planning.general.kernels.judging import Marks
from supervisor.planning.general.kernels.tables import NEVER
from supervisor.planning.general.kernels.timing import time_draft
from supervisor.planning.record import Record
from supervisor.planning.turns import Budget, Steps

_HOT, _COLD = 1.0, 0.03
"""Temperatures, as shares of the time between two parts."""
_FIRST_ROUND = 8
"""Steps."""
_GROWTH = 3


class Annealing:
    def __init__(self, arrays: Arrays, record: Record, seed: int, stream: int, *, overtakes: bool) -> None:
        self._arrays, self._record, self._overtakes, self._sheet = arrays, record, overtakes, arrays.sheet()
        tables = arrays.tables
        parts, machines, orders = len(arrays.parts), len(tables.bypass), len(tables.dues)
        spacing = parts if overtakes else max(4, len(tables.opening) // machines // 2, parts // 500)
        count = -(-parts // spacing) + 1
        marks = Marks(
            states=np.tile(tables.opening, (2, count, 1)),
            totals=np.zeros((2, count, 3)),
            sides=np.zeros(count, np.int64),
            ends=np.zeros(parts, np.int64),
            trial_ends=np.zeros(parts, np.int64),
            closers=np.zeros(orders, np.int64),
            trial_closers=np.zeros(orders, np.int64),
            spacing=spacing,
        )
        parallel = np.flatnonzero(np.diff(tables.first_machines) > 1)
        shares = [
            0.1 * (len(tables.earliest) > machines),
            0.15 * bool(len(parallel)),
            0.25 * (overtakes and arrays.stages > 1),
            0.05,
        ]
        trial, kept, best = (arrays.draft() for _ in range(3))
        self._walk = Walk(trial, kept, best, marks, parallel, np.cumsum(shares), dice(seed, stream))
        self._progress = np.zeros(1, PROGRESS)
        self._state = state = self._progress[0]
        state["overtakes"], state["has_choices"] = overtakes, overtakes or len(parallel) > 0
        state["horizon"], state["enough"] = min(record.horizon, NEVER - 1), -NEVER
        self._weight = float(np.median(tables.weights)) if orders else 1.0
        # Handing a plan over takes as long as timing it some times, and must stay a small part of a step.
        self._step_work = max(STEP_WORK, 10 * parts * machines)

    def search(self, budget: Budget, *, constructs: bool) -> Steps:
        state, typical = self._state, self._arrays.tables.typical
        state["change_price"] = 0.001 * typical
        state["exchange_rate"] = 0.1 * self._weight
        for number, cooling in enumerate(_rounds(budget)):
            self._adopt()
            if constructs and number == 1:
                yield from self._construct()
            hot = _HOT if number else _COLD
            for share in cooling:
                state["temperature"] = typical * hot * (_COLD / hot) ** share
                state["late_temperature"] = state["temperature"] * self._weight
                self._step()
                yield

    def polish(self, patience: int) -> Steps:
        """Seeks fewer changes of product at the same tardiness and makespan, until this many steps fail."""
        state, record, typical = self._state, self._record, self._arrays.tables.typical
        price = 0.1 * typical
        state["change_price"], state["exchange_rate"] = price, 0.5 * self._weight
        trials, failed = 300 * self._arrays.operations**2, 0
        while failed < patience and state["trials"] < trials:
            self._adopt()
            before, state["enough"] = record.cost, record.cost.makespan
            steps = max(4, failed)
            for step in range(steps):
                state["temperature"] = price * 0.1 ** (step / steps)
                self._step()
                yield
                if state["trials"] >= trials:
                    return
            failed = 0 if record.cost < before else failed + steps

    def _step(self) -> None:
        gains = self._state["gains"]
        anneal(self._arrays.tables, self._walk, self._sheet, self._progress, self._step_work)
        if self._state["gains"] > gains:
            self._arrays.offer(self._record, self._walk.best, self._sheet, overtakes=self._overtakes)

    def _adopt(self) -> None:
        self._arrays.read(self._record.schedule, self._walk.trial, self._sheet, overtakes=self._overtakes)
        self._state["fresh"] = True

    def _construct(self) -> Steps:
        arrays, draft = self._arrays, self._arrays.draft()
        draft.sequence[:] = self._walk.trial.sequence
        for sequence in (draft.sequence.copy(), *starts.sequences(arrays.tables)):
            draft.sequence[:] = sequence
            arrays.offer(self._record, draft, self._sheet, overtakes=self._overtakes)
        yield
        self._adopt()

    def calls(self) -> list[Call]:
        tables, walk = self._arrays.tables, self._walk
        return [
            (time_draft, (tables, walk.trial, self._sheet, True, True)),
            (anneal, (tables, walk, self._sheet, self._progress, 0)),
        ]


def _rounds(budget: Budget) -> Iterator[Iterator[float]]:
    """For each round, how far it has cooled at each step. Each is longer, and the last ends on time."""
    yield iter([0.0])
    steps, took = _FIRST_ROUND, 0.0
    while True:
        began = budget.clock()
        if budget.left() < took * _GROWTH * (1 + _GROWTH / 2):
            yield _to_the_end(budget)
        else:
            yield (step / steps for step in range(1, steps + 1))
        steps, took = int(steps * _GROWTH), budget.clock() - began


def _to_the_end(budget: Budget) -> Iterator[float]:
    length = max(budget.left(), 1e-3)
    while True:
        yield min(1.0, 1 - budget.left() / length)
