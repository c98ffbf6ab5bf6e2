"""A time of 0 on the first machine."""

import pytest

from supervisor.control.commands import line as line_commands
from supervisor.control.commands import orders
from supervisor.control.replanning.choices.entering import just_in_time
from supervisor.model.checks.checker import faults
from supervisor.model.shop.calendar import Basis, Moment
from supervisor.model.shop.orders import Order
from supervisor.model.ticks import SECOND
from supervisor.net.timed.timing import given_schedule
from tests.cells import random_cell
from tests.lines import real_problem

PLANT = """
machines = [{{ name = "saw", transfer = {transfer} }}, {{ name = "drill" }}]
products = [{{ name = "lid", times = [0, 0.5] }}, {{ name = "cap", times = [0, 0.5] }}]
orders = [{{ product = "lid", quantity = 20 }}]
"""


def in_the_second_part(bench, transfer=0):
    line = bench(PLANT.format(transfer=transfer))
    line.until(lambda _: len(line.floor.operations) == 2)
    line.run(0.1)
    return line


@pytest.mark.parametrize(("transfer", "made"), [(0, 2), (0.7, 3)])
def test_a_drain_makes_only_the_parts_that_were_needed(bench, transfer, made):
    line = in_the_second_part(bench, transfer)
    line.do(line_commands.drain)
    line.until(lambda status: status.state == "drained")
    assert line.made() == ["lid"] * made


def test_a_rush_order_comes_next_and_the_line_loses_no_time(bench):
    line = in_the_second_part(bench)
    line.do(orders.place, Order("cap", 1, "rush", due=Moment(Basis.ZERO, 2 * SECOND)))
    line.finish()
    assert line.made().index("cap") == 2
    assert line.time < 21 * 0.56


def test_no_parts_pile_up_behind_a_fault(bench):
    line = in_the_second_part(bench)
    line.floor.plcs[1].fault(7)
    line.run(15)
    assert len(line.core.parts.on_line) == 1


def test_passing_later_leaves_a_plan_valid_and_its_end_as_it_is():
    moved = 0
    for seed in range(1200):
        problem = (random_cell if seed % 2 else real_problem)(seed, max_parts=8, under_way=seed % 3 == 0)
        early = given_schedule(problem)
        late = just_in_time(problem, early, 1)
        assert (list(faults(problem, late)), late.part_ends) == ([], early.part_ends), seed
        moved += late != early
    assert moved > 20
