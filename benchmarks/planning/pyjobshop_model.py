"""Plans one line with PyJobShop on CP-SAT. It reads the line as JSON, and prints the result as JSON.

It runs in an environment of its own, since OR-Tools and highspy cannot share one.

    python pyjobshop_model.py SECONDS WORKERS < LINE.json
"""

import json
import math
import sys
from itertools import pairwise, permutations

from pyjobshop import Model, ScheduledTask, Solution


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
    _add_changeovers(model, line, resources, routes)
    dated = any(due is not None for due, _ in line["orders"])
    model.set_objective(weight_makespan=int(not dated), weight_total_tardiness=int(dated))
    return model, firsts


def _add_changeovers(model: Model, line: dict, resources: list, routes: list) -> None:
    for index, stage in enumerate(line["stages"]):
        if not stage["changeovers"]:
            continue
        for a, b in permutations(range(len(routes)), 2):
            if time := stage["changeovers"][line["parts"][a][1]][line["parts"][b][1]]:
                model.add_setup_time(resources[index], routes[a][index], routes[b][index], time)


def by_due_date(line: dict, model: Model, firsts: list[int]) -> Solution:
    """A plan to start from, for a line without overtaking. Without one it finds none around windows."""
    data, stages = model.data(), line["stages"]
    dues = [math.inf if due is None else due for due, _ in line["orders"]]
    spans, placed, previous = {}, [], None
    for part in sorted(range(len(firsts)), key=lambda part: dues[line["parts"][part][0]]):
        product, route, come = line["parts"][part][1], [], 0
        for index, stage in enumerate(stages):
            start, length, places = come, stage["times"][product], stage["buffer"]
            if placed:
                changeover = stage["changeovers"][previous][product] if stage["changeovers"] else 0
                start = max(start, placed[-1][index][1] + changeover)
            if places is not None and index + 1 < len(stages) and len(placed) > places:
                start = max(start, placed[-places - 1][index + 1][0])
            for opens, closes in stage["windows"]:
                if start < closes and opens < start + length:
                    start = closes
            route.append((start, start + length))
            come = start + length + stage["transfer"]
        stays = [
            (here[0], there[0])
            for (here, there), stage in zip(pairwise(route), stages, strict=False)
            if stage["buffer"] is not None
        ]
        spans.update(enumerate(route + stays, firsts[part]))
        placed.append(route)
        previous = product
    tasks = []
    for task, (start, end) in sorted(spans.items()):
        mode = data.modes[task]
        tasks.append(ScheduledTask(task, mode.resources, start, end, idle=end - start - mode.duration))
    return Solution(data, tasks)


def main(seconds: str, workers: str) -> None:
    model, firsts = build(line := json.load(sys.stdin))
    result = model.solve(
        time_limit=float(seconds),
        display=False,
        initial_solution=None if line["overtaking"] else by_due_date(line, model, firsts),
        num_workers=int(workers),
    )
    if math.isinf(result.objective):
        print("null")
        return
    sequence = sorted(range(len(firsts)), key=lambda part: result.best.tasks[firsts[part]].start)
    print(json.dumps({"objective": round(result.objective), "sequence": sequence}))


if __name__ == "__main__":
    main(*sys.argv[1:])
