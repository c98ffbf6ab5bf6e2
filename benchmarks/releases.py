"""This checkout beside an earlier release: python -m benchmarks.releases OLD_CHECKOUT

dispatch  from a machine's `done` to its next command, on 500 parts, with a full search going on
order     placing an order among 1,000 open ones, until the answer
dated     the same where every order has a due date, so that the plan must be sorted anew
change    a maintenance change on 10,000 parts and 40 machines, until a new plan is in force
memory    a daemon that has made its orders, with its children
replan    from a change on a held line until the search's plan is in force, with compiled code
cold      `fms plan --time-limit 1` on 500 parts, with nothing compiled yet

Both run in this Python environment, against this checkout's simulated PLCs, and are driven only through
`fms` and the control socket. Without OLD_CHECKOUT, only this checkout is measured.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias
from unittest.mock import patch

from benchmarks import loop, running
from tests.daemons import Daemon, fms

Figures: TypeAlias = dict[str, float]
"""By what each is, with its unit. Less is better."""
Case: TypeAlias = Callable[[Path, bool], Figures]
"""It takes an empty folder, and whether to be brief."""

_HERE = Path(__file__).resolve().parent.parent
_OPEN_ORDERS, _PRODUCTS = 1000, 20


def dispatch(folder: Path, brief: bool) -> Figures:
    delays, _ = running.dispatch_delays(folder, parts=500, seconds=15 if brief else 50, slow=1.0, load={})
    return {f"{nth}th percentile, ms": running.percentile(delays, nth) for nth in (50, 95, 99)}


def order(folder: Path, brief: bool) -> Figures:
    return _placing(folder, 20 if brief else 60, with_dates=False)


def dated(folder: Path, brief: bool) -> Figures:
    return _placing(folder, 5 if brief else 10, with_dates=True)


def _placing(folder: Path, count: int, *, with_dates: bool) -> Figures:
    """One after another, as an ERP sends them."""
    rng, took = random.Random(2), []
    with running.line(folder, order_book(with_dates=with_dates), "--time-limit", 2) as (_, daemon):
        daemon.until(lambda status: status["machines"][0]["job"])
        time.sleep(3)  # The first full search ends.
        for number in range(count):
            terms = {"product": f"p{rng.randrange(_PRODUCTS)}", "quantity": rng.randint(1, 3)}
            if with_dates:
                terms["due"] = f"+{rng.randint(1, 40)}h"
            took.append(1000 * _answer_s(daemon, "order_put", id=f"new-{number}", **terms))
    return {"median, ms": median(took), "mean, ms": sum(took) / count}


def order_book(*, with_dates: bool) -> str:
    """Some 2,000 parts, which are two days' work for five machines with changeovers and a daily break."""
    rng, lines = random.Random(1), ['time_unit = "1s"']
    for machine in range(running.MACHINES):
        lines += ["[[machines]]", f'name = "m{machine}"']
    for product in range(_PRODUCTS):
        times = [rng.randint(30, 99) for _ in range(running.MACHINES)]
        lines += ["[[products]]", f'name = "p{product}"', f"times = {times}"]
    for number in range(_OPEN_ORDERS):
        lines += ["[[orders]]", f'id = "WO-{number}"', f'product = "p{rng.randrange(_PRODUCTS)}"']
        lines.append(f"quantity = {rng.randint(1, 3)}")
        if with_dates:
            lines.append(f"due = {rng.randint(1, 48) * 3600}")
    lines += ["[[changeovers]]", 'machine = "*"', 'from = "*"', 'to = "*"', "time = 20"]
    return "\n".join([*lines, "[[maintenance]]", 'machine = "*"', 'start = "03:00"', 'end = "03:30"'])


def change(folder: Path, brief: bool) -> Figures:
    took = []
    with running.line(folder, loop.plant(40, 10_000, 1), "--time-limit", 2) as (_, daemon):
        daemon.until(lambda status: status["machines"][0]["job"])
        for machine in range(2 if brief else 11):
            time.sleep(2)
            window = {"machine": f"m{machine}", "start": "+10min", "end": "+12min"}
            took.append(_answer_s(daemon, "maintenance_add", **window))
    return {"median, s": median(took)}


def memory(folder: Path, _: bool) -> Figures:
    with running.at_rest(folder, {}) as processes:
        return {
            "resident, MB": sum(running.megabytes(pid, "Rss") for pid in processes),
            "shared pages shared out, MB": sum(running.megabytes(pid, "Pss") for pid in processes),
        }


def replan(folder: Path, brief: bool) -> Figures:
    took = []
    with running.line(folder, running.shift(500), "--held", "--time-limit", 0.5) as (_, daemon):
        daemon.until(lambda status: status["time_zero"])
        time.sleep(running.REST_S)
        for number in range(3 if brief else 6):
            terms = {"id": f"new-{number}", "product": f"p{number}", "quantity": 5}
            took.append(1000 * _answer_s(daemon, "order_put", searched=True, **terms))
            makespan = daemon.status()["makespan"]
            time.sleep(1.5)
    return {"after a rest, ms": took[0], "median of the next, ms": median(took[1:]), "makespan": makespan}


def cold(folder: Path, _: bool) -> Figures:
    file = folder / "line.toml"
    file.write_text(running.shift(500))
    began = time.perf_counter()
    planned = fms("plan", file, "--time-limit", 1, "--json", env={"NUMBA_CACHE_DIR": str(folder / "cache")})
    took = time.perf_counter() - began
    planned.check_returncode()
    return {"until it exits, s": took, "makespan": json.loads(planned.stdout)["makespan"]}


def _answer_s(daemon: Daemon, command: str, **arguments: Any) -> float:
    began = time.perf_counter()
    daemon.ask(command, **arguments)
    return time.perf_counter() - began


def _running(checkout: Path) -> Any:
    """A context in which each new process imports that checkout, whichever one is installed."""
    return patch.dict(os.environ, PYTHONPATH=str(checkout), PYTHONSAFEPATH="1")


def _compile(checkout: Path) -> None:
    with _running(checkout):
        subprocess.run([sys.executable, "-m", "supervisor.planning.warm"], check=True, capture_output=True)


def _measure(case: Case, checkout: Path, brief: bool) -> Figures:
    # A compiler that `cold` has started may still be writing.
    with _running(checkout), TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        return case(Path(folder), brief)


def _row(name: str, cells: list[str]) -> None:
    print(f"{name:<40}" + "".join(f"{cell:>10}" for cell in cells), flush=True)


def _report(name: str, rounds: list[list[float]]) -> None:
    """Each side's median, the ratio of those, and then the ratio in each round."""
    medians = [median(side) for side in zip(*rounds, strict=True)]
    pairs = [medians, *rounds] if len(rounds) > 1 else rounds
    ratios = [f"{pair[1] / pair[0]:.2f}" for pair in pairs if len(pair) == 2]
    _row(name, [f"{value:,.2f}" for value in medians] + ratios)


def main() -> None:
    cases = {case.__name__: case for case in (dispatch, order, dated, change, memory, replan, cold)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("old", metavar="OLD_CHECKOUT", type=Path, nargs="?")
    parser.add_argument("--only", choices=cases, nargs="+", metavar="NAME", default=list(cases))
    parser.add_argument("--brief", action="store_true", help="take few samples: under a minute for a case")
    parser.add_argument("--rounds", type=int, default=1, help="measure each side so often, taking turns")
    options = parser.parse_args()
    if options.old and not (options.old / "supervisor" / "__main__.py").exists():
        parser.error(f"{options.old} is no checkout of this project; make one with `git worktree add`")
    checkouts = [options.old.resolve(), _HERE] if options.old else [_HERE]
    if options.only != ["cold"]:
        for checkout in checkouts:
            _compile(checkout)
    _row("", ["old", "this", "ratio"] if options.old else ["this"])
    with running.steal_time():
        for name in options.only:
            rounds = [
                [_measure(cases[name], checkout, options.brief) for checkout in checkouts]
                for _ in range(options.rounds)
            ]
            for figure in rounds[0][0]:
                _report(f"{name}: {figure}", [[side[figure] for side in sides] for sides in rounds])


if __name__ == "__main__":
    main()
