"""How far an edit of the plant file reaches. All of it is pure."""

from collections.abc import Iterator
from dataclasses import replace

from supervisor.model.names import fold
from supervisor.model.plant import Plant
from supervisor.model.shop.line import Machine


def keeps_the_core(old: Plant, new: Plant) -> bool:
    """A core is built on its machines, their stages and their links, and cannot follow those."""
    return (
        _without_people(old) == _without_people(new)
        and (old.line.stages, old.line.overtaking) == (new.line.stages, new.line.overtaking)
        and old.links == new.links
    )


def only_respells(old: Plant, new: Plant) -> bool:
    """The machines and links are the same, but for the spelling of their names."""

    def folded(plant: Plant) -> list[Machine]:
        return [
            replace(m, name=fold(m.name), stage=m.stage and fold(m.stage)) for m in _without_people(plant)
        ]

    return folded(old) == folded(new) and old.links == new.links


def changes_the_lots(old: Plant, new: Plant) -> bool:
    def sizes(plant: Plant) -> dict[str, int | None]:
        return {product.name: product.lot for product in plant.line.products if product.lot != 1}

    return old.orders != new.orders or sizes(old) != sizes(new)


def changed_recipes(old: Plant, new: Plant) -> Iterator[str]:
    for product in new.line.products:
        was = old.line.product_folded.get(fold(product.name), product)
        if was.recipe != product.recipe:
            yield f"product {product.name!r} now has recipe {product.recipe}, and had {was.recipe}"


def _without_people(plant: Plant) -> list[Machine]:
    """The machines, without the people that they need and without the carriers' times."""
    return [
        replace(m, needs=(), setup_by=None, carrier=m.carrier and replace(m.carrier, move=0, travel=()))
        for m in plant.line.machines
    ]
