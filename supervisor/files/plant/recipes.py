"""Finds the steps that a PLC could not tell apart by their recipes."""

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from supervisor.model.shop.line import Line
from supervisor.model.ticks import Ticks
from supervisor.model.wiring.links import Link, TagMap


class _Use(NamedTuple):
    product: str
    step: int
    """From 1."""
    time: Ticks
    is_stated: bool
    """The step itself gives the recipe."""


def told_recipes(links: Sequence[Link | None]) -> set[int]:
    """The machines that choose their program by the recipe."""
    return {
        machine for machine, link in enumerate(links) if isinstance(link, TagMap) and "recipe" in link.tags
    }


def recipes_by_position(line: Line, links: Sequence[Link | None], own: Container[str]) -> Iterator[str]:
    """`own` are the products that the plant file names. The others' numbers come from the sheet's order."""
    told = told_recipes(links)
    names = [
        product.name
        for product in line.products
        if product.name not in own
        and any(step.recipe is None and not told.isdisjoint(step.machines) for step in product.route)
    ]
    if names:
        others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
        yield (
            f"nothing states the recipe of {names[0]!r}{others}, so a PLC is told a number that depends on "
            "the order in which the products came; give the sheet a `recipe` column, or each product a "
            "[[products]] table with its name and its recipe"
        )


def shared_recipes(line: Line, links: Sequence[Link | None]) -> Iterator[str]:
    """Two products may share a program on purpose: their steps then both state it, with one time."""
    told = told_recipes(links) if line.has_routes else set()
    if not told:
        return
    first_uses: dict[tuple[int, int], _Use] = {}
    for product in line.products:
        own_uses: dict[tuple[int, int], _Use] = {}
        for index, step in enumerate(line.route_of(product.name)):
            recipe = step.recipe or product.recipe
            is_stated = bool(product.route and product.route[index].recipe)
            sentences = []
            for machine, time, *_ in step.ways:
                if not time or machine not in told:
                    continue
                use, name = _Use(product.name, index + 1, time, is_stated), line.machines[machine].name
                own = own_uses.setdefault((machine, recipe), use)
                first = first_uses.setdefault((machine, recipe), use)
                if own is not use:
                    sentences.append(
                        f"product {product.name!r} visits {name!r} twice with recipe {recipe}, at steps "
                        f"{own.step} and {use.step}, so the PLC cannot tell them apart; if the work differs, "
                        "give each step a `recipe` of its own"
                    )
                elif first is not use and not (first.is_stated and is_stated and first.time == time):
                    sentences.append(
                        f"recipe {recipe} on {name!r} is both step {first.step} of {first.product!r} and "
                        f"step {use.step} of {product.name!r}, so the PLC cannot tell them apart; if the "
                        "work differs, give one of them another `recipe`"
                    )
            yield from sentences[:1]
