"""Plans one shift with OR-Tools CP-SAT, and prints the result as JSON.

It runs in an environment of its own, since OR-Tools and highspy cannot share one. It reads only what the
benchmark's shifts use: whole times, orders and windows.

    python shifts_cpsat.py SHIFT.toml SECONDS WORKERS
"""

import json
import sys
import tomllib
from itertools import combinations
from pathlib import Path

from ortools.sat.python import cp_model


def build(plant: dict) -> cp_model.CpModel:
    """An interval for each operation and window, and an order variable for each pair of unlike parts."""
    times_of = {product["name"]: product["times"] for product in plant["products"]}
    parts = [order["product"] for order in plant["orders"] for _ in range(order["quantity"])]
    times = [times_of[part] for part in parts]
    windows = plant.get("maintenance", [])
    horizon = sum(map(sum, times)) + max((window["end"] for window in windows), default=0)
    model = cp_model.CpModel()
    starts = [[model.new_int_var(0, horizon, "") for _ in row] for row in times]
    ends = [
        [start + time for start, time in zip(*rows, strict=True)] for rows in zip(starts, times, strict=True)
    ]
    for j, machine in enumerate(plant["machines"]):
        spans = [(starts[i][j], times[i][j]) for i in range(len(parts))]
        spans += _merged([(w["start"], w["end"]) for w in windows if w["machine"] == machine["name"]])
        model.add_no_overlap([model.new_fixed_size_interval_var(start, size, "") for start, size in spans])
    makespan = model.new_int_var(0, horizon, "")
    previous: dict[str, int] = {}
    for i, part in enumerate(parts):
        for end, start in zip(ends[i], [*starts[i][1:], makespan], strict=True):
            model.add(end <= start)
        if part in previous:
            for end, start in zip(ends[previous[part]], starts[i], strict=True):
                model.add(end <= start)
        previous[part] = i
    for a, b in combinations(range(len(parts)), 2):
        if parts[a] != parts[b]:
            a_first = model.new_bool_var("")
            for j in range(len(times[a])):
                model.add(ends[a][j] <= starts[b][j]).only_enforce_if(a_first)
                model.add(ends[b][j] <= starts[a][j]).only_enforce_if(~a_first)
    model.minimize(makespan)
    return model


def _merged(windows: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """As (start, size), without overlaps."""
    merged: list[list[int]] = []
    for start, end in sorted(windows):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        else:
            merged.append([start, end])
    return [(start, end - start) for start, end in merged]


def main(path: str, seconds: str, workers: str) -> None:
    plant = tomllib.loads(Path(path).read_text(encoding="utf-8"))
    if (
        "changeovers" in plant
        or "overhead" in plant
        or any({"buffer", "transfer"} & set(m) for m in plant["machines"])
    ):
        sys.exit(f"{path}: this model has no buffers, transfers, changeovers or overhead")
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = float(seconds)
    solver.parameters.num_workers = int(workers)
    status = solver.solve(build(plant))
    makespan = round(solver.objective_value) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
    print(
        json.dumps({"makespan": makespan, "proven": status == cp_model.OPTIMAL, "seconds": solver.wall_time})
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
