"""Runs many seeded shifts, weeks or searches of all states: python -m tests.harness weeks --seeds 200"""

import argparse
import gc
import sys
from collections import Counter
from functools import partial
from multiprocessing import Pool

from tests.harness.lots.week import run_lot_week
from tests.harness.shift import run_shift
from tests.harness.states.search import run_states
from tests.harness.weeks.week import run_week


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.harness", description=__doc__)
    parser.add_argument("kind", choices=["shifts", "weeks", "lots", "states"])
    parser.add_argument("--cells", action="store_true", help="with routes and resources, some with carriers")
    parser.add_argument("--carriers", action="store_true", help="cells that all have carriers")
    parser.add_argument("--steered", action="store_true", help="weeks in which a shift lead steers orders")
    parser.add_argument("--seeds", type=int, default=100, help="how many")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int, help="processes; by default one a core")
    parser.add_argument("--operations", type=int, help="the least in each week")
    parser.add_argument("--log", action="store_true", help="print each week's plant, and the end of its log")
    arguments = parser.parse_args()
    if arguments.carriers and arguments.kind == "lots":
        parser.error("weeks in lots have no carriers")
    kinds = {"cell": arguments.cells, "carriers": arguments.carriers}
    run, batch = partial(run_shift, **kinds), 20
    if arguments.kind == "weeks":
        run, batch = (
            partial(run_week, **kinds, operations=arguments.operations, show_log=arguments.log),
            1,
        )
        run = partial(run, steered=arguments.steered)
    elif arguments.kind == "lots":
        run, batch = partial(run_lot_week, resources=arguments.cells, show_log=arguments.log), 1
    elif arguments.kind == "states":
        run, batch = partial(run_states, **kinds), 1
    totals, failed, fewest = Counter(), 0, None
    with Pool(arguments.workers, gc.set_threshold, (100_000,)) as pool:
        for outcome in pool.imap_unordered(
            run, range(arguments.first, arguments.first + arguments.seeds), batch
        ):
            totals += outcome.counts
            failed += bool(outcome.broken)
            fewest = min(outcome.counts["operations"], fewest or 10**9)
            if arguments.kind != "shifts":
                print(f"seed {outcome.seed}: {outcome.counts['operations']:,} operations", flush=True)
            for sentence in outcome.broken:
                print(f"seed {outcome.seed}: {sentence}", flush=True)
    seen = ", ".join(f"{count:,} {name}" for name, count in sorted(totals.items()))
    print(
        f"{arguments.seeds:,} {arguments.kind} ({seen}; at least {fewest:,} operations each): {failed} broke "
        "an invariant"
    )
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
