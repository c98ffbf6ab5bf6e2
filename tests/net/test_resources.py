"""The timing rule and the checker on people, tools and pallets."""

import random
from dataclasses import replace
from itertools import permutations

import pytest

from supervisor.control.replanning.choices.entering import just_in_time
from supervisor.model.checks.checker import faults
from supervisor.model.checks.usage import crew_clashes
from supervisor.model.plans.later import problem_at
from supervisor.model.plans.problem import Choices, Dates, SlotSpan
from supervisor.model.shop.changeovers import between
from supervisor.model.shop.resources import Absence, Resource
from supervisor.net.timed import timing
from supervisor.net.timed.timing import given_schedule, schedule
from supervisor.net.timed.tools import overstays
from tests.cells import cell_choices, cell_of, random_cell, with_lots, with_resources
from tests.lines import problem_of, real_problem


def having(problem, count, *, absent=(), machines=None, products=None, **line):
    """With one resource, "it". `machines` and `products` hold what each of those gets."""
    return replace(
        problem,
        absences=(tuple(Absence(*one) for one in absent),),
        line=replace(
            problem.line,
            machines=tuple(replace(machine, **machines or {}) for machine in problem.line.machines),
            products=tuple(replace(product, **products or {}) for product in problem.line.products),
            resources=(Resource("it", count),),
            **line,
        ),
    )


def spans(problem, choices=None):
    times = schedule(problem, problem.parts, choices or Choices())
    assert list(faults(problem, times)) == []
    return [op[2:] for op in times.operations()]


TWO_PRESSES = cell_of({"p1": None, "p2": None}, {"a": [("p1", 5)], "b": [("p2", 5)]})
TWO_STEPS = cell_of({"load": None, "mill": None}, {"a": [("load", 2), ("mill", 5)]}, {"a": 2})


def test_one_operator_serves_one_machine_at_a_time_and_the_checker_knows():
    problem = having(TWO_PRESSES, 1, machines={"needs": ("it",)})
    assert spans(problem) == [(0, 5), (5, 10)]
    assert list(faults(problem, given_schedule(TWO_PRESSES))) == ["b-1 on p2 takes it while none is free"]


def test_when_one_of_two_is_away_the_first_to_start_goes_on():
    assert spans(having(TWO_PRESSES, 2, absent=[(3, 20, 1)], machines={"needs": ("it",)})) == [
        (0, 5),
        (5, 10),
    ]


def test_a_lot_stands_still_for_what_it_needs_but_does_not_begin_with_a_mould_that_must_go():
    lot = replace(TWO_PRESSES, parts=(TWO_PRESSES.parts[0]._replace(pieces=3),))
    assert spans(having(lot, 1, absent=[(7, 20, 1)], machines={"needs": ("it",)})) == [(0, 30)]
    assert spans(having(lot, 1, absent=[(7, 20, 1)], products={"holds": ("it",)})) == [(20, 35)]


def test_a_pallet_is_held_from_the_first_step_to_the_last_and_back_before_its_repair():
    assert spans(having(TWO_STEPS, 1, products={"holds": ("it",)})) == [(0, 2), (2, 7), (7, 9), (9, 14)]
    repaired = having(TWO_STEPS, 1, absent=[(12, 20, 1)], products={"holds": ("it",)})
    assert spans(repaired) == [(0, 2), (2, 7), (20, 22), (22, 27)]


def test_a_setter_comes_before_the_part_does_and_to_one_machine_at_a_time():
    rules = (between(0, "b", "a", 4), between(1, "a", "b", 4))
    problem = having(TWO_PRESSES, 1, machines={"setup_by": "it"}, changeovers=rules)
    problem = replace(problem, under_way=replace(problem.under_way, last_products=("b", "a")))
    problem = replace(problem, dates={("a", 0): Dates(release=20)})
    times = schedule(problem, problem.parts, Choices([0, 1], [~0, ~1, 1, 0]))
    assert list(faults(problem, times)) == []
    assert [task[1:] for task in times.task_of.values()] == [(0, 0, 4), (1, 4, 8)]
    assert [op[2:] for op in times.operations()] == [(8, 13), (20, 25)]


def test_no_machine_waits_for_a_set_up_whose_part_does_not_come_next():
    press = cell_of({"press": None}, {"a": [("press", 5)], "b": [("press", 5)], "c": [("press", 5)]})
    rules = tuple(between(0, before, after, 10) for before, after in permutations("abc", 2))
    problem = having(press, 1, machines={"setup_by": "it"}, changeovers=rules)
    a, b, c = range(3)
    assert spans(problem, Choices([0, 0, 0], [a, ~b, c, b])) == [(0, 5), (15, 20), (30, 35)]


def test_without_overtaking_one_operator_loads_while_the_last_part_is_still_under_way():
    line = problem_of({"a": (1, 10, 1)}, quantities={"a": 3})
    problem = having(line, 1)
    ends = (replace(machine, needs=() if machine.name == "m2" else ("it",)) for machine in line.line.machines)
    problem = replace(problem, line=replace(problem.line, machines=tuple(ends)))
    assert max(end for _, end in spans(problem)) == 32


@pytest.mark.parametrize(("latest", "starts", "clashes"), [(10, [10, 5], []), (4, [4, 4], [0, 1])])
def test_a_crew_is_in_one_place_at_a_time_if_the_spans_allow_it(latest, starts, clashes):
    slots = (SlotSpan(0, 0, latest, 5), SlotSpan(1, 0, latest, 5))
    problem = replace(having(TWO_PRESSES, 1), slots=slots, slot_needs=((0,), (0,)))
    times = given_schedule(problem)
    assert ([slot.start for slot in times.slots], crew_clashes(problem, times)) == (starts, clashes)
    assert list(faults(problem, times)) == []


def test_what_is_left_later_holds_each_part_once_when_one_enters_after_the_part_behind_it():
    problem = cell_of({"dock": None, "mill": None}, {"a": [("dock", 0), ("mill", 5)], "b": [("mill", 5)]})
    times = just_in_time(problem, schedule(problem, problem.parts, Choices([0, 1, 1], [0, 2, 1])), 0)
    assert list(times.part_starts) == [5, 0]
    later = problem_at(problem, times, 2)
    assert [part.id for part in later.all_parts] == ["b-1", "a-1"]
    assert given_schedule(later).makespan == 10


def test_any_choices_give_a_valid_schedule_also_for_what_is_left_later():
    for seed in range(400):
        rng, problem = random.Random(seed), (random_cell if seed % 4 else real_problem)(seed, max_parts=7)
        problem = with_resources(with_lots(problem, seed) if seed % 3 else problem, seed)
        times = schedule(problem, problem.parts, cell_choices(problem, rng) if seed % 2 else Choices())
        assert list(faults(problem, times)) == [], seed
        later = problem_at(problem, times, rng.randint(0, times.makespan))
        assert list(faults(later, times)) == list(faults(later, given_schedule(later))) == [], seed


def test_a_hold_that_fits_between_no_two_absences_goes_behind_them_all(monkeypatch):
    rounds = []
    monkeypatch.setattr(timing, "overstays", lambda *given: rounds.append(1) or overstays(*given))
    absent = [(start, start + 4, 1) for start in range(6, 20_000, 10)]
    problem = having(TWO_STEPS, 1, absent=absent, products={"holds": ("it",)})
    assert (spans(problem)[0], len(rounds) < 40) == ((20_000, 20_002), True)
