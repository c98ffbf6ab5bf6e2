"""The timing rule on lines with parallel machines, overtaking, pauses and slots."""

import random
from dataclasses import replace

import pytest

from supervisor.model.checks.checker import faults
from supervisor.model.plans.later import problem_at
from supervisor.model.plans.plan import cost
from supervisor.model.plans.problem import Choices, Dates, PlacedPart, Problem, SlotSpan, UnderWay
from supervisor.model.plans.schedule import Slot
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, parts_for
from supervisor.model.shop.windows import Window, merge
from supervisor.net.timed.timing import given_schedule, schedule
from supervisor.planning.flow import by_stage, choices_by_stage
from tests.lines import problem_of, random_choices, real_problem, rules


def two_presses(times, quantities, buffer=None, **options):
    presses = (Machine(f"press {k}", buffer, stage="press") for k in (1, 2))
    products = tuple(Product(name, k + 1, row) for k, (name, row) in enumerate(times.items()))
    parts = parts_for(Order(name, count) for name, count in zip(times, quantities, strict=True))
    return Problem(Line((*presses, Machine("paint")), products, **options), parts, ((), (), ()))


def spans(times):
    return [[(op.machine, op.start, op.end) for op in times.route(k)] for k in range(len(times.parts))]


def test_a_part_takes_the_press_on_which_it_ends_first():
    problem = two_presses({"lid": (4, 6, 1), "cup": (None, 2, 1)}, [3, 1])
    assert [route[0] for route in spans(given_schedule(problem))] == [
        (0, 0, 4),
        (1, 0, 6),
        (0, 4, 8),
        (1, 6, 8),
    ]


def test_a_finished_part_takes_a_place_only_when_its_own_press_starts_again():
    problem = two_presses({"lid": (1, 1, 10)}, [5], buffer=1)
    assert [route[0][1] for route in spans(given_schedule(problem))] == [0, 0, 1, 1, 11]


def test_without_overtaking_paint_waits_for_the_slow_part_and_with_it_not():
    problem = two_presses({"slow": (9, 9, 1), "quick": (1, 1, 1)}, [1, 1])
    turns = choices_by_stage(turns=[[0, 1], [1, 0]])
    assert schedule(problem, problem.parts, turns).makespan == 11
    overtaking = replace(problem, line=replace(problem.line, overtaking=True))
    assert schedule(overtaking, problem.parts, turns).makespan == 10


def test_turns_that_would_block_the_line_give_way():
    problem = two_presses({"lid": (1, 1, 1)}, [3], buffer=0, overtaking=True)
    times = schedule(problem, problem.parts, choices_by_stage(turns=[[0, 1, 2], [2, 1, 0]]))
    assert list(faults(problem, times)) == []
    assert list(by_stage(times, 2)[1].turns) == [1, 2, 0]


def test_an_operation_spans_a_pause_but_does_not_start_in_one():
    problem = problem_of({"a": (4,)}, [[(2, 5, True), (7, 9, True)]], quantities={"a": 2})
    assert spans(given_schedule(problem)) == [[(0, 0, 7)], [(0, 9, 13)]]


def test_an_ordinary_window_wins_over_a_pause():
    assert merge([Window(2, 9, pause=True), Window(4, 5)]) == ((2, 4, True), (4, 5, False), (5, 9, True))
    assert spans(given_schedule(problem_of({"a": (4,)}, [[(2, 9, True), (4, 5)]]))) == [[(0, 9, 13)]]


def test_a_part_that_only_passes_does_not_slip_in_where_a_pause_and_a_window_touch():
    problem = problem_of({"a": (0,)}, [[(-1, 9, True), (4, 5)]])
    times = given_schedule(problem)
    assert spans(times) == [[(0, 9, 9)]]
    times.start_of[0] = times.end_of[0] = 4
    assert list(faults(problem, times)) == ["a-1 on m1 overlaps a window"]


def test_a_slot_waits_for_the_operation_that_is_running_as_long_as_it_can():
    problem = problem_of({"a": (10,)})
    running = UnderWay(2, (PlacedPart(problem.parts[0], (0,), (10,), (0,)),))
    slots = (SlotSpan(0, 2, 30, 5), SlotSpan(0, 2, 7, 5))
    problem = replace(problem, parts=(), under_way=running, slots=slots)
    times = schedule(problem, (), Choices(slots=[3, 3]))
    assert [slot.start for slot in times.slots] == [10, 7]
    assert list(faults(problem, times)) == []
    assert list(faults(problem, replace(times, slots=(Slot(0, 3, 8), times.slots[1]))))


def test_a_part_that_only_passes_leaves_the_setup_and_a_bypass_ignores_the_window():
    problem = problem_of({"a": (2,), "b": (0,), "c": (2,)}, [[(0, 5)]])
    line = replace(problem.line, changeovers=rules({(0, "a", "c"): 3}))
    assert given_schedule(replace(problem, line=line)).makespan == 12
    bypassed = replace(problem, line=replace(line, machines=(Machine("m1", bypass=True),)))
    problem = replace(bypassed, windows=((Window(-1, 5),),))
    assert spans(schedule(problem, problem.parts[1:2])) == [[(0, 0, 0)]]


def test_a_release_a_slot_and_the_cost():
    problem = replace(
        problem_of({"a": (4,), "b": (1,)}),
        dates={("a", 0): Dates(due=5, release=3, weight=2)},
        slots=(SlotSpan(0, 0, 6, 2),),
    )
    assert cost(problem, given_schedule(problem)) == (14, 13, 1)
    assert cost(problem, schedule(problem, problem.parts[::-1], Choices(slots=[1]))) == (4, 7, 1)


@pytest.mark.parametrize("under_way", [False, True])
def test_any_choices_give_a_valid_schedule_that_its_own_choices_give_again(under_way):
    for seed in range(1500):
        problem, rng = real_problem(seed, max_parts=8, under_way=under_way), random.Random(seed)
        times = schedule(problem, problem.parts, random_choices(problem, rng))
        assert list(faults(problem, times)) == [], seed
        again = schedule(problem, times.parts[len(problem.under_way.placed) :], times.choices)
        assert all(a.end <= b.end for a, b in zip(again.operations(), times.operations(), strict=True)), seed
        later = problem_at(problem, times, rng.randint(0, times.makespan))
        assert list(faults(later, times)) == [], seed


def test_the_checker_refuses_any_operation_that_starts_sooner_than_the_rule_allows():
    for seed in range(600):
        problem, rng = real_problem(seed, max_parts=8), random.Random(seed)
        problem = replace(problem, line=replace(problem.line, overtaking=False))
        times = schedule(problem, problem.parts, random_choices(problem, rng))
        operation = rng.choice(times.order)
        times.start_of[operation] -= 1
        times.end_of[operation] -= 1
        assert list(faults(problem, times)), seed
