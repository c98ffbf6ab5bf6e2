"""Reads the sets of instances, each from a folder of its name. docs/performance.md gives their formats."""

import csv
import json
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from supervisor.files.benchmarks.load import load_benchmark
from supervisor.files.plant.load import load_plant
from supervisor.files.toml.schema import parse_time_unit
from supervisor.model.plans.problem import Dates, Problem
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.ticks import SECOND, Ticks
from supervisor.planning.horizon import outlook

_MS_AN_OPERATION, _LONGEST_S = 15, 30.0
_LARGE_SHOP_JOBS, _LARGE_SHOP_S = 500, 10.0


@dataclass(frozen=True)
class Case:
    """Its makespan and tardiness are in its `unit`."""

    name: str
    load: Callable[[], Problem]
    makespan: int | None = None
    """The best known, as is the tardiness."""
    tardiness: int = 0
    workers: int = 1
    time_limit_s: float | None = None
    unit: Ticks = SECOND
    shop: Callable[[], dict] | None = None
    """A job shop, as `cpsat_model.py` reads it."""

    def limit_s(self, problem: Problem) -> float:
        operations = len(problem.parts) * len(problem.line.stages)
        return self.time_limit_s or min(_MS_AN_OPERATION * operations / 1000, _LONGEST_S)


def works(data: Path) -> Iterator[Case]:
    for row in _rows(data / "works/reference.csv"):
        path = data / "works" / row["file"]
        best = int(row["best_known"]), int(row["best_known_tardiness"])
        yield Case(path.stem, partial(plant_problem, path), *best, workers=2, time_limit_s=10)


def hybrid(data: Path) -> Iterator[Case]:
    for row in _rows(data / "hybrid/best_known.csv"):
        path = data / "hybrid" / f"{row['instance']}.json"
        yield Case(row["instance"], partial(_jobs_problem, path), int(row["best_known"]))


def tardiness(data: Path) -> Iterator[Case]:
    for row in _rows(data / "tardiness/best_known.csv"):
        path = data / "tardiness" / f"{row['instance']}.json"
        yield Case(row["instance"], partial(_jobs_problem, path), None, int(row["best_known"]))


def taillard(data: Path) -> Iterator[Case]:
    for row in _rows(data / "taillard/best_known.csv"):
        name = f"{row['instance']}_{row['jobs']}x{row['machines']}"
        load = partial(_taillard_problem, data / "taillard" / row["file"], row["index"], None)
        yield Case(name, load, int(row["best_known"]))


def shifts(data: Path) -> Iterator[Case]:
    for row in _rows(data / "shifts/reference.csv"):
        path = data / "shifts" / row["file"]
        yield Case(
            path.stem, partial(plant_problem, path), int(row["best_known"]), workers=2, time_limit_s=10
        )


def blocking(data: Path) -> Iterator[Case]:
    places = {row["instance"]: row for row in _rows(data / "taillard/best_known.csv")}
    for row in _rows(data / "taillard/blocking_best_known.csv"):
        place = places[row["instance"]]
        name = f"{row['instance']}_{place['jobs']}x{place['machines']}"
        load = partial(_taillard_problem, data / "taillard" / place["file"], place["index"], 0)
        yield Case(name, load, int(row["best_known"]))


def job_shops(folder: str, time_limit_s: float, buffer: int | None, data: Path) -> Iterator[Case]:
    for row in _rows(data / folder / "best_known.csv"):
        path = data / folder / row["file"]
        load = partial(_job_shop_problem, path, buffer)
        is_large = int(path.read_text().split()[0]) > _LARGE_SHOP_JOBS
        limit_s, shop = _LARGE_SHOP_S if is_large else time_limit_s, partial(_job_shop, path, buffer)
        yield Case(path.stem, load, int(row["best_known"]), workers=2, time_limit_s=limit_s, shop=shop)


def taillard_job_shops(data: Path) -> Iterator[Case]:
    return (case for case in job_shops("jobshop", 30, None, data) if case.time_limit_s != _LARGE_SHOP_S)


def large_job_shops(data: Path) -> Iterator[Case]:
    return (case for case in job_shops("jobshop", 30, None, data) if case.time_limit_s == _LARGE_SHOP_S)


def cells(data: Path) -> Iterator[Case]:
    """In place of the best known, they have what CP-SAT gave in 30 s."""
    for row in _rows(data / "cells/reference.csv"):
        path = data / "cells" / row["file"]
        best = int(row["cpsat_30s_makespan"] or 0) or None, int(row["cpsat_30s_tardiness"] or 0)
        unit = parse_time_unit(tomllib.loads(path.read_text()).get("time_unit"))
        yield Case(path.stem, partial(plant_problem, path), *best, workers=2, time_limit_s=1, unit=unit)


SETS = {
    "works": works,
    "hybrid": hybrid,
    "tardiness": tardiness,
    "taillard": taillard,
    "blocking": blocking,
    "shifts": shifts,
    "jobshop": taillard_job_shops,
    "large-jobshop": large_job_shops,
    "flexible": partial(job_shops, "flexible", 30, None),
    "no-buffers": partial(job_shops, "no-buffers", 10, 0),
    "vehicles": partial(job_shops, "vehicles", 10, None),
    "cells": cells,
}


def chosen(cases: Iterator[Case], only: list[str] | None, every: int) -> list[Case]:
    return [case for case in cases if not only or any(text in case.name for text in only)][::every]


def plant_problem(path: Path) -> Problem:
    return outlook(load_plant(path), 0).problem


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def _jobs_problem(path: Path) -> Problem:
    """`times` by job and stage, and either the number of equal `machines` at each stage or `due` by job."""
    data = json.loads(path.read_text())
    widths = data.get("machines") or [1] * len(data["times"][0])
    stages = [stage for stage, width in enumerate(widths) for _ in range(width)]
    machines = tuple(Machine(f"m{k + 1}", stage=f"s{stage + 1}") for k, stage in enumerate(stages))
    products = tuple(
        Product(f"j{k + 1}", k + 1, tuple(row[stage] * SECOND for stage in stages))
        for k, row in enumerate(data["times"])
    )
    return Problem(
        Line(machines, products, overtaking="machines" in data),
        parts_for(Order(product.name, 1, product.name) for product in products),
        ((),) * len(machines),
        dates={f"j{k + 1}": Dates(due * SECOND) for k, due in enumerate(data.get("due", ()))},
    )


def _taillard_problem(path: Path, index: str, buffer: int | None) -> Problem:
    return _with_buffers(outlook(load_benchmark(path, instance=index), 0).problem, buffer)


def _job_shop_problem(path: Path, buffer: int | None) -> Problem:
    return _with_buffers(outlook(load_benchmark(path), 0).problem, buffer)


def _job_shop(path: Path, buffer: int | None) -> dict:
    problem = _job_shop_problem(path, buffer)
    jobs = [
        [[(way.machine, way.time // SECOND) for way in step.ways] for step in problem.steps_of(part)]
        for part in problem.parts
    ]
    shop = {"jobs": jobs, "blocking": buffer == 0}
    if carriers := problem.line.handling.carriers:
        travel = [[time // SECOND for time in row] for row in carriers[min(carriers)].travel]
        shop |= {"vehicles": len(carriers), "travel": travel}
    return shop


def _with_buffers(problem: Problem, buffer: int | None) -> Problem:
    machines = tuple(replace(machine, buffer=buffer) for machine in problem.line.machines)
    return replace(problem, line=replace(problem.line, machines=machines))
