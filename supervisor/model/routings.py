"""What a routing sheet says, apart from any one reading of the plant file."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from supervisor.model.names import fold
from supervisor.model.shop.line import Product
from supervisor.model.shop.routes import Step


class Routings(NamedTuple):
    machines: tuple[str, ...] = ()
    """The ways count in these."""
    products: tuple[Product, ...] = ()
    """A recipe of 0 has yet to be given out."""

    def on(self, machines: Sequence[str]) -> "Routings":
        """For an edited list of machines. A product that needs one that is gone is left out."""
        if tuple(machines) == self.machines:
            return self
        positions = {fold(name): position for position, name in enumerate(machines)}
        moved = {
            old: positions[fold(name)] for old, name in enumerate(self.machines) if fold(name) in positions
        }
        products = []
        for product in self.products:
            if all(way.machine in moved for step in product.route for way in step.ways):
                products.append(replace(product, route=tuple(_on(step, moved) for step in product.route)))
        return Routings(tuple(machines), tuple(products))

    def following(self, before: "Routings", keep: Collection[str] | None) -> "Routings":
        """Each product keeps the recipe that it had, wherever its rows now stand.

        Those that are gone stay as they were if `keep` has their folded names, or is None.
        """
        recipes = {fold(product.name): product.recipe for product in before.products}
        products = {fold(p.name): replace(p, recipe=recipes.get(fold(p.name), 0)) for p in self.products}
        for product in before.on(self.machines).products:
            if keep is None or fold(product.name) in keep:
                products.setdefault(fold(product.name), product)
        return Routings(self.machines, tuple(products.values()))


def _on(step: Step, moved: Mapping[int, int]) -> Step:
    return replace(step, ways=tuple(sorted(way._replace(machine=moved[way.machine]) for way in step.ways)))
