"""`auto` on cells with robots, cranes and stores."""

import random
from dataclasses import replace

import pytest

from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import Problem
from supervisor.model.shop.carriers import Carrier
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.resources import Resource
from supervisor.model.shop.routes import Step, Way
from supervisor.net.timed.timing import schedule
from supervisor.planning.bounds.quick import quick_bounds
from supervisor.planning.cell.annealing import Annealing
from supervisor.planning.cell.dispatching import Dispatching
from supervisor.planning.cell.exchange import CellExchange
from supervisor.planning.enumeration import has_no_choice
from supervisor.planning.turns import Budget
from tests.cells import cell_choices, random_cell, with_carriers, with_lots, with_resources
from tests.planning.carrier_rules import best_plan_with_carriers
from tests.planning.cell_cases import job_shop
from tests.planning.test_cells import Judge, assert_proven_and_best, in_steps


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


def open_cells(seeds, *, tools):
    for seed in seeds:
        problem = carrier_cell(seed, 14, tools=tools and seed % 5 == 4)
        if not has_no_choice(problem):
            yield seed, problem


def anneal_once(exchange, seed):
    next(Annealing(exchange, seed, 0).search(Budget(0, iterations=9)))


def assert_proves(seed, parts=3):
    assert_proven_and_best(carrier_cell(seed, parts, 3, tools=seed % 5 == 4), seed, best_plan_with_carriers)


def test_a_small_cell_gets_the_proven_optimum_that_enumeration_finds():
    for seed in range(12):
        assert_proves(seed)


@pytest.mark.soak
def test_so_do_many_more_of_up_to_four_parts():
    for seed in range(100, 220):
        assert_proves(seed, 4)


def test_every_plan_of_every_method_is_valid_and_the_timing_rule_makes_it_no_later():
    for seed, problem in open_cells(range(20), tools=True):
        judge = Judge(problem)
        exchange = CellExchange(judge)
        rules = Dispatching(exchange, seed, 0).search()
        for _ in range(8):
            next(rules)
        built = judge.seen
        assert built >= 4, seed
        anneal_once(exchange, seed)
        assert judge.seen > built, seed


def test_the_compiled_timing_gives_the_times_and_the_moves_of_the_timing_rule():
    for seed, full in open_cells(range(20), tools=False):
        problem = replace(full, slots=(), slot_needs=(), given=replace(full.given, slots=()))
        judge, placed = Judge(problem), len(problem.under_way.placed)
        exchange = CellExchange(judge)
        anneal_once(exchange, seed)
        plan = judge.schedule
        while (again := schedule(problem, plan.parts[placed:], plan.choices)) != plan:
            plan = again
        rows = exchange.rows()
        exchange.read(plan, rows, rows["start"][:0])
        Annealing(exchange, seed, 0).offer(rows["op"], rows["way"][rows["op"].argsort()])
        assert (judge.last.ends, sorted(judge.last.moves)) == (plan.ends, sorted(plan.moves)), seed


def robot_cell(time, buffer, *, pallets=0, stores=(), parts=5):
    """In, one machine, out. Each move takes 3."""
    holds = ("pallet",) * bool(pallets)
    route = tuple(Step((Way(machine, length),), holds=holds) for machine, length in enumerate((0, time, 0)))
    machines = (Machine("in"), Machine("mill", buffer), Machine("out"), *stores)
    robot = Machine("robot", carrier=Carrier(tuple(range(len(machines))), 3))
    resources = (Resource("pallet", pallets),) * bool(pallets)
    line = Line((*machines, robot), (Product("p", 1, route=route),), overtaking=True, resources=resources)
    return Problem(line, parts_for([Order("p", parts)], line), ((),) * len(line.machines))


def test_the_bounds_count_a_route_s_moves_a_carrier_s_work_a_single_place_and_a_pallet_s_round_trips():
    assert quick_bounds(robot_cell(10, None, parts=1)) == (0, 3 + 10 + 3)
    assert quick_bounds(robot_cell(1, None)) == (0, 5 * (3 + 3))
    assert quick_bounds(robot_cell(10, 1)) == (0, 3 + 5 * 10 + 3)
    assert quick_bounds(robot_cell(10, 0)) == (0, 5 * (3 + 10 + 3))
    assert quick_bounds(robot_cell(10, None, pallets=1)) == (0, 5 * (3 + 10 + 3))


def test_a_store_that_gains_nothing_stays_empty():
    plan = in_steps(robot_cell(10, 1, stores=[Machine("rack", store=9)]), 60)
    assert (plan.makespan, plan.status, len(plan.schedule.moves)) == (56, "optimal", 10)


def test_two_parts_change_places_through_a_store():
    crossing = job_shop([[(0, 10), (1, 10)], [(1, 10), (0, 10)]], buffer=0)
    added = Machine("rack", store=1), Machine("crane", carrier=Carrier((0, 1, 2), 1))
    line = replace(crossing.line, machines=(*crossing.line.machines, *added))
    plan = in_steps(replace(crossing, line=line, windows=((),) * 4), 60)
    assert (plan.makespan, plan.status) == (10 + 3 + 10, "optimal")
    assert [move.target for move in plan.schedule.moves].count(2) == 1
