"""Sets the serial searches their problem, and trades plans and bounds between them and the record."""

import threading
from collections.abc import Callable, Sequence

from supervisor.model.errors import InputError
from supervisor.model.shop.orders import Part
from supervisor.net.timed.timing import schedule
from supervisor.planning.kinds import parts_in
from supervisor.planning.record import Record
from supervisor.planning.serial.best import BestOrder
from supervisor.planning.serial.features import other_features, relaxed, within
from supervisor.planning.serial.reduced import reduce
from supervisor.planning.turns import Steps

LATEST = 2**58
_OPERATIONS_A_STEP = 10_000
"""Handing over a plan of this many operations takes a small part of a step."""


class SerialExchange:
    """`offer` times a sequence on the real line, and offers it. By default the timing rule does."""

    def __init__(self, record: Record, offer: Callable[[Sequence[Part]], None] | None = None) -> None:
        if record.given.makespan >= LATEST:
            raise InputError(
                "the times and windows span thousands of years, too long to plan; check their units"
            )
        near = within(record.problem, record.given.makespan)
        self.whole = not other_features(near)
        """Otherwise the searches get a relaxation, whose bounds still hold."""
        self.problem = relaxed(near)
        self.reduced = reduce(self.problem)
        self.best = BestOrder(self.reduced)
        self._record, self._lock = record, threading.Lock()
        self._offer = offer or (lambda sequence: record.offer(schedule(record.problem, sequence)))
        self._offered: Sequence[int] = self.reduced.given
        operations = len(self.problem.parts) * len(self.reduced.free)
        self._rest = self._resting = operations // _OPERATIONS_A_STEP * (1 if offer else 100)

    def shared(self, steps: Steps) -> Steps:
        try:
            for _ in steps:
                self._resting -= 1
                self._hand_over(plan=self._resting < 0 or self.best.proven)
                if self.best.proven:
                    return
                yield
        finally:
            steps.close()
            self._hand_over(plan=True)

    def better_order(self) -> list[int] | None:
        """The record's order of kinds, if another method has found a better one."""
        found, cost, *_ = self._record.read()
        if not self.whole or cost.makespan >= self.reduced.scale.ticks(self.best.makespan):
            return None
        kinds = dict(zip(self.problem.parts, self.reduced.given, strict=True))
        return [kinds[part] for part in found.parts[len(self.problem.under_way.placed) :]]

    def _hand_over(self, *, plan: bool) -> None:
        with self._lock:
            order, _, bound = self.best.read()
            if plan and order is not self._offered:
                self._offered, self._resting = order, self._rest
                self._offer(parts_in(order, self.reduced.given, self.problem.parts))
            self._record.prove(makespan=self.reduced.scale.ticks(bound))
