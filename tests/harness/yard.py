"""Gives a shift's cell robots, a store, and a dock at which parts are loaded and handed over."""

from dataclasses import replace
from typing import NamedTuple

from supervisor.model.shop.calendar import Basis, Maintenance
from supervisor.model.shop.carriers import Carrier
from supervisor.model.shop.line import Machine
from supervisor.model.shop.routes import Step, Way
from supervisor.model.ticks import SECOND
from supervisor.model.wiring.links import NoLink
from tests.harness.scenario import START, random_route

_TENTH = SECOND // 10


def has_carriers(seed, *, cell, carriers):
    return carriers or (cell and seed % 3 == 1)


class Yard(NamedTuple):
    """The dock comes after the machines, and the store after that. Every carrier serves both."""

    dock: int
    zones: tuple[frozenset[int], ...]
    """The machines that each carrier serves."""
    has_store: bool

    @classmethod
    def drawn(cls, rng, machines):
        served = rng.sample(range(machines), machines - (machines > 2 and rng.random() < 0.3))
        half = len(served) // 2
        zones = rng.choice(
            [[served], [served], [served, served], [served, served[:half]], [served[:half], served[half:]]]
        )
        return cls(machines, tuple(map(frozenset, zones)), rng.random() < 0.6)

    def serves(self, rng, zone):
        places = [*sorted(zone), self.dock, *[self.dock + 1] * self.has_store]
        return rng.sample(places, len(places))

    def needs_handover(self, here, there):
        served = frozenset().union(*self.zones)
        pairs = [{a, b} for a in here for b in there if {a, b} <= served]
        return not all(any(pair <= zone for zone in self.zones) for pair in pairs)

    def fitted(self, rng, route):
        """With a step at the dock wherever one is needed, and now and then at either end."""
        at_dock = Step((Way(self.dock, 0),))
        steps = [at_dock] * (rng.random() < 0.4)
        for step in route:
            steps += [at_dock] * bool(steps and self.needs_handover(steps[-1].machines, step.machines))
            steps.append(step)
        return (*steps, *[at_dock] * (rng.random() < 0.3))

    def route(self, rng, recipe):
        return self.fitted(rng, random_route(rng, self.dock, recipe))


def with_carriers(rng, scenario):
    plant, line = scenario.plant, scenario.plant.line
    yard = Yard.drawn(rng, len(line.machines))
    added = [Machine("dock", rng.choice([0, 0, 1]))]
    added += [Machine("rack", position=21, store=rng.randint(1, 3))] * yard.has_store
    links = (*plant.links, *[NoLink()] * len(added), *[None] * len(yard.zones))
    for number, zone in enumerate(yard.zones, 1):
        serves, pace = yard.serves(rng, zone), rng.choice([0, 1, 2])
        travel = tuple(tuple(pace * abs(a - b) * _TENTH // 2 for b in serves) for a in serves)
        carrier = Carrier(tuple(serves), rng.randint(1, 4) * _TENTH, travel if pace else ())
        added.append(Machine(f"robot {number}", carrier=carrier))
    products = tuple(
        replace(product, times=(), route=yard.fitted(rng, product.route or _steps(line, product)))
        for product in line.products
    )
    line = replace(line, machines=(*line.machines, *added), products=products, overtaking=True)
    start = START + rng.randint(0, 100) * _TENTH
    window = Maintenance((rng.choice(added).name,), Basis.DATED, start, start + rng.randint(1, 25) * _TENTH)
    plant = replace(plant, line=line, links=links, maintenance=(*plant.maintenance, window))
    troubles = scenario.troubles | {trouble for trouble in ("by hand", "lost move") if rng.random() < 0.5}
    return replace(scenario, plant=plant, troubles=troubles, yard=yard)


def _steps(line, product):
    return tuple(Step(step.ways) for step in line.route_of(product.name))
