"""`auto` on lines with stages, dates and slots, empty or under way."""

from dataclasses import replace
from itertools import groupby
from pathlib import Path

import pytest

from supervisor.files.plant.load import load_plant
from supervisor.model.checks.checker import faults
from supervisor.model.errors import InputError
from supervisor.model.plans.plan import cost, order_ends
from supervisor.model.plans.problem import Choices, Dates, SlotSpan
from supervisor.model.shop.orders import Part
from supervisor.model.shop.windows import Window, merge
from supervisor.model.ticks import DAY, FOREVER, SECOND
from supervisor.net.timed.timing import given_schedule, schedule, spans_left
from supervisor.planning.bounds.quick import quick_bounds
from supervisor.planning.horizon import outlook
from supervisor.planning.solve import solve
from tests.lines import problem_of, real_problem, wide_problem
from tests.planning.by_the_rules import best_plan
from tests.planning.cases import in_mid_shift, works

LONG = 600


def in_steps(problem, steps, **options):
    return solve(problem, time_limit_s=LONG, workers=1, iterations=steps, **options)


def with_rush_order(problem, size, dates):
    parts = (*problem.parts, *(Part(f"rush-{k}", 10**6 + k, "p1", "rush") for k in range(size)))
    given, more = problem.given, size * len(problem.line.stages)
    machines = [*given.machines, *[-1] * more] if given.machines else ()
    order = [*given.order, *range(len(given.order), len(given.order) + more)] if given.order else ()
    return replace(
        problem,
        parts=parts,
        dates={**problem.dates, "rush": dates},
        given=Choices(machines, order, given.slots),
    )


@pytest.mark.parametrize("under_way", [False, True])
def test_a_small_line_gets_the_proven_optimum_that_enumeration_finds(under_way):
    for seed in range(210, 290):
        problem = real_problem(seed, under_way=under_way)
        plan = solve(problem, time_limit_s=LONG, workers=1)
        found = plan.tardiness, plan.makespan
        assert (plan.tardiness_bound, plan.lower_bound) == found == best_plan(problem, found), seed
        assert all(bound <= true for bound, true in zip(quick_bounds(problem), found, strict=True)), seed


def test_five_parts_on_four_stages_of_three_machines_are_proven():
    for seed in range(50):
        assert in_steps(wide_problem(seed, under_way=seed % 3 == 0), 2000).status == "optimal", seed


def test_heavy_weights_and_long_times_are_exact():
    for seed in range(40):
        small = real_problem(seed)
        dates = {
            key: d._replace(due=d.due and d.due - 400 * DAY, weight=10**9 - d.weight)
            for key, d in small.dates.items()
        }
        problem = replace(small, dates=dates, slots=())
        plan = solve(problem, time_limit_s=LONG, workers=1)
        assert plan.status == "optimal", seed
        if len(problem.parts) < 5:
            assert best_plan(problem, (plan.tardiness, plan.makespan)) == (plan.tardiness, plan.makespan), (
                seed
            )


@pytest.mark.parametrize("overtaking", [False, True])
@pytest.mark.parametrize("orders", [30, 1200])
def test_a_rush_order_at_the_end_of_a_running_plan_gets_to_the_front_at_once(orders, overtaking):
    problem = works(12, 5, 2400, orders=orders, parallel=True, slots=300, overtaking=overtaking)
    running = in_mid_shift(problem, in_steps(problem, 30).schedule)
    now = running.under_way.now
    rushed = with_rush_order(running, 3, Dates(now, weight=10**9))
    plan = in_steps(rushed, 10)
    assert order_ends(plan.schedule)["rush"] < now + 3600 * SECOND
    first = len(rushed.under_way.placed)
    assert [part.id for part in plan.schedule.parts[first : first + 3]] == ["rush-0", "rush-1", "rush-2"]


def test_the_line_works_while_a_late_order_waits_for_its_release():
    problem = problem_of({"rush": (4, 6, 5), "lid": (10, 9, 11)}, quantities={"rush": 9, "lid": 40})
    problem = replace(problem, dates={("rush", 0): Dates(due=200, release=600)})
    plan = in_steps(problem, 1)
    assert plan.tardiness == plan.tardiness_bound
    assert [part.product for part in plan.schedule.parts[:10]] == ["lid"] * 10


@pytest.mark.parametrize("overtaking", [False, True])
def test_a_replan_is_never_worse_and_changes_only_for_the_better(overtaking):
    problem = works(6, 4, 120, orders=12, parallel=True, slots=5, overtaking=overtaking)
    running = in_mid_shift(problem, in_steps(problem, 100).schedule)
    kept = solve(running, time_limit_s=0).schedule
    assert cost(running, kept) <= cost(running, given_schedule(running))
    for steps in (1, 5, 20):
        found = in_steps(running, steps).schedule
        assert found == kept or cost(running, found) < cost(running, given_schedule(running))
        for order in problem.dates:
            numbers = [part.number for part in found.parts if part.order == order]
            assert numbers == sorted(numbers)


def test_a_failed_press_hands_its_waiting_parts_to_its_partner():
    running = in_mid_shift(works(4, 4, 90, parallel=True))
    products = tuple(replace(p, times=(p.times[0], None, *p.times[2:])) for p in running.line.products)
    windows = list(running.windows)
    windows[1] = merge([*windows[1], Window(running.under_way.now, FOREVER)])
    failed = replace(running, line=replace(running.line, products=products), windows=tuple(windows))
    plan = in_steps(failed, 20)
    assert plan.lower_bound <= plan.makespan < given_schedule(failed).makespan
    assert all(op.machine != 1 for op in plan.schedule.operations() if op.start >= running.under_way.now)


def test_a_product_that_no_machine_of_a_stage_can_make_is_refused_by_name():
    with pytest.raises(InputError, match="'lid': no machine of m2 can make it"):
        solve(problem_of({"lid": (1, None)}))


def test_a_less_tardy_plan_is_not_taken_if_it_would_end_past_the_horizon():
    problem = problem_of({"a": (1, 9), "b": (9, 1)}, quantities={"a": 5, "b": 5}, buffers=[0, None])
    problem = replace(problem, dates={("b", 0): Dates(due=0)})
    given, free = given_schedule(problem).makespan, solve(problem, time_limit_s=LONG, iterations=500)
    assert free.makespan > given
    assert in_steps(replace(problem, horizon=given), 500).makespan <= given
    assert in_steps(replace(problem, horizon=given - 1), 500).tardiness == free.tardiness


@pytest.mark.parametrize("limit", [0, LONG])
def test_each_slot_starts_as_early_as_it_can_without_delaying_anything(limit):
    for seed in range(300):
        problem = real_problem(seed, under_way=seed % 2)
        problem = replace(problem, parts=problem.parts * (seed % 2 or seed % 5 > 0))
        found = solve(problem, time_limit_s=limit, workers=1).schedule
        for k, (span, slot) in enumerate(zip(spans_left(problem), found.slots, strict=True)):
            for start in range(span.earliest, slot.start):
                sooner = slot._replace(start=start, end=start + span.duration)
                moved = replace(found, slots=(*found.slots[:k], sooner, *found.slots[k + 1 :]))
                assert any(faults(problem, moved)), seed


def test_slots_beyond_the_work_change_nothing_and_start_with_their_spans():
    problem = works(3, 3, 30)
    spans = tuple(SlotSpan(k % 3, k * DAY, k * DAY + DAY // 2, 600 * SECOND) for k in range(1, 2000))
    plain, slotted = in_steps(problem, 600), in_steps(replace(problem, slots=spans), 600)
    assert (slotted.makespan, slotted.status) == (plain.makespan, "optimal")
    assert [slot.start for slot in slotted.schedule.slots] == [span.earliest for span in spans]


def test_of_equally_good_plans_the_one_with_longer_runs_wins():
    problem = problem_of({"a": (1, 5), "b": (2, 5), "c": (1, 5)}, quantities=dict.fromkeys("abc", 20))
    mixed = replace(problem, parts=tuple(sorted(problem.parts, key=lambda part: (part.number - 1) % 20)))
    assert schedule(mixed, mixed.parts).makespan == 301
    plan = solve(mixed, time_limit_s=LONG, workers=1)
    assert (plan.makespan, plan.status, cost(mixed, plan.schedule).changes) == (301, "optimal", 4)


def test_the_shipped_shift_is_planned_in_few_runs():
    problem = outlook(load_plant(Path(__file__).parents[2] / "plant_config/shift.toml"), 0).problem
    plan = in_steps(problem, 600)
    assert len(list(groupby(part.product for part in plan.schedule.parts))) < 25


@pytest.mark.parametrize("overtaking", [False, True])
def test_a_seed_and_an_iteration_limit_give_the_same_plan(overtaking):
    problem = works(8, 5, 150, orders=20, parallel=True, slots=5, overtaking=overtaking)
    first, again, other = (in_steps(problem, 40, seed=seed).schedule for seed in (7, 7, 8))
    assert first == again != other


@pytest.mark.parametrize("solver", ["milp", "ga"])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"parallel": True}, "parallel machines"),
        ({"overtaking": True}, "overtaking"),
        ({"orders": 3}, "due times"),
        ({"slots": 1}, "maintenance with a duration"),
    ],
)
def test_the_papers_solvers_refuse_what_they_cannot_plan_by_name(solver, options, words):
    with pytest.raises(InputError, match=f"solver {solver}: .* {words}; use --solver auto"):
        solve(works(3, 3, 6, **options), solver=solver)
