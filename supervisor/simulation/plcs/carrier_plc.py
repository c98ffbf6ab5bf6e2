"""A carrier's PLC. It is told a source and a target with each job."""

from typing import Protocol

from supervisor.model.ticks import Ticks
from supervisor.simulation.plcs.plc import Asked, Mechanism, Plc


class Gripper(Mechanism, Protocol):
    def aim(self, source: int, target: int) -> None:
        """For the next start."""


class CarrierPlc(Plc):
    def __init__(self, gripper: Gripper, *, counter: int = 0) -> None:
        super().__init__(gripper, counter=counter)
        self._gripper = gripper

    def _clear(self, counter: int) -> None:
        super()._clear(counter)
        self.inputs |= {"source": 0, "target": 0}
        self._source = self._target = 0

    def latch(self, now: Ticks) -> None:
        super().latch(now)
        self._source, self._target = self.inputs["source"], self.inputs["target"]
        if self._source < 0 or self._target < 1:
            self._latched = None

    def _begin(self, asked: Asked, now: Ticks) -> Ticks:
        self._gripper.aim(self._source, self._target)
        return super()._begin(asked, now)

    def _end_cycle(self, now: Ticks) -> bool:
        self._gripper.stop(now, aborted=False)
        return False
