"""Plans 5,000 parts on 20 machines, and prints the time and the memory as a Markdown table.

Each case runs in a new process, so that its peak memory is its own.
"""

import argparse
import random
import resource
import time
from concurrent.futures import ProcessPoolExecutor

from supervisor.model.line import Line, Machine, Product
from supervisor.model.orders import Order, parts_for
from supervisor.model.problem import Problem
from supervisor.model.ticks import SECOND
from supervisor.model.timing import schedule
from supervisor.model.windows import Window, merge
from supervisor.planning.solve import solve
from supervisor.planning.warm import warm

# For each case: the products, and whether it has buffers, transfers and changeovers.
CASES = {
    "20 products": (20, False),
    "1,000 products": (1000, False),
    "20 products, buffers, transfers, changeovers": (20, True),
}
WINDOWS = 10


def generate(parts: int, machines: int, products: int, whole_model: bool) -> Problem:
    rng = random.Random(1)
    names = [f"p{k + 1}" for k in range(products)]
    line = Line(
        tuple(Machine(f"m{j + 1}", *((3, 5 * SECOND) if whole_model else ())) for j in range(machines)),
        tuple(
            Product(name, k + 1, tuple(rng.randint(10, 99) * SECOND for _ in range(machines)))
            for k, name in enumerate(names)
        ),
        {
            (j, before, after): rng.randint(20, 120) * SECOND
            for j in range(0, machines if whole_model else 0, 4)
            for before in names
            for after in names
            if before != after
        },
    )
    starts = [[rng.randrange(55 * parts) for _ in range(WINDOWS)] for _ in range(machines)]
    windows = [merge(Window(s * SECOND, (s + rng.randint(55, 220)) * SECOND) for s in row) for row in starts]
    orders = [Order(name, len(range(k, parts, products))) for k, name in enumerate(names)]
    return Problem(line, parts_for(orders), tuple(windows))


def measure(case: str, options: argparse.Namespace) -> str:
    problem = generate(options.parts, options.machines, *CASES[case])
    warm(solvers=["auto"])
    began = time.monotonic()
    plan = solve(problem, time_limit_s=options.time_limit, workers=options.workers)
    took = time.monotonic() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    given = schedule(problem, problem.parts).makespan
    gap = plan.makespan / plan.lower_bound - 1
    return (
        f"| {case} | {given // SECOND} | {plan.makespan // SECOND} | {gap:.2%} | {took:.2f} s | {peak} MB |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=5000)
    parser.add_argument("--machines", type=int, default=20)
    parser.add_argument("--time-limit", type=float, default=10.0)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    print("| case | order as given | plan | above the bound | time, checking included | peak memory |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for case in CASES:
        with ProcessPoolExecutor(1) as pool:
            print(pool.submit(measure, case, options).result(), flush=True)


if __name__ == "__main__":
    main()
