"""The timing rule and the checker on cells."""

import random
from array import array
from dataclasses import replace

import pytest

from supervisor.model.checks.checker import faults
from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import Choices, PlacedPart, UnderWay
from supervisor.model.shop.resources import Resource
from supervisor.net.timed.banker import DeadlockError
from supervisor.net.timed.timing import given_schedule, schedule
from tests.cells import cell_choices, cell_of, random_cell

CROSSING = {"a": [("saw", 5), ("mill", 5)], "b": [("mill", 5), ("saw", 5)]}


def spans(times):
    return {part.id: [op[2:] for op in times.route(k)] for k, part in enumerate(times.parts)}


def test_two_parts_never_change_places():
    problem = cell_of({"saw": 0, "mill": 0}, CROSSING)
    assert given_schedule(problem).makespan == 20
    swapped = replace(
        given_schedule(problem), start_of=array("q", [0, 5, 0, 5]), end_of=array("q", [5, 10, 5, 10])
    )
    for order in ([0, 2, 1, 3], [0, 2, 3, 1]):
        assert "buffer is full" in next(faults(problem, replace(swapped, order=order)))


def test_one_place_lets_them_cross():
    times = given_schedule(cell_of({"saw": 1, "mill": 0}, CROSSING))
    assert spans(times) == {"a-1": [(0, 5), (5, 10)], "b-1": [(0, 5), (5, 10)]}


def test_a_part_that_stays_on_its_machine_needs_no_room_and_no_transfer():
    problem = cell_of({"mill": 0, "wash": 0}, {"a": [("mill", 3), ("mill", 4), ("wash", 1)]}, {"a": 2})
    machines = tuple(replace(machine, transfer=2) for machine in problem.line.machines)
    times = given_schedule(replace(problem, line=replace(problem.line, machines=machines)))
    assert spans(times) == {"a-1": [(0, 3), (3, 7), (9, 10)], "a-2": [(9, 12), (12, 16), (18, 19)]}


def test_a_parts_own_place_is_no_room_for_the_one_that_it_would_push_off():
    problem = cell_of({"mill": 1}, {"a": [("mill", 1), ("mill", 1)]}, {"a": 2})
    times = schedule(problem, problem.parts, Choices(order=[0, 2, 1, 3]))
    assert spans(times) == {"a-1": [(0, 1), (1, 2)], "a-2": [(2, 3), (3, 4)]}


def test_a_long_order_whose_fixture_is_out_does_not_keep_the_next_order_waiting():
    routes = {"a": [("load", 1), ("mill", 10)], "b": [("load", 1), ("lathe", 10)]}
    problem = cell_of(dict.fromkeys(["load", "mill", "lathe"]), routes, {"a": 20, "b": 20})
    products = tuple(replace(product, holds=(product.name,)) for product in problem.line.products)
    line = replace(problem.line, products=products, resources=(Resource("a", 1), Resource("b", 1)))
    assert given_schedule(replace(problem, line=line)).makespan == 1 + 20 * 11


def test_work_in_progress_takes_only_its_later_steps():
    problem = cell_of({"saw": None, "mill": None}, CROSSING)
    times = schedule(problem, [problem.parts[0]._replace(skipped=1)])
    assert [(op.step, op.machine, op.end) for op in times.operations()] == [(2, 1, 5)]


def test_parts_that_wait_for_each_other_are_named():
    problem = cell_of({"saw": 0, "mill": 0, "wash": 0}, CROSSING | {"c": [("wash", 1), ("saw", 1)]})
    placed = tuple(PlacedPart(part, (0,), (5,), (k,)) for k, part in enumerate(problem.parts))[::-1]
    with pytest.raises(DeadlockError) as caught:
        given_schedule(replace(problem, parts=(), under_way=UnderWay(5, placed)))
    assert sorted(part.id for part in caught.value.circle) == ["a-1", "b-1"]


@pytest.mark.parametrize("under_way", [False, True])
def test_any_choices_give_a_valid_schedule_that_its_own_choices_give_again(under_way):
    for seed in range(400):
        problem, rng = random_cell(seed, max_parts=8, under_way=under_way), random.Random(seed)
        times = schedule(problem, problem.parts, cell_choices(problem, rng) if seed % 2 else Choices())
        assert list(faults(problem, times)) == [], seed
        again = schedule(problem, times.parts[len(problem.under_way.placed) :], times.choices)
        ends = {(op.part, op.step): (op.machine, op.end) for op in times.operations()}
        assert all((op.machine, op.end) <= ends[op.part, op.step] for op in again.operations()), seed
        later = problem_at(problem, times, rng.randint(0, times.makespan))
        assert list(faults(later, times)) == [], seed


def test_the_checker_refuses_any_operation_that_starts_sooner_than_its_order_allows():
    for seed in range(300):
        problem, rng = random_cell(seed, max_parts=8), random.Random(seed)
        first = schedule(problem, problem.parts, cell_choices(problem, rng))
        times = schedule(problem, first.parts, first.choices)
        operation = rng.choice(times.order)
        times.start_of[operation] -= 1
        times.end_of[operation] -= 1
        assert list(faults(problem, times)), seed
