"""Runs `auto` on Taillard's instances with one worker and 15·n·m ms each, and prints a Markdown table.

The folder holds the instance files and best_known.csv: instance, file, index, jobs, machines, best_known.
"""

import argparse
import csv
import json
import sys
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from statistics import fmean

from supervisor.files.benchmarks.load import load_benchmark
from supervisor.planning.horizon import outlook
from supervisor.planning.solve import solve
from supervisor.planning.warm import warm


def size_of(row: dict) -> str:
    return f"{row['jobs']}x{row['machines']}"


def measure(folder: Path, row: dict, factor: float) -> dict:
    plant = load_benchmark(folder / row["file"], instance=row["index"])
    limit = factor * int(row["jobs"]) * int(row["machines"]) / 1000
    plan = solve(outlook(plant, 0).problem, time_limit_s=limit, workers=1)
    return {
        "instance": row["instance"],
        "factor": factor,
        "makespan": plan.makespan // plant.time_unit,
        "bound": plan.lower_bound // plant.time_unit,
        "seconds": plan.seconds,
    }


def table(rows: list[dict], results: dict[str, dict]) -> str:
    groups: dict[str, list[dict]] = {}
    for row in rows:
        groups.setdefault(size_of(row), []).append(row)
    lines = [
        "| parts x machines | instances | mean deviation | at best known | proven | mean time |",
        "| --- | ---: | ---: | ---: | ---: | ---: |",
    ]
    for size, group in {**groups, "all": rows}.items():
        found = [results[row["instance"]] for row in group]
        above = [
            result["makespan"] / int(row["best_known"]) - 1 for row, result in zip(group, found, strict=True)
        ]
        proven = sum(result["makespan"] == result["bound"] for result in found)
        reached = sum(share <= 0 for share in above)
        lines.append(
            f"| {size} | {len(group)} | {fmean(above):.3%} | {reached} | {proven} | "
            f"{fmean(result['seconds'] for result in found):.1f} s |"
        )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sizes", nargs="+", metavar="NxM", help="such as 50x20; all by default")
    parser.add_argument("--first", type=int, metavar="K", help="only the first K instances of each size")
    parser.add_argument("--factor", type=float, default=15.0, help="milliseconds for each operation")
    parser.add_argument("--at-once", type=int, default=1, metavar="N", help="instances side by side")
    parser.add_argument("--results", type=Path, help="append to this file, and skip the runs that it holds")
    options = parser.parse_args()
    with (options.folder / "best_known.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if not options.sizes or size_of(row) in options.sizes]
    rows = [row for row in rows if options.first is None or int(row["index"]) <= options.first]
    if not rows:
        parser.error("no instance has those sizes")
    lines = options.results.read_text().splitlines() if options.results and options.results.exists() else []
    results = {row["instance"]: row for row in map(json.loads, lines) if row["factor"] == options.factor}
    warm(solvers=["auto"])
    with ProcessPoolExecutor(options.at_once) as pool:
        runs = [
            pool.submit(measure, options.folder, row, options.factor)
            for row in rows
            if row["instance"] not in results
        ]
        for run in as_completed(runs):
            result = run.result()
            results[result["instance"]] = result
            print(json.dumps(result), file=sys.stderr)
            if options.results:
                with options.results.open("a") as file:
                    print(json.dumps(result), file=file)
    print(table(rows, results))


if __name__ == "__main__":
    main()
