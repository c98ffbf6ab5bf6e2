"""The searches on the disjunctive graph: tabu search with room between machines, and reinsertion without."""

from dataclasses import replace

import pytest

from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import Dates, Problem
from supervisor.model.shop.windows import Window
from supervisor.model.ticks import HOUR
from supervisor.net.timed.timing import given_schedule
from supervisor.planning.cell.annealing import Annealing
from supervisor.planning.cell.exact import prove
from supervisor.planning.cell.exchange import CellExchange
from supervisor.planning.cell.plain.reinsertion import Reinsertion
from supervisor.planning.cell.plain.tables import is_blocking, is_plain
from supervisor.planning.cell.plain.tabu import Tabu, TabuPopulation
from supervisor.planning.record import Record
from supervisor.planning.turns import Budget
from tests.planning.cell_cases import cell, job_shop, random_routes
from tests.planning.test_cells import Judge, in_steps

STEPS = 8


def shop(seed, parts, buffers):
    """With alternatives, returns to a machine, transfers, times of 0, releases and parts under way."""
    problem = cell(seed, parts=parts, steps=(3, 6), stages=(3, 4), products=(4, 6), longest=30)
    machines = tuple(
        replace(machine, buffer=buffers[int(machine.stage[1:]) % len(buffers)], transfer=0)
        for machine in problem.line.machines
    )
    line = replace(problem.line, machines=machines, changeovers=())
    dates = {problem.parts[-1].order_key: Dates(release=seed % 2 * 9)}
    problem = Problem(line, problem.parts, ((),) * len(machines), dates=dates)
    return problem_at(problem, given_schedule(problem), seed % 3 * 7)


def searched_alone(problem, seed):
    """The makespan that the one search for this cell reaches. Each plan that it offers is checked."""
    judge, budget = Judge(problem), Budget(0, iterations=STEPS)
    exchange = CellExchange(judge)
    offer = Annealing(exchange, seed, 0).offer
    if is_plain(exchange):
        steps = Tabu(exchange, seed, 0).search(TabuPopulation(budget), offer)
    else:
        assert is_blocking(exchange), seed
        steps = Reinsertion(exchange, seed, 0).search(budget, offer)
    for budget.taken[0] in range(STEPS):
        next(steps)
    return judge.cost.makespan


def optimum(problem):
    record = Record(problem)
    for _ in prove(CellExchange(record)):
        pass
    assert record.proven
    return record.cost.makespan


@pytest.mark.parametrize("buffers", [[None], [0], [0, None]])
def test_each_search_alone_reaches_the_optimum_that_branch_and_bound_proves(buffers):
    for seed in range(12):
        problem = shop(seed, 5, buffers)
        assert searched_alone(problem, seed) == optimum(problem), seed


@pytest.mark.parametrize("buffers", [[0], [0, None]])
def test_reinsertion_improves_a_plan_that_is_longer_than_its_window(buffers):
    problem = shop(2, 130, buffers)
    assert len(CellExchange(Record(problem)).shop.operations) > 500
    assert searched_alone(problem, 1) < given_schedule(problem).makespan


def test_reinsertion_lets_no_parts_change_places():
    assert searched_alone(job_shop([[(0, 5), (1, 5)], [(1, 5), (0, 5)]], buffer=0), 1) == 20
    round_about = [[(0, 5), (1, 5)], [(1, 5), (2, 5)], [(2, 5), (0, 5)]]
    assert searched_alone(job_shop(round_about, buffer=0), 1) == 20


@pytest.mark.parametrize("buffer", [None, 0])
def test_times_that_do_not_fit_32_bits_are_searched_as_well(buffer):
    routes = random_routes(2, 5, 4)
    slow = [[(machine, time * HOUR + machine) for machine, time in route] for route in routes]
    best = optimum(job_shop(routes, buffer=buffer))
    assert best < given_schedule(job_shop(routes, buffer=buffer)).makespan
    assert searched_alone(job_shop(slow, buffer=buffer), 1) // HOUR == best


def test_a_cell_that_the_graph_does_not_describe_gets_neither_search():
    routes = random_routes(1, 4, 3)
    for buffer in (None, 0):
        problem = job_shop(routes, buffer=buffer)
        for other in (
            replace(problem, windows=((Window(5, 9),), (), ())),
            replace(problem, dates={"W-p0": Dates(due=50)}),
            job_shop(routes, buffer=1),
        ):
            exchange = CellExchange(Record(other))
            assert (is_plain(exchange), is_blocking(exchange)) == (False, False)


@pytest.mark.parametrize("buffer", [None, 0])
def test_the_same_steps_give_the_same_plan(buffer):
    problem = job_shop(random_routes(3, 15, 5), buffer=buffer)
    assert in_steps(problem, 12).schedule == in_steps(problem, 12).schedule
