"""One operation, before it has a machine and a time."""

from typing import NamedTuple

from supervisor.model.plans.step_names import name_of
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Step, Visit, is_from_times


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

    @property
    def step_name(self) -> str | None:
        """None for a product with `times`."""
        return None if is_from_times((self.step,)) else name_of(self.step, self.step_number)
