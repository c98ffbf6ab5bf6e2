"""Orders, and the parts that they ask for."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from supervisor.model.shop.calendar import Moment
from supervisor.model.shop.line import Line
from supervisor.model.shop.routes import StepName

OrderKey: TypeAlias = str | tuple[str, int]
"""An order's id. For a standing order: its product, and how many of that product's come before it."""


@dataclass(frozen=True)
class Order:
    product: str
    quantity: int
    """The total, with what is done."""
    id: str | None = None
    """With an id the order is made once, ever. Without, it is made in each shift."""
    done: int | None = None
    """What its file reports as made. None if the file has no such column."""
    due: Moment | None = None
    release: Moment | None = None
    weight: int = 1
    other_ids: tuple[tuple[str, str], ...] = field(default=(), compare=False)
    """Heading and value of each other cell in its row that a later mapping might take for the id."""
    held: bool = False
    """Its file says that it is on hold."""
    from_now: tuple[str, ...] = field(default=(), compare=False)
    """Which of "due" and "release" were given as `+8s`. A step of the PC's clock brings those no nearer."""
    from_step: StepName | None = None
    """The steps before it are done."""

    @property
    def left(self) -> int:
        """The pieces to make now."""
        return 0 if self.held else max(0, self.quantity - (self.done or 0))


class OrderStep(NamedTuple):
    """One step of one order. A machine that has just done it needs no set-up to do it again."""

    order: OrderKey
    step: int
    """From 1, in its product's route."""


class Part(NamedTuple):
    """One lot."""

    id: str
    number: int
    """What the PLCs get in `job`."""
    product: str
    order: str | None = None
    """The id of its order. None for a standing order."""
    entry: int = 0
    """Which of its product's standing orders it is for."""
    skipped: int = 0
    """How many steps of its product's route were done before it came."""
    pieces: int = 1

    @property
    def order_key(self) -> OrderKey:
        return (self.product, self.entry) if self.order is None else self.order

    def order_step(self, nth: int) -> OrderStep:
        """`nth` counts from 0, among the steps that this part takes."""
        return OrderStep(self.order_key, self.skipped + nth + 1)

    def describe(self) -> str:
        order = "standing order" if self.order is None else f"order {self.order}"
        pieces = f", {self.pieces:,} pieces" if self.pieces > 1 else ""
        return f"{self.id} (number {self.number}, {order}{pieces})"


def keyed(orders: Iterable[Order]) -> Iterator[tuple[OrderKey, Order]]:
    standing: Counter[str] = Counter()
    for order in orders:
        if order.id is None:
            yield (order.product, standing[order.product]), order
            standing[order.product] += 1
        else:
            yield order.id, order


def parts_for(orders: Iterable[Order], line: Line | None = None) -> tuple[Part, ...]:
    """The parts that are left of these orders, in the order given, named and numbered from 1.

    Without a line, which says how large a lot is, each piece is a part.
    """
    made: Counter[str] = Counter()
    parts: list[Part] = []
    for key, order in keyed(orders):
        entry = 0 if isinstance(key, str) else key[1]
        skipped = 0
        if order.from_step is not None and order.left:
            assert line is not None
            skipped = line.skipped_by(order.product, order.from_step)
        for pieces in line.product_named[order.product].lots(order.left) if line else [1] * order.left:
            made[order.product] += 1
            name = f"{order.product}-{made[order.product]}"
            parts.append(Part(name, len(parts) + 1, order.product, order.id, entry, skipped, pieces))
    return tuple(parts)
