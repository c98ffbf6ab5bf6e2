"""Runs cells with times that scatter: under the supervisor, and under first come first served."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from heapq import heappop, heappush
from pathlib import Path
from random import Random
from statistics import fmean

from benchmarks.planning.first_come import first_come_first_served
from supervisor.control.commands.rulings import confirm
from supervisor.control.commands.set_ups import confirm_set_up
from supervisor.control.core import Core
from supervisor.control.records import OperationRecord, Stored
from supervisor.control.replanning.requests import Retime, Search
from supervisor.control.replanning.retiming import retime
from supervisor.control.site import Options
from supervisor.files.plant.load import load_plant
from supervisor.model.plans.plan import tardiness
from supervisor.model.plans.problem import Problem
from supervisor.model.plant import Plant
from supervisor.model.shop.orders import Part
from supervisor.model.shop.routes import with_times
from supervisor.model.ticks import Instant, Ticks
from supervisor.model.wiring.links import ManualLink
from supervisor.planning.horizon import outlook
from supervisor.planning.solve import solve

Pace = Callable[[Part, int], float]
"""By part and step: its real time over the file's."""


class Run:
    """The real core in virtual time. Every machine is a station that is confirmed when its time is up."""

    def __init__(self, plant: Plant, pace: Pace, gap: Ticks, options: argparse.Namespace) -> None:
        plant = replace(plant, links=(ManualLink(),) * len(plant.line.machines))
        self._core = Core(plant, Stored(), Options(time_limit_s=options.first, retiming_gap=gap), 0)
        self._pace, self._gap, self._options, self._now = pace, gap, options, 0
        self._ends: list[tuple[Instant, int]] = []
        self.finished: dict[int, Instant] = {}
        """By part number, the end of its latest operation."""

    def play(self) -> None:
        core = self._core
        self._settle()
        while not core.finished:
            waits = (core.dispatcher.due(machine) for machine in range(len(core.machines)))
            coming = [*filter(None, waits), *(end for end, _ in self._ends[:1]), self._now + self._gap]
            self._now = min(moment for moment in coming if moment > self._now)
            while self._ends and self._ends[0][0] <= self._now:
                machine = heappop(self._ends)[1]
                if core.machines[machine].set_up:
                    confirm_set_up(core, machine, None, "floor", self._now)
                else:
                    confirm(core, machine, None, False, "floor", self._now)
            self._settle()

    def _settle(self) -> None:
        core, now, serial = self._core, self._now, -1
        while serial != core.outbox.serial:
            serial = core.outbox.serial
            core.tick(now, 0)
            for machine in (*range(len(core.machines)),) * 2:
                self._serve()
                core.read(machine, None, now, now)
                core.next_write(machine, now)
            self._serve()
        busy = {machine for _, machine in self._ends}
        for machine, live in enumerate(core.machines):
            if machine not in busy and (live.set_up or live.is_told_to_people):
                heappush(self._ends, (self._end_on(machine), machine))

    def _end_on(self, machine: int) -> Instant:
        live, work = self._core.machines[machine], self._core.dispatcher.view.claimed_work(machine)
        if live.set_up:
            return live.set_up.due
        time = work and work.step.time_on(machine)
        slip = round(time * self._pace(work.part, work.nth)) - time if work and time else 0
        return self._now + max(1, live.record.length + slip)

    def _serve(self) -> None:
        core, now, options = self._core, self._now, self._options
        while effects := core.outbox.take_effects():
            for effect in effects:
                if isinstance(effect, Retime):
                    core.replanner.retimed(effect, retime(effect.given), now)
                elif isinstance(effect, Search):
                    problem, whole = effect.problem()
                    limit_s = options.later if now else options.first
                    plan = solve(
                        problem, time_limit_s=min(limit_s, effect.time_limit_s), workers=options.workers
                    )
                    core.replanner.searched(effect, plan, whole, now)
        records, serial = core.outbox.take_records()
        self.finished |= {
            r.part: r.end for r in records if isinstance(r, OperationRecord) and r.end is not None
        }
        core.committed(serial)


def under_the_supervisor(
    plant: Plant, problem: Problem, pace: Pace, gap: Ticks, options: argparse.Namespace
) -> tuple[int, Ticks]:
    run = Run(plant, pace, gap, options)
    run.play()
    ends = {part.order_key: 0 for part in problem.parts}
    for part in problem.parts:
        ends[part.order_key] = max(ends[part.order_key], run.finished[part.number])
    late = (
        weight * max(0, ends[key] - due) for key, (due, _, weight) in problem.dates.items() if due is not None
    )
    return sum(late), max(ends.values())


def without_a_plan(problem: Problem, pace: Pace) -> tuple[int, Ticks]:
    routes = {
        part.number: with_times(
            problem.steps_of(part), lambda nth, way, part=part: round(way.time * pace(part, nth))
        )
        for part in problem.parts
    }
    schedule = first_come_first_served(replace(problem, routes=routes))
    return tardiness(problem, schedule), schedule.makespan


def measure(path: Path, options: argparse.Namespace) -> str:
    plant = load_plant(path)
    problem = outlook(plant, 0).problem
    ours, theirs = [], []
    for seed in range(options.seeds):

        def pace(part: Part, nth: int, seed: int = seed) -> float:
            return 1 + Random(f"{seed} {part.number} {nth}").uniform(-options.scatter, options.scatter)

        theirs.append(without_a_plan(problem, pace))
        ours.append(under_the_supervisor(plant, problem, pace, theirs[-1][1] // options.replans, options))
    figures = [fmean(run[k] for run in runs) / plant.time_unit for k in (1, 0) for runs in (ours, theirs)]
    gain = f"{figures[0] / figures[1] - 1:+.1%}"
    makespans, late = (" | ".join(f"{value:,.0f}" for value in pair) for pair in (figures[:2], figures[2:]))
    return f"| {path.stem} | {makespans} | {gain} | {late} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with plant files in cells/")
    parser.add_argument("--only", default="", metavar="TEXT", help="cells whose name holds this")
    parser.add_argument("--scatter", type=float, default=0.2, help="each time is off by up to this share")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--replans", type=int, default=200, help="about how often a run is retimed")
    parser.add_argument("--first", type=float, default=2.0, help="seconds for the first search")
    parser.add_argument("--later", type=float, default=0.1, help="seconds for each later one")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    print("| cell | makespan | first come first served | difference | tardiness | first come first served |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for path in sorted((options.data / "cells").glob("*.toml")):
        if options.only in path.stem:
            print(measure(path, options), flush=True)


if __name__ == "__main__":
    main()
