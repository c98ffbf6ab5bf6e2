"""Runs `auto` on sets of instances. Prints each plan against its bound, the best known, and other runs."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean

from benchmarks.planning.rivals import NO_MODEL, Rival
from benchmarks.planning.sets import SETS, Case, chosen
from benchmarks.planning.works_generator import fresh_works
from supervisor.planning.kinds import suits_flow_searches
from supervisor.planning.solve import solve
from supervisor.planning.warm import warm


@dataclass(frozen=True)
class Result:
    case: Case
    by_tardiness: bool
    value: int
    gap: float
    """The share of the makespan that lies above its bound."""
    is_serial: bool
    is_proven: bool
    seconds: float
    others: dict[str, int | str]
    """By column: the value of another run, or why it has none."""

    @property
    def best(self) -> int | None:
        return self.case.tardiness if self.by_tardiness else self.case.makespan


def measure(options: argparse.Namespace, case: Case) -> Result:
    problem = case.load()
    run = partial(solve, problem, workers=options.workers or case.workers, seed=options.seed)
    limit_s = float("inf") if options.iterations else options.time_limit or case.limit_s(problem)
    plan = run(time_limit_s=limit_s, iterations=options.iterations)
    by_tardiness = bool(plan.tardiness or case.tardiness or (problem.dates and suits_flow_searches(problem)))
    others: dict[str, int | str] = {}
    if options.longer:
        longer = run(time_limit_s=options.longer)
        others[f"`auto` {options.longer:g} s"] = (
            longer.tardiness if by_tardiness else longer.makespan
        ) // case.unit
    if options.beside:
        rival = Rival(options.beside, options.their_limit, options.build_limit)
        others[f"CP-SAT {options.their_limit:g} s"] = rival.value(case, problem)
    return Result(
        case,
        by_tardiness,
        (plan.tardiness if by_tardiness else plan.makespan) // case.unit,
        1 - plan.lower_bound / plan.makespan,
        problem.is_flow and len(problem.line.stages) == len(problem.line.machines),
        plan.status == "optimal",
        plan.seconds,
        others,
    )


def head(result: Result) -> str:
    figures = ["plan", "best known", "above it", "gap to the bound", "time", *result.others]
    return f"| instance | judged by | {' | '.join(figures)} |\n| --- | --- |{' ---: |' * len(figures)}"


def row(result: Result) -> str:
    cells = [
        result.case.name,
        "tardiness" if result.by_tardiness else "makespan",
        f"**{result.value}**" if result.is_proven else result.value,
        result.best or "",
        f"{result.value / result.best - 1:.2%}" if result.best else "",
        "" if result.by_tardiness else f"{result.gap:.2%}",
        f"{result.seconds:.1f} s",
        *result.others.values(),
    ]
    return f"| {' | '.join(map(str, cells))} |"


def summary(results: list[Result]) -> list[str]:
    lines = [f"Proven optimal, in bold: {sum(one.is_proven for one in results)} of {len(results)}."]
    timed = [one for one in results if not one.by_tardiness]
    for label, gaps in (
        ("Serial, mean", [one.gap for one in timed if one.is_serial]),
        ("Other lines, mean", [one.gap for one in timed if not one.is_serial]),
    ):
        if gaps:
            lines.append(f"{label} gap from plan to bound: {fmean(gaps):.2%} over {len(gaps)}.")
    if above := [one.value / one.best - 1 for one in timed if one.best]:
        lines.append(f"Mean makespan above the best known: {fmean(above):.3%} over {len(above)}.")
    dated = [one for one in results if one.by_tardiness and (one.best or one.case.makespan)]
    if best := sum(one.case.tardiness for one in dated):
        ours = sum(one.value for one in dated)
        lines.append(f"Sum of tardiness: {ours}, against {best}, or {ours / best - 1:+.2%}.")
    return lines + [compared(results, column) for column in results[0].others]


def compared(results: list[Result], column: str) -> str:
    pairs = [(one.value, one.others[column]) for one in results if one.others[column] != NO_MODEL]
    level = sum(isinstance(other, str) or ours <= other for ours, other in pairs)
    line = f"Level with {column}, or ahead: {level} of {len(pairs)}."
    if above := [ours / other - 1 for ours, other in pairs if isinstance(other, int) and other]:
        line += (
            f" Against its {len(above)} plans: {fmean(above):+.2%} on average, {max(above):+.2%} at worst."
        )
    return line


def arguments() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", help=f"one of {', '.join(SETS)}; or several, with commas")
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
    parser.add_argument("--longer", type=float, metavar="SECONDS", help="also run `auto` for so long")
    parser.add_argument(
        "--beside", type=Path, metavar="PYTHON", help="also run CP-SAT, in one with PyJobShop"
    )
    parser.add_argument("--their-limit", type=float, default=30.0, metavar="SECONDS")
    parser.add_argument("--build-limit", type=float, default=15.0, metavar="SECONDS", help="for its model")
    return parser


def main() -> None:
    parser = arguments()
    options, sets = parser.parse_args(), {}
    for name in options.set.split(","):
        if name not in SETS:
            parser.error(f"there is no set {name!r}; choose from {', '.join(SETS)}")
        if options.data is None and name != "works":
            parser.error("only the lines of works can be generated")
        every_case = SETS[name](options.data) if options.data else fresh_works(options.fresh)
        if cases := chosen(every_case, options.only, options.every):
            sets[name] = cases
    if not sets:
        parser.error("no instance has such a name")
    for name, cases in sets.items():
        warm(solvers=["auto" if suits_flow_searches(cases[0].load()) else "cell"])
        print(f"## {name}\n")
        results: list[Result] = []
        with ProcessPoolExecutor(options.at_once) as pool:
            for result in pool.map(partial(measure, options), cases):
                if not results:
                    print(head(result))
                print(row(result), flush=True)
                results.append(result)
        print("", *summary(results), "", sep="\n")


if __name__ == "__main__":
    main()
