"""`milp`: solves the paper's model with HiGHS, and keeps its floating point out of the answer.

Only the order is taken from HiGHS; the timing rule gives the times. Large numbers are rounded down, which
can only lower the bound. If the model's best order then falls short of its promise, that order is ruled
out, and the model is solved again until nothing better can be left.
"""

import math
import queue
import threading
from collections.abc import Generator
from dataclasses import replace
from itertools import accumulate
from typing import Any

import highspy
import pulp

from supervisor.model.plans.problem import Problem
from supervisor.net.timed.timing import schedule
from supervisor.planning.kinds import parts_in
from supervisor.planning.paper.milp_model import Model
from supervisor.planning.record import Record
from supervisor.planning.serial.best import BestOrder
from supervisor.planning.serial.exchange import SerialExchange
from supervisor.planning.serial.reduced import Reduced
from supervisor.planning.turns import Budget, SearchMethod, Steps, TimeSharing

_LARGEST = 500_000
"""HiGHS takes a millionth for zero, so no big-M may come near a million."""
_POLL_S = 0.01
_Base: Any = pulp.HiGHS


def search(record: Record, turns: TimeSharing) -> None:
    exchange, given = SerialExchange(record), record.given
    problem, reduced, best, budget = exchange.problem, exchange.reduced, exchange.best, turns.budget
    best.offer(reduced.given, reduced.scale.moment(given.makespan))
    step = best.makespan // _LARGEST + 1
    to_go = list(accumulate((m.transfer for m in reversed(problem.line.machines[:-1])), initial=0))[::-1]
    ends = [
        [reduced.scale.moment(end + rest) // step for end, rest in zip(row, to_go, strict=True)]
        for row in given.ends[len(problem.under_way.placed) :]
    ]
    model = Model(_coarse(reduced, step), best.makespan // step, ends)
    method = SearchMethod(exchange.shared(_Rounds(problem, reduced, best, budget, model, step).search()))
    turns.take([method], lambda: record.proven, replace(budget, iterations=None))


def _coarse(line: Reduced, step: int) -> Reduced:
    """Any plan's starts, rounded down likewise, are a plan of this line."""

    def down(row: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(time // step for time in row)

    return replace(
        line,
        times=tuple(map(down, line.times)),
        changeovers=line.changeovers._replace(times=line.changeovers.times // step),
        free=down(line.free),
        releases=tuple(map(down, line.releases)),
        lags=down(line.lags),
        windows=tuple(tuple((start // step, end // step) for start, end in row) for row in line.windows),
    )


class _Highs(_Base):  # type: ignore[misc]
    """Runs in a thread of its own, so that the search can end on time whatever HiGHS is busy with."""

    def __init__(self, model: Model, budget: Budget) -> None:
        super().__init__(msg=False, gapRel=0, gapAbs=0, threads=1, random_seed=budget.seed % 2**31)
        self._model, self._budget = model, budget
        self.abandoned = threading.Event()
        self.solutions: queue.SimpleQueue[dict[str, float]] = queue.SimpleQueue()
        self.bound = 0.0
        self.outcome: Any = None

    def work(self) -> None:
        try:
            self._model.problem.solve(self)
        except _FinishedError:
            pass
        except Exception as error:
            self.outcome = error

    def callSolver(self, lp: Any, **_: Any) -> None:
        highs = lp.solverModel
        names = [variable.name for variable in lp.variables()]
        start = self._model.start
        if columns := [k for k, name in enumerate(names) if name in start]:
            highs.setSolution(len(columns), columns, [start[names[k]] for k in columns])

        def keep(values: Any) -> None:
            self.solutions.put(dict(zip(names, values, strict=True)))

        def interrupt(event: Any) -> None:
            if self.abandoned.is_set():
                event.interrupt()

        def note_bound(event: Any) -> None:
            self.bound = event.data_out.mip_dual_bound
            interrupt(event)

        highs.cbMipImprovingSolution.subscribe(lambda event: keep(event.data_out.mip_solution))
        highs.cbMipInterrupt.subscribe(note_bound)
        highs.cbSimplexInterrupt.subscribe(interrupt)
        highs.setOptionValue("time_limit", max(0.0, self._budget.seconds_left()))
        if not self.abandoned.is_set():
            highs.run()
        self.outcome = highs.getModelStatus()
        if self.outcome == highspy.HighsModelStatus.kOptimal:
            keep(highs.getSolution().col_value)
            self.bound = highs.getInfo().mip_dual_bound
        raise _FinishedError


class _FinishedError(Exception):
    """Skips PuLP's reading of the solution, which is slow and differs between its versions."""


class _Rounds:
    def __init__(
        self, problem: Problem, reduced: Reduced, best: BestOrder, budget: Budget, model: Model, step: int
    ) -> None:
        self._problem, self._reduced, self._best = problem, reduced, best
        self._budget, self._model, self._step = budget, model, step
        self._cut = False

    def search(self) -> Steps:
        model, best = self._model, self._best
        yield from model.build()
        while True:
            outcome, values = yield from self._round()
            # The first round has the order given, so only a later one can be infeasible in earnest.
            if outcome == highspy.HighsModelStatus.kInfeasible and self._cut:
                best.prove(best.makespan)
            if outcome != highspy.HighsModelStatus.kOptimal:
                return
            yield
            self._cut = True
            model.start.clear()
            model.forbid(values)
            model.problem += model.makespan <= (best.makespan - 1) // self._step

    def _round(self) -> Generator[None, None, tuple[Any, dict[str, float]]]:
        highs, values = _Highs(self._model, self._budget), {}
        # Never a daemon, even if the caller is: a callback during the interpreter's exit aborts the process.
        thread = threading.Thread(target=highs.work, name="search-highs", daemon=False)
        thread.start()
        try:
            running = True
            while running:
                thread.join(_POLL_S)
                running, bound = thread.is_alive(), highs.bound
                while not highs.solutions.empty():
                    values = highs.solutions.get()
                    self._offer(self._model.order(values))
                if math.isfinite(bound):
                    self._best.prove(min(math.ceil(bound - 0.01) * self._step, self._best.makespan))
                yield
        finally:
            highs.abandoned.set()
        if isinstance(highs.outcome, Exception):
            raise highs.outcome
        return highs.outcome, values

    def _offer(self, order: list[int]) -> None:
        timed = schedule(self._problem, parts_in(order, self._reduced.given, self._problem.parts))
        self._best.offer(order, self._reduced.scale.moment(timed.makespan))
