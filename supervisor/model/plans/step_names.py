"""What people call a part's steps. Those of a product with `times` have no names: the machine says it all."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Self

from supervisor.model.plans.schedule import Operation
from supervisor.model.shop.line import Product
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import Route, Step


def name_of(step: Step, position: int) -> str:
    return step.name or f"step {step.number or position}"


def names_in(route: Route, skipped: int = 0) -> tuple[str, ...]:
    return tuple(name_of(step, position) for position, step in enumerate(route, skipped + 1))


@dataclass(frozen=True)
class StepNames:
    by_product: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    by_part: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    """Of the steps that it takes, for a part that keeps a route which has changed since."""

    @classmethod
    def of(cls, products: Iterable[Product]) -> Self:
        return cls({product.name: names_in(product.route) for product in products if product.route})

    def name(self, part: Part, nth: int) -> str | None:
        """`nth` counts from 0, among the steps that this part takes."""
        if part.number in self.by_part:
            names = self.by_part[part.number]
        else:
            names, nth = self.by_product.get(part.product, ()), part.skipped + nth
        return names[nth] if nth < len(names) else None

    def of_operation(self, operation: Operation) -> str | None:
        return self.name(operation.part, operation.step - 1 - operation.part.skipped)
