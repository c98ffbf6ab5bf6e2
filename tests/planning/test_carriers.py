"""`auto` on cells with robots, cranes and stores."""

import random
from dataclasses import replace

from supervisor.model.later import problem_at
from supervisor.net.timing import schedule
from supervisor.planning.cell.annealing import Annealing
from supervisor.planning.cell.dispatching import Dispatching
from supervisor.planning.cell.exchange import Exchange
from supervisor.planning.turns import Budget
from tests.cells import cell_choices, random_cell, with_carriers, with_lots, with_resources
from tests.planning.carrier_rules import best_plan_with_carriers
from tests.planning.test_cells import Judge, assert_proven_and_best


def carrier_cell(seed, parts, steps=4, *, tools=False):
    """Every third has lots, and every second is under way."""
    problem = random_cell(seed, max_parts=parts, max_steps=steps)
    problem = with_lots(problem, seed) if seed % 3 == 2 else problem
    problem = with_carriers(with_resources(problem, seed) if tools else problem, seed)
    if seed % 2:
        rng = random.Random(seed)
        played = schedule(problem, problem.parts, cell_choices(problem, rng))
        problem = problem_at(problem, played, rng.randint(0, played.makespan // 2))
    return problem


def is_open(problem):
    return problem.parts or any(len(r.starts) < len(problem.steps_of(r.part)) for r in problem.under_way.placed)


def proves(seed):
    assert_proven_and_best(carrier_cell(seed, 3, 3, tools=seed % 5 == 4), seed, best_plan_with_carriers)


def valid(seed):
    problem = carrier_cell(seed, 14, tools=seed % 5 == 4)
    if not is_open(problem):
        return
    judge = Judge(problem)
    exchange = Exchange(judge)
    rules = Dispatching(exchange, seed, 0).search()
    for _ in range(8):
        next(rules)
    built = judge.seen
    assert built >= 4, (seed, built)
    next(Annealing(exchange, seed, 0).search(Budget(0, iterations=9)))
    assert judge.seen > built, seed


def agrees(seed):
    problem = replace(carrier_cell(seed, 14), slots=(), slot_needs=())
    if not is_open(problem):
        return
    judge = Judge(problem)
    exchange = Exchange(judge)
    next(Annealing(exchange, seed, 0).search(Budget(0, iterations=9)))
    plan, placed = judge.schedule, len(problem.under_way.placed)
    while (again := schedule(problem, plan.parts[placed:], plan.choices)) != plan:
        plan = again
    rows = exchange.rows()
    exchange.read(plan, rows, rows["start"][:0])
    Annealing(exchange, seed, 0).offer(rows["op"], rows["way"][rows["op"].argsort()])
    assert (judge.last.ends, sorted(judge.last.moves)) == (plan.ends, sorted(plan.moves)), seed
