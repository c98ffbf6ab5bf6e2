"""A PLC that is told a quantity. It makes one cycle after another, and counts the good pieces."""

from supervisor.model.ticks import Ticks
from supervisor.model.wiring.tags import Tags
from supervisor.simulation.plcs.plc import Asked, Plc


class QuantityPlc(Plc):
    def _clear(self, counter: int) -> None:
        super()._clear(counter)
        self.inputs["quantity"] = 0
        self.good = self._latched_quantity = 0
        self._rest = 0
        """The pieces for which no cycle has begun."""

    def tags(self) -> Tags:
        tags = super().tags()
        assert isinstance(tags, Tags)
        return tags._replace(good=self.good)

    def latch(self, now: Ticks) -> None:
        super().latch(now)
        self._latched_quantity = self.inputs["quantity"]
        if self._latched_quantity < 1:
            self._latched = None

    def abort(self, now: Ticks) -> None:
        super().abort(now)
        self._rest = 0

    def _following(self) -> Asked | None:
        return (self.accepted, self.accepted_job, self.accepted_recipe) if self._rest else None

    def _begin(self, asked: Asked, now: Ticks) -> Ticks:
        if not self._rest:
            self._rest, self.good = self._latched_quantity, 0
        self.accepted, self.accepted_job, self.accepted_recipe = asked
        length = self._mechanism.start(self.accepted_job, self.accepted_recipe, now, self._rest)
        self._rest -= self._mechanism.pieces()
        return round(length * self.slowness)

    def _finish(self, now: Ticks) -> None:
        if not self._end_cycle(now):
            self.good += self._mechanism.pieces()
        if not self._rest:
            self.done = self.accepted
