"""The machines, and what they can make."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from supervisor.model.ticks import Ticks


@dataclass(frozen=True)
class Machine:
    name: str
    buffer: int | None = None
    """Places between this machine and the next. None is unlimited."""
    transfer: Ticks = 0
    """Travel time to the next machine."""


@dataclass(frozen=True)
class Product:
    name: str
    recipe: int
    times: tuple[Ticks, ...]
    """One for each machine, in line order."""


@dataclass(frozen=True)
class Line:
    """Machines in series. The last machine's buffer and transfer lead nowhere and have no effect."""

    machines: tuple[Machine, ...]
    products: tuple[Product, ...]
    changeovers: Mapping[tuple[int, str, str], Ticks] = field(default_factory=dict)
    """Keyed by the machine's position, the product before and the product after."""
    overhead: Ticks = 0

    @cached_property
    def product_named(self) -> Mapping[str, Product]:
        return {product.name: product for product in self.products}

    @cached_property
    def position_of(self) -> Mapping[str, int]:
        """Each machine's position, by its name."""
        return {machine.name: position for position, machine in enumerate(self.machines)}

    def length(self, machine: int, product: str, previous: str | None) -> Ticks:
        """How long `product` takes on a machine that last made `previous`."""
        time = self.product_named[product].times[machine]
        if time == 0:
            return 0
        changeover = 0 if previous is None else self.changeovers.get((machine, previous, product), 0)
        return time + self.overhead + changeover
