"""Runs `auto` for 1 s beside PyJobShop on CP-SAT for 30 s, each with two workers, and prints a table.

Of `works`, PyJobShop gets the serial lines: it cannot keep one order over parallel machines. It may do a
changeover before the part has come, which a line cannot, so its order of parts is timed again by our rule.
"""

import argparse
import json
import subprocess
from pathlib import Path

from benchmarks.planning.sets import SETS, chosen
from supervisor.model.plan import cost
from supervisor.model.problem import Dates, Problem
from supervisor.model.ticks import SECOND
from supervisor.net.timing import schedule
from supervisor.planning.solve import solve

WORKERS = 2


def described(problem: Problem) -> dict:
    line = problem.line
    products = {product.name: k for k, product in enumerate(line.products)}
    orders = {key: k for k, key in enumerate(dict.fromkeys(part.order_key for part in problem.parts))}
    dates = [problem.dates.get(key, Dates()) for key in orders]
    changing = {machine for rule in line.changeovers for machine in rule.machines}
    return {
        "overtaking": line.overtaking,
        "orders": [(due and due // SECOND, weight) for due, _, weight in dates],
        "parts": [(orders[part.order_key], products[part.product]) for part in problem.parts],
        "stages": [
            {
                "machines": len(stage.machines),
                "buffer": stage.buffer,
                "transfer": stage.transfer // SECOND,
                "windows": [(start // SECOND, end // SECOND) for start, end, _ in problem.windows[m]],
                "times": [line.length(m, name, None) // SECOND for name in products],
                "changeovers": m in changing
                and [[line.changeover(m, a, b) // SECOND for b in products] for a in products],
            }
            for stage in line.stages
            for m in stage.machines[:1]
        ],
    }


def theirs(problem: Problem, options: argparse.Namespace) -> int | str:
    """The value of its plan, or why there is none."""
    script = Path(__file__).with_name("pyjobshop_model.py")
    try:
        answer = subprocess.run(
            [options.python, "-P", script, str(options.their_limit), str(WORKERS)],
            input=json.dumps(described(problem)).encode(),
            stdout=subprocess.PIPE,
            timeout=options.their_limit + options.build_limit,
            check=True,
        )
    except subprocess.TimeoutExpired:
        return "no answer in time"
    if (found := json.loads(answer.stdout)) is None:
        return "no plan"
    if problem.line.overtaking:
        return found["objective"]
    timed = cost(problem, schedule(problem, [problem.parts[k] for k in found["sequence"]]))
    return (timed.tardiness if problem.dates else timed.makespan) // SECOND


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds each set's folder")
    parser.add_argument("--python", type=Path, required=True, help="a Python with PyJobShop")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=["hybrid", "tardiness", "works"])
    parser.add_argument("--only", nargs="+", metavar="TEXT", help="instances whose name holds one of these")
    parser.add_argument("--every", type=int, default=1, metavar="K", help="every Kth instance of each set")
    parser.add_argument("--our-limit", type=float, default=1.0, metavar="SECONDS")
    parser.add_argument("--their-limit", type=float, default=30.0, metavar="SECONDS")
    parser.add_argument("--build-limit", type=float, default=15.0, metavar="SECONDS", help="for its model")
    options = parser.parse_args()
    print(f"| instance | judged by | `auto` {options.our_limit:g} s | PyJobShop {options.their_limit:g} s |")
    print("| --- | --- | ---: | ---: |", flush=True)
    level = []
    for case in (
        c for name in options.sets for c in chosen(SETS[name](options.data), options.only, options.every)
    ):
        problem = case.load()
        line = problem.line
        if problem.slots or (len(line.stages) < len(line.machines) and not line.overtaking):
            continue
        plan = solve(problem, time_limit_s=options.our_limit, workers=WORKERS)
        ours, other = (plan.tardiness if problem.dates else plan.makespan) // SECOND, theirs(problem, options)
        level.append(isinstance(other, str) or ours <= other)
        measure = "tardiness" if problem.dates else "makespan"
        print(f"| {case.name} | {measure} | {ours} | {other} |", flush=True)
    print(f"\nLevel or ahead: {sum(level)} of {len(level)}.")


if __name__ == "__main__":
    main()
