"""Plans large cells, and prints the time and the memory as a Markdown table.

Each case runs in a new process, so that its peak memory is its own.
"""

import argparse
import random
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from supervisor.model.plans.problem import Dates, Problem
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.routes import Step, Way
from supervisor.model.shop.windows import Window
from supervisor.model.ticks import DAY, HOUR, MINUTE, SECOND
from supervisor.planning.solve import solve
from supervisor.planning.warm import warm

PARTS, STEPS, STAGES = 5000, 10, 12
LOTS, PRESSES = 2000, 24


def job_shop(products: int, buffer: int | None) -> Problem:
    """Each stage has two machines, and a route may come back to it."""
    rng = random.Random(1)
    machines = tuple(Machine(f"m{k}", buffer, stage=f"s{k // 2}") for k in range(2 * STAGES))

    def step() -> Step:
        first = 2 * rng.randrange(STAGES)
        return Step(tuple(Way(machine, rng.randint(10, 99) * SECOND) for machine in (first, first + 1)))

    made = tuple(Product(f"p{k}", k + 1, route=tuple(step() for _ in range(STEPS))) for k in range(products))
    line = Line(machines, made, overtaking=True)
    parts = parts_for((Order(product.name, PARTS // products, product.name) for product in made), line)
    return Problem(line, parts, ((),) * len(machines))


def moulding_shop(pieces: int) -> Problem:
    """Orders of two lots, with a daily break. Cycles shrink as lots grow, so the plan keeps its length."""
    rng, lot = random.Random(1), pieces // LOTS
    machines = (
        *(Machine(f"press {k}", stage="press") for k in range(PRESSES)),
        *(Machine(f"packing {k}", stage="packing") for k in range(4)),
    )

    def route() -> tuple[Step, ...]:
        cavities, setup = rng.choice([2, 4, 8]), rng.randint(30, 90) * MINUTE
        cycle = rng.randint(2, 8) * HOUR * cavities // lot
        presses = sorted(rng.sample(range(PRESSES), 4))
        moulding = Step(tuple(Way(press, cycle, cavities, setup) for press in presses), split=False)
        return moulding, Step(tuple(Way(PRESSES + k, 40 * MINUTE // lot) for k in range(4)))

    made = tuple(Product(f"p{k}", k + 1, route=route(), lot=lot) for k in range(200))
    line = Line(machines, made, overtaking=True)
    orders = [Order(rng.choice(made).name, 2 * lot, f"WO-{k}") for k in range(LOTS // 2)]
    breaks = tuple(Window(day * DAY + 12 * HOUR, day * DAY + 13 * HOUR) for day in range(60))
    dates = {order.id: Dates(rng.randint(24, 20 * 24) * HOUR) for order in orders}
    return Problem(line, parts_for(orders, line), (breaks,) * len(machines), dates=dates)


CASES = {
    "5,000 parts of ten steps, 50 products": partial(job_shop, 50, None),
    "5,000 parts of ten steps, all unlike": partial(job_shop, PARTS, None),
    "5,000 parts of ten steps, 50 products, buffers of 2": partial(job_shop, 50, 2),
    "100,000 pieces in 2,000 lots": partial(moulding_shop, 100_000),
    "10 million pieces in 2,000 lots": partial(moulding_shop, 10_000_000),
    "1,000 million pieces in 2,000 lots": partial(moulding_shop, 1_000_000_000),
}


def measure(case: str, options: argparse.Namespace) -> str:
    """The first plan needs no search. It has its bounds, and has passed the checker."""
    problem = CASES[case]()
    began = time.monotonic()
    first = solve(problem, time_limit_s=0)
    first_s = time.monotonic() - began
    warm(solvers=["cell"])
    began = time.monotonic()
    plan = solve(problem, time_limit_s=options.time_limit, workers=options.workers)
    took = time.monotonic() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    figures = [
        first.makespan // SECOND,
        plan.makespan // SECOND,
        f"{plan.makespan / plan.lower_bound - 1:.2%}",
    ]
    if problem.dates:
        figures = [f"tardiness {first.tardiness // SECOND}", plan.tardiness // SECOND, ""]
    return f"| {case} | {' | '.join(map(str, figures))} | {first_s:.2f} s | {took:.2f} s | {peak} MB |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=10.0)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", metavar="TEXT", default="", help="cases whose name holds this")
    options = parser.parse_args()
    print("| case | first plan | plan | above the bound | time to the first | time with checking | memory |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    for case in (name for name in CASES if options.only in name):
        with ProcessPoolExecutor(1) as pool:
            print(pool.submit(measure, case, options).result(), flush=True)


if __name__ == "__main__":
    main()
