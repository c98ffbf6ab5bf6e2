"""`auto` on cells, whose products have routes of their own."""

from dataclasses import replace

import pytest

from supervisor.model.checks.checker import faults
from supervisor.model.errors import InputError
from supervisor.model.plans.later import problem_at
from supervisor.model.plans.plan import cost, order_ends
from supervisor.model.plans.problem import Choices, Dates, Problem
from supervisor.model.shop.line import Line, Machine, Product
from supervisor.model.shop.orders import Order, Part, parts_for
from supervisor.model.shop.routes import Step, Way
from supervisor.model.shop.windows import Window
from supervisor.net.timed.timing import given_schedule, schedule
from supervisor.planning.bounds.quick import quick_bounds
from supervisor.planning.cell.annealing import Annealing
from supervisor.planning.cell.dispatching import Dispatching
from supervisor.planning.cell.exact import prove
from supervisor.planning.cell.exchange import CellExchange
from supervisor.planning.record import Record
from supervisor.planning.solve import solve
from supervisor.planning.turns import Budget
from supervisor.planning.worker.client import Planner
from tests.planning.cases import busy_shift
from tests.planning.cell_cases import cell, flow_line_in_lots, job_shop, random_routes
from tests.planning.cell_rules import best_cell_plan
from tests.planning.tool_rules import best_plan_with_tools

LONG = 600


def in_steps(problem, steps, **options):
    return solve(problem, time_limit_s=LONG, workers=1, iterations=steps, **options)


def medium(seed):
    return cell(
        seed,
        parts=25,
        steps=(2, 7),
        stages=(3, 6),
        products=(3, 8),
        under_way=seed % 2,
        lots=seed % 3 == 1,
        tools=seed % 4 > 1,
    )


def assert_proven_and_best(problem, seed, oracle=best_cell_plan):
    plan = in_steps(problem, 400)
    found = plan.tardiness, plan.makespan
    assert (plan.tardiness_bound, plan.lower_bound) == found == oracle(problem, found), seed
    assert all(bound <= true for bound, true in zip(quick_bounds(problem), found, strict=True)), seed
    if problem.parts:
        alone = Record(problem)
        for _ in prove(CellExchange(alone)):
            pass
        assert (alone.proven, alone.cost[:2]) == (True, found), seed


@pytest.mark.parametrize(
    ("parts", "seeds"), [(3, range(10)), (4, (40, 42)), (5, (100, 101, 107, 114, 117, 121, 123))]
)
def test_a_small_cell_gets_the_proven_optimum_that_enumeration_finds(parts, seeds):
    for seed in seeds:
        assert_proven_and_best(cell(seed, parts=parts, under_way=seed % 3 == 0), seed)


def test_so_it_does_with_lots_and_on_a_flow_line_with_lots():
    for seed in range(10):
        for problem in (cell(seed, parts=3, lots=True, under_way=seed % 3 == 0), flow_line_in_lots(seed)):
            assert_proven_and_best(problem, seed)


@pytest.mark.parametrize(("parts", "seeds"), [(2, range(12)), (3, (0, 11))])
def test_so_it_does_with_people_tools_pallets_absences_and_crews(parts, seeds):
    for seed in seeds:
        problem = cell(seed, parts=parts, lots=seed % 2, tools=True, under_way=seed % 3 == 0)
        assert_proven_and_best(problem, seed, best_plan_with_tools)


def test_no_part_waits_in_front_of_an_idle_machine_where_that_gains_nothing():
    problem = job_shop([[(0, 1), (1, 1)], [(2, 10), (1, 1)], [(3, 100)]])
    plan = in_steps(replace(problem, given=Choices(order=[2, 3, 0, 1, 4])), 20)
    assert order_ends(plan.schedule) == {"W-p0": 2, "W-p1": 11, "W-p2": 100}


def test_two_parts_never_change_places():
    crossing = [[(0, 5), (1, 5)], [(1, 5), (0, 5)]]
    for buffer, makespan in ((0, 20), (1, 10), (None, 10)):
        plan = in_steps(job_shop(crossing, buffer=buffer), 50)
        assert (plan.makespan, plan.status) == (makespan, "optimal")


class Judge(Record):
    """It looks at every plan that a method finds, better or not."""

    seen = 0

    def would_take(self, found, *_):
        return True

    def offer(self, found, known_cost=None):
        problem, self.seen, self.last = self.problem, self.seen + 1, found
        assert known_cost in (None, cost(problem, found))
        timed = schedule(problem, found.parts[len(problem.under_way.placed) :], found.choices)
        # Only the timing rule notes where lots stand still.
        assert list(faults(problem, timed if any(part.pieces > 1 for part in found.parts) else found)) == []
        ends = dict(zip(found.parts, found.ends, strict=True))
        for part, row in zip(timed.parts, timed.ends, strict=True):
            assert known_cost is None or all(map(int.__le__, row, ends[part]))
        super().offer(found, known_cost)


def test_every_plan_of_every_method_is_valid_and_the_timing_rule_makes_it_no_later():
    problems = [*map(medium, range(8)), *(flow_line_in_lots(seed, max_parts=20) for seed in range(6))]
    for seed, problem in enumerate(problems):
        judge = Judge(problem)
        exchange = CellExchange(judge)
        rules = Dispatching(exchange, seed, 0).search()
        for _ in range(12):
            next(rules)
        built = judge.seen
        assert built >= 8, seed
        walk = Annealing(exchange, seed, 0).search(Budget(0, iterations=9))
        for _ in range(3):
            next(walk)
        assert judge.seen > built, seed


def test_a_buffer_that_holds_more_than_its_places_is_planned_around():
    problem = job_shop([[(0, 1), (1, 9), (3, 2)], [(0, 2), (1, 7)], [(2, 3), (1, 4)]], buffer=4, quantity=4)
    later = problem_at(problem, given_schedule(problem), 8)
    machines = tuple(replace(machine, buffer=1) for machine in later.line.machines)
    narrowed = replace(later, line=replace(later.line, machines=machines))
    assert CellExchange(Record(narrowed)).layout.is_overfull
    assert in_steps(narrowed, 20).makespan <= given_schedule(narrowed).makespan


def test_the_same_steps_give_the_same_plan_and_a_better_one_than_the_rule():
    problem = medium(2)
    plan = in_steps(problem, 12)
    assert plan.schedule == in_steps(problem, 12).schedule
    assert (plan.tardiness, plan.makespan) < cost(problem, given_schedule(problem))[:2]


@pytest.mark.parametrize("buffer", [None, 0])
def test_a_part_that_is_released_next_week_leaves_today_as_good_as_alone(buffer):
    today = job_shop(random_routes(1, 7, 4), buffer=buffer)
    later = Part("later", 99, "p0", "LATER")
    plan = in_steps(replace(today, parts=(*today.parts, later), dates={"LATER": Dates(release=10**6)}), 60)
    ends = order_ends(plan.schedule)
    best = in_steps(today, 2000)
    assert (plan.status, best.status) == ("optimal", "optimal")
    assert max(end for key, end in ends.items() if key != "LATER") <= 1.01 * best.makespan


def test_the_bounds_count_a_machine_s_work_between_its_windows_and_the_work_that_is_due():
    problem = job_shop([[(0, 2), (1, 10), (0, 3)], [(0, 4), (1, 10), (0, 1)]], quantity=50)
    assert quick_bounds(problem) == (0, 2 + 1000 + 1)
    closed = replace(problem, windows=((), (Window(102, 302),)))
    assert quick_bounds(closed) == (0, 2 + 1200 + 1)
    due = replace(problem, dates={"W-p0": Dates(due=800, weight=3), "W-p1": Dates(due=900, weight=2)})
    assert quick_bounds(due)[0] == 2 * (1003 - 900)


def test_the_bounds_share_work_out_between_unequal_machines():
    product = Product("p", 1, route=(Step((Way(0, 10), Way(1, 30))),))
    line = Line((Machine("fast"), Machine("slow")), (product,), overtaking=True)
    assert Record(Problem(line, parts_for([Order("p", 40)], line), ((), ()))).makespan_bound == 30 * 10


def test_thousands_of_unlike_steps_still_count_for_their_machine():
    routes = [[(0, 1), (1, 2 + k % 7), (2, 1)] for k in range(1750)]
    assert quick_bounds(job_shop(routes)) == (0, 1 + 1750 * 5 + 1)


def test_a_long_order_book_in_a_cell_without_room_gets_a_better_plan_than_the_rule():
    problem = job_shop(random_routes(1, 10, 10), buffer=1, quantity=100)
    assert in_steps(problem, 12).makespan < given_schedule(problem).makespan


def test_a_flow_line_with_thousands_of_products_is_planned_as_a_cell():
    problem = busy_shift(2001, 2, 2001)
    assert in_steps(problem, 4).makespan <= given_schedule(problem).makespan
    with pytest.raises(InputError, match="more than 2,000 products"):
        solve(problem, solver="ga")


@pytest.mark.parametrize("solver", ["milp", "ga"])
def test_the_paper_s_solvers_refuse_a_cell(solver):
    with pytest.raises(
        InputError, match=f"solver {solver}: it cannot plan a line with routes; use --solver auto"
    ):
        solve(cell(1), solver=solver)


async def test_a_cell_crosses_to_the_worker_and_back():
    planner, problem = Planner(), cell(3, under_way=True)
    try:
        plan = await planner.search(problem, time_limit_s=LONG)
    finally:
        await planner.close()
    here = solve(problem, time_limit_s=LONG)
    assert (plan.tardiness, plan.makespan, plan.status) == (here.tardiness, here.makespan, "optimal")
    assert list(faults(problem, plan.schedule)) == []
