"""Runs many seeded shifts: python -m supervisor.simulation.harness --seeds 20000"""

import argparse
import sys
from collections import Counter
from multiprocessing import Pool

from supervisor.simulation.harness.shift import run_shift


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m supervisor.simulation.harness", description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000, help="how many shifts")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--workers", type=int, help="processes; by default one a core")
    arguments = parser.parse_args()
    totals: Counter[str] = Counter()
    failed = 0
    with Pool(arguments.workers) as pool:
        for outcome in pool.imap(run_shift, range(arguments.first, arguments.first + arguments.seeds), 20):
            totals += outcome.counts
            failed += bool(outcome.broken)
            for sentence in outcome.broken:
                print(f"seed {outcome.seed}: {sentence}", flush=True)
    seen = ", ".join(f"{count:,} {name}" for name, count in totals.items())
    print(f"{arguments.seeds:,} shifts ({seen}): {failed} broke an invariant")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
