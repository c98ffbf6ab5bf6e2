"""Gives a shift's plant people, tools and pallets."""

from collections import Counter
from dataclasses import replace

from supervisor.model.shop.calendar import Basis, Maintenance
from supervisor.model.shop.resources import Resource
from supervisor.model.ticks import SECOND
from tests.harness.scenario import START, scenario

NAMES = ("operator", "setter", "fixture", "pallet")
_TENTH = SECOND // 10


def cell_scenario(rng):
    """Two in three have resources, and a quarter of those have no routes."""
    kind = rng.choices(["routes", "both", "resources"], [2, 3, 1])[0]
    drawn = scenario(rng, cell=kind != "resources")
    if kind == "routes":
        return drawn
    troubles = drawn.troubles | {trouble for trouble in ("absence", "new count") if rng.random() < 0.5}
    return replace(drawn, plant=_stocked(rng, drawn.plant), troubles=troubles)


def with_tools(rng, product):
    """No step takes two of a kind, so it suits any counts."""
    needing, holding = rng.choice([0, 0.3]), rng.choice([0, 0.6])
    route = tuple(
        replace(
            step,
            ways=tuple(way._replace(setup=rng.choice([0, 0, 0, 3 * _TENTH])) for way in step.ways),
            needs=_perhaps(rng, "setter", needing),
            holds=_perhaps(rng, "fixture", holding),
        )
        for step in product.route
    )
    return replace(product, route=route, holds=_perhaps(rng, "pallet", 0.5))


def least_counts(line):
    """With fewer, some step could never be done."""
    least = Counter(NAMES)
    for step in (step for name in line.product_named for step in line.route_of(name)):
        for way in step.ways:
            least |= Counter((*step.needs, *step.holds, *line.machines[way.machine].needs))
    return least


def _perhaps(rng, name, chance):
    return (name,) if rng.random() < chance else ()


def _stocked(rng, plant):
    machines = tuple(
        replace(
            machine,
            needs=_perhaps(rng, "operator", 0.5) * rng.choice([1, 1, 1, 2]),
            setup_by=rng.choice([None, "setter", "setter"]),
        )
        for machine in plant.line.machines
    )
    products = tuple(with_tools(rng, product) for product in plant.line.products)
    line, resources, windows = replace(plant.line, machines=machines, products=products), [], []
    for name, least in least_counts(line).items():
        count = least + rng.choice([0, 0, 1, 2])
        by_shift = (("early", rng.randint(0, count)), ("late", count))
        resources.append(
            Resource(name, count, by_shift if plant.calendar.shifts and rng.random() < 0.4 else ())
        )
        if rng.random() < 0.2:
            windows.append(_window(rng, name, count=1))
    if rng.random() < 0.3:
        windows.append(_window(rng, rng.choice(machines).name, needs=("setter",)))
    line = replace(line, resources=tuple(resources))
    return replace(plant, line=line, maintenance=(*plant.maintenance, *windows))


def _window(rng, name, **keys):
    start = START + rng.randint(0, 100) * _TENTH
    return Maintenance((name,), Basis.DATED, start, start + rng.randint(1, 25) * _TENTH, **keys)
