"""Gives an instance to a general solver: a flow line to PyJobShop, and a job shop to CP-SAT itself.

Of `works`, PyJobShop gets the serial lines: it cannot keep one order over parallel machines. It may do a
changeover before the part has come, which a line cannot, so its order of parts is timed again by our rule.
"""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

from benchmarks.planning.sets import Case
from supervisor.model.plans.plan import cost
from supervisor.model.plans.problem import Dates, Problem
from supervisor.model.ticks import SECOND
from supervisor.net.timed.timing import schedule

NO_MODEL = "no model"


@dataclass(frozen=True)
class Rival:
    python: Path
    limit_s: float
    build_limit_s: float
    workers: int = 2

    def value(self, case: Case, problem: Problem) -> int | str:
        """The tardiness of its plan where there are due times, or else the makespan; or why it has none."""
        line = problem.line
        if case.shop:
            script, model = "cpsat_model.py", case.shop()
        elif not problem.is_plain_flow or problem.slots:
            return NO_MODEL
        elif line.overtaking or len(line.stages) == len(line.machines):
            script, model = "pyjobshop_model.py", _described(problem)
        else:
            return NO_MODEL
        try:
            found = self._answer(script, model)
        except subprocess.TimeoutExpired:
            return "no answer in time"
        if found is None:
            return "no plan"
        if case.shop or line.overtaking:
            return found["objective"]
        timed = cost(problem, schedule(problem, [problem.parts[k] for k in found["sequence"]]))
        return (timed.tardiness if problem.dates else timed.makespan) // SECOND

    def _answer(self, script: str, model: dict) -> dict | None:
        answer = subprocess.run(
            [self.python, "-P", Path(__file__).with_name(script), str(self.limit_s), str(self.workers)],
            input=json.dumps(model).encode(),
            stdout=subprocess.PIPE,
            timeout=self.limit_s + self.build_limit_s,
            check=True,
        )
        return json.loads(answer.stdout)


def _described(problem: Problem) -> dict:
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
