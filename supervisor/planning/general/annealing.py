"""Runs the annealing: sets its temperatures, and trades plans with the other methods."""

from dataclasses import replace

import numpy as np

from supervisor.model.plans.plan import Cost
from supervisor.planning.compiled.basics import STEP_WORK, dice
from supervisor.planning.compiled.compiling import Array, KernelCall
from supervisor.planning.compiled.lanes import WIDTH
from supervisor.planning.general import starts
from supervisor.planning.general.arrays import GeneralArrays
from supervisor.planning.general.batch import Batching
from supervisor.planning.general.kernels.annealing import PROGRESS, FlowWalk, anneal
from supervisor.planning.general.kernels.moves import MOVE
from supervisor.planning.general.kernels.tables import INFINITE
from supervisor.planning.general.kernels.timing import time_draft
from supervisor.planning.record import Record
from supervisor.planning.turns import Budget, Steps, rounds

_HOT, _COLD = 1.0, 0.03
"""Temperatures, as shares of the time between two parts."""
_LATE = 2.0
"""Tardiness is this much hotter for one late order, and more by the root of their number."""
_RATE = 0.1
"""The tardiness that a tick of makespan is worth while the search is on its way."""
_POLISH_TRIALS = 200
"""At most, for each pair of parts."""
_SLOT_ODDS, _PIN_ODDS, _DELAY_ODDS, _HURRY_ODDS = 0.1, 0.15, 0.25, 0.05


class GeneralAnnealing:
    def __init__(
        self, arrays: GeneralArrays, record: Record, seed: int, stream: int, *, overtakes: bool
    ) -> None:
        self._arrays, self._record, self._overtakes, self._sheet = arrays, record, overtakes, arrays.sheet()
        tables, parts = arrays.tables, len(arrays.parts)
        self._batching = Batching(arrays, record.cost.makespan)
        self._in_lanes = not overtakes and tables.entered < parts
        pinned = self._batching.batch.pin_fields if self._in_lanes else np.diff(tables.first_machines) - 1
        self._walk = FlowWalk(
            draft=arrays.draft(),
            trial=arrays.draft(),
            best=arrays.draft(),
            kinds=np.zeros(parts, np.int32),
            pins=np.zeros(parts, np.int32),
            order_ends=tables.ended.copy(),
            floors=tables.earliest.copy(),
            parallel=np.flatnonzero(pinned),
            odds=np.zeros(4),
            dice=dice(seed, stream),
        )
        self._choices = np.array(
            [
                _SLOT_ODDS if len(tables.earliest) > len(tables.bypass) else 0.0,
                _PIN_ODDS if pinned.any() else 0.0,
                _DELAY_ODDS if overtakes and arrays.stages > 1 else 0.0,
                _HURRY_ODDS if len(tables.dues) else 0.0,
            ]
        )
        self._progress, self._moves = np.zeros(1, PROGRESS), np.zeros(WIDTH, MOVE)
        self._state = state = self._progress[0]
        state["overtakes"] = overtakes
        state["horizon"] = min(record.horizon, INFINITE - 1)
        state["enough"] = -INFINITE
        self._weight = float(np.median(tables.weights)) if len(tables.dues) else 1.0

    def search(self, budget: Budget, *, constructs: bool) -> Steps:
        state, tables = self._state, self._arrays.tables
        state["change_price"], state["exchange_rate"] = 0.001 * tables.typical, _RATE * self._weight
        for number, (cooling, _) in enumerate(rounds(budget)):
            if constructs and number == 0:
                yield from self._construct()
            self._heat(_COLD)
            if self._in_lanes and tables.entered and self._choices[:2].any():
                self._adopt(on_the_line=True)
                self._step()
                yield
            self._adopt()
            hot = _HOT if number else _COLD
            for share in cooling:
                self._heat(hot * (_COLD / hot) ** share)
                self._step()
                yield

    def polish(self, patience: int) -> Steps:
        """Seeks fewer changes of product at the same tardiness and makespan, until this many steps fail."""
        state, record = self._state, self._record
        state["change_price"], state["exchange_rate"] = 0.1 * self._arrays.tables.typical, 0.5 * self._weight
        trials, failed = _POLISH_TRIALS * len(self._arrays.parts) ** 2, 0
        while failed < patience and state["trials"] < trials:
            self._adopt()
            before, state["enough"] = record.cost, record.cost.makespan
            steps = max(4, failed)
            for step in range(steps):
                self._heat(0.1 ** (1 + step / steps))
                self._step()
                yield
                if state["trials"] >= trials:
                    return
            failed = 0 if record.cost < before else failed + steps

    def _heat(self, share: float) -> None:
        tables = self._arrays.tables
        self._state["temperature"] = share * tables.typical
        late = max(1, int((self._walk.order_ends > tables.dues).sum()))
        self._state["late_temperature"] = share * tables.typical * self._weight * _LATE * late**0.5

    def _step(self) -> None:
        arrays, state, gains = self._arrays, self._state, self._state["gains"]
        work = 2 * len(arrays.parts) * (len(arrays.tables.bypass) + 8) + (2400 if state["in_lanes"] else 80)
        # Handing a plan over takes as long as timing it some times, and must stay a small part of a step.
        count = max(10, STEP_WORK // work)
        anneal(
            arrays.tables, self._walk, self._sheet, self._batching.batch, self._progress, self._moves, count
        )
        if state["gains"] > gains:
            arrays.offer(self._record, self._walk.best, self._sheet, overtakes=self._overtakes)

    def _adopt(self, *, on_the_line: bool = False) -> None:
        """Lanes leave the parts on the line alone. `on_the_line` turns to their machines, and the slots."""
        walk, state, tables = self._walk, self._state, self._arrays.tables
        self._arrays.read(self._record.schedule, walk.draft, self._sheet, overtakes=self._overtakes)
        state["fresh"], state["in_lanes"] = True, self._in_lanes and not on_the_line
        state["first_pinned"] = tables.entered * state["in_lanes"]
        state["last_pinned"] = tables.entered if on_the_line else len(tables.products)
        walk.odds[:] = np.cumsum(self._choices) / (self._choices[:2].sum() if on_the_line else 1)
        walk.floors[:] = tables.earliest
        if state["in_lanes"]:
            self._batching.load(walk.draft, self._sheet, walk.kinds, walk.pins, walk.floors)

    def _construct(self) -> Steps:
        arrays, draft = self._arrays, self._arrays.draft()

        def rank(sequence: Array) -> tuple[bool, Cost]:
            cost = arrays.timed(replace(draft, sequence=sequence), self._sheet, overtakes=self._overtakes)
            return cost.makespan > self._record.horizon, cost

        draft.sequence[:] = min((draft.sequence.copy(), *starts.sequences(arrays.tables)), key=rank)
        arrays.offer(self._record, draft, self._sheet, overtakes=self._overtakes)
        yield

    def calls(self) -> list[KernelCall]:
        tables, walk, batch = self._arrays.tables, self._walk, self._batching.batch
        return [
            (time_draft, (tables, walk.draft, self._sheet, True, True)),
            (anneal, (tables, walk, self._sheet, batch, self._progress, self._moves, 0)),
        ]
