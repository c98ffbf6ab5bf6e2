"""Runs `auto` on a set of instances, and prints each plan against its bound and the best known."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean

from benchmarks.planning.sets import SETS, Case, chosen
from benchmarks.planning.works_generator import fresh_works
from supervisor.model.ticks import SECOND
from supervisor.planning.solve import solve
from supervisor.planning.warm import warm


def measure(options: argparse.Namespace, case: Case) -> dict:
    problem = case.load()
    limit_s = options.time_limit or case.limit_s(problem)
    plan = solve(
        problem,
        time_limit_s=float("inf") if options.iterations else limit_s,
        iterations=options.iterations,
        workers=options.workers or case.workers,
        seed=options.seed,
    )
    return {
        "makespan": plan.makespan // SECOND,
        "bound": plan.lower_bound // SECOND,
        "tardiness": plan.tardiness // SECOND,
        "dated": bool(problem.dates),
        "serial": problem.is_flow
        and len(problem.line.stages) == len(problem.line.machines)
        and not problem.dates,
        "proven": plan.status == "optimal",
        "seconds": plan.seconds,
    }


def row(case: Case, found: dict) -> str:
    ours, best = (
        (found["tardiness"], case.tardiness) if found["dated"] else (found["makespan"], case.makespan)
    )
    cells = [
        case.name,
        "tardiness" if found["dated"] else "makespan",
        f"**{ours}**" if found["proven"] else ours,
        best or "",
        f"{ours / best - 1:.2%}" if best else "",
        "" if found["dated"] else f"{gap(found):.2%}",
        f"{found['seconds']:.1f} s",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def gap(found: dict) -> float:
    return 1 - found["bound"] / found["makespan"]


def summary(results: list[tuple[Case, dict]]) -> list[str]:
    lines = [f"Proven optimal, in bold: {sum(found['proven'] for _, found in results)} of {len(results)}."]
    if gaps := [gap(found) for _, found in results if found["serial"]]:
        lines.append(f"Serial, mean gap from plan to bound: {fmean(gaps):.2%} over {len(gaps)}.")
    if above := [
        f["makespan"] / case.makespan - 1 for case, f in results if case.makespan and not f["dated"]
    ]:
        lines.append(f"Mean makespan above the best known: {fmean(above):.3%} over {len(above)}.")
    if best := sum(case.tardiness for case, _ in results):
        ours = sum(found["tardiness"] for _, found in results)
        lines.append(f"Sum of tardiness: {ours}, against {best}, or {ours / best - 1:+.2%}.")
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=SETS)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("data", nargs="?", type=Path, help="the folder that holds each set's folder")
    source.add_argument("--fresh", type=int, metavar="SEED", help="for works: generate its lines instead")
    parser.add_argument("--only", nargs="+", metavar="TEXT", help="instances whose name holds one of these")
    parser.add_argument("--every", type=int, default=1, metavar="K", help="every Kth instance")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="in place of the set's own")
    parser.add_argument("--iterations", type=int, help="in place of any time limit")
    parser.add_argument("--workers", type=int, help="in place of the set's own")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--at-once", type=int, default=1, metavar="N", help="instances side by side")
    options = parser.parse_args()
    if options.data is None and options.set != "works":
        parser.error("only the lines of works can be generated")
    every_case = SETS[options.set](options.data) if options.data else fresh_works(options.fresh)
    if not (cases := chosen(every_case, options.only, options.every)):
        parser.error("no instance has such a name")
    warm(solvers=["auto", "cell"])
    print("| instance | judged by | plan | best known | above it | gap to the bound | time |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |", flush=True)
    results = []
    with ProcessPoolExecutor(options.at_once) as pool:
        for case, found in zip(cases, pool.map(partial(measure, options), cases), strict=True):
            print(row(case, found), flush=True)
            results.append((case, found))
    print("", *summary(results), sep="\n")


if __name__ == "__main__":
    main()
