"""Runs `auto`, `ga`, `milp` and CP-SAT side by side on shifts with windows, and prints a Markdown table."""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.planning.shifts_generator import SHAPES, write_shift

# For each column: its title, the solver, and the time limit in seconds.
RUNS = {
    "auto1": ("`auto` 1 s", "auto", 1),
    "auto10": ("`auto` 10 s", "auto", 10),
    "ga": ("`ga`", "ga", 30),
    "milp": ("`milp` 30 s", "milp", 30),
    "cpsat": ("CP-SAT 30 s", "cpsat", 30),
}
WORKERS = 2


def measure(path: Path, run: str, cpsat_python: Path) -> dict:
    _, solver, seconds = RUNS[run]
    if solver == "cpsat":
        script = Path(__file__).with_name("shifts_cpsat.py")
        command = [cpsat_python, script, path, str(seconds), str(WORKERS)]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    from supervisor.files.plant.load import load_plant
    from supervisor.model.errors import InputError
    from supervisor.model.ticks import in_units
    from supervisor.planning.horizon import outlook
    from supervisor.planning.solve import solve

    plant = load_plant(path)
    try:
        problem, reports = outlook(plant, 0).problem, []
        plan = solve(problem, solver=solver, time_limit_s=seconds, workers=WORKERS, on_plan=reports.append)
    except InputError:
        return {"makespan": None, "proven": False, "seconds": 0}
    return {
        "makespan": in_units(plan.makespan, plant.time_unit),
        "bound": in_units(plan.lower_bound, plant.time_unit),
        "proven": plan.status == "optimal",
        # After a proof the search goes on, for fewer changes of product.
        "seconds": next((report for report in reports if report.status == "optimal"), plan).seconds,
    }


def cell(result: dict | None) -> str:
    if result is None:
        return ""
    if result["makespan"] is None:
        return "no plan"
    return (
        f"**{result['makespan']}** ({result['seconds']:.2f} s)"
        if result["proven"]
        else str(result["makespan"])
    )


def table(names: list[str], results: dict[tuple[str, str], dict], best_known: dict[str, int]) -> str:
    titles = ["shift", *(title for title, _, _ in RUNS.values()), "bound of `auto` 10 s"]
    rows = [titles + ["best known", "`auto` 10 s above it"] * bool(best_known)]
    rows.append(["---"] + ["---:"] * (len(rows[0]) - 1))
    for name in names:
        long = results.get((name, "auto10"))
        rows.append(
            [name, *(cell(results.get((name, run))) for run in RUNS), str(long["bound"]) if long else ""]
        )
        if best := best_known.get(name):
            rows[-1] += [str(best), f"{long['makespan'] / best - 1:.2%}" if long else ""]
    return (
        "\n".join(f"| {' | '.join(row)} |" for row in rows) + "\n\nBold: proven optimal, in the time shown."
    )


def read_reference(folder: Path) -> dict[str, int]:
    if not (path := folder / "reference.csv").exists():
        return {}
    with path.open(newline="") as file:
        return {Path(row["file"]).stem: int(row["best_known"]) for row in csv.DictReader(file)}


def compare(paths: list[Path], best_known: dict[str, int], options: argparse.Namespace) -> None:
    paths = [path for path in paths if not options.only or any(text in path.stem for text in options.only)]
    lines = options.results.read_text().splitlines() if options.results and options.results.exists() else []
    results = {(row["shift"], row["run"]): row for row in map(json.loads, lines)}
    for path in paths:
        for run in options.runs:
            if (path.stem, run) in results or (run == "cpsat" and not options.cpsat_python):
                continue
            row = {"shift": path.stem, "run": run, **measure(path, run, options.cpsat_python)}
            results[path.stem, run] = row
            print(json.dumps(row), file=sys.stderr)
            if options.results:
                with options.results.open("a") as file:
                    print(json.dumps(row), file=file)
    print(table([path.stem for path in paths], results, best_known))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("folder", nargs="?", type=Path, help="plant files, and perhaps a reference.csv")
    source.add_argument("--fresh", type=int, metavar="SEED", help="generate twelve shifts instead")
    parser.add_argument("--runs", nargs="*", choices=RUNS, default=list(RUNS))
    parser.add_argument("--only", nargs="+", metavar="TEXT", help="shifts whose name holds one of these")
    parser.add_argument("--cpsat-python", type=Path, help="a Python with OR-Tools; without it, no CP-SAT")
    parser.add_argument("--results", type=Path, help="append to this file, and skip the runs that it holds")
    options = parser.parse_args()
    if options.folder is None:
        with tempfile.TemporaryDirectory() as folder:
            compare([write_shift(Path(folder), shape, options.fresh) for shape in SHAPES], {}, options)
        return
    best_known = read_reference(options.folder)
    paths = [options.folder / f"{name}.toml" for name in best_known] or sorted(options.folder.glob("*.toml"))
    if not paths:
        parser.error(f"{options.folder} holds no plant files")
    compare(paths, best_known, options)


if __name__ == "__main__":
    main()
