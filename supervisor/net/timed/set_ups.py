"""What each machine is set up for, as the timing rule goes along."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

from supervisor.model.plans.problem import Problem
from supervisor.model.shop.orders import OrderStep, Part
from supervisor.model.shop.routes import Step, Way
from supervisor.model.ticks import Ticks

T = TypeVar("T")


class SetUpState(NamedTuple):
    products: tuple[str | None, ...]
    steps: tuple[OrderStep | None, ...]
    """Both by machine, and None where they do not matter."""
    prepared: frozenset[int]


class SetUps:
    def __init__(self, problem: Problem, steps: Sequence[Step]) -> None:
        """`steps` are all that will be timed."""
        line, state = problem.line, problem.under_way
        self._prepared = set(state.prepared)
        self._changeover = lru_cache(maxsize=2**16)(line.changeover)
        self._changing = {machine for rule in line.changeovers for machine in rule.machines}
        self._by_steps = {way.machine for step in steps for way in step.ways if way.setup} | state.prepared
        self._products = _only_of(self._changing, state.last_products, len(line.machines))
        self._steps = _only_of(self._by_steps, state.last_steps, len(line.machines))
        self.go_by_order = bool(self._by_steps)
        """Parts of one product may differ in what they need, and not only products."""
        self.matter = [m in self._changing or m in self._by_steps for m in range(len(line.machines))]
        """By machine: what it did last bears on how long it takes."""

    def change(self, part: Part, nth: int, way: Way) -> Ticks:
        """The changeover and the set-up that are due before this step."""
        machine, change = way.machine, 0
        if way.time and machine in self._changing:
            change = self._changeover(machine, self._products[machine], part.product)
        if not (way.time and (way.setup or machine in self._prepared)):
            return change
        if self._steps[machine] != part.order_step(nth):
            return change + way.setup
        return 0 if machine in self._prepared else change

    def state(self) -> SetUpState:
        return SetUpState(tuple(self._products), tuple(self._steps), frozenset(self._prepared))

    def restore(self, state: SetUpState) -> None:
        self._products = list(state.products)
        self._steps = list(state.steps)
        self._prepared = set(state.prepared)

    def note_work(self, part: Part, nth: int, machine: int) -> None:
        if machine in self._changing:
            self._products[machine] = part.product
        if machine in self._by_steps:
            self._steps[machine] = part.order_step(nth)
            self._prepared.discard(machine)


def _only_of(machines: Collection[int], values: Sequence[T | None], count: int) -> list[T | None]:
    return [values[machine] if values and machine in machines else None for machine in range(count)]
