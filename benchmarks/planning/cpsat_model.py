"""Plans one job shop with OR-Tools CP-SAT. It reads the shop as JSON, and prints the result as JSON.

`jobs` lists each job's steps, and for each step its machines with their times. A `blocking` shop has no
buffers, and two jobs may not change places. With `vehicles`, which start at machine 0, there is a table of
`travel`. It runs in an environment of its own, since OR-Tools and highspy cannot share one.

    python cpsat_model.py SECONDS WORKERS < SHOP.json
"""

import json
import sys
from collections import defaultdict
from itertools import combinations, pairwise, permutations, product
from typing import Any, NamedTuple

from ortools.sat.python import cp_model


class Operation(NamedTuple):
    start: Any
    end: Any
    machines: dict[int, Any]
    """Whether it takes each."""


def build(shop: dict) -> cp_model.CpModel:
    model, queues = cp_model.CpModel(), defaultdict(list)
    furthest = max(map(max, shop.get("travel", [[0]])))
    horizon = sum(max(time for _, time in ways) + 2 * furthest for job in shop["jobs"] for ways in job)
    jobs = [[_operation(model, ways, horizon, queues) for ways in job] for job in shop["jobs"]]
    makespan = model.new_int_var(0, horizon, "")
    for job in jobs:
        for step, following in pairwise(job):
            model.add(step.end <= following.start)
        model.add(job[-1].end <= makespan)
    for intervals in queues.values():
        model.add_no_overlap(intervals)
    if shop["blocking"]:
        _block(model, jobs, horizon)
    if "vehicles" in shop:
        _carry(model, jobs, horizon, shop["vehicles"], shop["travel"])
    model.minimize(makespan)
    return model


def _operation(model: cp_model.CpModel, ways: list, horizon: int, queues: dict) -> Operation:
    start, end = model.new_int_var(0, horizon, ""), model.new_int_var(0, horizon, "")
    length = model.new_int_var_from_domain(cp_model.Domain.from_values([time for _, time in ways]), "")
    model.new_interval_var(start, length, end, "")
    taken = {machine: model.new_bool_var("") for machine, _ in ways}
    model.add_exactly_one(taken.values())
    for machine, time in ways:
        model.add(length == time).only_enforce_if(taken[machine])
        queues[machine].append(model.new_optional_fixed_size_interval_var(start, time, taken[machine], ""))
    return Operation(start, end, taken)


def _block(model: cp_model.CpModel, jobs: list[list[Operation]], horizon: int) -> None:
    """A job stays until its next start. Each start also has a rank, so that none can wait in a circle."""
    count, stays = sum(map(len, jobs)), defaultdict(list)
    for job in jobs:
        ranks = [model.new_int_var(0, count, "") for _ in job] + [-1]
        leaves = [step.start for step in job[1:]] + [job[-1].end]
        for nth, step in enumerate(job):
            [machine] = step.machines
            interval = model.new_interval_var(step.start, model.new_int_var(0, horizon, ""), leaves[nth], "")
            stays[machine].append((job, interval, ranks[nth], ranks[nth + 1]))
    for queue in stays.values():
        model.add_no_overlap([interval for _, interval, _, _ in queue])
        for one, other in combinations(queue, 2):
            if one[0] is other[0]:
                continue
            is_first = model.new_bool_var("")
            for (_, stay, _, leaving), (_, later, coming, _), holds in (
                (one, other, is_first),
                (other, one, ~is_first),
            ):
                model.add(stay.end_expr() <= later.start_expr()).only_enforce_if(holds)
                model.add(leaving < coming).only_enforce_if(holds)


def _carry(
    model: cp_model.CpModel, jobs: list[list[Operation]], horizon: int, vehicles: int, travel: list[list[int]]
) -> None:
    """The moves are the nodes of one round trip for each vehicle. A job that stays needs no move."""
    moves, arcs, firsts = [], [], []
    for node, (source, target) in enumerate((pair for job in jobs for pair in pairwise(job)), 1):
        start, end = model.new_int_var(0, horizon, ""), model.new_int_var(0, horizon, "")
        stays, is_first = model.new_bool_var(""), model.new_bool_var("")
        model.add(source.end <= start)
        model.add(end <= target.start)
        for (a, at_a), (b, at_b) in product(source.machines.items(), target.machines.items()):
            model.add(end == start + travel[a][b]).only_enforce_if(at_a, at_b)
            model.add(stays == int(a == b)).only_enforce_if(at_a, at_b)
            model.add(start >= travel[0][a]).only_enforce_if(at_a, is_first)
        arcs += [(node, node, stays), (0, node, is_first), (node, 0, model.new_bool_var(""))]
        firsts.append(is_first)
        moves.append((node, start, end, source, target))
    for (one, _, end, _, target), (other, start, _, source, _) in permutations(moves, 2):
        follows = model.new_bool_var("")
        arcs.append((one, other, follows))
        model.add(end <= start).only_enforce_if(follows)
        for (a, at_a), (b, at_b) in product(target.machines.items(), source.machines.items()):
            model.add(end + travel[a][b] <= start).only_enforce_if(follows, at_a, at_b)
    model.add_multiple_circuit(arcs)
    model.add(sum(firsts) <= vehicles)


def main(seconds: str, workers: str) -> None:
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = float(seconds)
    solver.parameters.num_workers = int(workers)
    status = solver.solve(build(json.load(sys.stdin)))
    found = {"objective": round(solver.objective_value), "proven": status == cp_model.OPTIMAL}
    print(json.dumps(found if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None))


if __name__ == "__main__":
    main(*sys.argv[1:])
