"""Measures how much of what is about to start is moved by a small change, and what that gains.

The daemon's core plans each plant file, takes one change, and goes through its retimings and searches as it
would on a line. No part has started. "About to start" is the first tenth of the plan. An operation has moved
if it has another machine, or if another has been put before it there.
"""

import argparse
import random
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from supervisor.control.commands import maintenance, orders
from supervisor.control.core import Core
from supervisor.control.maintenance.stated import FromNow
from supervisor.control.plan import ActivePlan
from supervisor.control.records import Stored
from supervisor.control.replanning.requests import Retime, Search
from supervisor.control.replanning.retiming import retime
from supervisor.control.site import Options
from supervisor.files.plant.load import load_plant
from supervisor.model.shop.calendar import Basis, Maintenance
from supervisor.model.shop.orders import Order
from supervisor.model.shop.routes import Visit
from supervisor.model.ticks import DAY, Instant, Ticks
from supervisor.planning.solve import solve
from supervisor.planning.warm import warm

NOW: Instant = 20_822 * DAY
"""A Monday."""
SOON, SHORT = 10, 50
"""As parts of the makespan: what is about to start, and a short window."""
WORTH_HAVING = 0.005


class Outcome(NamedTuple):
    moved: float
    """The share of the operations that were about to start."""
    gain: float
    """Against the plan that keeps its order: in tardiness if that differs, or else in the makespan."""


def one_more_part(core: Core, rng: random.Random) -> None:
    product = rng.choice(core.replanner.plan.schedule.parts).product
    orders.place(core, Order(product, 1, "one more"), "benchmark", NOW)


def a_short_window(core: Core, rng: random.Random) -> None:
    plan = core.replanner.plan
    machine = core.site.line.machines[rng.choice(plan.schedule.machine_of)].name
    start = plan.zero - NOW + rng.randrange(plan.makespan // 2, plan.makespan)
    span = FromNow(start), FromNow(start + plan.makespan // SHORT)
    window = Maintenance((machine,), Basis.ZERO, 0, 0)
    maintenance.apply(core, maintenance.adding(core, window, span, NOW), "benchmark", NOW)


def nothing(core: Core, _: random.Random) -> None:
    """As after a reload that edits what no part needs."""
    core.replanner.changed(NOW)


Change = Callable[[Core, random.Random], None]
CHANGES: dict[str, Change] = {
    "one more part": one_more_part,
    "a short window in the second half": a_short_window,
    "none that matters": nothing,
}


def settle(core: Core, workers: int) -> None:
    while effects := core.outbox.take_effects():
        for effect in effects:
            if isinstance(effect, Retime):
                core.replanner.retimed(effect, retime(effect.given), NOW)
            elif isinstance(effect, Search) and core.replanner.awaits(effect):
                problem, whole = effect.problem()
                plan = solve(problem, time_limit_s=effect.time_limit_s, workers=workers)
                core.replanner.searched(effect, plan, whole, NOW)


def moved_share(before: ActivePlan, after: ActivePlan, until: Ticks) -> float:
    moved = count = 0
    for old, new in zip(before.queues, after.queues, strict=True):
        rank_of = {after.visit(operation): rank for rank, operation in enumerate(new)}
        soon: list[Visit] = [before.visit(one) for one in old if before.schedule.start_of[one] < until]
        count += len(soon)
        moved += sum(rank_of.get(visit, len(new)) > rank for rank, visit in enumerate(soon))
    return moved / max(1, count)


def measure(core: Core, change: Change, seed: int, workers: int) -> Outcome:
    settle(core, workers)
    before = core.replanner.plan
    change(core, random.Random(seed))
    kept, *_ = retime(replace(core.replanner.observed(NOW), changed=False))
    settle(core, workers)
    after = core.replanner.plan
    is_tardy = kept.tardiness != after.tardiness
    gain = 1 - (after.tardiness / max(1, kept.tardiness) if is_tardy else after.makespan / kept.makespan)
    return Outcome(moved_share(before, after, before.makespan // SOON), gain)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="plant files")
    parser.add_argument("--time-limit", type=float, default=2.0, help="of the first and of each full search")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=3, help="changes of each kind")
    options = parser.parse_args()
    warm(solvers=["auto", "cell"])
    print(f"| plant | change | moved | gain | moved for a gain under {WORTH_HAVING:.1%} |")
    print("| --- | --- | ---: | ---: | ---: |")
    for path in options.files:
        new_core = partial(Core, load_plant(path), Stored(), Options(time_limit_s=options.time_limit), NOW)
        for name, change in CHANGES.items():
            outcomes = [measure(new_core(), change, seed, options.workers) for seed in range(options.seeds)]
            moved, gain = (mean(column) for column in zip(*outcomes, strict=True))
            needless = mean(one.moved * (one.gain < WORTH_HAVING) for one in outcomes)
            print(f"| {path.stem} | {name} | {moved:.0%} | {gain:.2%} | {needless:.0%} |", flush=True)


if __name__ == "__main__":
    main()
