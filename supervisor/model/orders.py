"""Orders, and the parts that they ask for."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Order:
    product: str
    quantity: int
    id: str | None = None
    """With an id the order is made once, ever. Without, it is made in each shift."""


class Part(NamedTuple):
    id: str
    number: int
    """What the PLCs get in `job`."""
    product: str
    order: str | None = None
    """The id of its order. None for a standing order."""

    def describe(self) -> str:
        order = "standing order" if self.order is None else f"order {self.order}"
        return f"{self.id} (number {self.number}, {order})"


def parts_for(orders: Iterable[Order]) -> tuple[Part, ...]:
    """The parts of these orders in the order given, named and numbered from 1."""
    made: Counter[str] = Counter()
    parts: list[Part] = []
    for order in orders:
        for _ in range(order.quantity):
            made[order.product] += 1
            parts.append(
                Part(f"{order.product}-{made[order.product]}", len(parts) + 1, order.product, order.id)
            )
    return tuple(parts)
