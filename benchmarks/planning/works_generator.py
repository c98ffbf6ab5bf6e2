"""Makes serial lines with product families, short buffers, changeovers and breaks."""

import random
from collections import Counter
from collections.abc import Iterator
from functools import partial

from benchmarks.planning.sets import Case
from supervisor.model.plans.problem import Problem
from supervisor.model.shop.changeovers import Changeover, Group, Rank
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.windows import Window, merge
from supervisor.model.ticks import SECOND

# Products, machines and parts.
SHAPES = (
    (3, 3, 60),
    (4, 4, 120),
    (4, 5, 400),
    (6, 5, 100),
    (6, 5, 300),
    (10, 6, 200),
    (12, 8, 480),
    (25, 8, 400),
)


def fresh_works(seed: int) -> Iterator[Case]:
    for products, machines, parts in SHAPES:
        name = f"fresh{seed}_{products}p_{machines}s_{parts}n"
        yield Case(name, partial(_line, name, products, machines, parts), workers=2, time_limit_s=10)


def _line(name: str, products: int, machines: int, parts: int) -> Problem:
    rng, families = random.Random(name), max(2, round(products**0.5))
    usual = [rng.randint(50, 70) for _ in range(machines)]
    made = tuple(
        Product(
            f"p{k + 1}",
            k + 1,
            tuple(round(time * rng.uniform(0.65, 1.35)) * SECOND for time in usual),
            f"f{k % families}",
        )
        for k in range(products)
    )
    anything, rules = (Group(Rank.ANY),), []
    for machine in rng.sample(range(machines), max(1, round(machines / 3))):
        rules.append(Changeover((machine,), anything, anything, rng.choice([120, 180, 300]) * SECOND))
        within = rng.choice([0, 20]) * SECOND
        for family in ((Group(Rank.FAMILY, f"f{k}"),) for k in range(families)):
            rules.append(Changeover((machine,), family, family, within))
    line = Line(
        tuple(Machine(f"m{j + 1}", rng.randint(1, 6), rng.randint(5, 15) * SECOND) for j in range(machines)),
        made,
        tuple(rules),
    )
    starts = [[rng.randrange(60 * parts) for _ in range(rng.randint(1, 2))] for _ in range(machines)]
    windows = tuple(
        merge(Window(start * SECOND, (start + rng.choice([300, 600, 900])) * SECOND) for start in row)
        for row in starts
    )
    quantities = Counter([*made, *rng.choices(made, [rng.uniform(1, 3) for _ in made], k=parts - products)])
    return Problem(line, parts_for(Order(p.name, count) for p, count in quantities.items()), windows)
