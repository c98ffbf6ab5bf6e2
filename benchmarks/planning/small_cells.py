"""How many seeded cells of six to eight parts `auto` proves, by family, as a Markdown table."""

import argparse
import random
import statistics
import time
from collections.abc import Iterable, Sequence

from supervisor.model.plans.problem import Dates, Problem
from supervisor.model.shop.carriers import Carrier
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.resources import Resource
from supervisor.model.shop.routes import Route, Step, Way
from supervisor.model.shop.windows import Window
from supervisor.planning.solve import solve
from supervisor.planning.warm import warm


def job_shop(rng: random.Random, parts: int) -> Problem:
    """Each order is one lot with a due time. One setter sets up the first three stages."""
    stages = [range(2), range(2, 4), range(4, 5), range(5, 7), range(7, 8)]
    machines = [Machine(f"m{k}", setup_by="setter" if k < stages[2].stop else None) for k in range(8)]

    def step(stage: range) -> Step:
        setup = rng.choice([15, 30, 60]) if machines[stage[0]].setup_by else 0
        return Step(tuple(Way(machine, rng.randint(2, 9), setup=setup) for machine in stage))

    routes = [tuple(map(step, rng.sample(stages, rng.randint(2, 4)))) for _ in range(parts)]
    products = tuple(Product(f"p{k}", k + 1, route=route, lot=None) for k, route in enumerate(routes))
    line = Line(tuple(machines), products, overtaking=True, resources=(Resource("setter", 1),))
    orders = [Order(product.name, rng.choice([5, 10, 20]), product.name) for product in products]
    dates = {order.id: Dates(rng.randint(200, 700), weight=rng.randint(1, 3)) for order in orders}
    return Problem(line, parts_for(orders, line), ((),) * len(machines), dates=dates)


def machining(rng: random.Random, parts: int) -> Problem:
    """A load station with its operator, a crane, a rack, centres with a pallet changer, and fixtures."""
    centres = range(1, rng.randint(3, 4))
    machines = [Machine("load", 0, needs=("operator",)), *(Machine(f"mc {k}", 1) for k in centres)]
    machines += [Machine("washer", 0), Machine("rack", store=rng.choice([3, 10]))]
    machines.append(Machine("crane", carrier=Carrier(tuple(range(len(machines))), 1)))

    def route(fixture: str) -> Route:
        steps = [([0], rng.randint(3, 6)), (sorted(rng.sample(centres, 2)), rng.randint(15, 70))]
        steps += [([centres.stop], 5), ([0], rng.randint(3, 6))]
        return tuple(Step(tuple(Way(m, length) for m in able), holds=(fixture,)) for able, length in steps)

    fixtures = [Resource(f"fixture {k}", 2) for k in range(3)]
    routes = [route(fixture.name) for fixture in fixtures]
    return _problem(rng, parts, machines, routes, (Resource("operator", 1), *fixtures), closing=centres)


def robot_cell(rng: random.Random, parts: int) -> Problem:
    """Three robots in a row, and four machines with next to no room. Two products go opposite ways."""
    machines = [Machine(f"m{k}", rng.choice([0, 0, 1])) for k in range(4)]
    machines += [Machine(f"{side} {k}") for k in range(3) for side in ("in", "out")]
    reaches = (4, 9, 0, 2), (6, 7, 0, 1, 2, 3), (8, 5, 1, 3)
    machines += [
        Machine(f"r{k}", carrier=Carrier(reach, rng.randint(3, 7))) for k, reach in enumerate(reaches)
    ]

    def route(entry: int, *steps: Sequence[int]) -> Route:
        work = (Step(tuple(Way(machine, rng.randint(20, 60)) for machine in able)) for able in steps)
        return Step((Way(entry, 0),)), *work, Step((Way(entry + 1, 0),))

    return _problem(rng, parts, machines, [route(4, (0, 2), (1, 3)), route(6, (1,)), route(8, (3,), (2,))])


def loop(rng: random.Random, parts: int) -> Problem:
    """A conveyor with a few pallets, short buffers, and a window on each machine."""
    machines = [Machine(f"m{k}", rng.choice([0, 1, 1])) for k in range(6)]

    def route() -> Route:
        visited = rng.sample(range(len(machines)), rng.randint(3, 5))
        return tuple(Step((Way(m, rng.randint(20, 70)),), transfer=4, holds=("pallet",)) for m in visited)

    pallets = (Resource("pallet", rng.randint(3, 5)),)
    return _problem(rng, parts, machines, [route() for _ in range(4)], pallets, closing=range(len(machines)))


def _problem(
    rng: random.Random,
    parts: int,
    machines: Sequence[Machine],
    routes: Sequence[Route],
    resources: tuple[Resource, ...] = (),
    closing: Iterable[int] = (),
) -> Problem:
    products = tuple(Product(f"p{k}", k + 1, route=route) for k, route in enumerate(routes))
    line = Line(tuple(machines), products, overtaking=True, resources=resources)
    orders = [
        Order(one.name, len(range(k, parts, len(products))), one.name) for k, one in enumerate(products)
    ]
    starts = {machine: rng.randint(50, 250) for machine in closing}
    windows = tuple((Window(starts[m], starts[m] + 45),) if m in starts else () for m in range(len(machines)))
    return Problem(line, parts_for(orders, line), windows)


FAMILIES = {family.__name__: family for family in (job_shop, machining, robot_cell, loop)}


def small_cell(family: str, seed: int) -> Problem:
    return FAMILIES[family](random.Random(f"{family} {seed}"), 6 + seed % 3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=12, help="for each family")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=10.0)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", choices=FAMILIES, nargs="+", default=list(FAMILIES))
    options = parser.parse_args()
    warm(solvers=["cell"])
    print("| family | proven | median time | longest proof |\n| --- | ---: | ---: | ---: |")
    for family in options.only:
        times, proofs = [], []
        for seed in range(options.first_seed, options.first_seed + options.seeds):
            problem, began = small_cell(family, seed), time.monotonic()
            plan = solve(problem, time_limit_s=options.time_limit, workers=options.workers)
            times.append(time.monotonic() - began)
            proofs += times[-1:] * (plan.status == "optimal")
        median, longest = statistics.median(times), max(proofs, default=0)
        print(f"| {family} | {len(proofs)} of {len(times)} | {median:.2f} s | {longest:.2f} s |", flush=True)


if __name__ == "__main__":
    main()
