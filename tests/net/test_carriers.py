"""The timing rule with robots, cranes and stores."""

import random
from dataclasses import replace

import pytest

from supervisor.model.checks.checker import faults
from supervisor.model.plans.events import move_event
from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import Choices, Problem
from supervisor.model.shop.carriers import Carrier
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.routes import Step, Way
from supervisor.model.shop.windows import Window
from supervisor.net.timed.timing import given_schedule, schedule
from tests.cells import cell_choices, random_cell, with_carriers, with_resources

A, B, RACK, CRANE = range(4)
TRAVEL = ((0, 2, 3), (2, 0, 1), (3, 1, 0))


def crane_cell(routes, closed=None):
    """Two machines of one place each and a rack. Each product is ordered once."""
    crane = Machine("crane", carrier=Carrier((A, B, RACK), 1, TRAVEL))
    machines = (Machine("a", 0), Machine("b", 0), Machine("rack", store=1), crane)
    products = tuple(
        Product(name, k + 1, route=tuple(Step((Way(*way),)) for way in route))
        for k, (name, route) in enumerate(routes.items())
    )
    windows = tuple(tuple((closed or {}).get(machine, ())) for machine in range(len(machines)))
    parts = parts_for(Order(name, 1) for name in routes)
    return Problem(Line(machines, products, overtaking=True), parts, windows)


def moves(problem, choices=None):
    timed = schedule(problem, problem.parts, choices or Choices())
    assert list(faults(problem, timed)) == []
    return [(move.is_empty, move.source, move.target, move.start, move.end) for move in timed.moves], timed


def test_the_empty_run_comes_while_the_part_is_still_being_made():
    found, timed = moves(crane_cell({"p": [(B, 5), (A, 4)]}))
    assert found == [(True, A, B, 0, 2), (False, B, A, 5, 8)]
    assert timed.starts == ((0, 8),)


def test_a_part_keeps_its_place_until_its_move_has_ended():
    _, timed = moves(crane_cell({"p": [(A, 5), (B, 1)], "q": [(A, 1)]}), Choices(order=[0, 1, 2]))
    assert timed.starts == ((0, 8), (8,))


@pytest.mark.parametrize(
    ("machine", "pause", "span"),
    [(A, False, (9, 12)), (B, True, (9, 12)), (CRANE, False, (9, 12)), (CRANE, True, (5, 11))],
)
def test_a_move_keeps_out_of_the_windows_of_both_ends_and_spans_only_its_own_pause(machine, pause, span):
    found, _ = moves(crane_cell({"p": [(A, 5), (B, 1)]}, {machine: [Window(6, 9, pause)]}))
    assert found == [(False, A, B, *span)]


def test_two_parts_change_places_only_through_the_rack():
    problem = crane_cell({"p": [(A, 5), (B, 1)], "q": [(B, 5), (A, 1)]})
    parked = Choices(order=[0, 2, move_event(1, CRANE, RACK), 3, 1])
    found, timed = moves(problem, parked)
    assert [move[1:3] for move in found if not move[0]] == [(A, RACK), (B, A), (RACK, B)]
    assert timed.makespan == 19
    both_inside = replace(problem_at(problem, timed, 1), given=Choices())
    assert [move.target for move in given_schedule(both_inside).moves if not move.is_empty].count(RACK) == 1
    _, without_parking = moves(problem, Choices(order=[0, 2, 1, 3]))
    assert without_parking.part_starts[1] > 0


@pytest.mark.parametrize("first", range(0, 160, 40))
def test_any_choices_give_a_valid_schedule_which_can_be_kept_to_from_any_moment(first):
    for seed in range(first, first + 40):
        problem, rng = random_cell(seed), random.Random(seed)
        problem = with_carriers(with_resources(problem, seed) if seed % 3 == 0 else problem, seed)
        timed = schedule(problem, problem.parts, cell_choices(problem, rng))
        assert list(faults(problem, timed)) == [], seed
        later = problem_at(problem, timed, rng.randint(0, timed.makespan))
        kept = given_schedule(later)
        assert list(faults(later, kept)) == [], seed
        if not problem.line.resources:
            assert kept.ends == timed.ends, seed
