"""One operation, before it has a machine and a time."""

from typing import NamedTuple

from supervisor.model.orders import Part
from supervisor.model.routes import Step, Visit


class Work(NamedTuple):
    part: Part
    nth: int
    """From 0, among the steps that this part takes."""
    step: Step

    @property
    def visit(self) -> Visit:
        return Visit(self.part.number, self.nth)

    @property
    def step_number(self) -> int:
        """As people count: from 1, in its product's route."""
        return self.part.skipped + self.nth + 1
