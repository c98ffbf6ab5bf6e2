"""The general kernels on their own, against the timing rule and the checker."""

import random
from dataclasses import replace
from itertools import islice

import pytest

from supervisor.model.checks.checker import faults
from supervisor.model.plans.plan import cost
from supervisor.model.plans.problem import Choices
from supervisor.model.shop.changeovers import Changeover, Group, Rank
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.net.timed.timing import schedule
from supervisor.planning.changeovers import changeovers_of
from supervisor.planning.enumeration import has_no_choice
from supervisor.planning.general.annealing import GeneralAnnealing
from supervisor.planning.general.arrays import GeneralArrays
from supervisor.planning.general.exact import GeneralExact
from supervisor.planning.record import Record
from supervisor.planning.turns import Budget
from tests.lines import playable, random_choices, real_problem, wide_problem
from tests.planning.by_the_rules import best_plan
from tests.planning.cases import in_mid_shift, works


def lines(count, **options):
    for seed in range(count):
        made = (
            real_problem(seed, under_way=seed % 3 == 0, **options)
            if seed % 2
            else wide_problem(seed, under_way=seed % 3 == 0)
        )
        if not has_no_choice(made):
            yield seed, made


def test_a_draft_is_timed_as_the_timing_rule_times_its_choices():
    for seed, problem in lines(600, max_parts=12):
        rng, record, overtakes = random.Random(seed), Record(problem), problem.line.overtaking
        arrays, placed = GeneralArrays(problem, record.given), len(problem.under_way.placed)
        draft, sheet = arrays.draft(), arrays.sheet()
        wanted = schedule(
            problem, rng.sample(problem.parts, len(problem.parts)), random_choices(problem, rng)
        )
        arrays.read(wanted, draft, sheet, overtakes=overtakes)
        claimed, found = arrays.timed(draft, sheet, overtakes=overtakes), arrays.schedule(sheet)
        assert list(faults(problem, playable(problem, found))) == [], seed
        assert claimed == cost(problem, found), seed
        again = schedule(problem, found.parts[placed:], found.choices)
        assert cost(problem, again) <= claimed if overtakes else again == found, seed
        if not problem.slots and not overtakes:
            assert found == wanted, seed


def test_an_unpinned_part_takes_the_machine_that_the_timing_rule_gives_it():
    for seed, problem in lines(400, max_parts=12):
        problem = replace(problem, slots=(), given=Choices())
        if not problem.line.overtaking and not has_no_choice(problem):
            given = schedule(problem, problem.parts)
            arrays = GeneralArrays(problem, given)
            arrays.timed(arrays.draft(), sheet := arrays.sheet(), overtakes=False)
            assert arrays.schedule(sheet) == given, seed


@pytest.mark.parametrize("overtaking", [False, True])
def test_the_cost_that_a_walk_keeps_up_move_by_move_is_its_drafts(overtaking):
    large = works(5, 4, 90, orders=20, parallel=True, slots=6, overtaking=overtaking)
    for seed, problem in [(0, large), (1, in_mid_shift(large)), *lines(60, max_parts=30)]:
        record = Record(problem)
        arrays, overtakes = GeneralArrays(problem, record.given), overtaking and problem.line.overtaking
        walk = GeneralAnnealing(arrays, record, seed, 0, overtakes=overtakes)
        for _ in islice(walk.search(Budget(0, iterations=100), constructs=False), 5):
            true, state = arrays.timed(walk._walk.draft, arrays.sheet(), overtakes=overtakes), walk._state
            # Lanes round odd microseconds, and are lax about a part of no length at the edge of a window.
            if not (state["in_lanes"] and (arrays.tables.times == 0).any()):
                slack = walk._batching.batch.unit - 1
                late = arrays.layout.settled_tardiness + state["tardiness"] - true.tardiness
                assert 0 <= late <= slack * sum(arrays.layout.weights), seed
                assert 0 <= state["makespan"] - true.makespan <= slack, seed
                assert problem.under_way.placed or state["changes"] == true.changes, seed
        assert list(faults(problem, playable(problem, record.schedule))) == [], seed


def test_the_exact_search_alone_finds_and_proves_the_best_plan():
    for seed in range(150):
        problem = real_problem(seed, max_parts=4, under_way=seed % 3 == 0)
        if not has_no_choice(problem):
            record = Record(problem)
            for _ in GeneralExact(GeneralArrays(problem, record.given), record).search():
                pass
            assert record.proven and list(faults(problem, playable(problem, record.schedule))) == [], seed
            assert best_plan(problem, record.cost[:2]) == record.cost[:2], seed


def test_the_table_of_changeovers_says_what_the_rules_say():
    for seed in range(200):
        rng = random.Random(seed)
        products = tuple(Product(f"p{k}", k, (1, 1, 1), rng.choice([None, "a", "b"])) for k in range(6))
        groups = [Group(Rank.ANY), *(Group(Rank.FAMILY, name) for name in "ab")]
        groups += [Group(Rank.PRODUCT, product.name) for product in products]
        rules = tuple(
            Changeover(
                *(tuple(rng.sample(some, rng.randint(1, 2))) for some in (range(3), groups, groups)),
                rng.randint(0, 9),
            )
            for _ in range(rng.randint(0, 8))
        )
        line = Line(tuple(Machine(f"m{k}") for k in range(3)), products, rules)
        names = [product.name for product in rng.sample(products, 4)]
        pairs, times = changeovers_of(line, names)
        stated = [[[line.changeover(m, a, b) for m in range(3)] for b in names] for a in (*names, None)]
        assert times[pairs].tolist() == stated, seed


def test_a_thousand_products_in_families_need_only_a_few_rows_of_changeovers():
    line = works(1000, 8, 1000).line
    assert len(changeovers_of(line, list(line.product_named)).times) == 3
