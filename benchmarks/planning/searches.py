"""Measures what each search for flow lines earns: runs `auto` with all of them, and without each in turn.

It first finds which searches `auto` starts on each instance, and leaves one out only where it runs.
"""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import fmean
from typing import NamedTuple
from unittest.mock import patch

from benchmarks.planning.sets import SETS, Case, chosen
from supervisor.model.plans.plan import Plan
from supervisor.planning import auto
from supervisor.planning.general.exact import GeneralExact
from supervisor.planning.hybrid.search import Hybrid
from supervisor.planning.serial import search as serial
from supervisor.planning.serial.filling import Filling
from supervisor.planning.serial.greedy import Greedy
from supervisor.planning.serial.layered import Layered
from supervisor.planning.serial.proof import Proof
from supervisor.planning.solve import solve

FLOW_SETS = ("works", "shifts", "taillard", "blocking", "hybrid", "tardiness")
SEARCHES = {
    "exact": GeneralExact,
    "plain-stages": Hybrid,
    "layered": Layered,
    "narrowing": Proof,
    "greedy": Greedy,
    "filling": Filling,
}
"""Annealing is not among them: it alone takes every flow line."""


class Pair(NamedTuple):
    with_all: Plan
    without: Plan


def started(case: Case) -> set[str]:
    with ExitStack() as stack:
        spies = {
            name: stack.enter_context(patch.object(kind, "search", autospec=True, side_effect=kind.search))
            for name, kind in SEARCHES.items()
        }
        solve(case.load(), time_limit_s=float("inf"), iterations=0, workers=1)
    return {name for name, spy in spies.items() if spy.called}


@contextmanager
def left_out(names: Iterable[str]) -> Iterator[None]:
    """Annealing takes the place of a search that it is otherwise kept away from."""
    methods = serial.methods

    def with_annealing(*arguments: object) -> tuple[list, float]:
        found, share = methods(*arguments)
        return found, share or 1.0

    with ExitStack() as stack:
        for name in names:
            stack.enter_context(patch.object(SEARCHES[name], "search", lambda *_: (step for step in ())))
            if name == "plain-stages":
                stack.enter_context(patch.object(auto, "is_plain", return_value=False))
            if name == "greedy":
                stack.enter_context(patch.object(serial, "methods", with_annealing))
        yield


def planned(case: Case, options: argparse.Namespace) -> Plan:
    problem = case.load()
    limit_s, workers = options.share * case.limit_s(problem), options.workers or case.workers
    return solve(problem, time_limit_s=limit_s, workers=workers, seed=options.seed)


def loss(pair: Pair) -> float:
    if pair.with_all.tardiness:
        return pair.without.tardiness / pair.with_all.tardiness - 1
    return pair.without.makespan / pair.with_all.makespan - 1


def row(name: str, group: str, pairs: list[Pair], instances: int) -> str:
    """The mean is over all instances: nothing is lost where the search does not run."""
    losses = list(map(loss, pairs))
    proofs = [sum(plan.status == "optimal" for plan in plans) for plans in zip(*pairs, strict=True)]
    gaps = [fmean(1 - p.lower_bound / p.makespan for p in plans) for plans in zip(*pairs, strict=True)]
    return (
        f"| {name} | {group} | {len(pairs)} of {instances} | {sum(losses) / instances:+.2%} | "
        f"{max(losses):+.2%} | {proofs[0]}, {proofs[1]} | {gaps[0]:.2%}, {gaps[1]:.2%} |"
    )


def measure(name: str, running: dict[Case, set[str]], options: argparse.Namespace) -> Iterator[str]:
    with_all: dict[Case, Plan] = {}
    for group in options.without:
        names, pairs = set(group.split("+")), []
        for case in (case for case, searches in running.items() if names & searches):
            if case not in with_all:
                with_all[case] = planned(case, options)
            with left_out(names):
                pairs.append(Pair(with_all[case], planned(case, options)))
        if pairs:
            yield row(name, group, pairs, len(running))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds each set's folder")
    parser.add_argument("--sets", nargs="+", choices=FLOW_SETS, default=FLOW_SETS)
    parser.add_argument(
        "--without", nargs="*", default=SEARCHES, help="searches; A+B leaves out both at once"
    )
    parser.add_argument("--only", nargs="+", metavar="TEXT", help="instances whose name holds one of these")
    parser.add_argument("--every", type=int, default=1, metavar="K", help="every Kth instance of each set")
    parser.add_argument("--share", type=float, default=1.0, help="of each set's own time limit")
    parser.add_argument("--workers", type=int, help="in place of each set's own")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if unknown := {name for group in options.without for name in group.split("+")} - set(SEARCHES):
        parser.error(f"there is no search {min(unknown)!r}; choose from {', '.join(SEARCHES)}")
    print(f"| set | instances | {' | '.join(SEARCHES)} |\n| --- |{' ---: |' * (1 + len(SEARCHES))}")
    sets = {}
    for name in options.sets:
        cases = chosen(SETS[name](options.data), options.only, options.every)
        sets[name] = {case: started(case) for case in cases}
        counts = (sum(search in running for running in sets[name].values()) for search in SEARCHES)
        print(f"| {name} | {len(cases)} | {' | '.join(map(str, counts))} |", flush=True)
    print("\n| set | without | runs on | mean loss | worst | proven with, without | gap with, without |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    for name, running in sets.items():
        for line in measure(name, running, options):
            print(line, flush=True)


if __name__ == "__main__":
    main()
