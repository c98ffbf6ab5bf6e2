"""A small plant, and the kinds of trouble that it will have, from a seed."""

from dataclasses import dataclass, replace
from random import Random
from typing import Any

from supervisor.model.plant import Plant
from supervisor.model.shop.calendar import Basis, Calendar, Maintenance, Shift
from supervisor.model.shop.changeovers import Changeover, between
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order
from supervisor.model.shop.routes import Route, Step, Way
from supervisor.model.ticks import DAY, HOUR, MILLISECOND, SECOND, Ticks
from supervisor.model.wiring.tags import COUNTER_MAX

START = 20_000 * DAY + 6 * HOUR
TROUBLES = (
    "lost messages",
    "late messages",
    "repeated messages",
    "torn reads",
    "scan delay",
    "slow alive",
    "link loss",
    "freeze",
    "cold restart",
    "fault",
    "not ready",
    "slow machine",
    "crash",
    "full disk",
    "planner failure",
    "maintenance edit",
    "hold",
    "scrap",
    "new orders",
    "clock step",
)
CELL_TROUBLES = (*TROUBLES, "route edit", "drain")
_TENTH = 100 * MILLISECOND


@dataclass(frozen=True)
class Scenario:
    plant: Plant
    troubles: frozenset[str]
    counter: int
    calm_after: Ticks
    """No trouble begins later than this after the start."""
    yard: Any = None
    """Which machines its carriers serve, if it has any."""


def scenario(rng: Random, *, cell: bool = False) -> Scenario:
    line = _cell(rng) if cell else _line(rng)
    shifts: tuple[Shift, ...] = ()
    if rng.random() < 0.2:
        change = 6 * HOUR + rng.randint(4, 10) * SECOND
        shifts = (
            Shift("early", 5 * HOUR, change),
            Shift("late", change + rng.choice([0, 2 * SECOND]), 14 * HOUR),
        )
    named = bool(shifts) or rng.random() < 0.5
    orders = tuple(
        Order(rng.choice(line.products).name, rng.randint(1, 2), f"WO-{k}" if named else None)
        for k in range(rng.randint(2, 3))
    )
    if cell and rng.random() < 0.3 and len(line.route_of(orders[0].product)) > 1:
        orders = (replace(orders[0], from_step="2"), *orders[1:])
    maintenance = []
    for _ in range(rng.randint(0, 3)):
        dated = bool(shifts) or rng.random() < 0.3
        start = START * dated + rng.randint(0, 100) * _TENTH
        end = start + rng.randint(1, 25) * _TENTH
        maintenance.append(
            Maintenance((rng.choice(line.machines).name,), Basis.DATED if dated else Basis.ZERO, start, end)
        )
    plant = Plant(
        "harness",
        line,
        orders,
        tuple(maintenance),
        Calendar(shifts=shifts),
        (None,) * len(line.machines),
        failover=rng.choice([SECOND // 2, 2 * SECOND]),
        grace=rng.choice([0, 2 * _TENTH, 5 * _TENTH]),
    )
    share = rng.choice([0.1, 0.3, 0.6])
    troubles = frozenset(trouble for trouble in (CELL_TROUBLES if cell else TROUBLES) if rng.random() < share)
    counter = rng.choice([0, 0, 7, COUNTER_MAX - 2, COUNTER_MAX])
    return Scenario(plant, troubles, counter, rng.randint(6, 14) * SECOND)


def _line(rng: Random) -> Line:
    machines: list[Machine] = []
    widest = rng.choice([1, 2])
    for stage in range(rng.randint(2, 3)):
        buffer, transfer = rng.choice([None, 0, 0, 1]), rng.choice([0, 0, 4 * _TENTH])
        for _ in range(rng.randint(1, widest)):
            machines.append(Machine(f"m{len(machines) + 1}", buffer, transfer, f"s{stage + 1}"))
    count = len(machines)
    products = []
    for k in range(1, rng.randint(2, 3) + 1):
        passes = {machine.stage for machine in machines if rng.random() < 0.07}
        times: list[int | None] = [0 if m.stage in passes else rng.randint(1, 12) * _TENTH for m in machines]
        if machines[0].stage == machines[1].stage and rng.random() < 0.2:
            times[rng.randrange(2)] = None
        products.append(Product(f"p{k}", k, tuple(times)))
    changeovers = _changeovers(rng, count, products)
    return Line(
        tuple(machines), tuple(products), changeovers, rng.choice([0, 0, 4 * _TENTH]), rng.random() < 0.3
    )


def _cell(rng: Random) -> Line:
    machines: list[Machine] = []
    buffers = rng.choice([[0], [0], [0, 1], [1], [None, 0, 1]])
    for stage in range(rng.randint(2, 3)):
        buffer, transfer = rng.choice(buffers), rng.choice([0, 0, 4 * _TENTH])
        for _ in range(rng.choice([1, 1, 2])):
            machines.append(Machine(f"m{len(machines) + 1}", buffer, transfer, f"s{stage + 1}"))
    count = len(machines)
    products = [Product(f"p{k}", k, route=random_route(rng, count, k)) for k in range(1, rng.randint(3, 4))]
    if rng.random() < 0.2:
        products.append(Product("plain", 9, tuple(rng.randint(1, 12) * _TENTH for _ in machines)))
    changeovers = _changeovers(rng, count, products)
    return Line(tuple(machines), tuple(products), changeovers, rng.choice([0, 0, 4 * _TENTH]), True)


def random_route(rng: Random, machines: int, recipe: int) -> Route:
    """It may come back to a machine, also at once and with the same recipe."""
    steps = []
    for index in range(rng.choice([1, 2, 3, 3, 4])):
        able, passes = sorted(rng.sample(range(machines), rng.choice([1, 1, 2]))), rng.random() < 0.07
        ways = tuple(Way(machine, 0 if passes else rng.randint(1, 12) * _TENTH) for machine in able)
        own_recipe, transfer = (
            rng.choice([None, 10 * recipe + index]),
            rng.choice([None] * 4 + [0, 3 * _TENTH]),
        )
        steps.append(Step(ways, None, own_recipe, transfer))
    return tuple(steps)


def _changeovers(rng: Random, machines: int, products: list[Product]) -> tuple[Changeover, ...]:
    return tuple(
        between(j, before.name, after.name, rng.randint(1, 8) * _TENTH)
        for j in range(machines)
        if rng.random() < 0.3
        for before in products
        for after in products
        if before is not after
    )
