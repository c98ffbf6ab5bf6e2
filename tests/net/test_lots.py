"""The timing rule and the checker on lots."""

import random
from array import array
from dataclasses import replace

from supervisor.model.checks.checker import faults
from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import Choices, Problem
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.routes import Step, Way
from supervisor.model.shop.windows import Window
from supervisor.net.timed.timing import given_schedule, schedule
from tests.cells import cell_choices, random_cell, with_lots
from tests.lines import random_choices, real_problem


def presses(orders, windows=(), *, lot=20, split=True):
    step = Step((Way(0, 10, 8, 30), Way(1, 10, 8, 30)), split=split)
    machines = (Machine("press 1", stage="press"), Machine("press 2", stage="press"))
    line = Line(machines, (Product("cap", 1, route=(step,), lot=lot),), overtaking=True)
    parts = parts_for([Order("cap", quantity, name) for name, quantity in orders.items()], line)
    return Problem(line, parts, (tuple(windows),) * 2)


def spans(times):
    return [(op.part.pieces, *op[1:]) for op in times.operations()]


def test_the_last_lot_has_the_rest_and_an_order_is_set_up_once_on_each_machine():
    problem = presses({"A": 50, "B": 1})
    times = schedule(problem, problem.parts, Choices([0] * 4, range(4)))
    assert spans(times) == [(20, 0, 0, 60), (20, 0, 60, 90), (10, 0, 90, 110), (1, 0, 110, 150)]
    assert [part.pieces for part in presses({"A": 50}, lot=None).parts] == [50]


def test_a_lot_stands_still_between_two_cycles_and_its_set_up_is_part_of_the_first():
    problem = presses({"A": 40}, [Window(35, 40), Window(95, 100), Window(105, 107, pause=True)], lot=None)
    (operation,) = given_schedule(problem).operations()
    assert (operation.start, operation.end, operation.breaks) == (40, 132, [(90, 100)])


def test_an_order_that_may_not_be_split_stays_on_one_machine():
    assert {op.machine for op in given_schedule(presses({"A": 80})).operations()} == {0, 1}
    problem = presses({"A": 80, "B": 80}, split=False)
    times = schedule(problem, problem.parts, Choices([1, 0, 0, 0, 0, 1, 1, 1], range(8)))
    assert {(op.part.order, op.machine) for op in times.operations()} == {("A", 1), ("B", 0)}
    split = given_schedule(presses({"A": 80, "B": 80}))
    assert any("splits its order" in fault for fault in faults(problem, split))


def test_the_checker_refuses_a_break_within_a_cycle():
    problem = presses({"A": 24}, [Window(45, 50)], lot=None)
    times = given_schedule(problem)
    wrong = replace(times, stops=array("q", [0, 45, 50]), end_of=array("q", [65]))
    assert list(faults(problem, wrong)) == ["cap-1 on press 1 stands still elsewhere than between two cycles"]


def test_any_choices_give_a_valid_schedule_also_for_what_is_left_later():
    for seed in range(500):
        rng, is_cell = random.Random(seed), seed % 2
        problem = with_lots((random_cell if is_cell else real_problem)(seed, max_parts=7), seed)
        times = schedule(problem, problem.parts, (cell_choices if is_cell else random_choices)(problem, rng))
        assert list(faults(problem, times)) == [], seed
        later = problem_at(problem, times, rng.randint(0, times.makespan))
        assert list(faults(later, times)) == list(faults(later, given_schedule(later))) == [], seed
        assert given_schedule(later).makespan <= times.makespan, seed
