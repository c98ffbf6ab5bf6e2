"""Plans 5,000 parts on 20 machines, and prints the time and the memory as a Markdown table.

Each case runs in a new process, so that its peak memory is its own.
"""

import argparse
import random
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

from supervisor.model.plans.plan import cost
from supervisor.model.plans.problem import Dates, Problem, SlotSpan
from supervisor.model.shop.changeovers import Changeover, Group, Rank, between
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.windows import Window, merge
from supervisor.model.ticks import SECOND
from supervisor.net.timed.timing import given_schedule
from supervisor.planning.solve import solve
from supervisor.planning.warm import warm

# For each case: the products, and the features.
CASES = {
    "20 products": (20, ()),
    "1,000 products": (1000, ()),
    "20 products, buffers, transfers, changeovers": (20, ("buffers", "pairs")),
    "1,000 products, every feature": (1000, ("buffers", "families", "all")),
    "1,000 products, every feature, overtaking": (1000, ("buffers", "families", "all", "overtaking")),
}
WINDOWS, FAMILIES = 10, 12


def generate(parts: int, machines: int, products: int, features: tuple[str, ...]) -> Problem:
    """With every feature, each fourth machine is a partner of the one before."""
    rng, names, everything = random.Random(1), [f"p{k + 1}" for k in range(products)], "all" in features
    stages = [j - (everything and j % 4 == 1) for j in range(machines)]
    link = (3, 5 * SECOND) if "buffers" in features else (None, 0)
    made = tuple(
        Product(
            name,
            k + 1,
            tuple(rng.randint(10, 99) * stages.count(stage) * SECOND for stage in stages),
            f"f{k % FAMILIES}",
        )
        for k, name in enumerate(names)
    )
    changing = range(0, machines, 4)
    rules = [
        between(j, before, after, rng.randint(20, 120) * SECOND)
        for j in (changing if "pairs" in features else ())
        for before in names
        for after in names
        if before != after
    ]
    if "families" in features:
        for rank, name in [(Rank.ANY, "*"), *((Rank.FAMILY, f"f{k}") for k in range(FAMILIES))]:
            group = (Group(rank, name),)
            rules.append(Changeover(tuple(changing), group, group, (20 if rank else 180) * SECOND))
    line = Line(
        tuple(Machine(f"m{j + 1}", *link, f"s{stage}", everything) for j, stage in enumerate(stages)),
        made,
        tuple(rules),
        overtaking="overtaking" in features,
    )
    span = 55 * parts
    starts = [[rng.randrange(span) for _ in range(WINDOWS)] for _ in range(machines)]
    pauses = [Window(s * SECOND, (s + 1800) * SECOND, True) for s in range(14_400, span * everything, 28_800)]
    windows = [
        merge([*pauses, *(Window(s * SECOND, (s + rng.randint(55, 220)) * SECOND) for s in row)])
        for row in starts
    ]
    orders = [Order(name, len(range(k, parts, products)), name) for k, name in enumerate(names)]
    problem = Problem(line, parts_for(orders), tuple(windows))
    if not everything:
        return problem
    dues = {name: rng.randrange(2 * span) * SECOND for name in names}
    return replace(
        problem,
        dates={
            name: Dates(due, rng.choice([0, 0, due // 4]), rng.randint(1, 5)) for name, due in dues.items()
        },
        slots=tuple(
            SlotSpan(j, s * SECOND, (s + 14_400) * SECOND, 600 * SECOND)
            for j in range(machines)
            for s in range(0, span, 86_400)
        ),
    )


def measure(case: str, options: argparse.Namespace) -> str:
    problem = generate(options.parts, options.machines, *CASES[case])
    warm(solvers=["auto"])
    began, reported = time.monotonic(), []
    plan = solve(
        problem,
        time_limit_s=options.time_limit,
        workers=options.workers,
        on_plan=lambda _: reported.append(time.monotonic() - began),
    )
    took = time.monotonic() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    given = cost(problem, given_schedule(problem))
    gap = f"{plan.makespan / plan.lower_bound - 1:.2%}"
    figures = [given.makespan // SECOND, plan.makespan // SECOND, gap]
    if problem.dates:
        figures = [f"tardiness {given.tardiness // SECOND}", plan.tardiness // SECOND, ""]
    return f"| {case} | {' | '.join(map(str, figures))} | {reported[0]:.2f} s | {took:.2f} s | {peak} MB |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", type=int, default=5000)
    parser.add_argument("--machines", type=int, default=20)
    parser.add_argument("--time-limit", type=float, default=10.0)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--only", metavar="TEXT", default="", help="cases whose name holds this")
    options = parser.parse_args()
    print("| case | order as given | plan | above the bound | first plan | time with checking | memory |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    for case in (name for name in CASES if options.only in name):
        with ProcessPoolExecutor(1) as pool:
            print(pool.submit(measure, case, options).result(), flush=True)


if __name__ == "__main__":
    main()
