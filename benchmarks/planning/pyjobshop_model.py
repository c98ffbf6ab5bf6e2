"""Plans one line with PyJobShop on CP-SAT. It reads the line as JSON, and prints the result as JSON.

It runs in an environment of its own, since OR-Tools and highspy cannot share one.

    python pyjobshop_model.py SECONDS WORKERS < LINE.json
"""

import json
import math
import sys
from itertools import pairwise, permutations

from pyjobshop import Model


def build(line: dict) -> tuple[Model, list[int]]:
    """Also gives the number of each part's first task."""
    model, stages = Model(), line["stages"]
    # Equal machines are one resource, which is the stronger model.
    resources = [
        model.add_renewable(stage["machines"])
        if stage["machines"] > 1
        else model.add_machine(breaks=[tuple(window) for window in stage["windows"]])
        for stage in stages
    ]
    # A buffer and its machine hold a part from its start there until its start at the next stage.
    places = [
        None if stage["buffer"] is None else model.add_renewable(stage["buffer"] + 1) for stage in stages
    ]
    jobs = [model.add_job(weight, due_date=due) for due, weight in line["orders"]]
    routes, firsts, last_alike = [], [], {}
    for order, product in line["parts"]:
        firsts.append(len(model.tasks))
        routes.append(route := [model.add_task(jobs[order]) for _ in stages])
        for task, resource, stage in zip(route, resources, stages, strict=True):
            model.add_mode(task, resource, stage["times"][product], 1 if stage["machines"] > 1 else None)
        for (task, following), stage, buffer in zip(pairwise(route), stages, places, strict=False):
            model.add_end_before_start(task, following, stage["transfer"])
            if buffer:
                model.add_mode(stay := model.add_task(allow_idle=True), buffer, 0, 1)
                model.add_start_at_start(stay, task)
                model.add_end_at_start(stay, following)
        if (order, product) in last_alike:
            model.add_end_before_start(last_alike[order, product], route[0])
        last_alike[order, product] = route[0]
    if not line["overtaking"]:
        for one, other in pairwise(resources):
            model.add_same_sequence(one, other)
    for index, stage in enumerate(stages):
        for a, b in permutations(range(len(routes)), 2) if stage["changeovers"] else ():
            if time := stage["changeovers"][line["parts"][a][1]][line["parts"][b][1]]:
                model.add_setup_time(resources[index], routes[a][index], routes[b][index], time)
    dated = any(due is not None for due, _ in line["orders"])
    model.set_objective(weight_makespan=int(not dated), weight_total_tardiness=int(dated))
    return model, firsts


def main(seconds: str, workers: str) -> None:
    model, firsts = build(json.load(sys.stdin))
    result = model.solve(time_limit=float(seconds), display=False, num_workers=int(workers))
    if math.isinf(result.objective):
        print("null")
        return
    sequence = sorted(range(len(firsts)), key=lambda part: result.best.tasks[firsts[part]].start)
    print(json.dumps({"objective": round(result.objective), "sequence": sequence}))


if __name__ == "__main__":
    main(*sys.argv[1:])
